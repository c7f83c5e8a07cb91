"""The mean time under each of many policies, for the sample and for its replicates.

A mean time is the mean time of one attempt, over the chance that the attempt completes. With groups
it is the average of that ratio, since a restart stays within its group.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from resetting.advice.resampling import LIMITS, Resampling, resampled
from resetting.model.process import Model
from resetting.model.refractory.base import Refractory
from resetting.numerics.arrays import Array, quiet
from resetting.theory.measured import exponential_loss, reset_before
from resetting.theory.tuning import Protocol

_last_resampled = lru_cache(maxsize=1)(resampled)


def _averaged(samples: list[Resampling], parts_of: Callable[[Resampling], tuple]) -> Any:
    """Each of those parts, over the groups."""
    return sum(sample.share * np.fromiter(parts_of(sample), object) for sample in samples)


def _attempt(
    sample: Resampling, delay: Refractory, unreset: Array, wasted: Any, never: Any
) -> Array:
    """Its mean time and its success, by class and policy.

    By the time t of a run, `unreset` is P(T ≥ t) and `wasted` is E[T + R; T < t]. `never` is the
    latter for a run that never ends.
    """
    t = sample.t
    time = sample.by_class(unreset * t + wasted, unreset * delay.moment(1, t, t) + wasted, never)
    return np.array([time, sample.by_class(unreset, 0 * unreset, 0.0)])


def _unrestarted_attempt(sample: Resampling, delay: Refractory) -> Array:
    """A run that outlasts all that was watched counts as completing then."""
    attempt = _attempt(sample, delay, np.ones_like(sample.t), 0, sample.runs.watched)
    attempt[1, -1] = 1
    return attempt


class Unrestarted:
    """Each attempt may have been rounded up by half a `step`, or down by a whole one."""

    def __init__(self, samples: list[Resampling], delay: Refractory, step: float) -> None:
        def parts_of(sample: Resampling) -> tuple:
            attempt = _unrestarted_attempt(sample, delay)[..., 0]
            mean_time, chance = attempt @ sample.weights
            (time, success), (weight, longer) = attempt @ sample.replicates.T, sample.unseen_tail
            generous = (time + weight * longer) / (success + weight)
            return float(mean_time / chance), time / success, generous, step / chance

        self.mean, self.replicates, self.with_unseen_tail, rounding = _averaged(samples, parts_of)
        self.is_bound = any(sample.runs.law.never for sample in samples)
        low = np.quantile(self.replicates, LIMITS[0]) / (1 + rounding / self.mean / 2)
        high = np.inf if self.is_bound else np.quantile(self.with_unseen_tail, LIMITS[1])
        self.interval = float(low), float(high + rounding)


class PolicyEstimate:
    """One column for each `parameter`. `rounding` is how much that may add to the mean time.

    The `gains`, in the logarithm of the mean time, are judged as if one more run had been seen, of
    the length that suits the policy least (after Gaffke, 2005). Else one wide gap among the longest
    runs would pass for proof. They are also judged as if every time had been rounded down, by a
    whole `step`.
    """

    def __init__(
        self,
        protocol: Protocol,
        parameter: Array,
        samples: list[Resampling],
        delay: Refractory,
        step: float,
    ) -> None:
        def parts_of(sample: Resampling) -> tuple:
            plain, extra = _unrestarted_attempt(sample, delay), sample.one_more_run
            attempt, its_time, its_success, length = _ATTEMPTS[protocol](sample, delay, parameter)
            mean_time, chance = sample.weights @ attempt
            time, success = sample.replicates @ attempt
            plain_time, plain_success = sample.replicates @ plain
            before = (plain_time + step + extra * (length + step)) / (plain_success + extra)
            after = (time + step + extra * (its_time + step)) / (success + extra * its_success)
            return mean_time / chance, time / success, step / chance, before, after

        self.protocol, self.parameter = protocol, parameter
        self.mean_time, self.replicates, self.rounding, before, after = _averaged(samples, parts_of)
        self.gains = np.log(before / after)


def _sharp(sample: Resampling, delay: Refractory, cutoffs: Array) -> tuple:
    """The attempt; and for the run that suits each policy least, its time, success and length."""
    ends, wasted = sample.t <= cutoffs, delay.moment(1, cutoffs, cutoffs)
    return _attempt(sample, delay, ends, ~ends * wasted, wasted), wasted, 0, cutoffs


def _exponential(sample: Resampling, delay: Refractory, rates: Array) -> tuple:
    """As `_sharp`."""
    t, (wasted, never) = sample.t, exponential_loss(delay, rates, sample.fine.times)
    success = np.exp(-rates * t)
    attempt, time = _attempt(sample, delay, success, wasted, never), success * t + wasted
    mean_time, chance = sample.weights @ attempt
    plain_time = sample.weights @ _unrestarted_attempt(sample, delay)[0]
    worst = np.argmin(t / plain_time + success / chance - time / mean_time, axis=0)
    each = np.arange(rates.size)
    return attempt, time[worst, each], success[worst, each], t[worst, 0]


_ATTEMPTS = {"exponential": _exponential, "sharp": _sharp}


@quiet()
def own_interval(model: Model) -> dict[str, float]:
    """For a measured motion, 95% limits on its mean time under the model's own resets."""

    def replicates_of(sample: Resampling) -> Array:
        wasted = reset_before(sample.fine, model.clock, model.delay)[:, None]
        unreset = model.clock.at_least(sample.t)
        attempt = _attempt(sample, model.delay, unreset, wasted[:-1], wasted[-1])
        time, success = sample.replicates @ attempt
        return sample.share * time / success

    if (runs := model.motion.measured_runs) is None:
        return {}
    if model.resets:
        found = np.fmin(sum(map(replicates_of, _last_resampled(runs))), np.inf)  # for a NaN
        low, high = np.quantile(found, LIMITS, method="nearest").tolist()
    else:
        low, high = Unrestarted(_last_resampled(runs), model.delay, 0.0).interval
    return {"low": low, "high": high}
