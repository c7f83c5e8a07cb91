"""Choosing a restart policy from measured runs, without fooling oneself. See docs/measured.md."""

import math
from dataclasses import dataclass, field

import numpy as np

from resetting.advice.estimates import PolicyEstimate, Unrestarted
from resetting.advice.percentiles import Percentiles, percentiles
from resetting.advice.resampling import LIMITS, REPLICATES, cell_starts, resampled
from resetting.errors import InputError
from resetting.measured.runs import Runs
from resetting.model.laws.bounded import fixed
from resetting.model.refractory.base import LinearRefractory, Refractory
from resetting.numerics.arrays import Array, quiet
from resetting.reading.columns import Unused
from resetting.reading.other_columns import Unexplained
from resetting.theory.quantities.optima import NEVER
from resetting.theory.tuning import Protocol

# A cutoff is tried only if this many runs completed within it, and this many of each group.
_LEAST_COMPLETIONS, _LEAST_IN_A_GROUP = 10, 3
# The chance of finding a gain where there is none, over all policies of both protocols.
_FALSE_ALARM = 0.025
_RATES = 60


@dataclass(frozen=True)
class Policy:
    """The best way to restart within one protocol.

    Attributes
    ----------
    protocol : {"exponential", "sharp"}
        Restarts at a constant rate, or at a fixed period.
    parameter : float
        The rate or the cutoff. Where no gain can be shown, 0 or inf: never restart.
    mean_time, low, high : float
        The mean completion time, and its 95% limits.
    helps : bool
        Whether the data show a gain.
    speedup, speedup_low, speedup_high : float
        Over never restarting, with 95% limits.
    speedup_is_bound : bool
        Whether runs that were cut off make that a lower bound.

    Examples
    --------
    >>> import numpy as np
    >>> from resetting.advice import advise
    >>> times = np.random.default_rng(0).lognormal(0, 2, 1000)
    >>> advise(times).policies["sharp"].speedup_low > 1
    True
    """

    protocol: Protocol
    parameter: float
    mean_time: float
    helps: bool
    low: float
    high: float
    speedup: float
    speedup_low: float
    speedup_high: float
    speedup_is_bound: bool


@dataclass(frozen=True)
class Curve:
    """The plain estimate of the mean time over a protocol's parameter.

    Attributes
    ----------
    parameter : ndarray
        The rates, or the cutoffs.
    mean_time, low, high : ndarray
        The mean time at each, with pointwise 95% limits.

    Examples
    --------
    >>> import numpy as np
    >>> from resetting.advice import advise
    >>> times = np.random.default_rng(0).lognormal(0, 2, 1000)
    >>> advise(times).curves["exponential"]
    Curve(60 points)
    """

    parameter: Array
    mean_time: Array
    low: Array
    high: Array

    def __repr__(self) -> str:
        return f"Curve({self.parameter.size} points)"


@dataclass(frozen=True)
class Advice:
    """What `advise` finds.

    With groups, all but `groups` is about the one policy for all of them.

    Attributes
    ----------
    rows, censored, failed : int
        How many runs there are, were cut off, and failed.
    mean_without_restart : float
        The mean completion time without restarts.
    mean_is_bound : bool
        Whether runs that were cut off make that a lower bound.
    policies, curves : dict
        A `Policy` and a `Curve` for each protocol.
    percentiles, percentiles_without_restart : dict
        The 50th, 95th and 99th of the completion time; None where the data do not reach.
    unit : str or None
        "s" if the times were durations.
    groups : dict
        The `Advice` for each group.
    warnings : tuple of str
        Reasons to distrust the advice.

    Examples
    --------
    >>> import numpy as np
    >>> from resetting.advice import advise
    >>> times = np.random.default_rng(0).lognormal(0, 2, 1000)
    >>> advise(times).rows
    1000
    """

    rows: int
    censored: int
    mean_without_restart: float
    mean_is_bound: bool
    policies: dict[Protocol, Policy]
    curves: dict[Protocol, Curve]
    warnings: tuple[str, ...]
    failed: int = 0
    unit: str | None = None
    percentiles: Percentiles = field(default_factory=dict)
    percentiles_without_restart: Percentiles = field(default_factory=dict)
    groups: dict[str, "Advice"] = field(default_factory=dict)

    def __repr__(self) -> str:
        best = self.best
        policy = f"{best.protocol} at {best.parameter:.4g}, {best.speedup:.3g} times as fast"
        verdict = policy if best.helps else "no restarts"
        return f"Advice({self.rows} runs: {verdict}; {len(self.warnings)} warnings)"

    @property
    def best(self) -> Policy:
        """The sharp policy, which is the best in theory, unless only the other helps."""
        sharp, exponential = self.policies["sharp"], self.policies["exponential"]
        return exponential if exponential.helps and not sharp.helps else sharp

    def verdict_on(self, policy: Policy) -> bool | None:
        """Whether it helps. None if it seems to, but an unused column could change that."""
        is_in_doubt = any(isinstance(warning, Unused) for warning in self.warnings)
        return None if policy.helps and is_in_doubt else policy.helps


def fixed_overhead(time: float) -> Refractory:
    return LinearRefractory(fixed(time))


@quiet()
def advise_on(
    runs: Runs, delay: Refractory, in_full: bool = True, alpha: float = _FALSE_ALARM
) -> Advice:
    """Of the delay after a restart, only the mean matters, but for the percentiles.

    Unless `in_full`, those and the advice for each group are left out.
    """
    about, warnings = (resampled(runs), delay, runs.resolution), runs.warnings()
    rates, cutoffs = _parameters(runs, delay)
    plain = Unrestarted(*about)
    both = PolicyEstimate("exponential", rates, *about), PolicyEstimate("sharp", cutoffs, *about)
    shown = _surely_positive(np.hstack([each.gains for each in both]), alpha)
    policies, curves = {}, {}
    for estimate, helps in zip(both, np.split(shown, [rates.size]), strict=True):
        policies[estimate.protocol] = _choose(estimate, helps, plain)
        limits = np.quantile(estimate.replicates, LIMITS, axis=0)
        curves[estimate.protocol] = Curve(estimate.parameter, estimate.mean_time, *limits)
    if policies["sharp"].parameter in cutoffs[:3]:
        warnings.append(
            "the advised restart time is about the shortest that these runs can test; a shorter "
            "one may be better"
        )
    advice = Advice(
        runs.times.size,
        int(runs.censored.sum()),
        plain.mean,
        plain.is_bound,
        policies,
        curves,
        tuple(warnings),
        int(runs.failed.sum()),
        runs.unit,
    )
    best = advice.best
    for warning in runs.reading_warnings:
        if best.helps and isinstance(warning, Unexplained):
            raise InputError(f"{runs.source}: restarts seem to help, but {warning}")
    if in_full:
        # Where nothing helps, the best is the sharp policy that never restarts.
        advice.percentiles.update(percentiles(runs, delay, best.protocol, best.parameter))
        advice.percentiles_without_restart.update(
            percentiles(runs, delay, "sharp", math.inf) if best.helps else advice.percentiles
        )
        for name, part in runs.by_group.items():
            advice.groups[name] = advise_on(part, delay, alpha=alpha / len(runs.by_group))
    return advice


def _parameters(runs: Runs, delay: Refractory) -> tuple[Array, Array]:
    """The rates and the cutoffs to try."""

    def nth_completion(part: Runs, n: int) -> float:
        return np.sort(part.times[part.completed])[n - 1 :].min(initial=math.inf)

    in_groups = [nth_completion(part, _LEAST_IN_A_GROUP) for part in runs.by_group.values()]
    shortest = max([nth_completion(runs, _LEAST_COMPLETIONS), *in_groups])
    ends = runs.law.times[np.roll(cell_starts(runs), -1) - 1]  # the last atom of each cell
    cutoffs = ends[(ends >= shortest) & (ends > 0)]
    if delay.tail_index(math.inf) <= 1 or not cutoffs.size:
        return np.empty(0), np.empty(0)
    return 1 / np.geomspace(runs.watched, cutoffs[0], _RATES), cutoffs


def _surely_positive(gains: Array, alpha: float) -> Array:
    """Which columns stay above 0 in a lower band that holds for all of them at once."""
    order, allowed = np.argsort(gains.T), int(alpha * REPLICATES)
    # The highest rank that no more than `allowed` replicates fall below in any column.
    rank = next((r for r in range(allowed + 1) if np.unique(order[:, : r + 1]).size > allowed), 0)
    return gains[order[:, max(rank - 1, 0)], np.arange(len(order))] > 1e-9


def _choose(estimate: PolicyEstimate, helps: Array, plain: Unrestarted) -> Policy:
    protocol, is_bound = estimate.protocol, plain.is_bound
    never = Policy(
        protocol, NEVER[protocol], plain.mean, False, *plain.interval, 1.0, 1.0, 1.0, is_bound
    )
    if not helps.any():
        return never
    logs, replicates = np.log(estimate.mean_time), np.log(estimate.replicates)
    # The estimate plus its errors, so that a lucky dip at a tiny cutoff does not win.
    error = replicates.std(axis=0) + 1e-12
    penalty = error + np.log1p(estimate.rounding / estimate.mean_time)
    chosen = np.argmin(np.where(helps, logs + penalty, np.inf))
    # The same choice made in each replicate shows how far the winner's estimate flatters it.
    picks = np.argmin(replicates + penalty, axis=1)
    luck = (replicates[np.arange(REPLICATES), picks] - logs[picks]) / error[picks]
    correction = math.exp(-min(luck.mean(), 0) * error[chosen])
    mean_time = float(estimate.mean_time[chosen] * correction)
    # That correction is itself uncertain by about its own size, so the limits take none and two.
    own, rounding = estimate.replicates[:, chosen], estimate.rounding[chosen] / mean_time
    least, most = own / (1 + rounding / 2), own * correction**2 * (1 + rounding)
    low, slowest = np.quantile([least, plain.replicates / most], LIMITS[0], axis=1).tolist()
    high, fastest = np.quantile([most, plain.with_unseen_tail / least], LIMITS[1], axis=1).tolist()
    if slowest <= 1:  # once the luck of the choice is allowed for
        return never
    speedup = plain.mean / mean_time, slowest, fastest, is_bound
    return Policy(protocol, float(estimate.parameter[chosen]), mean_time, True, low, high, *speedup)
