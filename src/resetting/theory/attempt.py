"""One attempt: from a start or a renewal to a hit, or else to a reset and the end of its delay.

It is an engine's solution, weighed by the clock and the delay. The motion would hit a target at H,
the reset comes at T, and the delay lasts R. In the paper's terms, F is the chance that the clock
has brought no reset so far, and Q that of no exit from the engine.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.base import Duration, integrated_decay
from resetting.model.geometry import Start
from resetting.model.laws.base import Law
from resetting.model.normal_form import Process
from resetting.model.positions import as_law
from resetting.model.propagator import times_density
from resetting.model.regions import regions_between, regions_of
from resetting.model.rests.base import NO_REST, LinearRest
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_interpolation, gauss_rule
from resetting.numerics.line import Line, over_line
from resetting.numerics.measure import NO_TIMES, Measure, OfTime
from resetting.numerics.quadrature import chunks, is_on_a_vertical_line
from resetting.numerics.series import Series
from resetting.theory.delay import Delay
from resetting.theory.engines.base import Engine
from resetting.theory.estimate import Accuracy, Estimate, exact

# Places, and values of s off a vertical line, that share one quadrature.
_PLACES_AT_ONCE = 64
_RATES_AT_ONCE = 24
# Added to a probability and taken off again, so that a quadrature does not chase its rounding.
_PEDESTAL = 1e-3
# Of the circle for moments, to get clear of a rate at which one diverges.
_DECADES = 9
# On that circle, a smaller variance has lost too many digits.
_LEAST_TERM = 1e-4
# With this chance of a reset, the clock alone gives a circle that is wide enough.
_MOSTLY_RESET = 0.3
# On a vertical line, the absolute error of the first terms that is good enough.
_FLOOR = 3e-13
# Of the difference between the weights at two places.
_ROUNDING = 1e-14
# The same, where a density of x_reset is interpolated between nodes.
_INTERPOLATED = 1e-9
_MOST_STRETCH = 10.0
# A flux that takes an integral over time is followed for fewer octaves.
_OCTAVES_IN_TIME = 28
# Stands for s → 0 in a closed form.
_TINY = 1e-300
ORIGIN = np.zeros(1)

# From x and t, which broadcast, to values with their shape as the last axes.
Weight = Callable[[Any, Any], Array]


class Moments(NamedTuple):
    """hit[k] = E[Hᵏ; H ≤ T], and reset[k] = E[(T + R)ᵏ; T < H] by the next attempt's place."""

    hit: Array
    reset: Array


class Transforms(NamedTuple):
    """Of one attempt and its delay, with s as the last axis."""

    renewed: Array  # K̃, by the next attempt's place
    hits: Array  # by target
    stopped: Any  # the hits that end the process
    propagating: Array
    returning: Any
    refractory: Array
    error: Any = 0.0  # relative

    @property
    def surviving(self) -> Array:
        return self.propagating + self.returning + self.refractory

    def unrenewed(self, s: Array) -> Array:
        """1 − K̃, as a sum of parts that do not cancel."""
        return self.stopped + s * self.surviving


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
    def killing(self) -> Any:
        return self.engine.features.reset_rate

    @property
    def targets(self) -> range:
        """Their numbers. A motion without positions has one."""
        return range(len(self.process.boundaries.targets) or self.process.completes)

    def break_points(self) -> Array:
        """Ages that bracket the features of its exits."""
        return self.exit_time.break_points_as_a_hit()

    def hits(self, target: int, until: float = math.inf) -> Measure:
        """The distribution of H on that target, where H ≤ T."""
        clock = self.clock
        marks = clock.break_points()
        if clock.never < 1:  # when resets come fast, a hit is a narrow peak far in both tails
            marks = np.append(
                marks, np.geomspace(clock.median_time(), np.median(self.break_points()), 24)
            )
        exits = self.engine.exits(target, min(until, clock.longest_time))
        return exits.weighted(
            clock.at_least, np.append(marks, self.break_points()), clock.support[1]
        )

    def resets(self, until: float = math.inf) -> Measure:
        """The distribution of T, where T < H. A measured run that fails counts as reset."""
        marks = np.append(self.break_points(), self.process.delay.break_points())
        by_clock = self.clock.measure().weighted(self.exit_time.sf, marks)
        if not (self.killing or self.exit_time.can_fail):
            return by_clock
        return by_clock + self.engine.exits(-1, until).weighted(self.clock.at_least, marks)

    @cached_property
    def _resets(self) -> Measure:
        return self.resets()

    def tail_index(self) -> float:
        """Moments of its length, with the delay, are infinite from this order on.

        It propagates for min(H, T), so the indices of the two add.
        """
        exit_time = self.exit_time
        index = exit_time.tail_index + self.clock.tail_index
        is_ever_reset = (
            exit_time.can_fail or self.killing or self.clock.support[0] < exit_time.support[1]
        )
        return min(index, self.process.delay.tail_index(index)) if is_ever_reset else index

    def defect(self) -> float:
        """The probability that it ends in neither way."""
        return self.clock.never and self.clock.never * self.exit_time.never

    def endings(self) -> tuple[Array, float]:
        """The probability of a hit on each target, and that of a reset."""
        engine = self.engine
        if (rate := self.clock.constant_rate) is not None:
            found = engine.laplace(np.array([rate]))
            return found.hits[:, 0], float(found.resets[0] + (rate and rate * found.survival[0]))
        hits = [self.hits(target).expect(np.ones_like) for target in self.targets]
        return np.array(hits), float(self._resets.expect(np.ones_like))

    # Integrals over the resets.

    def line(self, time: float = math.inf, kinks: Array = NO_TIMES) -> Line:
        """Where its paths can go, with the features that they show after that time."""
        process, law = self.process, as_law(self.start)
        boundaries, field = process.boundaries, process.motion.field
        # Attempts that differ only in their start share their nodes, and so their weights.
        centre = (as_law(process.starts.reset) if self.delay.tells_places_apart else law).moments[0]
        curves = [each.break_points() for each in (self.killing, field) if each]
        marks = np.concatenate([kinks, law.jumps, boundaries.targets, *curves])
        if period := boundaries.period:
            ends = [centre - period / 2, centre + period / 2]
            marks = centre + boundaries.offset(marks, centre)
        elif field:
            regions = regions_of(field, law, boundaries, self.accuracy.domain)
            ends = [side.end.position for region in regions for side in region.landscape.sides]
        else:
            ends = [
                end
                for region in regions_between(law, boundaries)
                for end in (region.low, region.high)
            ]
        scale = min(process.scales.spread(time), math.sqrt(law.moments[1]) or math.inf)
        return Line(np.clip(centre, min(ends), max(ends)), (min(ends), max(ends)), scale, marks)

    def over_resets(
        self,
        weight: Weight,
        s: Array = ORIGIN,
        factor: OfTime | None = None,
        kinks: Array | None = None,
        is_joint: bool = False,
    ) -> Estimate:
        """∫∫ (the flux of resets)(x, t) weight(x, t) factor(t) e^(−st) dx dt.

        A refractory period, a trip, a cost and a count are all such weights. The weight and the
        factor have an axis for s before that of x or t. Without `kinks` the weight does not depend
        on x, and with them it depends on t only if it `is_joint`.
        """
        centre = as_law(self.start).moments[0] if kinks is not None else 0.0
        if kinks is None or is_joint:
            at_centre = self._total(s, partial(weight, centre))
        else:
            total, usual = self._total(s, factor), weight(np.array([centre]), 1.0)
            at_centre = total * usual[..., 0]
        if kinks is None:
            return exact(at_centre)

        # Paths that have hardly moved are thus counted exactly, however narrow their peak is.
        def excess(x: Array) -> Array:
            if not is_joint:
                return times_density(weight(x, 1.0) - usual, flux(x))
            return np.subtract(*self._in_time(x, s, self._resetting, here_and_at_the_centre))

        def here_and_at_the_centre(x: Array, t: Array) -> Array:
            """They share a quadrature, which on their difference would chase the rounding."""
            return np.array(np.broadcast_arrays(weight(x, t), weight(centre + 0 * x[:1], t)))

        floor = _FLOOR * np.abs(s) / s.real if is_on_a_vertical_line(s) else 0.0
        line = self.line(
            1 / np.abs(s).max() if s.any() and self._resetting.densities else math.inf, kinks
        )
        flux = self._flux(s, factor)
        if is_joint or factor or self.clock.constant_rate is None:
            line = line._replace(octaves=_OCTAVES_IN_TIME)
        atoms = self.clock.measure()
        x, masses = self.engine.propagator.masses(atoms.times)
        line = line._replace(
            marks=np.append(line.marks, self.engine.propagator.landmarks_at(atoms.times))
        )
        noise = _INTERPOLATED if self.delay.is_interpolated else _ROUNDING
        value, error, _ = over_line(excess, line, floor + noise * np.abs(at_centre))
        for places, chances in zip(x, masses * atoms.masses, strict=True):  # of ballistic paths
            change = weight(places, atoms.times) - weight(centre, atoms.times)
            value = (
                value
                + (
                    change
                    * np.exp(-np.outer(s, atoms.times))
                    * (factor or np.ones_like)(atoms.times)
                )
                @ chances
            )
        return Estimate(at_centre + value, error)

    def mean_over_resets(self, *arguments: Any, **options: Any) -> Array:
        """The value of `over_resets`, whose error shows under a perturbed accuracy."""
        value, error = self.over_resets(*arguments, **options)
        return self.accuracy.perturb(value, np.nan_to_num(error / np.abs(value), posinf=0))

    def _total(self, s: Array, factor: OfTime | None) -> Array:
        """Over the resets from all places."""
        if factor is None and (rate := self.clock.constant_rate) is not None:
            found = self.engine.laplace(rate + s)
            return found.resets + (rate and rate * found.survival)
        return self._resets.laplace(s, factor=factor or np.ones_like, stretch=self._stretch)[..., 0]

    @cached_property
    def _stretch(self) -> float:
        """Roughly the most by which a cycle grows for each unit of its reset time."""
        refractory = self.process.refractory
        if refractory.linear:
            return refractory.linear.stretch
        t = self.process.scales.clock.ppf(np.linspace(0.05, 0.95, 9))
        refractory = refractory.at(np.zeros(1))
        slopes = np.abs(np.diff(refractory.quantile(np.array(0.5), t)) / np.diff(t))
        return 1 + min(np.fmax.reduce(slopes, initial=0), _MOST_STRETCH)

    @cached_property
    def _resetting(self) -> Measure:
        """Times the density at x, and times r(x) if there is one, it is the flux of resets."""
        return self._waiting if self.killing else self.clock.measure()

    @cached_property
    def _waiting(self) -> Measure:
        """F(t) dt."""
        marks = np.append(self.clock.break_points(), self.process.scales.clock.break_points())
        return Measure.of_density(self.clock.sf, marks, self.clock.support[1])

    def _flux(self, s: Array, factor: OfTime | None) -> Callable[[Array], Array]:
        """x ↦ ∫ (the flux of resets)(x, t) factor(t) e^(−st) dt."""
        rate = self.clock.constant_rate

        def in_time(x: Array) -> Array:
            return self._in_time(x, s, self._resetting, factor=factor or np.ones_like)

        def at(x: Array) -> Array:
            if (
                factor is None
                and rate is not None
                and (closed := self._resolvent(x, s)) is not None
            ):
                return closed * (self.killing(x) if self.killing else rate)
            if not is_on_a_vertical_line(s) or self.process.motion.has_point_masses:
                return in_time(x)
            # The waves of a delay need many more places than the flux itself does.
            cells = self._cells
            found = on_cells()
            inside = gauss_interpolation(cells, x.clip(cells[0], cells[-1]))
            values = (inside @ found.reshape(-1, found.shape[-1]).T).T
            return values.reshape(*found.shape[:-1], -1) * ((x > cells[0]) & (x < cells[-1]))

        on_cells = cache(lambda: in_time(gauss_rule(self._cells[:-1], self._cells[1:])[0].ravel()))
        return at

    @cached_property
    def _cells(self) -> Array:
        """On each, the flux of resets is a polynomial in x."""
        line = self.line()._replace(octaves=_OCTAVES_IN_TIME)
        line = line._replace(scale=line.scale / (8 if self._resetting.densities else 1))
        return over_line(
            lambda x: self._in_time(x, ORIGIN, self._resetting) * (x - line.centre),
            line,
            _FLOOR * line.scale,
            True,
        ).edges

    def _resolvent(self, x: Array, s: Array) -> Array | None:
        """Under exponential resets, the engine's at s + r, as in eq:p_Laplace_Poissonian."""
        if (rate := self.clock.constant_rate) is None:
            return None
        return self.engine.in_frequency.transform(x, (rate + s + _TINY * (rate + s == 0))[:, None])

    @cached_property
    def _known_snapshots(self) -> dict[float, Array]:
        return {}

    def _snapshots(self, x: Array) -> Array:
        """The density at the clock's point masses. Each s asks for nearly the same places."""
        known = self._known_snapshots
        if new := [place for place in x.tolist() if place not in known]:
            found = self.engine.propagator.snapshots(np.array(new), self._resetting.times)
            known.update(zip(new, found, strict=True))
        return np.array([known[place] for place in x.tolist()])

    def _in_time(
        self,
        x: Array,
        s: Array,
        measure: Measure,
        weight: Weight | None = None,
        factor: OfTime = np.ones_like,
    ) -> Array:
        """The integral of p(x, t) weight(x, t) factor(t) e^(−st) over a measure of t."""
        free = self.engine.propagator

        def at(x: Array) -> Array:
            def weighed(t: Array, density: Array) -> Array:
                damped = (np.exp(-np.outer(s, t)) * factor(t))[..., None, :]
                return np.where(
                    density > 0, density * damped * (weight(x[:, None], t) if weight else 1), 0
                )

            def visits(t: Array) -> Array:
                return free.density(x[:, None], t)

            marks = np.append(free.break_points(x), free.arrival(x))
            spread = Measure(densities=measure.densities)
            total: Any = 0.0
            if measure.times.size:
                total = weighed(measure.times, self._snapshots(x)) @ measure.masses
            if spread.densities and weight:
                total = total + spread.expect(lambda t: weighed(t, visits(t)), marks)
            elif spread.densities:
                total = total + spread.laplace(s, visits, factor, marks, self._stretch)
            for ages, times in zip(*free.fronts(x), strict=True) if spread.densities else ():
                passing = times * spread.pdf(ages) * (weight(x, ages) if weight else 1)
                damped = np.exp(-np.outer(s, ages)) * factor(ages)
                total = total + np.where(times * spread.pdf(ages) > 0, passing * damped, 0)
            return total

        count = _PLACES_AT_ONCE * (2 if measure.densities else 100)
        found = np.concatenate([at(x[some]) for some in chunks(x.size, count)], axis=-1)
        return found * self.killing(x) if self.killing and measure is self._resetting else found

    # What the renewal equation takes.

    def moments(self, order: int, about: float = 0.0, shift: float = 0.0) -> Moments:
        """Of H − about after a hit, and of T + R + shift after a reset."""
        rate, linear = self.clock.constant_rate, self.process.delay.linear
        if order == 1 and not (about or shift) and rate and linear:
            hits, resets = self.under_rate(np.float64(rate), linear)
            return Moments(hits, resets[:, None])
        if known := self._exit_moments(order):
            hits = known[0].shifted(-about).terms
        elif self.clock.never == 1 and not (self.exit_time.never or self.exit_time.can_fail):
            central = self.exit_time.central_moments(order)
            hits = central.shifted(order and self.exit_time.moment(1) - about).terms
        else:
            hits = sum((self.hits(target) for target in self.targets), Measure()).expect(
                lambda t: Series.of_constant(t - about, order).terms
            )
        return Moments(hits, self._reset_moments(order, shift))

    @lru_cache(maxsize=8)  # noqa: B019 (few attempts are kept)
    def _exit_moments(self, order: int) -> tuple[Series, Series] | None:
        """Of H and of T, each with its probability, where they need no table in time."""
        rate, engine = self.clock.constant_rate, self.engine

        def exits(s: Array) -> Array:
            hits, resets, survival, error = engine.laplace(rate + s)
            return self.accuracy.perturb(
                np.array([hits.sum(axis=0), resets + rate * survival]),
                np.nan_to_num(error) * (s == s[0]),
            )

        if (
            order > 1
            and engine.features.has_real_spectrum
            and rate is not None
            and self.process.resets
        ):
            lifetime = engine.laplace(np.array([rate])).survival[0]
            room = rate if rate * lifetime > _MOSTLY_RESET else rate + engine.decay_rate
            if radius := min(room / 2, 1 / lifetime):
                found = Series.of_transform(exits, radius, order)
                spread = found[2] - np.nan_to_num(found[1] ** 2 / found[0])
                if (spread * radius**2 >= _LEAST_TERM * found[0]).all():
                    return Series(found.terms[:, 0]), Series(found.terms[:, 1])
        if not self.killing:
            return None
        hits, resets = engine.exit_moments(order)
        return Series(hits), Series(resets)

    def _reset_moments(self, order: int, shift: float, stretch: float = 1.0) -> Array:
        """Of stretch × T + R + shift, by order and place."""
        process = self.process
        linear, rate = process.delay.linear, self.clock.constant_rate
        if not (process.resets or self.exit_time.can_fail):
            return np.zeros((order + 1, 1))
        if linear and (known := self._exit_moments(order)):
            scales = (stretch + linear.factor) ** np.arange(order + 1)
            times = np.where(scales > 0, known[1].terms * scales, 0)
            return (Series(times) * linear.law.moments(order).shifted(shift)).terms[:, None]

        def delays(x: Any, t: Any) -> Array:
            return np.moveaxis(self.delay.moments(order, x, t, shift), 1, 0)[:, :, None]

        def cycles(x: Any, t: Any) -> Array:
            return Series(delays(x, t)).shifted(stretch * t).terms

        kinks = self.delay.kinks() if process.delay.needs_distance else None
        if kinks is None or process.delay.needs_phase:
            return self.mean_over_resets(cycles, kinks=kinks, is_joint=True)[..., 0].real
        joint: Any
        if not (stretch and order) or (rate is not None and order == 1):
            joint = [self.mean_over_resets(delays, kinks=kinks)[..., 0].real]
            shares = np.array(list(self.delay.places.values()))
            joint += [[self._mean_reset_time() * shares]] if stretch and order else [[0.0]]
        elif rate is not None and (room := rate or self.engine.decay_rate):
            joint = self._by_derivatives(
                lambda s: self.mean_over_resets(delays, s, kinks=kinks), room, order
            )
        else:

            def powers(t: Array) -> Array:
                return Series.of_constant(t, order).terms[:, None, None, None]

            joint = self.mean_over_resets(delays, factor=powers, kinks=kinks)[..., 0].real
        return Series.of_sum(lambda j, k: joint[j][k], order).terms

    def _mean_reset_time(self) -> float:
        if self.killing:
            return self.engine.exit_moments(1)[1][1]
        return self.under_rate(np.float64(self.clock.constant_rate), NO_REST).reset[1]

    @staticmethod
    def _by_derivatives(transform: Callable[[Array], Array], room: float, order: int) -> Any:
        """E[Tʲ Rᵏ] by j and k, from E[e^(−sT) Rᵏ] by k. Its singularities lie left of −room."""
        gaps = np.append(0.9 * room * 0.1 ** np.arange(_DECADES), 0)
        on_axis = transform(-gaps).real
        # The circle has half the radius within which the integral is known to converge.
        radii = gaps[np.argmax(np.isfinite(on_axis).all(axis=1), axis=-1)] / 2
        around = {r: Series.of_transform(transform, r, order).terms for r in set(radii) if r}
        joint = np.full((order + 1, *on_axis.shape[:-1]), math.inf)
        for k in np.flatnonzero(radii):
            joint[:, k] = around[radii[k]][:, k]
        joint[0] = on_axis[..., -1]
        return joint

    def under_rate(self, rate: Any, delay: LinearRest) -> Moments:
        """The moments to first order, with exponential resets in place of its own.

        With Q̃ the transform of Q at s = r, a reset has the probability r Q̃, and
        E[T; a reset] = Q̃ − E H e^(−rH).
        """
        success, survival, time = self.exit_time.transforms(rate)
        reset = rate * survival
        if self.exit_time.can_fail:
            each = np.reshape(rate, (*np.shape(rate), 1))
            failed, time_failed = self.engine.exits(-1).expect(
                lambda t: np.array([t**k * np.exp(-each * t) for k in (0, 1)])
            )
            success, time, reset = success - failed, time - time_failed, reset + failed
        resting = np.where(reset != 0, reset * delay.law.moment(1), 0)
        return Moments(
            np.array([success, time]),
            np.array([reset, delay.stretch * (survival - time) + resting]),
        )

    def mean_delay(self) -> float:
        """E[R; a reset], and after a hit too if that is a reset."""
        total = self._reset_moments(1, 0.0, stretch=0.0)[1].sum()
        if self.process.on_hit == "reset":
            total += self.endings()[0] @ self.delay.moments(1, self._target_places, 1.0)[0, 1]
        return float(total)

    @property
    def _target_places(self) -> Array:
        return np.array(self.process.boundaries.targets or [0.0], float)

    def transforms(self, s: Array) -> Transforms:
        """For a flat array of s. With F = e^(−rt) they are the engine's at s + r."""
        rate, linear = self.clock.constant_rate, self.process.delay.linear
        is_closed = rate is not None and linear and not linear.factor
        if s.size > _RATES_AT_ONCE and not (is_closed or is_on_a_vertical_line(s)):
            parts = [self.transforms(s[some]) for some in chunks(s.size, _RATES_AT_ONCE)]
            return Transforms(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
        error, resets = np.zeros(s.size), None
        if rate is None:
            hits = np.reshape(
                [self.hits(target).laplace(s) for target in self.targets], (-1, s.size)
            )
            propagating = self._propagating(s)
        else:
            hits, resets, propagating, relative = self.engine.laplace(rate + s)
            resets, error = resets + rate * propagating, error + relative
        delayed, missed = self._after_resets(s, resets)
        stopped = hits.sum(axis=0)
        if self.process.on_hit == "reset":
            after_hits = self.delay.transforms(s, self._target_places, 1.0)
            delayed, stopped = delayed + (after_hits * hits.T).sum(axis=-1), 0 * stopped
        returning, refractory = delayed[:, 1:].sum(axis=0) / s
        found = Transforms(delayed[:, 0], hits, stopped, propagating, returning, refractory, error)
        if missed is None:
            return found
        return found._replace(error=error + missed.sum(axis=(0, 1)) / np.abs(found.unrenewed(s)))

    def _propagating(self, s: Array) -> Array:
        """The transform of F Q."""
        return self._waiting.weighted(self.exit_time.sf, self.break_points()).laplace(s)[:, 0]

    def _after_resets(self, s: Array, resets: Array | None) -> tuple[Array, Array | None]:
        """`Delay.transforms` over the resets, whose own transform may be known, and the error."""
        process = self.process
        refractory, linear = process.refractory, process.delay.linear
        weight = partial(self.delay.transforms, s)
        if not (process.resets or self.exit_time.can_fail):
            return np.zeros((1, 3, s.size)), None
        if not (process.delay.needs_phase or process.delay.needs_distance):
            return weight(0.0, 1.0) * (self._total(s, None) if resets is None else resets), None
        if linear and not self.engine.features.has_time_domain:
            # A difference, so the integral in time is preferred.
            stretched = self._total(linear.stretch * s, None)
            delayed = weight(0.0, 0.0) * stretched
            delayed[0, 2] += resets - stretched
            return delayed, None
        if not process.delay.needs_distance:
            return self.over_resets(weight, s).value, None
        if refractory.independent and is_on_a_vertical_line(s):
            # An absolute error is enough there, so one integral serves for all three.
            away, error = self.over_resets(
                partial(self.delay.on_the_way, s), s, None, self.delay.kinks()
            )
            arrived = np.outer(list(self.delay.places.values()), self._total(s, None)) - away
            ended, resting = refractory.transform(s, ORIGIN)
            return np.stack([arrived * ended, away, arrived * s * resting], axis=1), error[None]
        if refractory.needs_distance or not refractory.needs_phase:
            return self.over_resets(weight, s, None, self.delay.kinks(), refractory.needs_phase)

        def after_the_trip(t: Array) -> Array:
            ended, resting = refractory.transform(s[:, None], t)
            return np.array([ended, np.ones(ended.shape), s[:, None] * resting])

        def trip(x: Any, t: Any) -> Array:
            return weight(x, t, with_refractory=False)[:, [0, 1, 0]]

        return self.over_resets(trip, s, after_the_trip, self.delay.kinks())

    def occupation(self, x: Array, s: Array = ORIGIN) -> Array:
        """∫ e^(−st) F(t) p(x, t) dt, by s and x. At s = 0 it is the time spent at x."""
        closed = self._resolvent(x, s)
        return self._in_time(x, s, replace(self._waiting)) if closed is None else closed

    def time_in_bin(self, low: Array, high: Array, s: Array = ORIGIN) -> Array:
        """The same for [low, high), to an absolute error."""
        free = self.engine.propagator
        rate = self.clock.constant_rate
        if (
            not s.any()
            and rate is not None
            and (closed := free.bin_transform(low, high, rate)) is not None
        ):
            return closed[None]

        def at(bins: Array) -> Array:
            def inside(t: Array) -> Array:
                return free.probability(bins[0], bins[1], t) + _PEDESTAL

            marks = np.append(free.break_points(bins[np.isfinite(bins)]), self.break_points())
            return self._waiting.laplace(s, inside, marks=marks)

        parts = [
            at(np.array([low, high])[:, some, None])
            for some in chunks(low.size, 2 * _PLACES_AT_ONCE)
        ]
        return np.hstack(parts) - _PEDESTAL * self._waiting.laplace(s)


class InitialDelay(Attempt):
    """The refractory period that a process may begin with: an attempt that is reset at once."""

    killing = None

    def hits(self, target: int, until: float = math.inf) -> Measure:
        return Measure()

    def resets(self, until: float = math.inf) -> Measure:
        return self.clock.measure()

    def tail_index(self) -> float:
        return self.process.delay.tail_index(math.inf)

    def occupation(self, x: Array, s: Array = ORIGIN) -> Array:
        return np.zeros((s.size, x.size))

    def time_in_bin(self, low: Array, high: Array, s: Array = ORIGIN) -> Array:
        return self.occupation(low, s)

    def _propagating(self, s: Array) -> Array:
        return 0 * s


class DiscreteAttempt(Attempt):
    """Its exits come at separate times only: those of measured runs, or of a chain's steps.

    Each would cost a quadrature over the clock one panel, so the sum over them comes last.
    """

    @cached_property
    def _resets(self) -> Measure:
        return _BeforeAtoms(attempt=self)

    def _propagating(self, s: Array) -> Array:
        """E (1 − e^(−s min(H, T))) / s."""

        def spent(t: Array) -> Array:
            return integrated_decay(s[:, None], t)

        ended = sum(
            self.hits(target).expect(spent) for target in self.targets
        ) + self._resets.expect(spent)
        return ended + self.defect() / s


@dataclass(frozen=True, eq=False, kw_only=True)
class _BeforeAtoms(Measure):
    attempt: Attempt

    def expect(self, function: OfTime, marks: Array = NO_TIMES) -> Any:
        attempt = self.attempt
        exits = attempt.engine.until(attempt.clock.longest_time)
        clock = attempt.clock.measure().weighted(np.ones_like, attempt.process.delay.break_points())
        total = exits.failures.weighted(attempt.clock.at_least).expect(function)
        total = np.array(total + (exits.never and exits.never * clock.expect(function, marks)))
        for row in np.ndindex(total.shape):
            before = clock.below(lambda t, row=row: function(t)[row], exits.times[-1])  # type: ignore[misc]
            total[row] += exits.weights @ before(exits.times)
        return total
