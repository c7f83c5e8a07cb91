"""How a cycle ends if the refractory period depends on the reset time: h = f(Δ₁) w(Δ₂ | Δ₁)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from resetting.model.refractory.base import Refractory
from resetting.model.refractory.components import INSTANT, Piece
from resetting.numerics.arrays import ENDS, Array, finite_or_zero
from resetting.numerics.convolution import Convolver, MeasureTable
from resetting.numerics.groups import chunks
from resetting.numerics.measure import Density
from resetting.numerics.panels import mesh
from resetting.numerics.pushforward import MOST_TURNS, pushed_forward
from resetting.numerics.quadrature import integrate_each

# A span u is split into a reset time u/(1 + e^(−z)) and a refractory period, so that a singular end
# of either decays in z.
_SPLITS = np.outer([-1, 1], [2, 4, 8, 16, 40, 120, 600]).ravel()
_QUANTILES = np.array([1 - 1e-15, 0.999, 0.5, 1e-3, 1e-15])
# A value of the integrand takes as long as this many pieces of a convolution.
_PIECES_A_VALUE = 3


@dataclass
class JointEnding:
    """For a density f Q of the reset time, and the piece of the delay with that `index`.

    Times s are counted from the start of the density's support.
    """

    convolver: Convolver
    resets: Density
    delay: Refractory
    index: int
    usual: float  # a usual reset time

    def __post_init__(self) -> None:
        _, breakpoints, low, high, *_ = self.resets
        self._low = low
        end = min(high, 1.001 * self.convolver.horizon) - low
        self._edges = edges = mesh(breakpoints - low, end, ratio=8.0)
        starts = np.maximum(edges[:-1], 1e-12 * edges[1])
        self._samples = np.geomspace(starts, edges[1:], 24, endpoint=False, axis=1).ravel()

    def _piece(self, s: Any) -> Piece:
        return self.delay.pieces(self._low + np.minimum(s, self._edges[-1]))[self.index]

    def _pdf(self, s: Array) -> Array:
        """Of the resets that come before any hit, and that this piece follows."""
        return np.where(s <= self._edges[-1], self.resets.pdf(s), 0) * self._piece(s).weight

    def _ends(self, s: Array) -> Array:
        """The cycle's length less the support's start, at some quantiles of the delay."""
        _, shift, law = self._piece(s)
        quantiles = _QUANTILES[:1] if law is INSTANT else _QUANTILES
        return s + shift + law.isf(quantiles[:, None])

    def break_points(self) -> Array:
        """Each octave once, and exactly where the support begins or ends."""
        ends = self._ends(np.maximum(self._edges, 1e-300))
        octaves = np.unique(np.log2(ends).round(), return_index=True)[1]
        found = self._low + np.append(ends.ravel()[octaves], ends[:, ENDS])
        return np.append(found[found > 1e-6 * self.usual], [self._low, self.resets.high])

    def _across(
        self,
        quantity: Callable[[Piece, Array], Array],
        spans: Array,
        offset: float = 0.0,
        unit: Any = 1.0,
    ) -> Array:
        """∫ f Q × quantity(the piece, the time since its shift less `offset`) ds over each span.

        The floor of the resolution applies to the result times its `unit`.
        """

        def integrand(u: Array, z: Array) -> Array:
            self.convolver.charge(_PIECES_A_VALUE * z.size)
            s = u / (1 + np.exp(-z))
            share_left = 1 / (1 + np.exp(z))
            piece = self._piece(s)
            weight = self._pdf(s) * s * share_left
            since = u * share_left - (piece.shift - offset)
            return np.where((weight > 0) & (s > 0), weight * quantity(piece, since), 0)

        out = np.zeros(spans.size)
        tolerance, floor, *_ = self.convolver.resolution
        floors = out + floor / 30 / unit
        stretches = [
            (ends[run], self._samples[run])
            for ends in self._ends(self._samples) - offset
            for run in _monotone_runs(ends)
        ]
        live = np.flatnonzero(spans > 0)
        for chunk in chunks(live.size):
            rows = live[chunk]
            u = spans[rows, None]
            crossings = [np.interp(u, *stretch) for stretch in stretches]
            breakpoints = np.hstack([*crossings, self._edges[1:] + 0 * u])
            z = np.nan_to_num(np.log(breakpoints / (u - breakpoints))).clip(-600, 600)
            z = np.sort(np.hstack([z, _SPLITS + 0 * u]))
            out[rows] = integrate_each(integrand, u[:, 0], z, tolerance / 30, floors[rows])
        return out

    def refractory(self, age: Array) -> Array:
        return self._across(
            lambda piece, since: piece.law.sf(since), age.ravel() - self._low
        ).reshape(age.shape)

    def length(self) -> MeasureTable:
        convolver = self.convolver

        def fixed_length(s: Array) -> Array:
            return np.minimum(self._low + self._ends(s)[0], 4 * convolver.horizon)

        def ended(t: Array) -> Array:
            return self._across(lambda piece, since: piece.law.cdf(since), t - self._low)

        if self._piece(1.0).law is INSTANT:
            table = pushed_forward(convolver, self._pdf, fixed_length, self._edges)
        else:
            table = self._random_length()
        return convolver.checked(table, ended)

    def _random_length(self) -> MeasureTable:
        """∫ f(s) Q(s) w(u − s | s) ds."""

        def ending(piece: Piece, since: Array) -> Array:
            _, shift, law = piece
            density = finite_or_zero(law.pdf(abs(since)))
            if (varies := shift != offset).any():
                # So near a shift that varies, a singular density shows only rounding: level it.
                layer = 1e-8 * shift
                density = np.where(varies & (since < layer), law.cdf(layer) / layer, density)
            return np.where(since > 0, density, 0)

        offset = float(self._piece(1e-300).shift)
        offset *= bool(np.all(self._piece(self._samples).shift >= offset))
        delay = self._low + offset
        if (end := self.convolver.horizon - delay) <= 0:
            return MeasureTable()
        curve = self.convolver.density(
            lambda u: self._across(ending, u, offset, u),
            self.break_points() - delay,
            end,
            delay,
            {0.0: 1},
        )
        return MeasureTable(curves=[curve])


def _monotone_runs(values: Array) -> list[Array]:
    """The indices of each, in the order of rising values."""
    rising = np.diff(values) >= -1e-12 * abs(values[1:])
    turns = np.flatnonzero(np.diff(rising))[:MOST_TURNS] + 1
    runs = pairwise([0, *turns, values.size - 1])
    return [first + values[first : last + 1].argsort() for first, last in runs]
