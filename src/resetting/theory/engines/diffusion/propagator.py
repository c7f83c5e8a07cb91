"""The free propagator in any field, by inverting the resolvent at the places asked for."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import inf
from typing import Any, Literal

import numpy as np

from resetting.durations.base import Duration
from resetting.model.propagator import Propagator
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import Array, ArrayPair, Interval, as_rows
from resetting.numerics.contours import UNDERFLOW, Inversion
from resetting.numerics.groups import chunks
from resetting.numerics.line import LineAt
from resetting.numerics.log_table import LogTable, by_key, confirmed
from resetting.theory.engines.base import like
from resetting.theory.engines.diffusion.mean_square import mean_square_table
from resetting.theory.engines.diffusion.resolvent import Points, Resolvent
from resetting.theory.estimate import Accuracy

# Places whose snapshots share their contours.
_SNAPSHOTS_AT_ONCE = 512

# The density, or the probability of being further from the start than a place.
Quantity = Literal["density", "beyond"]


def _inversion(resolvent: Resolvent, points: Points, quantity: Quantity, *span: Any) -> Inversion:
    solver = resolvent
    shift = -resolvent.decay_rate
    finer = resolvent.refinement(points.x)
    if quantity == "beyond":
        solver = resolvent.for_masses
        if resolvent.can_escape:  # then it does not decay
            shift = 0.0
            finer = 1

    def transforms(s: Array, needed: Array) -> ArrayPair:
        found = solver.at(s, points, needed)
        return getattr(found, quantity), found.cut_error

    return Inversion(transforms, np.arange(points.x.size), shift, span, finer)


@lru_cache
def _table(resolvent: Resolvent, places: bytes, quantity: Quantity) -> LogTable:
    """A strong drift carries paths past a place, and much later into an exit.

    No contour may suit both delays, so a Fourier series has to confirm each probability.
    """
    x, is_upper = np.frombuffer(places).reshape(2, -1)
    points = Points(x, is_upper > 0)
    first = max(resolvent.way(x).first_time, resolvent.instant)
    on_contours = partial(_inversion, resolvent, points, quantity)

    def transform(s: Array) -> ArrayPair:
        found = resolvent.for_masses.at(s, points)
        return found.beyond, found.cut_error

    if quantity == "beyond" and resolvent.exit_refinement > 1:
        return LogTable(lambda *span: confirmed(on_contours(*span), transform, first), first)
    return LogTable(on_contours, first)


@dataclass(eq=False)
class SolvedPropagator(Propagator):
    resolvent: Resolvent
    exit_time: Duration
    region: FieldRegion
    accuracy: Accuracy

    def __post_init__(self) -> None:
        self._field = self.region.tabulated_field
        self.start = self.region.law.only_position or self._field.start

    def _tabulated(self, points: Points, t: Array, quantity: Quantity) -> Array:
        def table(places: Array, rows: Array, t: Array) -> Array:
            return _table(self.resolvent, places.tobytes(), quantity)(
                rows, t, self.accuracy.is_perturbed
            )

        return by_key(table, np.array([points.x.clip(*self.resolvent.ends), points.is_upper]), t)

    def _past_the_ends(self, x: Array, densities: Array) -> Array:
        """From those at the last edge, they go on as a power law, and are 0 beyond the end."""
        factor = np.ones(x.shape)
        for side in self._field.sides:
            end = side.end
            left = side.direction * (end.position - x)
            gap = abs(end.position - side.last)
            near = (left / gap) ** end.density_exponent if end.is_singular else 0.0
            is_past = side.direction * (x - side.last) > 0
            factor = np.where(is_past, np.where(left >= 0, near, 0), factor)
        return np.where(densities != 0, densities * factor, 0)

    def density(self, x: Array, t: Array) -> Array:
        found = self._tabulated(self.resolvent.described(x), t, "density")
        found = self._past_the_ends(x, found)
        at_start = np.where(x == self.start, inf, 0.0)
        if self.resolvent.source:
            at_start = self.region.holds(x) * self.region.pdf(x)
        return np.where(t > 0, found, at_start)

    def _within(self, edges: Points, beyond: Array, alive: Any) -> Array:
        """From what lies beyond the lower and the upper edges, which share the first axis."""
        lower, upper = self._field.ends
        signs = np.where(edges.is_upper, -1 * (edges.x < upper), edges.x > lower)
        below_low, below_high = signs * beyond
        holds_the_start = np.not_equal(*edges.is_upper)
        return np.maximum(below_high - below_low + alive * holds_the_start, 0)

    def _alive(self, t: Array) -> Array:
        """Under a strong drift the survival too has two delays."""
        if self.resolvent.exit_refinement == 1:
            return self.exit_time.sf(t)
        sides = Points(np.full((2, 1), self.start), np.c_[[False, True]])
        return self._tabulated(sides, t.ravel(), "beyond").sum(axis=0).reshape(t.shape)

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        if np.all(t == inf):
            return self.resolvent.tiny_rate * self.bin_transform(low, high, 0.0)
        # The two edges get a first axis, before all those of the times.
        edges = self.resolvent.points(as_rows(low, high, np.ones([1] * t.ndim))[:2])
        beyond = replace(self, accuracy=Accuracy())._tabulated(edges, t, "beyond")
        inside = self._within(edges, beyond, self._alive(t))
        if self.accuracy.is_perturbed:  # in a difference, the errors of the edges would cancel
            inside += np.sum(self._tabulated(edges, t, "beyond") - beyond, axis=0)
        at_start = (low <= self.start) & (self.start < high)
        if self.resolvent.source:
            at_start = self.region.probability(low, high)
        return np.where(t > 0, inside, at_start)

    def bin_transform(self, low: Array, high: Array, s: float) -> Array:
        edges = self.resolvent.points(as_rows(low, high))
        inside = Points(edges.x.clip(*self.resolvent.ends).ravel(), edges.is_upper.ravel())
        found = self.resolvent.for_masses.at(np.array([s]), inside)
        return self._within(edges, found.beyond.real.reshape(edges.x.shape), found.survival.real[0])

    def break_points(self, x: Array) -> Array:
        return self.exit_time.break_points()

    def arrival(self, x: Array) -> float:
        return self.resolvent.way(x).length.max() ** 2 / 2

    def transform(self, x: Array, s: Any) -> Array:
        found = self.resolvent.at(np.ravel(s), self.resolvent.described(x.ravel()))
        values = like(s, self.accuracy.perturb(found.density, found.cut_error).T)
        return self._past_the_ends(x.ravel(), values).reshape(np.broadcast(x, s).shape)

    def log_transform(self, x: float, s: Array) -> Array | None:
        if not self.region.holds(x):
            return np.full(s.size, -inf + 0j)
        return None if self.resolvent.source else self.resolvent.log_density(x, s)

    def equilibrium(self, x: Array) -> Array | None:
        settles = self._field.has_equilibrium and not self.resolvent.rate
        return self.resolvent.tiny_rate * self.transform(x, 0.0) if settles else None

    def snapshots(self, x: Array, t: Array) -> Array:
        """Inverted at these times alone, with no table."""
        out = np.empty((x.size, t.size))
        for some in chunks(x.size, _SNAPSHOTS_AT_ONCE):
            logs, errors = _snapshots(self.resolvent, x[some].astype(float).tobytes(), t.tobytes())
            found = self._past_the_ends(x[some, None], self.accuracy.perturb(np.exp(logs), errors))
            out[some] = np.where(logs > UNDERFLOW + 20, found, 0)
        return out

    def mean_square(self, point: float, t: Array, line: LineAt, span: Interval) -> Array:
        """Before the `span` it grows in proportion to time."""
        tables = self.resolvent.mean_squares
        if (point, span) not in tables:
            nominal = replace(self, accuracy=Accuracy())
            tables[point, span] = mean_square_table(
                self.resolvent, nominal.transform, point, line, span
            )
        early = np.minimum(t / span[0], 1)
        square = tables[point, span](np.array(0), t.clip(*span), self.accuracy.is_perturbed)
        return (1 - early) * self.region.law.mean_square(point) + early * square


@lru_cache(maxsize=32)
def _snapshots(resolvent: Resolvent, places: bytes, times: bytes) -> ArrayPair:
    """Cached, since each value of s asks for the same ones."""
    t = np.frombuffer(times)
    points = resolvent.described(np.frombuffer(places))
    return _inversion(resolvent, points, "density", t.min(), 1.01 * t.max())(t)
