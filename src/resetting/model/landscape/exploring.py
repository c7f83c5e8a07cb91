"""From a field and its boundaries to a landscape, or to a message on what is wrong with it."""

import math
from functools import lru_cache

import numpy as np

from resetting.model.boundaries import Boundaries, Stop
from resetting.model.field import Field
from resetting.model.landscape.ends import End, Growth, growth
from resetting.model.landscape.faults import fault_at, refuse_jumps, unfit_at
from resetting.model.landscape.sides import Landscape, Side
from resetting.model.landscape.survey import Panels, survey
from resetting.numerics.arrays import Array, quiet
from resetting.validation import SettingError

# How far an open side is followed, and how closely a singular point, in units of the scale.
# A point that is approached in a short time need not be followed as closely.
_FARTHEST, _CLOSEST, _CLOSE = 1e100, 1e-60, 1e-13
# What lies behind a barrier this high need not be defined, and a fall this deep is not resolved.
_UNVISITED, _TOO_STEEP = 300.0, 1e5


@lru_cache(maxsize=64)
def landscape(field: Field, start: float, boundaries: Boundaries) -> Landscape:
    """Raises a SettingError for a field that is unfit where the particle can go."""
    low, high = field.extent
    for place in (start, *boundaries.targets):
        if not low <= place <= high:
            key = "x0" if place == start else "target"
            problem = f"{place:g} lies outside the motion's range, {low:g} to {high:g}; move it"
            raise SettingError((key,), problem)
    walls = max(low, boundaries.walls[0]), min(high, boundaries.walls[1])
    boundaries = Boundaries(boundaries.targets, walls, boundaries.reactivity)
    stops = boundaries.stop(start, -1), boundaries.stop(start, 1)
    with quiet():
        start, scale = _usable_start(field, start, stops)
        lower, upper = (
            _side(field, start, scale, direction, stop)
            for direction, stop in zip((-1, 1), stops, strict=True)
        )
        refuse_jumps(field, (lower, upper))
    for end in (lower.end, upper.end):
        if end.kind == "target" and end.gap and boundaries.reactivity < math.inf:
            problem = f"the field is singular at the target, x = {end.position:g}; remove this key"
            raise SettingError(("reactivity",), problem)
    return Landscape(field, start, scale, boundaries.reactivity, (lower, upper))


def _usable_start(field: Field, start: float, stops: tuple[Stop, Stop]) -> tuple[float, float]:
    known = np.abs(np.array([*(stop.position for stop in stops), *field.landmarks()]) - start)
    farthest = float(known[np.isfinite(known)].max(initial=0)) or 1.0
    if fault := fault_at(field, start):
        inwards = [d for d, stop in zip((1, -1), stops, strict=True) if stop.position == start]
        # From a singular wall the particle needs a negligible time to get this far.
        step = max(farthest * (1e-13 if fault[0] == "D" else 1e-9), 1e-6 * abs(start))
        if not inwards or fault_at(field, start + inwards[0] * step):
            problem = f"{fault[1]} at the start, x = {start:g}; change it, or move x0 and x_reset"
            raise SettingError(("motion", fault[0]), problem)
        start += inwards[0] * step
    distances = np.geomspace(max(1e-45, 1e-9 * abs(start)), 1e45, 400)
    x, here = start + np.outer([-1, 1], distances), np.array(start)
    force = field.force(x)
    rise = force - field.force(here) if field.is_potential else force / field.D(x) * distances
    changed = ~(np.abs(rise) + np.abs(np.log(field.D(x) / field.D(here))) < 1)
    changed &= (x > stops[0].position) & (x < stops[1].position)
    return start, min(farthest, float(distances[changed.any(axis=0)].min(initial=np.inf)))


def _outwards(start: float, stop: float, places: Array) -> Array:
    """`start`, those of the `places` that lie clearly before `stop`, and `stop`."""
    direction = math.copysign(1, stop - start)
    inner = np.unique(direction * places)
    inner = inner[(inner > direction * start) & (inner < direction * stop)]
    edges = np.concatenate([[direction * start], inner, [direction * stop]])
    apart = np.diff(edges) > 1e-10 * np.abs(edges[1:])
    apart[-2:] &= apart[-1]
    return direction * np.unique(np.concatenate([edges[[0, -1]], edges[1:][apart]]))


def _side(field: Field, start: float, scale: float, direction: int, stop: Stop) -> Side:
    first = max(1.0, 1e-6 * abs(start)) if scale >= 1 else scale
    octaves = start + direction * first * 2.0 ** np.arange(int(math.log2(_FARTHEST)))
    marks = np.concatenate([octaves, field.landmarks()])
    last = stop.position if math.isfinite(stop.position) else octaves[-1]
    panels, verdict = survey(field, _outwards(start, last, marks), scale)
    reached, heights = float(panels.edges[-1]), panels.heights
    climb = np.max(heights - np.minimum.accumulate(heights))
    # Where the field does not diverge on the way, it is the formula that overflows or gives up.
    diverges = np.abs(panels.node_slopes[-1:]).max(initial=0) * scale > 1e6
    if verdict == "barrier" or (verdict == "singular" and climb > _UNVISITED and not diverges):
        far = growth(panels, octaves, start, 6) if math.isinf(stop.position) else None
        index = far.tail_index if far and far.is_power_law else math.inf
        return Side(direction, panels, End("wall", reached, tail_index=index))
    if math.isfinite(stop.position) and heights.min() < -_TOO_STEEP:
        raise SettingError(
            ("motion", field.force_key),
            f"falls by more than {_TOO_STEEP:g} kT before x = {stop.position:g}, which is too "
            "steep to resolve; check the units, raise D, or move the boundary",
        )
    if verdict == "singular" and (diverges or heights[-1] > -_UNVISITED):
        return _singular_side(
            field, scale, direction, stop, _snapped(reached, stop, marks, scale), panels
        )
    if verdict == "arrived" and math.isfinite(stop.position):
        return Side(direction, panels, End("target" if stop.absorbs else "wall", stop.position))
    far = growth(panels, octaves, start, 1 if verdict == "crowded" else 6)
    if far is None or math.isfinite(stop.position):
        raise SettingError(
            ("motion", field.force_key),
            f"cannot be resolved beyond x = {reached:g}: it is undefined there, or varies too "
            "fast, or rounding makes it noisy; smooth it, or add a wall or a target",
        )
    if far.is_accessible:
        raise SettingError(
            ("motion", field.force_key),
            f"drives the particle to x = {direction * math.inf} in a finite time; "
            "add a wall or a target on that side",
        )
    infinity = direction * math.inf
    return Side(direction, panels, _natural_end(panels, far, infinity, abs(reached - start), 0.0))


def _snapped(reached: float, stop: Stop, marks: Array, scale: float) -> float:
    """A singular point is usually a boundary, a landmark or a round number."""
    for known in (stop.position, *marks[np.argsort(np.abs(marks - reached))[:1]], 0.0):
        if abs(known - reached) <= 1e-9 * abs(reached) + _CLOSEST * scale:
            return float(known)
    rounded = float(f"{reached:.8g}")
    return rounded if abs(rounded - reached) < 1e-10 * abs(reached) else reached


def _natural_end(panels: Panels, far: Growth, position: float, length: float, gap: float) -> End:
    """An end that the particle never reaches, or that reflects it."""
    has_finite_mass = far.mass < 0 and (far.is_power_law or far.scale > 0)
    return End(
        "wall" if has_finite_mass else "open",
        position,
        gap,
        mass=length / panels.node_D[-1, -1] / -far.mass if has_finite_mass else 0.0,
        density_exponent=-far.mass - 1,
        is_transient=far.scale < 0 and not far.is_accessible,
        tail_index=math.inf if far.is_accessible else far.tail_index,
    )


def _singular_side(
    field: Field, scale: float, direction: int, stop: Stop, point: float, rough: Panels
) -> Side:
    """Surveyed again, in octaves towards the singular point."""
    start = float(rough.edges[0])
    early = rough.edges[np.abs(rough.edges - point) > 0.6 * abs(start - point)]
    for share in (_CLOSE, _CLOSEST):
        closest = max(share * min(scale, abs(start - point)), 1e-8 * abs(point))
        count = max(int(np.log2(abs(start - point) / closest + 1)), 4)
        octaves = point + (start - point) * 0.5 ** np.arange(1, count + 1)
        edges = _outwards(start, octaves[-1], np.concatenate([early, octaves, field.landmarks()]))
        panels, _ = survey(field, edges, scale)
        near = growth(panels, octaves, point, 2 if point and point != stop.position else 6)
        if point or (near and near.is_power_law and near.time < -0.9):
            break
    gap, is_stop = abs(float(panels.edges[-1]) - point), point == stop.position
    if near is None or (near.is_accessible and not is_stop):
        raise unfit_at(field, point, direction * max(1e-6 * abs(point), 1e-9 * scale))
    if near.is_accessible and stop.absorbs:
        resistance = gap / -near.scale
        mass = resistance * gap / panels.node_D[-1, -1] / -near.time
        return Side(direction, panels, End("target", point, gap, resistance, mass, -near.time - 1))
    if near.is_accessible and near.mass >= 0:
        raise SettingError(
            ("wall",),
            f"the field holds the particle at x = {point:g} for good, so no wall can reflect it "
            "there; make that point a target, or move the wall inwards",
        )
    return Side(direction, panels, _natural_end(panels, near, point, gap, gap))
