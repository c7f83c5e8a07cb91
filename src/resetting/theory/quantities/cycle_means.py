"""The mean time that one cycle spends in each phase. Steady rates and shares are their ratios."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from resetting.errors import AccuracyWarning, NoSteadyStateError
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.theory.accuracy import checked
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempts_of, is_periodic
from resetting.theory.homing import rest_from

_ENDS_UP_RESTING = (
    "no steady state: the refractory period has an infinite mean, so the particle ends up resting"
)


class Durations(NamedTuple):
    moving: float  # it is infinite only where the motion has an equilibrium
    resting: float  # with the return trip

    @property
    def whole(self) -> float:
        return self.moving + self.resting


def later_attempt(model: Model) -> Attempt:
    later = attempts_of(model)[1]
    return later if model.renews else attempts_of(model.from_a_reset())[1]


def rests_at_targets(model: Model) -> Any:
    """The rest after a passage, by target."""
    places = np.array(model.targets if model.rest.needs_distance else [0.0], float)
    return rest_from(model, places), np.ones(places.size)


def mean_rest(model: Model) -> float:
    """Of one cycle, whether a reset or a passage ends it."""
    attempt = later_attempt(model)
    total = attempt.mean_rest() if model.resets or model.can_fail else 0.0
    if model.recurs:
        rest, phase = rests_at_targets(model)
        total += np.sum(hit_chances(attempt) * rest.moment(1, phase))
    return float(total)


def hit_chances(attempt: Attempt) -> Array:
    """By target, where the rest tells them apart."""
    if len(attempt.model.targets) > 1 and attempt.model.rest.needs_distance:
        return attempt.endings().targets
    return np.array([attempt.moments(0).hit[0]], float)


def _mean_phase(model: Model) -> float:
    if not model.recurs:  # the clock ends it, or else the engine's resets do
        attempt = later_attempt(model)
        ending = attempt.exit_time if attempt.engine.features.reset_rate else attempt.phase
        return ending.moment(1)
    attempt = later_attempt(model.replace(refractory="none", return_trip=None))
    if attempt.tail_index() <= 1:
        raise NoSteadyStateError(
            "no steady state: the mean time to a passage or a reset is infinite, so passages "
            "become ever rarer"
        )
    if not attempt.model.renews:
        return attempt.exit_time.moment(1)
    hits, resets = attempt.moments(1)
    return float(hits[1] + resets[1])


def mean_durations(model: Model) -> Durations:
    """Raises a NoSteadyStateError, with the reason, if the cycles never settle."""
    if model.completes and not model.recurs:
        raise NoSteadyStateError(
            "no steady state: the target absorbs the particle; to go on, give at_target: reset"
        )
    phase_index = math.inf if model.recurs else model.usual_phase.tail_index
    index = model.rest.tail_index(math.inf) if model.recurs else model.rest_tail_index
    if (model.resets or model.recurs) and index <= min(1, phase_index):
        if index == phase_index:
            raise NoSteadyStateError(
                "no steady state: the reset time and the refractory period have infinite means and "
                "equally heavy tails, so the particle moves and rests for ever longer times"
            )
        raise NoSteadyStateError(_ENDS_UP_RESTING)
    if (moving := checked(model, lambda: _mean_phase(model))) == math.inf:
        somewhere = np.array(0.0 if model.has_states else as_law(model.start).moments[0])
        settles = attempts_of(model)[0].engine.propagator.equilibrium(somewhere) is not None
        if settles and (model.rest.independent is not None or not model.resets):
            return Durations(math.inf, 0.0)
        cause = "the time between resets has an infinite mean" if model.resets else "nothing resets"
        raise NoSteadyStateError(f"no steady state: {cause}, so the cycles never settle")
    if not model.recurs and (is_periodic(model) or model.is_on_a_lattice):
        warnings.warn(
            "no steady state: the reset time and the refractory period are both fixed, so the "
            "process is periodic; the values are averages over one period",
            AccuracyWarning,
            stacklevel=3,
        )
    resting = checked(model, lambda: mean_rest(model))
    if not resting < math.inf:
        raise NoSteadyStateError(_ENDS_UP_RESTING)
    return Durations(float(moving), float(resting))
