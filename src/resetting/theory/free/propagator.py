"""The free propagator in any field, by inverting the resolvent at the places asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from resetting.model.propagator import Focus, Propagator
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.contours import Inversion
from resetting.numerics.log_table import LogTable, with_error
from resetting.numerics.quadrature import chunks
from resetting.theory.free.hit import SolvedHit
from resetting.theory.free.resolvent import Points, Resolvent
from resetting.theory.free.space_rule import space_rule

# Places that share a table, and so its contours.
_CHUNK = 128
# Before this share of the field's own time scale, diffusion from the start is free.
_INSTANT = 1e-22


# The density; the density times the distance from the start, for an integral over x; and the net
# probability that has passed a place, away from the start. The second needs no far tails.
Quantity = Literal["density", "mass", "passed"]


@lru_cache(maxsize=96)
def _table(resolvent: Resolvent, places: bytes, quantity: Quantity) -> LogTable:
    x, is_upper = np.frombuffer(places).reshape(2, -1)
    points = Points(x, is_upper > 0)

    def transforms(s: Array, needed: Array) -> tuple[Array, Array]:
        found = resolvent.at(s, points, needed)
        if quantity == "passed":
            return found.flux / s, found.doubt
        factor = np.abs(x - resolvent.landscape.start)[:, None] if quantity == "mass" else 1
        return found.density * factor, found.doubt

    lengths, heights = resolvent.separation(points)
    first = max(
        np.min(lengths**2 / (1500 + 8 * heights)), _INSTANT * resolvent.landscape.time_scale
    )
    shift, finer = (
        (-resolvent.decay_rate, resolvent.fineness(points)) if quantity != "passed" else (0.0, 1)
    )
    return LogTable(
        lambda *span: Inversion(transforms, np.arange(x.size), shift, span, finer),
        first,
        quantity != "mass",
    )


@dataclass(eq=False)
class SolvedPropagator(Propagator):
    resolvent: Resolvent
    hit: SolvedHit
    start: float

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
        for side, edge in zip(self.resolvent.landscape.sides, self.resolvent.ends.x, strict=True):
            end, left = side.end, side.direction * (side.end.position - x)
            near = (left / end.gap) ** end.density_exponent if end.gap else 0.0
            factor = np.where(side.direction * (x - edge) > 0, np.where(left >= 0, near, 0), factor)
        return factor

    def density(self, x: Array, t: Array) -> Array:
        x, t = np.asarray(x), np.asarray(t)
        with quiet():
            found = self._tabulated(self.resolvent.points(x), t, "density")
            found = np.where(found > 0, found * self._past_the_ends(x), 0.0)
        return np.where(t > 0, found, np.where(x == self.start, np.inf, 0.0))

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        """From what has passed each end of the bin."""
        low, high = np.broadcast_arrays(low, high)
        edges, t = np.concatenate([np.atleast_1d(low), np.atleast_1d(high)]), np.asarray(t)
        points = self.resolvent.points(edges)
        if np.all(t == math.inf):
            s = np.array([self.resolvent.tiny_rate])
            flat = self.resolvent.points(edges.ravel())
            passed = self.resolvent.at(s, flat).flux.real.reshape(edges.shape)
        else:
            shared = t.ndim < edges.ndim or t.shape[0] == 1
            passed = self._tabulated(points, t if shared else np.concatenate([t, t]), "passed")
        for side in self.resolvent.landscape.sides:
            if side.end.kind != "target":
                passed = np.where(
                    side.direction * edges >= side.direction * side.end.position, 0, passed
                )
        below_low, below_high = np.split(np.where(points.is_upper, -passed, passed), 2)
        inside = below_high - below_low + np.not_equal(*np.split(points.is_upper, 2))
        inside = np.where(t > 0, np.maximum(inside, 0), (low <= self.start) & (self.start < high))
        return inside.reshape(np.broadcast_shapes(low.shape, t.shape))

    def through_targets(self, t: Array) -> Array:
        """P(H ≤ t, at the lower end), and the same at the upper."""
        ends = self.resolvent.ends
        return self._tabulated(Points(ends.x[:, None], ends.is_upper[:, None]), t, "passed")

    def landmarks(self, x: Array) -> Array:
        return self.hit.landmarks() if self.resolvent.landscape.has_target else np.empty(0)

    def arrival(self, x: Array) -> float:
        lengths, _ = self.resolvent.separation(self.resolvent.points(x))
        return float(lengths.max() ** 2 / 2)

    def transform(self, x: Array, s: Any) -> Array:
        out = np.empty(np.size(x), complex)
        for chunk in chunks(out.size, 4096):
            points = self.resolvent.points(np.ravel(x)[chunk])
            found = self.resolvent.at(np.array([s or self.resolvent.tiny_rate]), points)
            out[chunk] = with_error(found.density[:, 0], found.doubt)
        with quiet():
            factor = self._past_the_ends(np.ravel(x))
            values = out if np.iscomplexobj(s) else out.real
            return np.where(values != 0, values * factor, 0).reshape(np.shape(x))

    def equilibrium(self, x: Array) -> Array | None:
        s = self.resolvent.tiny_rate
        return s * self.transform(x, s) if self.resolvent.landscape.has_equilibrium else None

    def average(self, function: Callable[[Array, Array], Array], t: Array, focus: Focus) -> Array:
        """Times outside the focus take the nearest density, and the early ones less of it."""
        x, weights, is_last = space_rule(self.resolvent, focus)
        within = np.clip(t, focus.shortest, focus.longest)
        masses = self._tabulated(self.resolvent.points(x[:, None]), within, "mass")
        alive = self.hit.sf(within) if self.resolvent.landscape.has_target else np.ones(t.shape)
        shares = np.nan_to_num(
            masses.T * weights / np.abs(x - self.resolvent.landscape.start) / alive[:, None],
            posinf=0,
        )
        at_start = function(np.full(t.shape, self.start), t)
        terms = (function(x, t[:, None]) - at_start[..., None]) * shares
        mean = at_start + terms.sum(axis=-1) * np.minimum(t / focus.shortest, 1)
        missed = np.abs(shares.sum(axis=-1) - 1) * np.minimum(t / focus.shortest, 1)
        cut_off = 1000 * np.abs(terms[..., is_last].sum(axis=-1) / mean)
        return with_error(mean, np.nan_to_num(missed + cut_off, posinf=0.0))
