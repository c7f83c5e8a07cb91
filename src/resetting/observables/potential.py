"""The potential over the stretch that matters, with the start, targets and walls as marked rows."""

import math
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from resetting.checks.estimators import Columns
from resetting.errors import InputError
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.model.tabulated_field import TabulatedField
from resetting.numerics.arrays import Array, evenly_picked, quiet
from resetting.observables.base import Picture
from resetting.observables.point import Point
from resetting.plot_specification import PlotSpecification

_POINTS = 300
_MOST_CURVES = 8
# A well's sides are drawn up to this many kT above what has to be seen.
_HEADROOM = 4.0
# A side is drawn for at most so many times the stretch that matters.
_WIDEST = 6
# The force has stopped changing where the curvature has fallen to this share of its largest, and is
# not looked at beyond that many of the field's scales.
_STRAIGHT = 0.01
_FARTHEST = 20
_DRAWN = attrgetter("motion.field", "boundaries", "start", "reset_position")


class Potential(Picture):
    """A `langevin` motion gets it without asking."""

    name = "potential"
    plot = PlotSpecification("Potential", figure="potential")
    ignores = "reset", "refractory", "coupling", "reactivity"

    def _require(self, model: Model) -> None:
        if not model.motion.field:
            raise InputError("this motion has no potential; remove it")

    def picture(self, points: list[Point], seed: int) -> Iterator[tuple[Point, Columns]]:
        """For some of the sweep's distinct potentials and layouts, evenly spread."""
        distinct = {_DRAWN(point.model): point for point in reversed(points)}
        points = sorted(distinct.values(), key=lambda point: list(point.values.values()))
        for point in evenly_picked(points, _MOST_CURVES):
            with quiet():
                columns = _columns(point.model)
            yield point, columns | {"curves": len(points)}


def _marks(model: Model, field: TabulatedField) -> Iterator[tuple[str, float]]:
    boundaries, start = model.boundaries, field.start
    if model.x0 is not None:
        yield "start", (start := model.x0)
    is_cut_ring = model.period and boundaries.targets  # of which the start's stretch is drawn
    for x in [side.end.position for side in field.sides] if is_cut_ring else boundaries.targets:
        yield "target", x
    if (x_reset := as_law(model.reset_position).moments[0]) != model.x0:
        yield (
            "reset position",
            start + boundaries.offset(x_reset, start) if model.period else x_reset,
        )
    for wall in np.clip(boundaries.walls, *field.field.extent):
        if math.isfinite(wall) and wall not in boundaries.targets:
            yield "wall", wall


def _columns(model: Model) -> Columns:
    field = model.field_from(model.start)
    names, places = map(np.array, zip(*_marks(model, field), strict=True))
    lower, upper = (
        np.reshape([each.nodes, each.node_potentials, each.node_curvatures], (3, -1))
        for each in (side.panels for side in field.sides)
    )
    nodes, potentials, curvatures = np.c_[np.fliplr(lower), upper]
    span = max(np.ptp(places), _span(model, field, nodes, curvatures))
    # Past the outermost wells that lie low enough to matter, or else a span from the start.
    level = potentials[(nodes >= places.min()) & (nodes <= places.max())].max(initial=0) + _HEADROOM
    low = np.flatnonzero(potentials < level)
    ends = nodes.take([low[0] - 1, low[-1] + 1], mode="clip") - field.start
    is_bounded = np.isfinite([side.end.position for side in field.sides])
    ends = np.where(is_bounded & (abs(ends) < _WIDEST * span), ends, ends.clip(-span, span))
    ends = np.append(field.start + ends, places)
    x = np.append(np.linspace(ends.min(), ends.max(), _POINTS), places)
    if field.field.is_potential:
        potential = field.field.force(x)
    else:  # U = Φ + ln D, from 0 at the start; NaN where a particle from there cannot go
        is_inside = np.abs(x.clip(nodes[0], nodes[-1]) - x) <= 1e-9 * field.scale
        relative_D = field.field.D(x) / field.field.D(np.array(field.start))
        potential = np.where(
            is_inside, np.interp(x, nodes, potentials) + np.log(relative_D), np.nan
        )
    return {"x": x, "potential": potential, "mark": np.append([""] * _POINTS, names)}


def _span(model: Model, field: TabulatedField, nodes: Array, curvatures: Array) -> float:
    """How far the particle roams, unless that is far beyond where the force still changes."""
    usual = field.reach(np.minimum(model.usual_clock.median_time(), 4 * field.time_scale))
    distances = np.abs(nodes - field.start)
    bends = np.where(distances <= _FARTHEST * field.scale, np.abs(curvatures), 0)
    features = distances[bends > _STRAIGHT * bends.max()].max(initial=0) / 3 or field.scale
    return max(min(2 * features, _WIDEST * field.scale), min(2 * float(usual), _WIDEST * features))
