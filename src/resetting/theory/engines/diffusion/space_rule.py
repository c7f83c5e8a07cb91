"""Quadratures over x that resolve the free propagator, or its transform."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from resetting.model.landscape import Side
from resetting.model.propagator import Focus
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.chebyshev import gauss_rule
from resetting.theory.engines.diffusion.resolvent import Points, Resolvent

# Across a cell Φ changes by at most this much, in kT.
_RISE = 12.0
# Down a long fall, a cell may instead be this many times as wide as the packet of paths.
_PACKETS = 2.0
# This share of the way to a singular point is lumped: at 0, and elsewhere, where floats are coarse.
_LUMPED_AT_ZERO = 1e-11
_LUMPED = 1e-6
# Cells begin at this share of the shortest length, since a function may have a root there.
_FINEST = 1e-7
# A transform is smooth down a long fall, so there a panel needs no more cells than this.
_MOST_CELLS_A_PANEL = 8
# Chernoff's bound is tried with these values of s t, and what it puts below that share is dropped.
_EXPONENTS = np.array([2, 10, 40, 160, 600])
_DROPPED = 1e-15


@dataclass(frozen=True)
class Rule:
    """For one side: Gauss' nodes `x` and their `weights`, by cell, from the start outwards.

    All that has passed the last of the `edges` counts as being at `lump`, if there is one.
    """

    side: Side
    edges: Array
    lump: float | None

    @property
    def x(self) -> Array:
        return gauss_rule(self.edges[:-1], self.edges[1:])[0]

    @property
    def weights(self) -> Array:
        return gauss_rule(self.edges[:-1], self.edges[1:])[1]

    @property
    def is_cut(self) -> bool:
        """Whether paths can get beyond it."""
        end = self.side.end
        return self.edges.size > 1 and self.edges[-1] != end.position and not end.is_singular

    @property
    def last_edge(self) -> Points:
        return Points(self.edges[-1:], np.array([self.side.direction > 0]))


@lru_cache(maxsize=16)
def rules_in_time(resolvent: Resolvent, focus: Focus, most_cells: int) -> list[Rule]:
    """For the density at all the times in the focus."""
    land = resolvent.landscape
    rules = []
    with quiet():
        nearest = land.scale if resolvent.source else min(land.spread(focus.shortest), land.scale)
        for side in land.sides:
            edges = _edges(side, nearest, 4.0, focus.kinks, resolvent.marks)
            count = _cells_reached(resolvent, side, edges, focus)
            most = most_cells + (side.panels.widths.size if land.field.extent[1] < np.inf else 0)
            most += count if resolvent.marks.size else 0
            rules.append(_rule(side, edges, _refined(side, edges[: count + 1], most, most)))
    return rules


@lru_cache(maxsize=16)
def rules_in_frequency(resolvent: Resolvent, kinks: tuple[float, ...], time: float) -> list[Rule]:
    """For the transform at all |s| below 1/`time`."""
    land = resolvent.landscape
    rules = []
    with quiet():
        nearest = _FINEST * min(land.spread(time), land.scale)
        for side in land.sides:
            edges = _edges(side, nearest, 2.0, kinks, resolvent.marks)
            rules.append(_rule(side, edges, _refined(side, edges, _MOST_CELLS_A_PANEL, math.inf)))
    return rules


def _edges(
    side: Side, nearest: float, ratio: float, kinks: tuple[float, ...], others: Array
) -> Array:
    """The panels' edges and some `others`, graded towards the start, the kinks and the end."""
    panels = side.panels
    direction = side.direction
    end = side.end
    start = float(panels.edges[0])
    last = float(panels.edges[-1])
    graded = nearest * ratio ** np.arange(-1, math.log(1e110, ratio))
    graded = graded[graded < 2 * max(1.0, abs(start), panels.widths[:1].sum())]  # then come octaves
    near_kink = np.append(0, np.outer([-1, 1], ratio ** -np.arange(1, 32 / ratio)))
    marks = [panels.edges, others, start + direction * graded]
    marks += [kink + (kink - start) * near_kink for kink in kinks]
    if end.is_singular:
        lumped = max(_LUMPED_AT_ZERO * abs(end.position - start), _LUMPED * abs(end.position))
        last = direction * min(direction * side.last, direction * end.position - lumped)
        marks.append(end.position - direction * lumped * 2.0 ** np.arange(8))
    elif panels.widths.size and math.isfinite(end.position):  # the layer at the foot of a fall
        layer = 1 / max(-panels.node_slopes[-1, -1], 1e-300)
        marks.append(last - direction * layer * 4.0 ** np.arange(1, 6))
    outwards = np.clip(direction * np.concatenate(marks), direction * start, direction * last)
    return direction * np.unique(outwards)


def _refined(side: Side, edges: Array, most_each: int, most_in_all: float) -> Array:
    panels = side.panels
    direction = side.direction
    if edges.size < 2:
        return edges
    panel = np.searchsorted(direction * panels.edges[1:-1], direction * edges[:-1], side="right")
    rises = np.abs(panels.node_slopes).max(axis=1)[panel] * np.abs(np.diff(edges))
    packets = np.abs(np.diff(edges)) / (_PACKETS * _packet_widths(side)[panel])
    counts = np.append(0, np.cumsum(np.fmin(np.fmin(rises / _RISE, packets) // 1, most_each) + 1))
    return np.interp(np.arange(min(counts[-1], most_in_all) + 1), counts, edges)


def _packet_widths(side: Side) -> Array:
    """By panel: the least spread of paths that a fall carries there, or 0 where nothing falls.

    It is the speed |A| times the spread of the arrival time, whose variance is ∫ 2D/|A|³ dx.
    """
    panels = side.panels
    fall = np.maximum(-panels.node_slopes, 0)
    pace = fall + 1 / np.abs(panels.nodes - panels.edges[0])
    variances = np.nan_to_num(panels.integrals(2 / (panels.node_D * pace) ** 2 / pace))
    return np.min(fall * panels.node_D, axis=1) * np.sqrt(np.cumsum(variances) - variances)


def _rule(side: Side, whole: Array, edges: Array) -> Rule:
    end = side.end
    if not end.is_singular or end.kind == "target":
        return Rule(side, edges, None)
    # The centre of mass of a power law, if the cells get as far as that.
    exponent = max(end.density_exponent, -1) if edges[-1] == whole[-1] else 1e9
    return Rule(
        side, edges, end.position + (edges[-1] - end.position) * (exponent + 1) / (exponent + 2)
    )


def _cells_reached(resolvent: Resolvent, side: Side, edges: Array, focus: Focus) -> int:
    """By Chernoff's bound, what passes that many cells within the longest time does not count."""
    land = resolvent.landscape
    points = Points(edges, np.full(edges.size, side.direction > 0))
    flux = np.nan_to_num(resolvent.at(_EXPONENTS / focus.longest, points).flux.real, nan=1.0)
    passing = np.min(np.log(np.maximum(flux, 0)) + _EXPONENTS, axis=1)
    usual = focus.growth(np.abs(edges - land.start).clip(max=land.spread(focus.longest))).max()
    weight = np.log1p(np.nan_to_num(focus.growth(np.abs(edges - land.start)) / usual, posinf=1e300))
    matters = passing + weight > math.log(_DROPPED)
    return int(np.flatnonzero(matters).max(initial=0)) + 1
