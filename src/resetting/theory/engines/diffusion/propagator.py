"""The free propagator in any field, by inverting the resolvent at the places asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np

from resetting.model.propagator import Propagator, times_density
from resetting.model.regions import FieldRegion
from resetting.model.tabulated_field.sides import Side
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.contours import UNDERFLOW, Inversion
from resetting.numerics.fourier import FourierSeries
from resetting.numerics.line import Line, over_line
from resetting.numerics.log_table import LogTable
from resetting.numerics.quadrature import chunks
from resetting.numerics.roots import last_true
from resetting.theory.engines.base import ROUGHLY
from resetting.theory.engines.diffusion.exit_time import SolvedExitTime, exit_time_of
from resetting.theory.engines.diffusion.resolvent import Points, Resolvent

# Places that share a table, and so its contours.
_CHUNK = 128


_SQUARE_TOLERANCE = 1e-8
# Of each term of its Fourier series, relative to the first.
_SQUARE_FLOOR = 1e-14
# Chernoff's bound is tried with these values of s t, out to so many octaves, down to that share.
_EXPONENTS = np.array([10, 40, 160, 600])
_FARTHEST, _UNREACHED = 30, 1e-16

# Below this survival probability, a difference of two numbers near 1 has too few digits left.
_STILL_ALIVE = 1e-10
# A drift to a target is strong if the potential falls by so many kT on the way.
_STRONG_DRIFT = 8.0
# Beyond this fall, the probability of a bin can miss its tolerance unless the delays are apart.
_TOO_STRONG_DRIFT = 20.0

# The density; the probability of being beyond a place, seen from the start; and the net flux
# through that place so far, which also counts the paths that a target has absorbed beyond it.
Quantity = Literal["density", "beyond", "passed"]


def _inversion(
    resolvent: Resolvent,
    points: Points,
    quantity: Quantity,
    span: tuple[float, float],
) -> Inversion:
    def transforms(s: Array, needed: Array) -> tuple[Array, Array]:
        rows, values = np.flatnonzero(needed.any(axis=1)), np.zeros(needed.shape, complex)
        found = resolvent.at(s, points[rows], needed[rows])
        values[rows] = found.flux / s if quantity == "passed" else getattr(found, quantity)
        return values, found.cut_error

    shift = 0.0 if quantity == "beyond" and resolvent.can_escape else -resolvent.decay_rate
    shift = 0.0 if quantity == "passed" else shift
    finer = resolvent.refinement(points) if shift or quantity != "beyond" else 1
    return Inversion(transforms, np.arange(points.x.size), shift, span, finer)


@lru_cache(maxsize=96)
def _table(resolvent: Resolvent, places: bytes, quantity: Quantity) -> LogTable:
    x, is_upper = np.frombuffer(places).reshape(2, -1)
    points = Points(x, is_upper > 0)
    lengths, heights = resolvent.separation(points)
    first = max(np.min(lengths**2 / (1500 + 8 * heights)), resolvent.instant)
    return LogTable(lambda *span: _inversion(resolvent, points, quantity, span), first)


@dataclass(eq=False)
class SolvedPropagator(Propagator):
    resolvent: Resolvent
    exit_time: SolvedExitTime
    region: FieldRegion

    def __post_init__(self) -> None:
        self.start = self.region.law.only_position or self.resolvent.tabulated_field.start

    def _alive(self, t: Array) -> Array:
        return self.exit_time.sf(t) if self.exit_time.never < 1 else np.ones(np.shape(t))

    def _tabulated(self, points: Points, t: Array, quantity: Quantity) -> Array:
        is_perturbed = self.exit_time.accuracy.is_perturbed
        flat = np.array([np.clip(points.x, *self.resolvent.ends.x), points.is_upper]).reshape(2, -1)
        distinct, rows = np.unique(flat, axis=1, return_inverse=True)
        rows = rows.reshape(points.x.shape)
        if distinct.shape[1] <= _CHUNK:
            return _table(self.resolvent, distinct.tobytes(), quantity)(rows, t, is_perturbed)
        is_grid = rows.shape == (rows.size, 1) and t.ndim == 1
        out = np.empty(np.broadcast_shapes(rows.shape, t.shape))
        if not is_grid:
            rows, t = np.broadcast_arrays(rows, t)
        for chunk in chunks(distinct.shape[1], _CHUNK):
            table = _table(self.resolvent, distinct[:, chunk].tobytes(), quantity)
            mine = rows // _CHUNK == chunk.start // _CHUNK
            mine = mine[:, 0] if is_grid else mine
            out[mine] = table(rows[mine] - chunk.start, t if is_grid else t[mine], is_perturbed)
        return out

    def _past_the_ends(self, x: Array) -> Array:
        """The density relative to that at the last edge: a power law, or 0 beyond the end."""
        factor = np.ones(x.shape)
        for side in self.resolvent.tabulated_field.sides:
            end = side.end
            left = side.direction * (side.end.position - x)
            gap = abs(end.position - side.last)
            near = (left / gap) ** end.density_exponent if end.is_singular else 0.0
            is_past = side.direction * (x - side.last) > 0
            factor = np.where(is_past, np.where(left >= 0, near, 0), factor)
        return factor

    def _described(self, x: Array) -> Points:
        """The nearest places at which the density is solved for."""
        lower, upper = self.resolvent.tabulated_field.sides
        return self.resolvent.points(np.clip(x, lower.last, upper.last))

    def density(self, x: Array, t: Array) -> Array:
        x, t = np.asarray(x), np.asarray(t)
        with quiet():
            found = self._tabulated(self._described(x), t, "density")
            found = np.where(found > 0, found * self._past_the_ends(x), 0.0)
        if self.resolvent.source:
            is_inside = (x >= self.region.low) & (x <= self.region.high)
            return np.where(t > 0, found, is_inside * self.region.pdf(x) / self.region.share)
        return np.where(t > 0, found, np.where(x == self.start, np.inf, 0.0))

    def _within(self, edges: Array, beyond: Array, alive: Array) -> Array:
        """From what lies beyond the lower and the upper edges, which share the first axis."""
        is_upper = self.resolvent.points(edges).is_upper
        for side in self.resolvent.tabulated_field.sides:
            is_outside = side.direction * edges >= side.direction * side.end.position
            beyond = np.where(is_outside & (is_upper == (side.direction > 0)), 0, beyond)
        below_low, below_high = np.split(np.where(is_upper, -beyond, beyond), 2)
        return np.maximum(below_high - below_low + alive * np.not_equal(*np.split(is_upper, 2)), 0)

    def _downhill_to_targets(self, least: float) -> list[Side]:
        """The sides on which the potential falls by at least so much on the way to a target."""
        return [
            side
            for side in self.resolvent.tabulated_field.sides
            if side.end.kind == "target"
            and np.max(np.maximum.accumulate(side.panels.potentials) - side.panels.potentials)
            > least
        ]

    def _beyond(self, points: Points, t: Array) -> Array:
        """A strong drift carries paths past a point, and much later into a target.

        No contour suits both delays, so until nearly all are absorbed they are inverted apart.
        """
        beyond = self._tabulated(points, t, "beyond")
        if self.resolvent.rate or self.resolvent.source:
            return beyond
        for side in self._downhill_to_targets(_STRONG_DRIFT):
            target = self.resolvent.points(np.full(points.x.shape, side.end.position))
            passed, absorbed = (self._tabulated(each, t, "passed") for each in (points, target))
            alive = self._alive(t)
            found = np.where(alive > _STILL_ALIVE, passed - absorbed, np.minimum(beyond, alive))
            beyond = np.where(points.is_upper == (side.direction > 0), found, beyond)
        return beyond

    @property
    def _bins_are_in_doubt(self) -> bool:
        """With a rate r(x) or a density of starts, those two delays cannot be taken apart."""
        is_mixed = self.resolvent.rate or self.resolvent.source
        return bool(is_mixed and self._downhill_to_targets(_TOO_STRONG_DRIFT))

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        low, high = np.broadcast_arrays(low, high)
        t = np.asarray(t)
        if np.all(t == math.inf):
            return self.resolvent.tiny_rate * self.bin_transform(low, high, 0.0)
        edges = np.concatenate([np.atleast_1d(low), np.atleast_1d(high)])
        shared = t.ndim < edges.ndim or t.shape[0] == 1
        times = t if shared else np.concatenate([t, t])
        beyond = self._beyond(self.resolvent.points(edges), times)
        at_start = (low <= self.start) & (self.start < high)
        if self.resolvent.source:
            at_start = self.region.probability(low, high) / self.region.share
        inside = np.where(t > 0, self._within(edges, beyond, self._alive(t)), at_start)
        if self.exit_time.accuracy.is_perturbed and self._bins_are_in_doubt:
            inside = inside + (t > 0) * self._alive(t)
        return inside.reshape(np.broadcast_shapes(low.shape, t.shape))

    def bin_transform(self, low: Array, high: Array, s: float) -> Array:
        low, high = np.broadcast_arrays(low, high)
        edges = np.append(low, high)
        points = self.resolvent.points(np.clip(edges, *self.resolvent.ends.x))
        found = self.resolvent.at(np.array([s or self.resolvent.tiny_rate]), points)
        return self._within(edges, found.beyond.real[:, 0], found.survival.real).reshape(low.shape)

    def break_points(self, x: Array) -> Array:
        return self.exit_time.break_points() if self.exit_time.never < 1 else np.empty(0)

    def arrival(self, x: Array) -> float:
        lengths, _ = self.resolvent.separation(self.resolvent.points(x))
        return float(lengths.max() ** 2 / 2)

    def transform(self, x: Array, s: Any) -> Array:
        rates = np.where(np.ravel(s) == 0, self.resolvent.tiny_rate, np.ravel(s))
        found = self.resolvent.at(rates, self._described(np.ravel(x)))
        values = self.exit_time.accuracy.perturb(found.density, found.cut_error).T
        values = values if np.iscomplexobj(s) else values.real
        with quiet():
            values = np.where(values != 0, values * self._past_the_ends(np.ravel(x)), 0)
        return values.reshape(np.broadcast_shapes(np.shape(x), np.shape(s)))

    def log_transform(self, x: float, s: Array) -> Array | None:
        if not self.region.low <= x <= self.region.high:
            return np.full(s.size, -np.inf + 0j)
        return None if self.resolvent.source else self.resolvent.log_density(x, s)

    def equilibrium(self, x: Array) -> Array | None:
        s = self.resolvent.tiny_rate
        settles = self.resolvent.tabulated_field.has_equilibrium and not self.resolvent.rate
        return s * self.transform(x, s) if settles else None

    def snapshots(self, x: Array, t: Array) -> Array:
        """Inverted at these times alone, with no table."""
        out = np.empty((x.size, t.size))
        for some in chunks(x.size, 4 * _CHUNK):
            logs, errors = _snapshots(
                self.resolvent, self._described(x[some]).x.tobytes(), t.tobytes()
            )
            found = self.exit_time.accuracy.perturb(np.exp(logs), errors)
            out[some] = np.where(
                logs > UNDERFLOW + 20, found * self._past_the_ends(x[some, None]), 0
            )
        return out

    def mean_square(
        self, point: float, t: Array, line: Callable[[float], Line], span: tuple[float, float]
    ) -> Array:
        """Before the `span` it grows in proportion to time."""
        nominal = replace(self, exit_time=exit_time_of(self.resolvent, False))
        table = self.resolvent.tables.setdefault(
            (point, span), nominal._square_table(point, line, span)
        )
        early = np.minimum(t / span[0], 1)
        centre, variance = self.region.law.moments
        square = table(np.array(0), np.clip(t, *span), self.exit_time.accuracy.is_perturbed)
        return (1 - early) * ((centre - point) ** 2 + variance) + early * square

    def _reach(self, line: Line, time: float) -> tuple[float, float]:
        """By Chernoff's bound, what gets beyond these places by that time does not count."""
        ends = list(line.ends)
        distances = line.scale * 2.0 ** np.arange(3, _FARTHEST, 0.5)
        for side, direction in enumerate(() if self.resolvent.source else (-1, 1)):
            x = line.centre + direction * distances
            flux = self.resolvent.at(_EXPONENTS / time, self._described(x)).flux.real
            passing = np.min(np.log(np.abs(flux)) + _EXPONENTS, axis=1) + 2 * np.log(
                distances / line.scale
            )
            if (is_enough := passing < math.log(_UNREACHED)).any():
                ends[side] = np.clip(x[np.argmax(is_enough)], *line.ends)
        return ends[0], ends[1]

    def _square_table(
        self, point: float, line: Callable[[float], Line], span: tuple[float, float]
    ) -> LogTable:
        """By a Fourier series of ∫ (x − point)² G(x, s) dx, which no drift spoils."""

        def transform(s: Array, floor: float = 0.0, **ends: Any) -> tuple[Array, Array]:
            def integrand(x: Array) -> Array:
                return times_density((x - point) ** 2, self.transform(x, s[:, None]))

            return over_line(integrand, line(1 / np.abs(s).max())._replace(**ends), floor)[:2]

        @cache
        def growth() -> float:
            """The rate right of which that integral converges."""
            low, least = -self.resolvent.decay_rate, 1 / span[1]

            def diverges(gaps: Array) -> Array:
                return ~np.isfinite(transform(low + gaps)[0])

            if not diverges(np.array([least])):
                return low
            return low + (1 + ROUGHLY) * last_true(
                diverges, least, -UNDERFLOW * least - low, ROUGHLY, 20
            )

        @cache
        def series(last: float) -> tuple[FourierSeries, float]:
            """In units in which the last time and the size of the mean square are 1."""
            ends = self._reach(line(last), 1.5 * last)
            unit = transform(np.array([growth() + 4 / last]))[0][0] * 4

            def scaled(s: Array) -> tuple[Array, Array]:
                value, error = transform(growth() + s / last, _SQUARE_FLOOR * unit, ends=ends)
                return value[None] / unit, error[None] / unit

            return FourierSeries(scaled), unit / last

        def logs(t: Array) -> tuple[Array, Array]:
            found = np.empty((2, 1, t.size))
            lasts = span[0] * 4 ** np.maximum(np.ceil(np.log(t / span[0]) / math.log(4) - 1e-9), 1)
            for last in np.unique(lasts):
                of_band, unit = series(last)
                value, error = of_band(
                    t[lasts == last] / last, lambda found, _: _SQUARE_TOLERANCE * found
                )
                found[..., lasts == last] = np.log(value * unit), np.abs(error / value)
            return found[0] + growth() * t, found[1]

        return LogTable(lambda *_: logs, span[0], last=span[1])


@lru_cache(maxsize=32)
def _snapshots(resolvent: Resolvent, places: bytes, times: bytes) -> tuple[Array, Array]:
    """Cached, since each value of s asks for the same ones."""
    t, points = np.frombuffer(times), resolvent.points(np.frombuffer(places))
    return _inversion(resolvent, points, "density", (t.min(), 1.01 * t.max()))(t)
