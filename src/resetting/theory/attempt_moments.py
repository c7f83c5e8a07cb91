"""The moments of one attempt and its delay, which the renewal equation takes on a series."""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import ZERO, Array, ArrayPair
from resetting.numerics.series import Series
from resetting.theory.attempt import Attempt
from resetting.theory.engines.base import LIGHT_TAIL
from resetting.theory.over_resets import mean_over_resets

# With this chance of a reset, the clock alone gives a circle that is wide enough.
_MOSTLY_RESET = 0.3
# On that circle, a smaller variance has lost too many digits.
_LEAST_TERM = 1e-4
# A rare exit may come much later than the others. So the circle is halved until, at this
# multiple of its radius, no transform has grown by more than that factor.
_BEYOND = 1.9
_MOST_GROWTH = 400.0
_RADII = np.append(0.5 ** np.arange(16), 0)
# Joint moments of a reset time and its delay beyond the second take a smaller circle.
_SMALL_RADIUS = 1 / 8
_FEW_POINTS = 16


class MeanLength(NamedTuple):
    """The probabilities of a hit and of a reset, and the mean length with the delay."""

    hit: Any
    reset: Any
    length: Any


@lru_cache
def moments(attempt: Attempt, order: int, about: float, shift: float) -> ArrayPair:
    """By k: E[(H − about)ᵏ; H ≤ T], and E[(T + R + shift)ᵏ; T < H] by the next attempt's place."""
    exit_time = attempt.exit_time
    resets = _reset_moments(attempt, order, shift)
    if (known := _exit_moments(attempt, order)) is not None:
        hits = Series(known[:, 0]).shifted(-about).terms
    elif attempt.clock.never == 1 and not (exit_time.never or attempt.may_be_reset):
        hits = exit_time.moments_about(about, order).terms
    else:
        hits = attempt.all_hits().expect(lambda t: _powers(order, t - about))
    return hits, resets


def mean_length(attempt: Attempt) -> MeanLength:
    if attempt.clock.constant_rate and (law := attempt.process.delay.independent):
        hits, (reset,), survival, error = attempt.exits(ZERO)
        (propagating,) = attempt.accuracy.perturb(survival, error)
        return MeanLength(hits.sum(), reset, propagating + (reset and reset * law.moment(1)))
    hits, resets = moments(attempt, 1, 0.0, 0.0)
    return MeanLength(hits[0], resets[0].sum(), hits[1] + resets[1].sum())


def mean_delay(attempt: Attempt) -> float:
    """E[R; a reset], and after a hit too if that is a reset."""
    after_resets = _reset_moments(attempt, 1, 0.0, stretch=0.0)[1].sum()
    after_hits = attempt.over_renewing_hits(attempt.delay.mean)
    return float(after_resets + after_hits)


def _powers(order: int, t: Any) -> Array:
    return Series.of_constant(t, order).terms


@lru_cache(maxsize=8)
def _exit_moments(attempt: Attempt, order: int) -> Array | None:
    """E[Hᵏ; a hit] and E[Tᵏ; a reset], by k. None if they need the clock as a weight."""
    rate = attempt.clock.constant_rate or 0.0
    engine = attempt.engine
    exit_time = attempt.exit_time
    is_solved = engine.features.has_real_spectrum or attempt.process.motion.has_point_masses
    if not (attempt.killing or (rate and is_solved)):
        return None
    if (known := engine.exit_moments(order)) is not None:
        return known

    def exits(s: Array) -> Array:
        """Only the first is perturbed, since a common factor would cancel."""
        found = attempt.exits(s)
        error = np.where(s == s[0], found.error, 0)
        return attempt.accuracy.perturb(np.array([found.all_hits, found.resets]), error)

    has_fluxes = engine.features.has_time_domain
    if order <= 1:
        found = Series.of_transform(exits, rate, order).terms
        is_resolved = rate or not 0 < exit_time.tail_index <= LIGHT_TAIL
    else:
        lifetime = attempt.exits(ZERO).survival[0]
        # Paths that escape are reset in the end, so their transform has a pole at minus the rate.
        is_at_the_rate = rate * lifetime > _MOSTLY_RESET or (rate and exit_time.never)
        room = rate if is_at_the_rate else rate + engine.decay_rate
        radii = min(room / 2, 1 / lifetime) * _RADII
        beyond = exits(-_BEYOND * radii)
        radius = radii[(abs(beyond) > _MOST_GROWTH * beyond[:, -1:]).any(axis=0).argmin()]
        found = Series.of_transform(exits, radius, order).terms
        spread = found[2] - np.nan_to_num(found[1] ** 2 / found[0])
        is_resolved = (spread * radius**2 >= _LEAST_TERM * found[0]).all()
        has_fluxes = has_fluxes or not radius  # with no circle, they are the only way
    if is_resolved or not has_fluxes:
        return found
    if rate:
        return None
    # The moments of the whole exit time are more accurate than the fluxes that share them out.
    ways = attempt.all_hits(), attempt.all_resets
    parts = np.transpose([each.expect(partial(_powers, order)) for each in ways])
    return parts * (exit_time.moments(order).terms / parts.sum(axis=1))[:, None]


def _reset_moments(attempt: Attempt, order: int, shift: float, stretch: float = 1.0) -> Array:
    """Of stretch × T + R + shift, by order and place."""
    delay = attempt.process.delay
    rate = attempt.clock.constant_rate
    if not attempt.may_be_reset:
        return np.zeros((order + 1, 1))
    powers = partial(_powers, order)

    def delays(x: Any, t: Any) -> Array:
        return attempt.delay.moments(order, x, t, shift).swapaxes(0, 1)[:, :, None]

    def cycles(x: Any, t: Any) -> Array:
        return Series(delays(x, t)).shifted(stretch * t).terms

    if (linear := delay.linear) and (known := _exit_moments(attempt, order)) is not None:
        factors = powers(stretch + linear.factor)
        times = np.where(factors > 0, factors * known[:, 1], 0)
        return (Series(times) * linear.law.moments(order).shifted(shift)).terms[:, None]
    if not delay.needs_distance or attempt.process.refractory.needs_reset_time:
        return mean_over_resets(attempt, cycles, is_joint=True)[..., 0].real
    transform = partial(mean_over_resets, attempt, delays)
    if not stretch:
        return transform()[..., 0].real
    # E[Tʲ Rᵏ], by j < order and by k.
    known = _exit_moments(attempt, order)
    alone = attempt.all_resets.expect(powers) if known is None else known[:, 1]
    if order <= 1:
        joint = transform()[None, ..., 0].real
    elif rate is not None and (room := rate or attempt.engine.decay_rate):
        radius = _SMALL_RADIUS * min(room, alone[0] / alone[1])
        joint = Series.of_transform(transform, radius, order - 1, _FEW_POINTS).terms
    else:
        joint = transform(factor=lambda t: powers(t)[:-1, None, None, None])[..., 0].real
    by_place = np.outer(alone, attempt.delay.shares)
    return Series.of_sum(lambda j, k: joint[j, k] if k else by_place[j], order).terms
