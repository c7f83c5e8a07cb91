"""The mean time that one cycle spends in each phase. Steady rates and shares are their ratios."""

from math import inf
from typing import NamedTuple

from resetting.errors import NoSteadyStateError
from resetting.model.refractory.base import NO_REFRACTORY
from resetting.model.refusals import is_on_a_lattice
from resetting.numerics.arrays import ZERO
from resetting.numerics.warning import warn
from resetting.theory.accuracy import checked
from resetting.theory.attempt_moments import mean_delay, mean_length
from resetting.theory.kernel import RenewalKernel

_ENDS_UP_REFRACTORY = (
    "no steady state: the refractory period has an infinite mean, so the particle ends up waiting"
)


class Durations(NamedTuple):
    moving: float  # it is infinite only where the motion has an equilibrium
    delay: float  # with the return trip

    @property
    def whole(self) -> float:
        return self.moving + self.delay


def _mean_attempt(kernel: RenewalKernel) -> float:
    if not kernel.process.recurs:  # the clock ends it, or else the engine's resets do
        attempt = kernel.later
        return (attempt.exit_time if attempt.killing else attempt.clock).moment(1)
    attempt = kernel.changed(delay=NO_REFRACTORY, refractory=NO_REFRACTORY, return_trip=None).later
    if attempt.defect():
        raise NoSteadyStateError(
            "no steady state: the particle may never reach the target or be reset, so the cycles "
            "come to an end"
        )
    if attempt.tail_index() <= 1:
        raise NoSteadyStateError(
            "no steady state: the mean time to a passage or a reset is infinite, so passages "
            "become ever rarer"
        )
    return mean_length(attempt).length


def mean_durations(kernel: RenewalKernel) -> Durations:
    """Raises a NoSteadyStateError, with the reason, if the cycles never settle."""
    process = kernel.process
    if kernel.is_search:
        raise NoSteadyStateError(
            "no steady state: the target absorbs the particle; to go on, give at_target: reset"
        )
    clock_index = inf if process.recurs else process.scales.clock.tail_index
    # Of a linear delay, only its own draw counts.
    index = process.delay.tail_index(inf if process.delay.linear else clock_index)
    if kernel.has_resets and index <= min(1, clock_index):
        if index == clock_index:
            raise NoSteadyStateError(
                "no steady state: the reset time and the refractory period have infinite means and "
                "equally heavy tails, so the particle moves and waits for ever longer times"
            )
        raise NoSteadyStateError(_ENDS_UP_REFRACTORY)
    if (moving := checked(kernel, _mean_attempt)) == inf:
        settles = kernel.later.propagator.equilibrium(ZERO) is not None
        if settles and (process.delay.independent or not process.resets):
            return Durations(inf, 0.0)
        cause = (
            "the time between resets has an infinite mean" if process.resets else "nothing resets"
        )
        raise NoSteadyStateError(f"no steady state: {cause}, so the cycles never settle")
    if not process.recurs and (kernel.period or is_on_a_lattice(process)):
        warn(
            "no steady state: the reset time and the refractory period are both fixed, so the "
            "process is periodic; the values are averages over one period"
        )
    delay = checked(kernel, lambda each: mean_delay(each.later))
    if not delay < inf:
        raise NoSteadyStateError(_ENDS_UP_REFRACTORY)
    return Durations(moving, delay)
