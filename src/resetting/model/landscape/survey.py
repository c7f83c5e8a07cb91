"""Panels that resolve a field, laid from the start outwards until something ends the way."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.polynomial import chebyshev

from resetting.model.field import Field
from resetting.numerics.arrays import Array

ORDER = 20
# Just inside the panel, so that a kink or a pole may lie on its edge.
NODES = -np.cos(np.pi * np.arange(ORDER) / (ORDER - 1)) * (1 - 1e-10)
AT_NODES = chebyshev.chebvander(NODES, ORDER - 1).T
TO_SERIES = np.linalg.inv(AT_NODES)
_DERIVATIVE = np.pad(chebyshev.chebder(np.eye(ORDER), axis=1), ((0, 0), (0, 1)))
# From a series to its integral from the panel's near edge, over a panel of width 1.
INTEGRAL = chebyshev.chebint(np.eye(ORDER), lbnd=-1, axis=1) / 2
_RISE_AT_NODES = INTEGRAL @ chebyshev.chebvander(NODES, ORDER).T
WEIGHTS = TO_SERIES @ INTEGRAL.sum(axis=1)

_EPS, _TOLERANCE, _BATCH, _MOST_PANELS = np.finfo(float).eps, 2e-13, 128, 5000
# A barrier that is never crossed within the range of a float, and a fall with no way back.
IMPASSABLE, _BOTTOMLESS = 1500.0, 1e12

Verdict = Literal["arrived", "barrier", "fall", "singular", "crowded"]


@dataclass(frozen=True, eq=False)
class Panels:
    """`edges` run outwards. `slope` (Φ′, outwards) and `log_D` are Chebyshev series on each."""

    edges: Array
    slope: Array
    log_D: Array

    @cached_property
    def widths(self) -> Array:
        return np.abs(np.diff(self.edges))

    @cached_property
    def heights(self) -> Array:
        """Φ at the edges, from 0 at the start."""
        return np.append(0, np.cumsum(self.slope @ INTEGRAL.sum(axis=1) * self.widths))

    @cached_property
    def node_heights(self) -> Array:
        return self.heights[:-1, None] + self.slope @ _RISE_AT_NODES * self.widths[:, None]

    @cached_property
    def node_slopes(self) -> Array:
        return self.slope @ AT_NODES

    @cached_property
    def node_D(self) -> Array:
        return np.exp(self.log_D @ AT_NODES)

    @cached_property
    def nodes(self) -> Array:
        return _nodes(self.edges)

    def integrals(self, node_values: Array) -> Array:
        return node_values @ WEIGHTS * self.widths


def _nodes(edges: Array) -> Array:
    return edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2


def survey(field: Field, edges: Array, scale: float) -> tuple[Panels, Verdict]:
    """Bisects the panels between `edges`, nearest first: beyond a barrier nothing matters."""
    parts = [(edges[:1], np.empty((0, ORDER)), np.empty((0, ORDER)))]
    height, lowest, count = 0.0, 0.0, 0
    verdict: Verdict = "arrived"
    while edges.size > 1 and verdict == "arrived":
        batch, is_good, is_minimal = _fit(field, edges[: _BATCH + 1], scale)
        taken = int(np.argmin(np.append(is_good, False)))
        heights = height + batch.heights[1 : taken + 1]
        lows = np.minimum.accumulate(np.append(lowest, heights))[1:]
        if (ends := np.flatnonzero((heights > lows + IMPASSABLE) | (heights < -_BOTTOMLESS))).size:
            taken, verdict = ends[0] + 1, "fall" if heights[ends[0]] < -_BOTTOMLESS else "barrier"
        elif taken < is_good.size and is_minimal[taken]:
            verdict = "singular"
        elif count > _MOST_PANELS:
            verdict = "crowded"
        parts.append((edges[1 : taken + 1], batch.slope[:taken], batch.log_D[:taken]))
        if taken:
            height, lowest, count = heights[taken - 1], lows[taken - 1], count + taken
        split = np.flatnonzero(~is_good & ~is_minimal)
        edges = np.insert(edges, split + 1, (edges[split] + edges[split + 1]) / 2)[taken:]
    return Panels(*map(np.concatenate, zip(*parts, strict=True))), verdict


def _fit(field: Field, edges: Array, scale: float) -> tuple[Panels, Array, Array]:
    """The panels, which of them are good, and which are too narrow to be split."""
    x, steps = _nodes(edges), np.diff(edges)[:, None]
    widths, D = np.abs(steps), field.D(x)
    # The rounding of x, in units of the panel's width.
    blur = _EPS * np.abs(x).max(axis=1) / widths[:, 0]
    log_D, is_good = _series(np.log(D), blur)
    if field.is_potential:
        potential, is_resolved = _series(field.force(x), blur)
        slope = (potential - log_D) @ _DERIVATIVE * 2 / widths
    else:
        rise, is_resolved = _series(-field.force(x) / D * steps, blur)
        slope = rise / widths
    steepness = np.abs(slope @ AT_NODES * widths)
    change_of_D = np.ptp(np.log(D), axis=1)
    # A large rise must be even, or its rounding would swamp the flat part of the panel.
    is_even = steepness.max(axis=1) <= np.maximum(64, 16 * steepness.min(axis=1))
    is_good &= is_resolved & is_even & (change_of_D < 1.5)
    is_minimal = (blur > 1e11 * _EPS) | (widths[:, 0] < 1e-70 * scale)
    is_mere_kink = is_minimal & (steepness.max(axis=1) + change_of_D < 1e-3)
    return Panels(edges, slope, log_D), is_good | is_mere_kink, is_minimal


def _series(values: Array, blur: Array) -> tuple[Array, Array]:
    """Chebyshev series without the terms that are only rounding, and which have converged."""
    series = (values - values[:, :1]) @ TO_SERIES
    series[:, 0] += values[:, 0]
    noise = _EPS * np.abs(values).max(axis=1) + blur * np.ptp(values, axis=1)
    converged = np.abs(series[:, -2:]).sum(axis=1) <= _TOLERANCE + 20 * noise
    later = np.maximum.accumulate(np.abs(series[:, ::-1]), axis=1)[:, ::-1]
    series[later < 2 * noise[:, None]] = 0
    return series, converged & np.isfinite(noise)
