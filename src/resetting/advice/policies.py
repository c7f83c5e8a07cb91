"""Choosing a restart policy from measured runs, without fooling oneself. See docs/measured.md."""

import math
from dataclasses import dataclass

import numpy as np

from resetting.advice.resampling import LIMITS, REPLICATES, Resampling
from resetting.model.empirical import EmpiricalHit
from resetting.model.laws import Sharp
from resetting.model.process import Model
from resetting.model.rests import LinearRest, Rest
from resetting.model.runs import Runs
from resetting.numerics.arrays import Array, quiet
from resetting.theory.attempts import attempt_by_run
from resetting.theory.optima import NEVER, Protocol

# A cutoff is on offer only if this many runs finished within it.
_LEAST_COMPLETIONS = 10
# The chance of finding a gain where there is none, over all policies of both protocols.
_FALSE_ALARM = 0.025
_RATES = 60


@dataclass(frozen=True)
class Policy:
    """Where no gain can be shown, this is never restarting: the rate 0, or the cutoff inf."""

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
    """The plain estimate of the mean time over a parameter, with pointwise 95% limits."""

    parameter: Array
    mean_time: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Advice:
    rows: int
    censored: int
    mean_without_restart: float
    mean_is_bound: bool
    policies: dict[Protocol, Policy]
    curves: dict[Protocol, Curve]
    warnings: tuple[str, ...]

    @property
    def best(self) -> Policy:
        """The sharp policy, which no other beats on a known law, unless only the other helps."""
        sharp, exponential = self.policies["sharp"], self.policies["exponential"]
        return exponential if exponential.helps and not sharp.helps else sharp


def fixed_overhead(time: float) -> Rest:
    return LinearRest(Sharp.model_construct(time=time))


def advise_on(runs: Runs, rest: Rest) -> Advice:
    """Of the rest after a restart, only the mean matters."""
    sample, warnings = Resampling(runs), runs.warnings()
    with quiet():
        offers = _offers(sample, rest)
        gains = np.hstack([offer.doubted_gain for offer in offers.values()])
        shown = np.split(_surely_positive(gains), [offers["exponential"].parameter.size])
        policies = {
            protocol: _choose(sample, protocol, offer, helps)
            for (protocol, offer), helps in zip(offers.items(), shown, strict=True)
        }
    if policies["sharp"].parameter in offers["sharp"].parameter[:3]:
        warnings.append(
            "the cutoff is about the shortest that these runs support; a shorter one may be better"
        )
    curves = {
        protocol: Curve(
            offer.parameter, offer.mean_time, *np.quantile(offer.replicates, LIMITS, axis=0)
        )
        for protocol, offer in offers.items()
    }
    rows, censored = runs.times.size, int(runs.censored.sum())
    return Advice(
        rows, censored, sample.unrestarted[0], runs.law.never > 0, policies, curves, tuple(warnings)
    )


def mean_interval(model: Model, sample: Resampling) -> tuple[float, float]:
    """95% limits on the mean time under the model's own reset law."""
    if not model.resets:
        return sample.unrestarted_interval()
    with quiet():
        each = attempt_by_run(sample.runs.law, model.phase, model.rest, 1)
        time = each.won[1] + each.lost[1]
        replicates = (sample.replicates @ sample.by_cell(time)) / (
            sample.replicates @ sample.by_cell(each.won[0])
        )
    low, high = np.quantile(
        np.nan_to_num(replicates, nan=np.inf, posinf=np.inf), LIMITS, method="nearest"
    )
    return float(low), float(high)


@dataclass(frozen=True)
class _Offer:
    parameter: Array
    mean_time: Array
    replicates: Array
    doubted_gain: Array


def _offer(sample: Resampling, parameter: Array, attempt: Array, contrary: Array) -> _Offer:
    """`attempt` is (time, success) by cell and policy; `contrary` is (time, success, length).

    The gain is judged as if one more run had been seen, of the length that suits the policy
    least (after Gaffke, 2005). Else one wide gap among the longest runs would pass for proof.
    """
    time, success = sample.replicates @ attempt
    extra = np.random.default_rng(2).standard_exponential((REPLICATES, 1)) / sample.runs.times.size
    unrestarted = (sample.unrestarted[1][:, None] + extra * contrary[2]) / (1 + extra)
    gain = np.log(unrestarted * (success + extra * contrary[1]) / (time + extra * contrary[0]))
    return _Offer(parameter, np.divide(*(sample.weights @ attempt)), time / success, gain)


def _offers(sample: Resampling, rest: Rest) -> dict[Protocol, _Offer]:
    law, watched = sample.runs.law, sample.runs.watched
    ends = law.times[np.append(sample.starts[1:], law.times.size) - 1]
    cutoffs = ends[(np.cumsum(sample.completed) >= _LEAST_COMPLETIONS) & (ends > 0)]
    if rest.tail_index(math.inf) <= 1:
        cutoffs = cutoffs[:0]
    rates = 1 / np.geomspace(watched, cutoffs[0], _RATES) if cutoffs.size else cutoffs

    finishes = np.append(ends, np.inf)[:, None] <= cutoffs
    centres = sample.by_cell(np.append(law.times, 0))[:, None]
    wasted = rest.moment(1, cutoffs, cutoffs)
    attempt = np.array([np.where(finishes, centres, wasted), finishes])
    sharp = _offer(sample, cutoffs, attempt, np.array([wasted, 0 * cutoffs, cutoffs]))

    fine = _finely_merged(sample)
    t, cell = fine.times[:, None], np.searchsorted(fine.times, law.times[sample.starts])
    success, failure = np.exp(-rates * t), -np.expm1(-rates * t)
    assert rest.linear
    overhead, per_phase = rest.linear.law.moment(1), 1 + rest.linear.factor
    time = success * t + per_phase * (failure / rates - success * t) + failure * overhead

    def by_cell(values: Array, never: Array) -> Array:
        sums = np.add.reduceat(fine.weights[:, None] * values, cell)
        return np.vstack([sums / sample.weights[:-1, None], never])

    attempt = np.array([by_cell(time, per_phase / rates + overhead), by_cell(success, 0 * rates)])
    mean_time, mean_success = sample.weights @ attempt
    worst = np.argmin(t / sample.unrestarted[0] + success / mean_success - time / mean_time, axis=0)
    each = np.arange(rates.size)
    contrary = np.array([time[worst, each], success[worst, each], fine.times[worst]])
    return {"exponential": _offer(sample, rates, attempt, contrary), "sharp": sharp}


def _finely_merged(sample: Resampling) -> EmpiricalHit:
    return sample.runs.law.merged(np.union1d(sample.runs.law.groups(10_000), sample.starts))


def _surely_positive(gains: Array) -> Array:
    """Which columns stay above 0 in a lower band that holds for all of them at once."""
    if not gains.size:
        return np.zeros(0, bool)
    order, allowed = np.argsort(gains.T), int(_FALSE_ALARM * REPLICATES)
    # The highest rank that no more than `allowed` replicates fall below in any column.
    rank = next(r for r in range(allowed + 1) if np.unique(order[:, : r + 1]).size > allowed)
    return gains[order[:, max(rank - 1, 0)], np.arange(len(order))] > 1e-9


def _choose(sample: Resampling, protocol: Protocol, offer: _Offer, helps: Array) -> Policy:
    unrestarted, unrestarted_replicates = sample.unrestarted
    bound = sample.runs.law.never > 0
    if not helps.any():
        low, high = sample.unrestarted_interval()
        return Policy(
            protocol, NEVER[protocol], unrestarted, False, low, high, 1.0, 1.0, 1.0, bound
        )
    logs, replicates = np.log(offer.mean_time), np.log(offer.replicates)
    # The estimate plus its standard error, so that a lucky dip at a tiny cutoff does not win.
    error = replicates.std(axis=0) + 1e-12
    chosen = np.flatnonzero(helps)[np.argmin((logs + error)[helps])]
    # The same choice made in each replicate shows how far the winner's estimate flatters it.
    picks = np.argmin(replicates + error, axis=1)
    luck = (replicates[np.arange(REPLICATES), picks] - logs[picks]) / error[picks]
    optimism = min(luck.mean(), 0) * error[chosen]
    mean_time = math.exp(logs[chosen] - optimism)
    means = offer.replicates[:, chosen] * math.exp(-optimism)
    low, high = np.quantile(means, LIMITS)
    speedups = unrestarted_replicates / means
    least, most = (
        np.quantile(speedups, LIMITS[0]),
        np.quantile(speedups * sample.unseen_tail, LIMITS[1]),
    )
    estimates = float(low), float(high), unrestarted / mean_time, float(least), float(most)
    return Policy(protocol, float(offer.parameter[chosen]), mean_time, True, *estimates, bound)
