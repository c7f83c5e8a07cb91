"""A tabulated field in Lamperti's coordinate y = ∫ dx/√D, in which dy = −ψ′(y) dt + √2 dW.

ψ = Φ + ½ ln D is the potential: the scale density is e^ψ and the speed density e^(−ψ). The start is
at y = 0. A *place* counts the field's panels from the start, with a sign and a fraction. It keeps
its digits near a singular point, where y does not.
"""

import math
from functools import cached_property, partial
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.model.laws.by_position import RateField
from resetting.model.tabulated_field import Side, TabulatedField
from resetting.model.tabulated_field.survey import BASIS, ORDER, Panels
from resetting.numerics.arrays import EMPTY, Array, ArrayPair, sums_to
from resetting.numerics.pieces import smooth_edges
from resetting.simulate.walking import kernels

# Newton's method from a straight line, on a panel over which D changes by less than e^1.5.
_NEWTON_STEPS = 6
# A path is gone once it has this chance of ever coming back to its start.
_RETURN = 1e-12
# A change of the drift across an edge, relative to its size, that is more than rounding.
_LEAST_KINK = 1e-4
# From one sample to the next, a greater change of the potential counts as this much, in kT. So a
# bottomless downhill region costs the running total no digits.
_STEEP = 1e6
_TINY = 1e-300
_RATE_TOLERANCE = 1e-9
_MOST_RATE_BREAKS = 200
# They give a series as many terms as its integral has, and reflect it in the middle of its panel.
_PAD = np.eye(ORDER, ORDER + 1)
_MIRROR = (-1.0) ** np.arange(ORDER + 1)
# A reflection changes the sign of y and of the drift, but not of the pace or the potential.
_PARITIES = np.reshape([-1, 1, 1, -1], (4, 1, 1))


class Border(NamedTuple):
    """An end of an interval. Beyond an open end of the whole line, a path cannot be followed."""

    y: float
    place: float
    kind: Literal["target", "wall", "open"] = "open"
    resistance: float = 0.0  # ∫ e^ψ dy to where a path is absorbed, over e^ψ here; inf for a wall
    mass: float = 0.0  # ∫ e^(−ψ) dy beyond a wall, over e^(−ψ) here


class Samples(NamedTuple):
    """The line at the nodes of its panels."""

    places: Array
    y: Array
    potentials: Array
    log_lengths: Array  # of the stretch that each stands for
    variation: Array  # ∫ |dψ| from the lower end

    def outwards(self, direction: int, beyond: float = 0.0) -> "Samples":
        """Those on one side of a y, from there on."""
        is_beyond = direction * (self.y - beyond) > 0
        return Samples(*(each[is_beyond][::direction] for each in self))


class LampertiLine:
    """`y`, `pace` = dy / d(place), `potential` and `drift` are functions of the place."""

    def __init__(self, tabulated_field: TabulatedField, reset_rate: RateField) -> None:
        self.tabulated_field = tabulated_field
        self.reset_rate = reset_rate
        sides = tabulated_field.sides
        # In y, over which the field changes near the start.
        self.length = math.sqrt(tabulated_field.time_scale)
        (lower, lower_jumps), (upper, upper_jumps) = map(_series_of, sides)
        series = np.ascontiguousarray(np.hstack([_PARITIES * _MIRROR * lower[:, ::-1], upper]))
        self._y, self.pace, self.potential, self.drift = (
            partial(_evaluate, each, -lower_jumps.size) for each in series
        )
        _, pace, _, drift = series
        self._is_curved = pace[:, 1:].any()
        self._places = np.arange(-lower_jumps.size, upper_jumps.size + 1.0)
        edges = np.r_[-lower[0].sum(axis=1)[::-1], 0, upper[0].sum(axis=1)]
        self.edges = edges = np.maximum.accumulate(edges)
        if not edges[-1] > edges[0]:
            raise InputError("the particle has no room to move; put the boundaries further apart")
        self.borders = list(map(self._border, sides, (0, -1)))
        # The places at which the potential or the drift jumps.
        before = drift[:-1].sum(axis=1)
        size = abs(before) + 1 / (abs(edges[1:-1]) + self.length)
        is_kink = abs(drift[1:] @ _MIRROR - before) > _LEAST_KINK * size
        is_jump = np.append(lower_jumps[::-1], upper_jumps)
        self.corners = self._places[1:-1][is_kink | is_jump[:-1] | is_jump[1:]]
        self._x_table = tabulated_field.numbered_edges  # any tails lie beyond them
        self._tails = [(side.tail, side.panels.widths.size) for side in sides if side.tail]
        # On each side, the y from which a path will not come back.
        self.escapes = list(map(self._escape, sides))

    def y(self, place: Any) -> Array:
        return np.where(place == 0, 0.0, self._y(place))

    def place_of_y(self, y: Any) -> Any:
        place = np.interp(y, self.edges, self._places)
        panel = np.floor(place)
        is_on_an_edge = place == panel
        for _ in range(_NEWTON_STEPS * self._is_curved):
            better = place - (self.y(place) - y) / self.pace(place)
            place = np.where(is_on_an_edge, place, better.clip(panel, panel + 1))
        return np.where(y <= self.edges[0], self._places[0], place)[()]

    def x(self, place: Array) -> Array:
        x = np.interp(place, *self._x_table)
        for tail, first in self._tails:
            origin, _, sign, direction = tail.coordinate
            beyond = direction * place - first
            edges = tail.panels.edges
            distance = tail.coordinate.distance(np.interp(beyond, np.arange(edges.size), edges))
            x = np.where(beyond > 0, origin + sign * direction * distance, x)
        return x

    def place_of_x(self, x: Any) -> Array:
        place = np.interp(x, *self._x_table[::-1])
        for tail, _ in self._tails:
            edges = tail.panels.edges
            beyond = np.interp(tail.coordinate.of(x), edges, np.arange(edges.size))
            place += tail.coordinate.direction * beyond
        return place

    def rate(self, place: Array) -> Array:
        return self.reset_rate(self.x(place))

    def rate_breaks(self, low: float, high: float) -> Array:
        """Places from `low` to `high` between which the rate is smooth; none if too many."""
        if self.reset_rate:
            breakpoints = self.place_of_x(np.array(self.reset_rate.break_points()))
            edges = np.union1d([low, high], breakpoints.clip(low, high))
            inner = np.arange(math.ceil(low), high)
            pieces = np.union1d(edges, inner)
            found = smooth_edges(self.rate, pieces, _RATE_TOLERANCE, _MOST_RATE_BREAKS)
            if found is not None:
                return np.union1d(edges, np.setdiff1d(found, inner))
        return EMPTY

    def largest_rate(self, *ends: float) -> float:
        """Between two y; inf if it cannot be resolved there."""
        if not self.reset_rate:
            return 0.0
        edges = self.rate_breaks(*self.place_of_y(np.sort(ends)))
        rates = self.rate(BASIS.between(edges))
        return rates.max(initial=0) if edges.size else inf

    def _border(self, side: Side, index: int) -> Border:
        end = side.end
        tabulated_field = self.tabulated_field
        where = self.edges[index], self._places[index], end.kind
        if tail := side.tail:
            root_D = math.sqrt(tail.panels.last_D) * tail.coordinate.length
        else:  # a side may have no panels
            at_start = tabulated_field.field.D(np.array(tabulated_field.start))
            root_D = math.sqrt(np.append(at_start, side.panels.node_D)[-1])
        if end.kind == "wall":
            return Border(*where, resistance=inf, mass=end.mass * root_D)
        if end.absorbs:
            return Border(*where, end.scale / root_D + root_D / tabulated_field.reactivity)
        return Border(*where)

    @cached_property
    def samples(self) -> Samples:
        nodes = BASIS.between(self._places)
        log_lengths = np.log(self.pace(nodes) * BASIS.weights + _TINY).ravel()
        places = nodes.ravel()
        potentials = self.potential(places)
        variation = sums_to(np.minimum(abs(np.diff(potentials)), _STEEP))
        y = np.maximum.accumulate(self.y(places))
        return Samples(places, y, potentials, log_lengths, variation)

    def _escape(self, side: Side) -> float:
        """The chance of coming back from y is ∫ e^ψ beyond it, over the same from the start."""
        if side.end.is_transient:
            places, y, potentials, log_lengths, _ = self.samples.outwards(side.direction)
            last_reset = np.flatnonzero(self.rate(places)).max(initial=0)
            if last_reset < y.size - 1:
                beyond = log_sums_beyond(potentials + log_lengths)
                return y.take(np.sum(beyond > beyond[last_reset] + math.log(_RETURN)), mode="clip")
        return side.direction * inf


def log_sums_beyond(logs: Array) -> Array:
    """ln Σ e^logs, from each term to the last."""
    return np.logaddexp.accumulate(logs[::-1])[::-1]


def _evaluate(series: Array, first: int, place: Any) -> Any:
    return kernels.evaluate(series, first, np.ravel(place)).reshape(np.shape(place))


def _series_of(side: Side) -> ArrayPair:
    """From the start outwards, through the tail. Also which of the panels are jumps."""
    series = _continued(side.panels, 0.0, 0.0)
    if not (tail := side.tail):
        return series, side.panels.is_jump
    potential = side.panels.potentials[-1] + math.log(tail.coordinate.length)
    further = _continued(tail.panels, series[0, -1].sum(), potential)
    return np.hstack([series, further]), np.append(side.panels.is_jump, tail.panels.is_jump)


def _continued(panels: Panels, first_y: float, first_potential: float) -> Array:
    """Chebyshev series of y, the pace, the potential and the drift, with a row for each panel."""
    widths = panels.widths[:, None]
    root_D = np.sqrt(panels.node_D)
    pace = widths / root_D @ BASIS.to_series
    pace[~panels.log_D[:, 1:].any(axis=1), 1:] = 0
    y = pace @ BASIS.antiderivative
    y[:, 0] += first_y + sums_to(pace @ BASIS.means)[:-1]
    potential = panels.slope @ BASIS.antiderivative * widths + panels.log_D @ _PAD / 2
    potential[:, 0] += first_potential + panels.potentials[:-1]
    slope = (panels.slope + panels.log_D @ BASIS.derivative / widths / 2) @ BASIS.at_nodes
    return np.array([y, pace @ _PAD, potential, -slope * root_D @ BASIS.to_series @ _PAD])
