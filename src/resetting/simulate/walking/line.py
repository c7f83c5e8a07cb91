"""A landscape in Lamperti's coordinate y = ∫ dx/√D, in which dy = −ψ′(y) dt + √2 dW.

ψ = Φ + ½ ln D is the height: the scale density is e^ψ and the speed density e^(−ψ). The start is at
y = 0. A *place* counts the landscape's panels from the start, with a sign and a fraction. It keeps
its digits near a singular point, where y does not.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from resetting.model.landscape import Landscape, Side
from resetting.model.landscape.survey import BASIS, ORDER, Panels
from resetting.model.laws.by_position import RateField
from resetting.numerics.arrays import Array
from resetting.numerics.pieces import smooth_edges
from resetting.simulate.walking import kernels

# Newton's method from a straight line, on a panel over which D changes by less than e^1.5.
_NEWTON_STEPS = 6
# A path is gone once it has this chance of ever coming back to its start.
_RETURN = 1e-12
# A change of the drift across an edge, relative to its size, that is more than rounding.
_LEAST_KINK = 1e-4
# From one sample to the next, a greater change of height counts as this much, in kT. So a
# bottomless fall costs the running total no digits.
_STEEP = 1e6
_TINY = 1e-300
_RATE_TOLERANCE = 1e-9
_MOST_RATE_BREAKS = 200


class Border(NamedTuple):
    """An end of the line. A path that reaches an open one cannot be followed further."""

    kind: Literal["target", "wall", "open"]
    y: float
    place: float
    resistance: float  # ∫ e^ψ dy to where a path is absorbed, over e^ψ here; inf for a wall
    mass: float  # ∫ e^(−ψ) dy beyond a wall, over e^(−ψ) here


class _Series(NamedTuple):
    """Chebyshev series, a row for each panel."""

    y: Array
    pace: Array  # dy / d(place)
    height: Array
    drift: Array


@dataclass(frozen=True, eq=False)
class Line:
    landscape: Landscape
    series: _Series
    first: int  # the place of the lower end
    edges: Array  # in y
    is_jump: Array
    reset_rate: RateField | None

    @classmethod
    def of(cls, landscape: Landscape, reset_rate: RateField | None) -> "Line":
        (lower, lower_jumps), (upper, upper_jumps) = map(_series_of, landscape.sides)
        mirror = (-1.0) ** np.arange(ORDER + 1)
        signs = _Series(*np.array([-1, 1, 1, -1]))
        series = _Series(
            *(
                np.vstack([sign * mirror * below[::-1], above])
                for sign, below, above in zip(signs, lower, upper, strict=True)
            )
        )
        edges = np.concatenate([-lower.y.sum(axis=1)[::-1], [0], upper.y.sum(axis=1)])
        is_jump = np.append(lower_jumps[::-1], upper_jumps)
        return cls(
            landscape, series, -len(lower.y), np.maximum.accumulate(edges), is_jump, reset_rate
        )

    def _at(self, series: Array, place: Array | float) -> Array:
        flat = np.ravel(np.asarray(place, float))
        return kernels.evaluate(series, self.first, flat).reshape(np.shape(place))

    def y(self, place: Array | float) -> Array:
        return np.where(np.equal(place, 0), 0.0, self._at(self.series.y, place))

    def pace(self, place: Array | float) -> Array:
        return self._at(self.series.pace, place)

    def height(self, place: Array | float) -> Array:
        return self._at(self.series.height, place)

    def drift(self, place: Array | float) -> Array:
        return self._at(self.series.drift, place)

    def rate(self, place: Array) -> Array:
        return self.reset_rate(self.x(place)) if self.reset_rate else np.zeros(np.shape(place))

    def rate_breaks(self, low: float, high: float) -> Array | None:
        """Places from `low` to `high` between which the rate is smooth; None if too many."""
        if self.reset_rate is None:
            return np.empty(0)
        marks = self.place_of_x(np.array(self.reset_rate.break_points()))
        edges = np.union1d([low, high], marks[(marks > low) & (marks < high)])
        inner = np.arange(math.ceil(low), high)
        found = smooth_edges(
            self.rate, np.union1d(edges, inner), _RATE_TOLERANCE, _MOST_RATE_BREAKS
        )
        return None if found is None else np.union1d(edges, np.setdiff1d(found, inner))

    def largest_rate(self, low: float, high: float) -> float:
        """Between two places; inf if it cannot be resolved there."""
        if self.reset_rate is None:
            return 0.0
        if (edges := self.rate_breaks(low, high)) is None:
            return math.inf
        return float(self.rate(BASIS.on(edges[:-1], edges[1:])).max(initial=0))

    @cached_property
    def _edge_places(self) -> Array:
        return np.arange(self.edges.size, dtype=float) + self.first

    def place_of_y(self, y: Array) -> Array:
        place = np.interp(y, self.edges, self._edge_places)
        panel = np.floor(place)
        is_on_an_edge = place == panel
        for _ in range(_NEWTON_STEPS if self.series.pace[:, 1:].any() else 0):
            better = place - (self.y(place) - y) / self.pace(place)
            place = np.where(is_on_an_edge, place, np.clip(better, panel, panel + 1))
        return np.where(y <= self.edges[0], self.first, place)

    @cached_property
    def _x_table(self) -> tuple[Array, Array]:
        """The edges that are given in x, as places and as positions."""
        lower, upper = (side.panels.edges for side in self.landscape.sides)
        return np.arange(1.0 - lower.size, upper.size), np.append(lower[:0:-1], upper)

    def x(self, place: Array) -> Array:
        x = np.interp(place, *self._x_table)
        for side in self.landscape.sides:
            if tail := side.tail:
                beyond = side.direction * place - side.panels.widths.size
                edges = tail.panels.edges
                logarithm = np.interp(beyond, np.arange(edges.size), edges)
                way = tail.coordinate.sign * side.direction * tail.coordinate.distance(logarithm)
                x = np.where(beyond > 0, tail.coordinate.origin + way, x)
        return x

    def place_of_x(self, x: Array) -> Array:
        places, positions = self._x_table
        place = np.interp(x, positions, places)
        for side in self.landscape.sides:
            if tail := side.tail:
                edges = tail.panels.edges
                place += side.direction * np.interp(
                    tail.coordinate.of(x), edges, np.arange(edges.size)
                )
        return place

    @cached_property
    def borders(self) -> tuple[Border, Border]:
        lower, upper = map(self._border, self.landscape.sides)
        return lower, upper

    def _border(self, side: Side) -> Border:
        index = 0 if side.direction < 0 else -1
        place = float(self._edge_places[index])
        end = side.end
        root_D = _last_root_D(side, self.landscape)
        resistance = {"wall": math.inf, "open": 0.0}.get(end.kind)
        if resistance is None:
            resistance = end.scale / root_D + root_D / self.landscape.reactivity
        mass = end.mass * root_D if end.kind == "wall" else 0.0
        return Border(end.kind, float(self.edges[index]), place, resistance, mass)

    @cached_property
    def samples(self) -> "Samples":
        places = BASIS.on(self._edge_places[:-1], self._edge_places[1:]).ravel()
        heights = self.height(places)
        lengths = (self.pace(places).reshape(-1, ORDER) * BASIS.weights).ravel()
        variation = np.append(0, np.cumsum(np.minimum(np.abs(np.diff(heights)), _STEEP)))
        y = np.maximum.accumulate(self.y(places))
        return Samples(places, y, heights, np.log(lengths + _TINY), variation)

    @cached_property
    def corners(self) -> Array:
        """The places at which the height or the drift jumps."""
        drift = self.series.drift
        before = drift.sum(axis=1)[:-1]
        after = (drift @ (-1.0) ** np.arange(ORDER + 1))[1:]
        size = np.abs(before) + 1 / (np.abs(self.edges[1:-1]) + self.length)
        is_kink = np.abs(after - before) > _LEAST_KINK * size
        return self._edge_places[1:-1][is_kink | self.is_jump[:-1] | self.is_jump[1:]]

    @property
    def length(self) -> float:
        """In y, over which the field changes near the start."""
        return math.sqrt(self.landscape.time_scale)

    @cached_property
    def escapes(self) -> tuple[float, float]:
        """The chance of coming back from y is ∫ e^ψ beyond it, over the same from the start."""
        found = []
        samples = self.samples
        for side in self.landscape.sides:
            found.append(side.direction * math.inf)
            outwards = samples.outwards(side.direction)
            if side.end.is_transient and outwards.size:
                logs = (samples.heights + samples.log_lengths)[outwards]
                beyond = np.logaddexp.accumulate(logs[::-1])[::-1]
                last_reset = np.flatnonzero(self.rate(samples.places[outwards])).max(initial=0)
                far = int(np.sum(beyond > beyond[last_reset] + math.log(_RETURN)))
                if last_reset < outwards.size - 1:
                    found[-1] = float(samples.y[outwards[min(far, outwards.size - 1)]])
        return found[0], found[1]


class Samples(NamedTuple):
    """The line at the nodes of all its panels."""

    places: Array
    y: Array
    heights: Array
    log_lengths: Array  # of the stretch that each stands for
    variation: Array  # ∫ |dψ| from the lower end

    def outwards(self, direction: int) -> Array:
        """The indices of those on one side, from the start on."""
        return np.flatnonzero(direction * self.places > 0)[::direction]


def _last_root_D(side: Side, landscape: Landscape) -> float:
    if tail := side.tail:
        return math.sqrt(tail.panels.node_D[-1, -1]) * tail.coordinate.length
    if side.panels.widths.size:
        return math.sqrt(side.panels.node_D[-1, -1])
    return math.sqrt(landscape.field.D(np.array(landscape.start)))


def _series_of(side: Side) -> tuple[_Series, Array]:
    """From the start outwards, through the tail. Also which of the panels are jumps."""
    parts = [_continued(side.panels, y=0.0, height=0.0)]
    is_jump = side.panels.is_jump
    if tail := side.tail:
        y = float(parts[0].y[-1].sum())
        height = float(side.panels.heights[-1]) + math.log(tail.coordinate.length)
        parts.append(_continued(tail.panels, y, height))
        is_jump = np.append(is_jump, tail.panels.is_jump)
    return _Series(*map(np.vstack, zip(*parts, strict=True))), is_jump


def _continued(panels: Panels, y: float, height: float) -> _Series:
    def padded(series: Array) -> Array:
        return np.pad(series, ((0, 0), (0, 1)))

    widths = panels.widths[:, None]
    root_D = np.sqrt(panels.node_D)
    pace = widths / root_D @ BASIS.to_series
    pace[~panels.log_D[:, 1:].any(axis=1), 1:] = 0
    lengths = pace @ BASIS.means
    coordinate = pace @ BASIS.antiderivative
    coordinate[:, 0] += y + np.append(0, np.cumsum(lengths))[:-1]
    heights = panels.slope @ BASIS.antiderivative * widths + padded(panels.log_D) / 2
    heights[:, 0] += height + panels.heights[:-1]
    slope = (panels.slope + panels.log_D @ BASIS.derivative / widths / 2) @ BASIS.at_nodes
    return _Series(coordinate, padded(pace), heights, padded(-slope * root_D @ BASIS.to_series))
