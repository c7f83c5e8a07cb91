"""One attempt: from a start or a renewal to a hit, or else to a reset and the end of its delay.

It is an engine's solution, weighed by the clock and the delay. The motion would hit a target at H,
the reset comes at T, and the delay lasts R. In the paper's terms, F is the chance that the clock
has brought no reset so far, and Q that of no exit from the engine.

`over_resets.py` integrates over where and when it is reset. `attempt_transforms.py` and
`attempt_moments.py` give what the renewal equation takes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.base import Duration, integrated_decay
from resetting.durations.tail import Tail
from resetting.model.geometry import Start
from resetting.model.laws.base import Law
from resetting.model.normal_form import Process, field_regions
from resetting.model.positions import as_law, mean_place
from resetting.model.regions import regions_between
from resetting.model.tabulated_field.sides import Side
from resetting.numerics.arrays import EMPTY, ZERO, Array
from resetting.numerics.line import Line
from resetting.numerics.measure import Measure, OfTime
from resetting.theory.delay import Delay
from resetting.theory.engines.base import Engine, Exits
from resetting.theory.estimate import Accuracy

_MOST_STRETCH = 10.0
# Attempts that cross so many panels of a field with this probability take minutes to integrate.
_MANY_PANELS = 64
_RARE = 3e-17
# From x and t, which broadcast, to values with their shape as the last axes.
Weight = Callable[[Any, Any], Array]


class Endings(NamedTuple):
    """The probability of a hit on each target, and that of a reset."""

    hits: Array
    reset: float

    @property
    def hit(self) -> float:
        return self.hits.sum()


@dataclass(frozen=True, eq=False)
class Attempt:
    """Resets come by the `clock`, or else they are among the engine's exits."""

    process: Process
    accuracy: Accuracy
    start: Start
    engine: Engine
    clock: Law
    delay: Delay

    @property
    def exit_time(self) -> Duration:
        return self.engine.exit_time

    @property
    def propagator(self) -> Any:
        return self.engine.propagator

    @property
    def killing(self) -> Any:
        return self.engine.features.reset_rate

    @property
    def targets(self) -> range:
        """Their numbers. A motion without positions has one."""
        return range(len(self.process.boundaries.targets) or self.process.completes)

    def break_points(self) -> Array:
        """Ages that bracket the features of its exits."""
        return self.exit_time.break_points_as_a_hit()

    def hits(self, target: int, until: float = inf) -> Measure:
        """The distribution of H on that target, where H ≤ T."""
        clock = self.clock
        of_exits = self.break_points()
        breakpoints = clock.break_points()
        if clock.never < 1:  # when resets come fast, a hit is a narrow peak far in both tails
            breakpoints = np.append(
                breakpoints, np.geomspace(clock.median_time(), np.median(of_exits), 24)
            )
        exits = self.engine.exits(target, min(until, clock.longest_time))
        return exits.weighted(clock.at_least, np.append(breakpoints, of_exits), clock.support_end)

    def all_hits(self, until: float = inf) -> Measure:
        return sum((self.hits(target, until) for target in self.targets), Measure())

    def resets(self, until: float = inf) -> Measure:
        """The distribution of T, where T < H. A measured run that fails counts as reset."""
        breakpoints = np.append(self.break_points(), self.process.delay.break_points())
        by_clock = self.clock.measure().weighted(self.exit_time.sf, breakpoints)
        if not (self.killing or self.exit_time.can_fail):
            return by_clock
        return by_clock + self.engine.exits(-1, until).weighted(self.clock.at_least, breakpoints)

    @cached_property
    def all_resets(self) -> Measure:
        return self.resets()

    @property
    def may_be_reset(self) -> bool:
        exit_time = self.exit_time
        is_in_time = self.clock.support_start < exit_time.support_end
        return bool(exit_time.can_fail or self.killing or is_in_time)

    def edge(self, tolerance: float) -> float:
        """Its transforms are finite right of −λ. With no `tolerance` the motion is left out."""
        clock = self.clock
        motion = tolerance and self.engine.edge(tolerance)
        waiting = (clock.tail or Tail(0.0)).rate
        hits = motion + (0 if clock.never else waiting)
        if not self.may_be_reset:
            return hits
        resets = motion if self.killing else waiting + (0 if self.exit_time.never else motion)
        # Such a motion leaves the resets an exponential tail in space.
        is_free = self.process.motion.constant_field or self.process.motion.has_point_masses
        has_tail = is_free and waiting < inf and self.process.refractory.growth("distance") == inf
        if has_tail and np.isinf(self.line().ends).any():
            return 0.0
        return np.minimum(hits, self.delay.edge(resets))

    def tail_index(self) -> float:
        """Moments of its length, with the delay, are infinite from this order on.

        It propagates for min(H, T), so the indices of the two add.
        """
        index = self.exit_time.tail_index + (0 if self.clock.never else self.clock.tail_index)
        return min(index, self.process.delay.tail_index(index)) if self.may_be_reset else index

    def defect(self) -> float:
        """The probability that it ends in neither way."""
        return self.clock.never and self.clock.never * self.exit_time.never

    @cached_property
    def endings(self) -> Endings:
        if self.clock.is_memoryless:
            found = self.exits(ZERO)
            return Endings(found.hits.ravel(), found.resets[0])
        hits = [self.hits(target).mass for target in self.targets]
        return Endings(np.array(hits), self.all_resets.mass)

    def exits(self, s: Array) -> Exits:
        """With F = e^(−rt), its transforms are the engine's at s + r."""
        rate = self.clock.constant_rate
        found = self.engine.laplace(rate + s)
        return found._replace(resets=found.resets + (rate and rate * found.survival))

    @property
    def _sides(self) -> list[Side]:
        """Of the tabulated field around each of its starts."""
        regions = field_regions(self.process, self.start, self.accuracy.domain)
        return [side for region in regions for side in region.tabulated_field.sides]

    @property
    def roams_far(self) -> bool:
        """Whether rare long attempts cross many periods of a force that never stops varying."""
        if not self.process.motion.field or self.process.boundaries.period:
            return False
        for side in self._sides:
            if side.alternative and side.panels.edges.size > self.accuracy.domain.most_panels:
                t = side.diffusion_lengths[_MANY_PANELS] ** 2 / 2
                surviving = self.exit_time.never + math.exp(-self.engine.decay_rate * t)
                if self.clock.sf(t) * surviving > _RARE:
                    return True
        return False

    def line(self, time: float = inf, kinks: Array = EMPTY) -> Line:
        """Where its paths can go, with the features that they show after that time."""
        process = self.process
        law = as_law(self.start)
        boundaries = process.boundaries
        force = process.motion.field
        # Attempts that differ only in their start share their nodes, and so their weights.
        centre = mean_place(process.starts.reset if self.delay.tells_places_apart else law)
        curves = [each.break_points() for each in (self.killing, force) if each]
        breakpoints = np.r_[kinks, law.jumps, boundaries.targets, *curves]
        if period := boundaries.period:
            ends = [centre - period / 2, centre + period / 2]
            breakpoints = centre + boundaries.offset(breakpoints, centre)
        elif force:
            ends = [side.end.position for side in self._sides]
        else:
            ends = [end for each in regions_between(law, boundaries) for end in each.ends]
        scale = min(process.scales.spread(time), math.sqrt(law.moments[1]) or inf)
        span = min(ends), max(ends)
        return Line(np.clip(centre, *span), span, scale, breakpoints)

    def reset_transform(self, s: Array, factor: OfTime = np.ones_like) -> Array:
        """E[factor(T) e^(−sT); a reset], from all places."""
        if factor is np.ones_like and self.clock.is_memoryless:
            return self.exits(s).resets
        return self.all_resets.laplace(s, factor=factor, stretch=self.stretch)[..., 0]

    def over_renewing_hits(self, weight: Weight, hits: Any = None) -> Any:
        """The sum of a weight over the hits that act as resets. The targets are the last axis."""
        if not self.process.recurs:
            return 0.0
        places = np.array(self.process.boundaries.targets or [0.0], float)
        return np.sum(weight(places, 1.0) * (self.endings.hits if hits is None else hits), axis=-1)

    @cached_property
    def stretch(self) -> float:
        """Roughly the most by which a cycle grows for each unit of its reset time."""
        refractory = self.process.refractory
        if refractory.linear:
            return refractory.linear.stretch
        t = self.process.scales.clock.ppf(np.linspace(0.05, 0.95, 9))
        slopes = abs(np.diff(refractory.at(ZERO).quantile(0.5, t)) / np.diff(t))
        return 1 + min(np.fmax.reduce(slopes, initial=0), _MOST_STRETCH)

    @cached_property
    def waiting(self) -> Measure:
        """F(t) dt."""
        breakpoints = self.process.scales.clock.break_points()
        return Measure.of_density(self.clock.sf, breakpoints, self.clock.support_end)

    @cached_property
    def resetting(self) -> Measure:
        """Times the density at x, and times r(x) if there is one, it is the flux of resets."""
        return self.waiting if self.killing else self.clock.measure()

    def propagating(self, s: Array) -> Array:
        """The transform of F Q."""
        return self.waiting.weighted(self.exit_time.sf, self.break_points()).laplace(s)[:, 0]


class InitialDelay(Attempt):
    """The refractory period that a process may begin with: an attempt that is reset at once."""

    killing = None
    may_be_reset = True

    def hits(self, target: int, until: float = inf) -> Measure:
        return Measure()

    def resets(self, until: float = inf) -> Measure:
        return self.clock.measure()


class DiscreteAttempt(Attempt):
    """Its exits come at separate times only: those of measured runs, or of a chain's steps.

    Each would cost a quadrature over the clock one panel, so the sum over them comes last.
    """

    @cached_property
    def all_resets(self) -> Measure:
        return _BeforeAtoms(attempt=self)

    def propagating(self, s: Array) -> Array:
        """E (1 − e^(−s min(H, T))) / s."""

        def spent(t: Array) -> Array:
            return integrated_decay(s[:, None], t)

        return self.all_hits().expect(spent) + self.all_resets.expect(spent) + self.defect() / s


@dataclass(frozen=True, eq=False, kw_only=True)
class _BeforeAtoms(Measure):
    attempt: Attempt

    def expect(self, function: OfTime, breakpoints: Array = EMPTY) -> Any:
        attempt = self.attempt
        exits = attempt.engine.until(attempt.clock.longest_time)
        clock = attempt.clock.measure().weighted(np.ones_like, attempt.process.delay.break_points())
        total = exits.failures.weighted(attempt.clock.at_least).expect(function)
        total = total + (exits.never and exits.never * clock.expect(function, breakpoints))
        return total + clock.below(function, exits.times[-1])(exits.times) @ exits.weights
