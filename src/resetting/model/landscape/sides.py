"""Each side of the start, from its panels to its end, or a message on what is wrong with it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from resetting.model.boundaries import Boundaries, Stop
from resetting.model.field import Field
from resetting.model.landscape.ends import End, Growth, growth
from resetting.model.landscape.survey import INTEGRAL, Panels, survey
from resetting.numerics.arrays import Array, quiet
from resetting.validation import SettingError

# How far an open side is followed, and how closely a singular point, in units of the scale.
# A point that is approached in a short time need not be followed as closely.
_FARTHEST, _CLOSEST, _CLOSE = 1e100, 1e-60, 1e-13
# What lies behind a barrier this high need not be defined, and a fall this deep is not resolved.
_UNVISITED, _TOO_STEEP = 300.0, 1e5


@dataclass(frozen=True, eq=False)
class Side:
    direction: int
    panels: Panels
    end: End

    @cached_property
    def diffusion_lengths(self) -> Array:
        """∫ dx / √D, up to each edge."""
        return np.append(0, np.cumsum(self.panels.integrals(self.panels.node_D**-0.5)))

    @cached_property
    def distances(self) -> Array:
        return np.abs(self.panels.edges - self.panels.edges[0])

    def reach(self, t: Array) -> Array:
        """Roughly how far the particle gets in a time t, by diffusion or by drift."""
        panels = self.panels
        if not panels.widths.size:
            return np.zeros(np.shape(t))
        far, heights = np.abs(panels.nodes - panels.edges[0]).ravel(), panels.node_heights.ravel()
        climb = np.maximum.accumulate(heights - np.minimum.accumulate(heights))
        pace = np.maximum(-panels.node_slopes.ravel(), 0) + 1 / (far + 1e-300)
        with quiet():
            times = np.cumsum(np.diff(far, prepend=0) / (panels.node_D.ravel() * pace))
            kept = slice(0, max(int(np.searchsorted(climb, 1.0)), 1))
            return np.interp(np.sqrt(t), np.sqrt(times[kept]), far[kept])


@dataclass(frozen=True, eq=False)
class Landscape:
    """`scale` is a length over which the field changes. `start` is moved off a singular wall."""

    field: Field
    start: float
    scale: float
    reactivity: float
    sides: tuple[Side, Side]

    @property
    def has_target(self) -> bool:
        return any(side.end.kind == "target" for side in self.sides)

    @property
    def is_transient(self) -> bool:
        return any(side.end.is_transient for side in self.sides)

    @property
    def has_equilibrium(self) -> bool:
        return all(side.end.kind == "wall" for side in self.sides)

    @property
    def time_scale(self) -> float:
        return self.scale**2 / float(self.field.D(np.array(self.start)))

    @property
    def search_time(self) -> float:
        """That diffusion alone takes to the farther target, or else the field's own time scale."""
        ways = [side.diffusion_lengths[-1] for side in self.sides if side.end.kind == "target"]
        return float(max(ways)) ** 2 if ways else self.time_scale

    def reach(self, t: Array) -> Array:
        return np.maximum(*(side.reach(t) for side in self.sides))

    def spread(self, t: float) -> float:
        """Roughly how far apart paths lie after a time t."""
        free = self.scale * math.sqrt(2 * t / self.time_scale)
        return min(free, float(self.reach(np.array(t))))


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
        _refuse_jumps(field, (lower, upper))
    for end in (lower.end, upper.end):
        if end.kind == "target" and end.gap and boundaries.reactivity < math.inf:
            problem = f"the field is singular at the target, x = {end.position:g}; remove this key"
            raise SettingError(("reactivity",), problem)
    return Landscape(field, start, scale, boundaries.reactivity, (lower, upper))


def _fault_at(field: Field, x: float) -> tuple[str, str] | None:
    """The key that is unfit at x, and how."""
    D, force = float(field.D(np.array(x))), float(field.force(np.array(x)))
    if not 0 < D < math.inf:
        return "D", "is not positive" if D <= 0 else "is undefined or infinite"
    return None if math.isfinite(force) else (field.force_key, "is undefined or infinite")


def _usable_start(field: Field, start: float, stops: tuple[Stop, Stop]) -> tuple[float, float]:
    known = np.abs(np.array([*(stop.position for stop in stops), *field.landmarks()]) - start)
    farthest = float(known[np.isfinite(known)].max(initial=0)) or 1.0
    if fault := _fault_at(field, start):
        inwards = [d for d, stop in zip((1, -1), stops, strict=True) if stop.position == start]
        # From a singular wall the particle needs a negligible time to get this far.
        step = max(farthest * (1e-13 if fault[0] == "D" else 1e-9), 1e-6 * abs(start))
        if not inwards or _fault_at(field, start + inwards[0] * step):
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
    first = max(min(scale, 1.0), 1e-6 * abs(start)) if scale >= 1 else scale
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
        raise _unfit_at(field, point, direction * max(1e-6 * abs(point), 1e-9 * scale))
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


def _unfit_at(field: Field, point: float, step: float) -> SettingError:
    key, problem = _fault_at(field, point + step) or _fault_at(field, point) or ("", "")
    if not key:
        jump = field.D(np.array(point + step)) / field.D(np.array(point - step))
        key, problem = "D" if abs(jump - 1) > 1e-3 else field.force_key, "jumps or diverges"
    return SettingError(
        ("motion", key),
        f"{problem} at or just past x = {point:g}, where the particle can go; change the formula, "
        f"or add wall: {point:.12g} or a target there",
    )


def _refuse_jumps(field: Field, sides: tuple[Side, Side]) -> None:
    """A jump on an edge is in no panel, and would be lost."""
    lower, upper = (side.panels for side in sides)
    x = np.concatenate([lower.nodes[::-1, ::-1], upper.nodes])
    before, after = x[:-1, -1], x[1:, 0]
    rises = np.abs(np.concatenate([lower.slope[::-1], upper.slope])) @ np.abs(INTEGRAL).sum(axis=1)
    rises *= np.concatenate([lower.widths[::-1], upper.widths])
    step = 4 * np.spacing(np.abs(before))
    curves = {"D": lambda x: np.log(field.D(x))}
    if field.is_potential:
        curves["potential"] = field.force
    for key, curve in curves.items():
        jumps = np.abs(curve(after + step) - curve(before - step))
        if (found := np.flatnonzero(jumps > 1e-6 * (1 + rises[:-1] + rises[1:]))).size:
            place = round((before[found[0]] + after[found[0]]) / 2 / np.ptp(x[found[0]]), 6)
            raise SettingError(
                ("motion", key),
                f"jumps at x = {place * np.ptp(x[found[0]]) + 0:.5g}; it must be continuous, so "
                "smooth the step, as with tanh(x / 0.01) in place of sign(x)",
            )
