"""The potential over the stretch that matters, with the start, targets and walls as marked rows."""

import math
from collections.abc import Iterator

import numpy as np

from resetting.looks import Look
from resetting.model.landscape import Landscape, Side
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.observables.base import Columns, Observable
from resetting.observables.point import Point
from resetting.validation import SettingError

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


class Potential(Observable):
    """A `langevin` motion gets it without asking."""

    name = "potential"
    look = Look("Potential", figure="potential")
    is_picture = True
    has_theory_column = False

    def ignored(self, model: Model) -> tuple[str, ...]:
        return "reset", "refractory", "coupling", "reactivity"

    def require(self, model: Model) -> None:
        super().require(model)
        if model.motion.field is None:
            raise SettingError((), "this motion has no potential; remove it")

    def picture(self, points: list[Point], seed: int) -> Iterator[tuple[Point, Columns]]:
        """For some of the sweep's distinct potentials and layouts, evenly spread."""
        distinct = {}
        for point in reversed(points):
            model = point.model
            distinct[model.motion.field, model.boundaries, model.start, model.reset_position] = (
                point
            )
        points = sorted(distinct.values(), key=lambda point: list(point.values.values()))
        for index in np.unique(np.linspace(0, len(points) - 1, _MOST_CURVES).round().astype(int)):
            with quiet():
                columns = _columns(points[index].model)
            yield points[index], columns


def _columns(model: Model) -> dict[str, Array]:
    land = model.home_landscape if model.x0 is None else model.landscape(model.x0)
    start = land.start if model.x0 is None else model.x0
    home = as_law(model.reset_position).moments[0]
    boundaries = model.boundaries
    targets = boundaries.targets
    if model.period is not None and targets:  # the stretch on which the particle starts
        targets = tuple(side.end.position for side in land.sides)
    marks = [("start", start)] * (model.x0 is not None) + [("target", x) for x in targets]
    if home != model.x0:
        nearest = start + float(boundaries.offset(home, start))
        marks.append(("reset position", nearest if model.period else home))
    for side in land.sides:
        wall = (max if side.direction < 0 else min)(
            boundaries.walls[side.direction > 0], land.field.extent[side.direction > 0]
        )
        if math.isfinite(wall) and wall not in boundaries.targets:
            marks.append(("wall", wall))
    names, places = map(np.array, zip(*marks, strict=True))
    usual = float(land.reach(np.array(min(model.usual_phase.median_time(), 4 * land.time_scale))))
    # Slow resets would let it roam far beyond all that the potential has to show.
    features = _features(land)
    well = min(2 * features, _WIDEST * land.scale)
    span = max(np.ptp(places), well, min(2 * usual, _WIDEST * features))
    ends = [_far_end(land, side, places, span) for side in land.sides]
    x = np.concatenate([np.linspace(min(ends[0], *places), max(ends[1], *places), _POINTS), places])
    potential = land.field.force(x) if land.field.is_potential else _from_drift(land, x)
    return {"x": x, "potential": potential, "mark": np.append([""] * _POINTS, names)}


def _features(land: Landscape) -> float:
    """How far from the start the force still changes."""
    reaches = [0.0]
    for panels in (side.panels for side in land.sides if side.panels.widths.size):
        distances = np.abs(panels.nodes - land.start).ravel()
        bends = np.abs(panels.node_curvatures).ravel()
        is_bent = bends > _STRAIGHT * bends[distances <= _FARTHEST * land.scale].max(initial=0)
        reaches.append(distances[is_bent & (distances <= _FARTHEST * land.scale)].max(initial=0))
    return float(max(reaches)) / 3 or land.scale


def _far_end(land: Landscape, side: Side, places: Array, span: float) -> float:
    """Past the last well that lies low enough to matter, or else a `span` from the start."""
    panels = side.panels
    if side.end.kind == "target" or not panels.widths.size:
        return side.end.position
    x = panels.nodes.ravel()
    heights = panels.node_heights.ravel()
    level = max(heights[(x >= places.min()) & (x <= places.max())].max(initial=0), 0) + _HEADROOM
    last = int(np.flatnonzero(heights < level).max(initial=0))
    far = abs(x[min(last + 1, x.size - 1)] - land.start)
    is_bounded = math.isfinite(side.end.position) and far < _WIDEST * span
    return land.start + side.direction * (far if is_bounded else min(far, span))


def _from_drift(land: Landscape, x: Array) -> Array:
    """U = Φ + ln D, from 0 at the start; NaN where a particle from there cannot go."""
    lower, upper = (side.panels for side in land.sides)
    nodes = np.append(lower.nodes.ravel()[::-1], upper.nodes.ravel())
    heights = np.append(lower.node_heights.ravel()[::-1], upper.node_heights.ravel())
    margin = 1e-9 * land.scale
    inside = (x >= nodes[0] - margin) & (x <= nodes[-1] + margin)
    relative_D = land.field.D(x) / land.field.D(np.array(land.start))
    return np.where(inside, np.interp(x, nodes, heights) + np.log(relative_D), np.nan)
