"""The free propagator in any field, by inverting the resolvent at the places asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from resetting.model.propagator import Focus, Propagator
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.contours import Inversion, contour_until
from resetting.numerics.log_table import Logs, LogTable, with_error
from resetting.numerics.quadrature import chunks
from resetting.theory.engines.diffusion.exit_time import SolvedExitTime
from resetting.theory.engines.diffusion.resolvent import Points, Resolvent
from resetting.theory.engines.diffusion.space_rule import Rule, rules_in_time

# Places that share a table, and so its contours.
_CHUNK = 128
# On each side: cells whose nodes get a table each, and cells that are summed first.
_MOST_CELLS = 250
_MOST_SUMMED_CELLS = 1500
# What lies beyond a rule is taken to be at most this many times its last node's part.
_BEYOND = 1000
# A sum needs no far tails of its terms, and so no contours finer than this.
_FINEST_FOR_SUMS = 3
# A group of nodes spans this share of an octave in distance, and a fall of this many kT.
_BANDS_AN_OCTAVE = 1
_FALL_IN_A_GROUP = 12.0
_OUTERMOST = 1e9


# The density; that times the distance from the start, for an integral over x, which needs no far
# tails; and the probability of being beyond a place, seen from the start.
Quantity = Literal["density", "mass", "beyond"]


def _distance(resolvent: Resolvent, x: Array) -> Array:
    return np.abs(x - resolvent.landscape.start)


@lru_cache(maxsize=96)
def _table(resolvent: Resolvent, places: bytes, quantity: Quantity) -> LogTable:
    x, is_upper = np.frombuffer(places).reshape(2, -1)
    points = Points(x, is_upper > 0)

    def transforms(s: Array, needed: Array) -> tuple[Array, Array]:
        found = resolvent.at(s, points, needed)
        if quantity == "beyond":
            return found.beyond, found.cut_error
        factor = _distance(resolvent, x)[:, None] if quantity == "mass" else 1
        return found.density * factor, found.cut_error

    lengths, heights = resolvent.separation(points)
    first = max(np.min(lengths**2 / (1500 + 8 * heights)), resolvent.instant)
    shift = 0.0 if quantity == "beyond" and resolvent.can_escape else -resolvent.decay_rate
    finer = resolvent.fineness(points) if shift or quantity != "beyond" else 1
    return LogTable(
        lambda *span: Inversion(transforms, np.arange(x.size), shift, span, finer),
        first,
        quantity != "mass",
    )


@dataclass(eq=False)
class SolvedPropagator(Propagator):
    resolvent: Resolvent
    exit_time: SolvedExitTime
    region: FieldRegion

    def __post_init__(self) -> None:
        self.start = self.region.law.only_position or self.resolvent.landscape.start

    def _alive(self, t: Array) -> Array:
        return self.exit_time.sf(t) if self.exit_time.never < 1 else np.ones(np.shape(t))

    def _tabulated(self, points: Points, t: Array, quantity: Quantity) -> Array:
        flat = np.array([np.clip(points.x, *self.resolvent.ends.x), points.is_upper]).reshape(2, -1)
        distinct, rows = np.unique(flat, axis=1, return_inverse=True)
        rows = rows.reshape(points.x.shape)
        if distinct.shape[1] <= _CHUNK:
            return _table(self.resolvent, distinct.tobytes(), quantity)(rows, t)
        is_grid = rows.shape == (rows.size, 1) and t.ndim == 1
        out = np.empty(np.broadcast_shapes(rows.shape, t.shape))
        if not is_grid:
            rows, t = np.broadcast_arrays(rows, t)
        for chunk in chunks(distinct.shape[1], _CHUNK):
            table = _table(self.resolvent, distinct[:, chunk].tobytes(), quantity)
            mine = rows // _CHUNK == chunk.start // _CHUNK
            mine = mine[:, 0] if is_grid else mine
            out[mine] = table(rows[mine] - chunk.start, t if is_grid else t[mine])
        return out

    def _past_the_ends(self, x: Array) -> Array:
        """The density relative to that at the last edge: a power law, or 0 beyond the end."""
        factor = np.ones(x.shape)
        for side in self.resolvent.landscape.sides:
            end = side.end
            left = side.direction * (side.end.position - x)
            gap = abs(end.position - side.last)
            near = (left / gap) ** end.density_exponent if end.is_singular else 0.0
            is_past = side.direction * (x - side.last) > 0
            factor = np.where(is_past, np.where(left >= 0, near, 0), factor)
        return factor

    def _described(self, x: Array) -> Points:
        """The nearest places at which the density is solved for."""
        lower, upper = self.resolvent.landscape.sides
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
        for side in self.resolvent.landscape.sides:
            is_outside = side.direction * edges >= side.direction * side.end.position
            beyond = np.where(is_outside & (is_upper == (side.direction > 0)), 0, beyond)
        below_low, below_high = np.split(np.where(is_upper, -beyond, beyond), 2)
        return np.maximum(below_high - below_low + alive * np.not_equal(*np.split(is_upper, 2)), 0)

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        low, high = np.broadcast_arrays(low, high)
        t = np.asarray(t)
        if np.all(t == math.inf):
            return self.resolvent.tiny_rate * self.bin_transform(low, high, 0.0)
        edges = np.concatenate([np.atleast_1d(low), np.atleast_1d(high)])
        shared = t.ndim < edges.ndim or t.shape[0] == 1
        times = t if shared else np.concatenate([t, t])
        beyond = self._tabulated(self.resolvent.points(edges), times, "beyond")
        at_start = (low <= self.start) & (self.start < high)
        if self.resolvent.source:
            at_start = self.region.probability(low, high) / self.region.share
        inside = np.where(t > 0, self._within(edges, beyond, self._alive(t)), at_start)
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
        out = np.empty(np.size(x), complex)
        for chunk in chunks(out.size, 4096):
            points = self._described(np.ravel(x)[chunk])
            found = self.resolvent.at(np.array([s or self.resolvent.tiny_rate]), points)
            out[chunk] = with_error(found.density[:, 0], found.cut_error)
        with quiet():
            factor = self._past_the_ends(np.ravel(x))
            values = out if np.iscomplexobj(s) else out.real
            return np.where(values != 0, values * factor, 0).reshape(np.shape(x))

    def log_transform(self, x: float, s: Array) -> Array | None:
        if not self.region.low <= x <= self.region.high:
            return np.full(s.size, -np.inf + 0j)
        return None if self.resolvent.source else self.resolvent.log_density(x, s)

    def equilibrium(self, x: Array) -> Array | None:
        s = self.resolvent.tiny_rate
        settles = self.resolvent.landscape.has_equilibrium and not self.resolvent.rate
        return s * self.transform(x, s) if settles else None

    def average(self, function: Callable[[Array, Array], Array], t: Array, focus: Focus) -> Array:
        """Times outside the focus take the nearest density, and the early ones less of it."""
        within = np.clip(t, focus.shortest, focus.longest)
        alive = self._alive(within)
        at_start = function(np.full(t.shape, self.start), t)
        change = 0 * at_start
        mass = np.zeros(t.shape)
        cut_off = np.zeros(at_start.shape)
        for rule in rules_in_time(self.resolvent, focus, _MOST_CELLS):
            x = rule.x.ravel()
            if not x.size:
                continue
            masses = self._densities(x, within) * rule.weights.ravel()
            outermost = x.size - 1 - np.argmax(masses[:, ::-1] > 0, axis=1)
            if rule.lump is not None:
                x = np.append(x, rule.lump)
                masses = np.c_[masses, self._lumped(rule, within)]
            shares = np.nan_to_num(masses / alive[:, None], posinf=0)
            terms = np.where(
                shares != 0, (function(x, t[:, None]) - at_start[..., None]) * shares, 0
            )
            change = change + terms.sum(axis=-1)
            mass = mass + shares.sum(axis=-1)
            if rule.is_cut:
                cut_off += _BEYOND * np.abs(terms[..., np.arange(t.size), outermost])
        early = 1.0 if self.resolvent.source else np.minimum(t / focus.shortest, 1)
        mean = at_start + change * early
        error = np.abs(mass - 1) * early + cut_off / np.abs(mean)
        return with_error(mean, np.nan_to_num(error, posinf=0.0))

    def _densities(self, x: Array, t: Array) -> Array:
        """By time and place, without the far tails.

        A source is solved everywhere at once, so there all the places share one contour.
        """
        resolvent = self.resolvent
        if not resolvent.source:
            return self._tabulated(resolvent.points(x[:, None]), t, "mass").T / _distance(
                resolvent, x
            )
        levels = np.ceil(np.log(np.maximum(t, resolvent.instant)) / math.log(4))
        out = np.empty((t.size, x.size))
        for level in np.unique(levels):
            s, terms = _contour_terms(resolvent, x.tobytes(), 4.0**level)
            times = np.maximum(t[levels == level], resolvent.instant)
            out[levels == level] = (np.exp(np.outer(times, s)) @ terms).real
        return out

    def _lumped(self, rule: Rule, t: Array) -> Array:
        return self._tabulated(rule.last_edge, t, "beyond")

    def mean_square(self, point: float, t: Array, focus: Focus) -> Array:
        within = np.clip(t, focus.shortest, focus.longest)
        early = np.minimum(t / focus.shortest, 1)
        table = _square_table(self.resolvent, focus, point)
        mass, square, outermost = (table(np.array(row), within) for row in range(3))
        for rule in rules_in_time(self.resolvent, focus, _MOST_SUMMED_CELLS):
            if rule.lump is not None:
                lumped = self._lumped(rule, within)
                mass, square = mass + lumped, square + lumped * (rule.lump - point) ** 2
        centre, variance = self.region.law.moments
        mean = (1 - early) * ((centre - point) ** 2 + variance) + early * square
        missed = np.abs(mass / self._alive(within) - 1) + _BEYOND * outermost / square
        return with_error(mean, np.nan_to_num(missed, posinf=0.0))


@lru_cache(maxsize=128)
def _contour_terms(resolvent: Resolvent, places: bytes, last: float) -> tuple[Array, Array]:
    s, weights = contour_until(last, -resolvent.decay_rate)
    found = resolvent.at(s, resolvent.points(np.frombuffer(places)))
    return s, weights[:, None] * np.nan_to_num(found.density.T)


@lru_cache(maxsize=16)
def _square_table(resolvent: Resolvent, focus: Focus, point: float) -> LogTable:
    """The probability within the rules, its mean (x − point)², and the last node's part in that.

    Neighbouring cells are added up before they are inverted, which spares most of the contours.
    """
    rules = rules_in_time(resolvent, focus, _MOST_SUMMED_CELLS)
    x = np.concatenate([rule.x.ravel() for rule in rules])
    weights = np.concatenate([rule.weights.ravel() for rule in rules])
    points = resolvent.points(x)
    labels = np.concatenate([_group_labels(rule) for rule in rules], axis=1)
    is_first = np.append(True, (np.diff(labels) != 0).any(axis=0))
    firsts = np.flatnonzero(is_first)
    group = np.cumsum(is_first) - 1
    is_outermost = labels[0, firsts] == _OUTERMOST

    def transforms(s: Array, needed: Array) -> tuple[Array, Array]:
        needed = np.logical_or(*np.split(needed, 2))
        found = np.empty((2, firsts.size, s.size), complex)
        cut_error = np.empty(s.size)
        order = np.argsort(np.abs(s))
        for some in (order[chunk] for chunk in chunks(s.size, _CHUNK)):
            rows = np.flatnonzero(needed[:, some].any(axis=1)[group])
            at = resolvent.at(s[some], points[rows], needed[:, some][group[rows]])
            for power, out in zip((0, 2), found, strict=True):
                summing = np.zeros((firsts.size, rows.size))
                summing[group[rows], np.arange(rows.size)] = (weights * (x - point) ** power)[rows]
                out[:, some] = (summing @ np.nan_to_num(at.density).view(float)).view(complex)
            cut_error[some] = at.cut_error
        return found.reshape(-1, s.size), cut_error

    def source(first: float, last: float) -> Logs:
        span = (first, last)
        finer = min(resolvent.fineness(points), _FINEST_FOR_SUMS)
        shift = -resolvent.decay_rate if resolvent.rate and not resolvent.can_escape else 0.0
        inversion = Inversion(transforms, np.arange(2 * firsts.size), shift, span, finer)

        def logs(t: Array) -> tuple[Array, Array]:
            found, relative = inversion(t)
            values = np.exp(found).reshape(2, -1, t.size)
            totals = values.sum(axis=1)
            errors = np.sum(values * relative.reshape(values.shape), axis=1) / totals
            # The last node's part is needed only roughly, and only if it is not negligible.
            outermost = values[1, is_outermost].sum(axis=0) + 1e-20 * totals[1]
            return np.log([*totals, outermost]), np.array([*errors, np.full(t.size, 0.1)])

        return logs

    return LogTable(source, focus.shortest, last=focus.longest)


def _group_labels(rule: Rule) -> Array:
    """Nodes with the same label are reached at about the same time."""
    side = rule.side
    x = rule.x.ravel()
    distance = np.abs(x - side.panels.edges[0])
    inner = np.abs(rule.edges[:-1] - rule.edges[0]).repeat(rule.x.shape[1])
    lowest = np.interp(inner, side.distances, np.minimum.accumulate(side.panels.heights))
    band = np.floor(np.log2(distance) * _BANDS_AN_OCTAVE)
    if rule.is_cut:
        band[-1] = _OUTERMOST
    return np.array([band, lowest // _FALL_IN_A_GROUP, np.full(x.size, side.direction)])
