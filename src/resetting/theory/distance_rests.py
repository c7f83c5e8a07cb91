"""Rests that depend on the distance, and so on where the reset found the particle.

Exponential resets are treated in Laplace space where they can be, and all else in time.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from resetting.durations.base import Duration
from resetting.errors import AccuracyWarning
from resetting.model.laws import Law
from resetting.model.positions import as_law
from resetting.model.process import Model, Start
from resetting.model.propagator import Focus
from resetting.model.rests.base import Rest
from resetting.numerics.arrays import Array
from resetting.theory.engines.base import Engine, like
from resetting.theory.homing import kinks_of_the_rest, rest_from
from resetting.theory.outcomes import Interruption
from resetting.theory.waves import renewals_at, renewals_on_a_grid

# Phases are followed until the chance of a longer one is one of these: the first that is enough.
DEPTHS = (1e-18, 1e-36, 1e-72, 1e-144, 1e-288)
# The share of a mean that longer phases may hold.
NEGLIGIBLE_SHARE = 1e-13
# Before this share of a usual phase, the paths have hardly moved.
_EARLY = 1e-7
# Points on a circle around s, for derivatives by Cauchy's formula. Each halves the error.
_CIRCLE = 48
# Of the circle, to get clear of a rate at which a moment diverges.
_HALVINGS = 30


@dataclass(frozen=True, eq=False)
class DistanceRests:
    """The methods that return None have no route in Laplace space for this attempt."""

    model: Model
    start: Start
    engine: Engine
    phase: Law
    resets: Interruption

    @cached_property
    def kinks(self) -> tuple[float, ...]:
        own = rate.break_points() if (rate := self.engine.features.reset_rate) else []
        return (*kinks_of_the_rest(self.model, as_law(self.start).moments[0]), *own)

    def given_phase(self, order: int, times: tuple[float, float] | None = None) -> Rest:
        """Its moments up to `order` are right, for phases within `times` or from the reset law."""
        return _AveragedRest(self, order, times)

    def _over_positions(self, of: Callable[[Rest, Array], Any], s: Array) -> Array | None:
        """∫ of(the rest after a reset from x) r(x) G(x, s) dx, by the rows of `of` and by s.

        The rate of a clock is left out.
        """
        rate = self.engine.features.reset_rate

        def function(x: Array) -> Array:
            values = np.atleast_2d(of(rest_from(self.model, x), np.ones(x.shape)))
            return np.where(rate(x) > 0, values * rate(x), 0) if rate else values

        return None if self.model.rest.needs_phase else self.engine.mean_of(function, self.kinks, s)

    def mean_rest_under(self, rate: Array) -> Array | None:
        """With exponential resets at each of these rates, or at 0 with the engine's own."""
        spent = self._over_positions(lambda rest, t: rest.moment(1, t), np.ravel(rate))
        return (
            None if spent is None else np.where(rate != 0, rate, 1) * spent.reshape(np.shape(rate))
        )

    def mean_rest(self) -> float | None:
        rate = self.phase.constant_rate
        found = None if rate is None else self.mean_rest_under(np.array(rate))
        return None if found is None else float(found.real)

    def transforms(self, s: Array) -> tuple[Array, Array] | None:
        """Of the renewals, and of the time at rest."""
        if (rate := self.phase.constant_rate) is None:
            if not self._makes_waves(s) or self.model.motion.has_point_masses:
                return None
            renewed, resets = renewals_on_a_grid(self.model, self.start, self.engine, self.kinks, s)
            return renewed, (resets - renewed) / s

        def at(one: Any) -> Array | None:
            return self._over_positions(
                lambda rest, t: rest.transform(one, t), np.array([rate + one])
            )

        if (first := at(s[0])) is None:
            return None
        found = (rate or 1) * np.hstack([first, *(np.asarray(at(one)) for one in s[1:])]).T
        renewed, resting = like(s, *np.transpose(found))
        return renewed, resting

    def _makes_waves(self, s: Array) -> bool:
        is_smooth = not np.iscomplexobj(s) or (np.abs(s.imag) <= 2 * np.abs(s.real)).all()
        return not (is_smooth or self.model.rest.needs_phase or (s.real <= 0).any())

    def oscillating(self, s: Array, exits: Array) -> tuple[Array, Array] | None:
        """Under exponential resets: the renewals' transform and its error, given the resets'."""
        model = self.model
        somewhere = np.array([as_law(self.start).moments[0]])
        if not self._makes_waves(s) or self.engine.in_frequency.transform(somewhere, 1.0) is None:
            return None
        return renewals_at(model, self.start, self.engine, self.kinks, s, exits)

    def reset_moments(self, order: int, offset: float, phases: Array | None) -> list[Any] | None:
        """E[(T + R + offset)ᵏ; a reset]. Each power of T is a derivative of G in s.

        `phases` are the moments of T alone, where the engine knows them.
        """
        if (rate := self.phase.constant_rate) is None:
            return None
        orders = range(order + 1)
        room = rate or self.engine.decay_rate
        if not room and order > 1:
            return None

        def powers(rest: Rest, phase: Array) -> Array:
            return np.array([rest.moment(k, phase, offset) for k in orders])

        gaps = np.append(0.9 * room * 0.5 ** np.arange(_HALVINGS * (order > 1) + 1), 0)
        if (on_axis := self._over_positions(powers, rate - gaps)) is None:
            return None
        # The circle has half the radius within which the integral is known to converge.
        radii = gaps[np.argmax(np.isfinite(on_axis.real[:-1]), axis=1)] / 2
        circle = np.exp(2j * np.pi * np.arange(_CIRCLE // 2 + 1) / _CIRCLE)
        around: Any = {r: self._over_positions(powers, rate + r * circle) for r in set(radii) if r}

        def mixed(of_rest: int, of_phase: int) -> float:
            if not of_rest and phases is not None:
                return phases[of_phase]
            if not of_phase or not np.isfinite(on_axis[of_rest, -1]):
                return (rate or 1) * on_axis[of_rest, -1].real
            if not (radius := radii[of_rest]):
                return math.inf
            series = np.fft.hfft(around[radius][of_rest], _CIRCLE) / _CIRCLE
            return (rate or 1) * math.factorial(of_phase) * series[of_phase] / (-radius) ** of_phase

        return [sum(math.comb(k, j) * mixed(k - j, j) for j in range(k + 1)) for k in orders]


@dataclass(frozen=True)
class _AveragedRest(Rest):
    """Its law given only the phase, among the paths that are reset then."""

    rests: DistanceRests
    order: int
    times: tuple[float, float] | None

    def break_points(self, variable: str = "phase") -> Array:
        return self.rests.model.rest.break_points(variable)

    @cached_property
    def _focus(self) -> Focus:
        rests = self.rests
        model = rests.model
        exit_time = rests.engine.exit_time
        # Resets by the clock end the phases, or else the engine's exits do.
        phase, going = (exit_time, np.ones_like) if rests.phase.never == 1 else rests.resets
        usual = self.times[1] if self.times else model.usual_phase.median_time()
        first, home = (as_law(each).moments[0] for each in (rests.start, model.reset_position))
        growth = _Growth(model.rest, abs(first - home), usual, self.order)
        if self.times:
            return Focus(rests.kinks, *self.times, growth)
        search = math.inf if rests.engine.features.is_exact else model.search_time
        focus = Focus(rests.kinks, _EARLY * min(usual, search), usual, growth)
        for depth in DEPTHS:
            longest = min(
                _outlasted(phase, depth, usual, by_clock=rests.phase.never < 1), 1e30 * usual
            )
            wider = replace(focus, longest=longest)
            t = np.array([usual, longest / 2, longest])
            if longest >= phase.support[1] * (1 - 1e-9):
                return wider
            lasting = phase.sf(t) - phase.never
            alive = going(t)
            early, middle, late = self._moment(self.order, t, t, wider) * alive * lasting
            # A tail that is a power law is summed by the quadrature, and judged by its index.
            is_power_law = phase.tail_index < math.inf and late < 1e100 * early
            if is_power_law or not late > NEGLIGIBLE_SHARE * early:
                return wider
            if late > middle and depth == DEPTHS[0]:
                if math.log(lasting[2]) < 2.02 * math.log(lasting[1]):  # the hazard still rises
                    message = (
                        "the refractory period grows faster with phase than long reset times "
                        "become rare, over the whole range of a float"
                    )
                    warnings.warn(
                        f"{message}; the value may be finite", AccuracyWarning, stacklevel=2
                    )
                return replace(focus, longest=math.inf)
            if not late < middle:
                break
            focus = wider
        message = (
            "the refractory period grows with phase nearly as fast as long reset times become "
            "rare, so this value is a lower bound"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
        return focus

    def _averaged(self, of: Callable[[Rest, Array], Any], phase: Array, focus: Focus) -> Array:
        free = self.rests.engine.propagator
        rate = self.rests.engine.features.reset_rate

        def given(x: Array, t: Array) -> Array:
            values = np.array(of(rest_from(self.rests.model, x), t))
            return np.where(rate(x) > 0, values * rate(x), 0) if rate else values

        found = free.average(given, phase, focus)
        if rate:
            found = np.nan_to_num(found / free.average(lambda x, t: rate(x) + 0 * t, phase, focus))
        return found

    def _moment(self, order: int, phase: Array, offset: Array, focus: Focus) -> Array:
        def moment(rest: Rest, t: Array) -> Array:
            return rest.moment(order, t, offset.reshape(t.shape))

        return self._averaged(moment, phase, focus)

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        if order == 0:
            return np.ones(np.shape(phase))
        if self._focus.longest == math.inf:  # ever longer phases weigh ever more
            lower = replace(self, order=self.order - 1) if order < self.order else None
            return lower.moment(order, phase, offset) if lower else np.full(np.shape(phase), np.inf)
        offsets = np.broadcast_to(offset, np.shape(phase)).ravel()
        return self._moment(order, np.ravel(phase), offsets, self._focus).reshape(np.shape(phase))

    def transform(self, s: Any, phase: Array) -> tuple[Array, Array]:
        phases = np.minimum(np.ravel(phase), self._focus.longest)  # later ones have no weight
        ended, resting = self._averaged(lambda rest, t: rest.transform(s, t), phases, self._focus)
        return ended.reshape(np.shape(phase)), resting.reshape(np.shape(phase))


def _outlasted(duration: Duration, chance: float, usual: float, by_clock: bool) -> float:
    """The time that its finite values exceed with that chance."""
    if by_clock:
        return float(duration.isf(np.array(duration.never + chance)))
    t = usual
    while t < 1e30 * usual and duration.pdf(t) * t > chance:
        t *= 1.5
    return t


@dataclass(frozen=True)
class _Growth:
    """Of a rest's moment, with the distance from the start."""

    rest: Rest
    offset: float
    phase: float
    order: int

    def __call__(self, distance: Array) -> Array:
        phase = np.full(distance.shape, self.phase)
        return self.rest.at(distance + self.offset).moment(self.order, phase, phase * 1e-6)
