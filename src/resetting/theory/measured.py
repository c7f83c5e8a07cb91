"""What measured runs lose to resets, and the warning where they were watched too briefly."""

from math import inf

import numpy as np

from resetting.errors import DataWarning
from resetting.measured.empirical import Empirical
from resetting.model.laws.base import Law
from resetting.model.laws.hazards import Exponential
from resetting.model.normal_form import Process
from resetting.model.refractory.base import Refractory
from resetting.numerics.arrays import Array, ArrayPair
from resetting.numerics.warning import warn


def reset_before(law: Empirical, clock: Law, delay: Refractory) -> Array:
    """E[T + R; T < H], for each measured H and last for an infinite one."""

    def cycle(t: Array) -> Array:
        return delay.moment(1, t, t)

    return np.append(
        clock.measure().below(cycle, law.times[-1])(law.times),
        clock.expect(cycle) if law.never else 0,
    )


def exponential_loss(delay: Refractory, rates: Array, times: Array) -> ArrayPair:
    """`reset_before` for many rates: by time and rate, and for an infinite H."""
    if linear := delay.linear:
        t = times[:, None]
        overhead = linear.law.moment(1)
        reset = -np.expm1(-rates * t)
        loss = linear.stretch * (reset / rates - np.exp(-rates * t) * t) + reset * overhead
        return loss, linear.stretch / rates + overhead
    runs = Empirical(times, times, 0 * times, never=1.0)
    by_rate = [reset_before(runs, Exponential.model_construct(rate=r), delay) for r in rates]
    loss = np.reshape(by_rate, (rates.size, times.size + 1)).T
    return loss[:-1], loss[-1]


def warn_if_bound(process: Process, until: float = inf) -> None:
    """Warns if results up to that time are only bounds."""
    runs = process.motion.measured_runs
    waits = min(process.clock.support_end, until)
    if runs and any(part.law.never and waits > part.watched for _, part in runs.quenched_mixture):
        warn(
            "this policy waits beyond the longest run observed, and counts the runs that were "
            "cut off as never finishing: the result is an upper bound",
            DataWarning,
        )
