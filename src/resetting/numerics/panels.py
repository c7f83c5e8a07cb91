"""Functions of time as piecewise Chebyshev series, on panels chosen to fit them.

Each panel is accurate relative to its own size, so tails keep their digits. The nodes include a
panel's ends, so a thin layer at an edge cannot hide between them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from resetting.errors import InputError
from resetting.numerics.arrays import EMPTY, Array, ArrayFunction, ArrayPair, sums_from, sums_to
from resetting.numerics.chebyshev import (
    Basis,
    gauss_rule,
    halved,
    last_terms,
    locate,
    panel_ends,
    series_values,
)
from resetting.numerics.groups import in_chunks

ORDER = 16
# What a function holds before this time is dropped.
_SHORTEST = 1e-270
_EPS = np.finfo(float).eps
# So many points at a time stay in the processor's cache.
_CACHE_SIZED = 2048
# Beyond these, a function is given up as too fine: a few seconds, and 400 MB.
_MAX_PANELS = 100_000
_MAX_VALUES = 50_000_000

# Lobatto's nodes, which integrate a polynomial of nearly twice the order.
_INNER_NODES = legendre.Legendre.basis(ORDER - 1).deriv().roots().real
BASIS = Basis(np.r_[-1, _INNER_NODES, 1])


class TooFineError(InputError):
    """A function has more structure than can be resolved in reasonable time."""

    def __init__(self, reason: str | None = None, reach: float | None = None) -> None:
        """`reach` is how far in time there is hope, if it is the horizon that is too far."""
        self.reach = reach
        self.is_final = reason is not None  # no other time would fare better
        super().__init__(
            reason
            or "the cycles have nearly equal lengths, and too many of them come before the "
            "last time asked for; use smaller times, or resetting.simulate"
        )


class TooLargeError(TooFineError):
    """A model lies beyond a stated limit of size."""


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A function that is 0 outside `delay + edges`.

    It is stored in time since `delay`, so a singularity there is resolved beyond the rounding
    of `delay` itself. `series` has shape (..., panels, ORDER). `kinks` maps the places where
    the function is not smooth to their order: 1 for a jump, 2 for a jump in slope, and so on.
    """

    edges: Array
    series: Array
    delay: float = 0.0
    kinks: dict[float, int] = field(default_factory=dict)

    @cached_property
    def masses(self) -> Array:
        return self.series @ BASIS.means * np.diff(self.edges)

    @cached_property
    def cumulative(self) -> Array:
        """The integral up to each edge."""
        return sums_to(self.masses)

    @cached_property
    def _remaining(self) -> Array:
        """The integral from each edge on."""
        return sums_from(self.masses)

    @property
    def mass(self) -> float:
        return self.cumulative[-1]

    def quantile(self, share: float) -> float:
        """Roughly, and in time since `delay`."""
        return np.interp(share * self.mass, self.cumulative, self.edges)

    def _since(self, t: Array) -> Array:
        """The time since `delay`, or the nearest one between the edges."""
        return np.clip(t - self.delay, self.edges[0], self.edges[-1])

    def _locate(self, t: Array) -> ArrayPair:
        since = self._since(t)
        return self.edges[1:-1].searchsorted(since, "right"), since

    def _values(self, since: Array) -> Array:
        return series_values(self.series, *locate(self.edges, since))

    def nearest(self, t: Array) -> Array:
        """Outside its edges, it keeps its value there."""
        return self._values(self._since(t))

    def __call__(self, t: Array) -> Array:
        since = self._since(t)
        return np.where(since == t - self.delay, self._values(since), 0.0)

    def _integral_within(self, start: Array, stop: Array) -> Array:
        """By Gauss' rule, which unlike a primitive keeps its digits over a short stretch."""
        nodes, weights = gauss_rule(start, stop, ORDER // 2)
        return np.vecdot(weights, self._values(nodes))

    def integral_to(self, t: Array) -> Array:
        if t.ndim == 1 and t.size > _CACHE_SIZED:
            return in_chunks(self.integral_to, t, _CACHE_SIZED)
        panel, since = self._locate(t)
        return self.cumulative[..., panel] + self._integral_within(self.edges[panel], since)

    def integral_from(self, t: Array) -> Array:
        panel, since = self._locate(t)
        return self._remaining[panel + 1] + self._integral_within(since, self.edges[panel + 1])

    def integral_between(self, low: Array, high: Array) -> Array:
        first, start = self._locate(low)
        last, stop = self._locate(high)
        head = self._integral_within(start, np.minimum(stop, self.edges[first + 1]))
        tail = self._integral_within(self.edges[last], stop)
        # Whole panels are summed from the nearer end, so that either tail keeps its digits.
        before = self.cumulative
        after = self._remaining
        early = before[last] < self.mass / 2
        whole = np.where(early, before[last] - before[first + 1], after[first + 1] - after[last])
        return head + np.where(last > first, whole + tail, 0)

    def derivative(self) -> "Piecewise":
        return Piecewise(self.edges, self.series @ BASIS.derivative / np.diff(self.edges)[:, None])

    @cached_property
    def primitive(self) -> ArrayFunction:
        """As `integral_to`. It is quicker, and its error is absolute within a panel."""
        series = self.series @ BASIS.antiderivative * np.diff(self.edges)[:, None]
        series[..., 0] += self.cumulative[..., :-1]
        return replace(self, series=series).nearest

    def needed_edges(self, tolerance: float) -> Array:
        """Without those between two panels that a low degree would already fit."""
        size = abs(self.series)
        busy = size[:, 6:].max(axis=1) > tolerance * size.max(axis=1)
        return self.edges[np.r_[True, busy[:-1] | busy[1:], True]]


def mesh(breakpoints: Array, end: float, ratio: float = 4.0) -> Array:
    """Edges on [0, end]: the breakpoints, and geometric steps across the wide gaps between them."""
    edges = np.union1d(
        breakpoints[(breakpoints > _SHORTEST) & (breakpoints < end * (1 - 1e-13))], end
    )
    edges = edges[np.append(True, edges[1:] > edges[:-1] * (1 + 5e-14))]
    steps = np.ceil(np.diff(np.log(edges)) / np.log(ratio)).astype(int)
    fill = [
        np.geomspace(edges[i], edges[i + 1], steps[i] + 1)[1:-1] for i in np.flatnonzero(steps > 1)
    ]
    return np.sort(np.hstack([0, edges, *fill]))


def tabulate(
    function: ArrayFunction,
    edges: Array,
    tolerance: float,
    floor: float,
    relative_until: float = 0.0,
    span: float = 0.0,
    size: Any = 0.0,
    origin: float = 0.0,
) -> Piecewise:
    """Bisect panels until `function`, of shape (..., times), is resolved on each.

    A panel is also good enough once the error of its integral is below `floor`; with
    `relative_until`, below `floor` times the integral up to that time, plus `size`. With `span`,
    values on a panel differ by no more than that factor, so that the small ones are accurate too.
    A function that adds its times to an `origin` is resolved only to the rounding of that sum.
    """
    low, high = panel_ends(edges)
    kept_low = EMPTY
    kept_series = []
    known = size if relative_until else 1.0
    while low.size:
        width = high - low
        t = BASIS.on(low, high)
        # One-sided limits, since a jump or a singularity may sit on the edge.
        t[:, 0] += np.where(low > 0, 4 * _EPS * low, 1e-14 * width)
        t[:, -1] = high * (1 - 4 * _EPS)
        values = function(t.ravel())
        values = values.reshape(*values.shape[:-1], *t.shape)
        series = values @ BASIS.to_series
        sizes = abs(values)
        parts = np.where(low < relative_until, sizes[..., 1:-1] @ BASIS.weights[1:-1] * width, 0)
        negligible = floor * (known + parts.sum(axis=-1, keepdims=True)) / width + 1e-305
        peak = sizes.max(axis=-1)
        rounding = 200 * _EPS * (origin + high) / width
        unresolved = last_terms(series) > peak * (tolerance + rounding) + negligible
        if span:
            unresolved |= (peak > span * sizes.min(axis=-1) + negligible) & (rounding < 1)
        series[..., high <= _SHORTEST, :] = 0
        bad = unresolved.reshape(-1, low.size).any(axis=0) & (high > _SHORTEST)
        known = known + parts[..., ~bad].sum(axis=-1, keepdims=True)
        kept_low = np.append(kept_low, low[~bad])
        kept_series.append(series[..., ~bad, :])
        most = min(_MAX_PANELS, _MAX_VALUES * low.size // values.size)
        low, high = _split(low[bad], high[bad])
        if kept_low.size + low.size > most:
            raise TooFineError
    order = kept_low.argsort()
    series = np.concatenate(kept_series, axis=-2).take(order, axis=-2)
    return Piecewise(np.append(kept_low[order], edges[-1]), series)


def _split(low: Array, high: Array) -> ArrayPair:
    low, high = halved(low, high)
    if 0 in low:
        # Trouble at the origin is usually a power law, which takes many halvings.
        steps = high[low == 0] * 0.5 ** np.arange(8)
        low, high = np.r_[low[low > 0], steps[1:], 0], np.r_[high[low > 0], steps]
    return low, high
