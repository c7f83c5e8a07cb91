"""From a field and its boundaries to a tabulated field, or to a message on what is wrong."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf

import numpy as np

from resetting.model.boundaries import Boundaries, Stop
from resetting.model.field import Field
from resetting.model.tabulated_field import tail as tails
from resetting.model.tabulated_field.domain import FIRST, Domain
from resetting.model.tabulated_field.ends import (
    EXACT,
    End,
    Growth,
    closure,
    growth,
    with_excursions,
)
from resetting.model.tabulated_field.faults import fault_at, unfit_at
from resetting.model.tabulated_field.sides import Side, TabulatedField
from resetting.model.tabulated_field.survey import Panels, divided_at, survey
from resetting.numerics.arrays import ENDS, Array, FloatPair, finite_or_zero, quiet
from resetting.validation import SettingError

# What lies behind a barrier this high, in kT, need not be defined.
_UNVISITED = 300.0
# A slope beyond this, in units of the scale, is that of a singular point.
_DIVERGING = 1e6
# How closely floats can follow a singular point other than 0, and the noise of exponents there.
_FLOAT_GAP = 1e-8
_FLOAT_NOISE = 1e-6
# Exponents from the few octaves of a field that has a feature everywhere are rough.
_CROWDED_NOISE = 0.05


@lru_cache
def tabulated_field(
    field: Field, start: float, boundaries: Boundaries, domain: Domain = FIRST
) -> TabulatedField:
    """Raises a SettingError for a field that is unfit where the particle can go."""
    walls = tuple(np.clip(boundaries.walls, *field.extent).tolist())
    boundaries = replace(boundaries, walls=walls)
    stops = boundaries.stop(start, -1), boundaries.stop(start, 1)
    ends = [stop.position for stop in stops]
    with quiet():
        start, scale = _usable_start(field, start, *ends)
        time_scale = scale**2 / float(field.D(np.array(start)))
        lower, upper = (
            _Explorer(field, start, scale, time_scale, direction, stop, domain).side()
            for direction, stop in zip((-1, 1), stops, strict=True)
        )
    sides = lower, upper
    for end in (lower.end, upper.end):
        if end.absorbs and end.is_singular and boundaries.reactivity < inf:
            raise SettingError(
                "reactivity",
                f"the potential or D is singular at the target, x = {end.position:g}; "
                "remove this key",
            )
    is_cut = [lower.panels.last_edge, upper.panels.last_edge] != ends
    return TabulatedField(field, start, scale, time_scale, boundaries.reactivity, sides, is_cut)


def _usable_start(field: Field, start: float, low: float, high: float) -> FloatPair:
    known = abs(np.r_[low, high, field.break_points()] - start)
    farthest = float(finite_or_zero(known).max()) or 1.0
    if fault := fault_at(field, start):
        # From a singular wall the particle needs a negligible time to get this far.
        step = max(farthest * (1e-13 if fault[0] == "D" else 1e-9), 1e-6 * abs(start))
        inside = start + step if start == low else start - step
        if start not in (low, high) or fault_at(field, inside):
            problem = f"{fault[1]} at the start, x = {start:g}; change it, or move x0 and x_reset"
            raise SettingError(("motion", fault[0]), problem)
        start = inside
    distances = np.geomspace(max(1e-45, 1e-9 * abs(start)), 1e45, 400)
    x = start + np.outer([-1, 1], distances)
    here = np.array(start)
    D = field.D(x)
    force = field.force(x)
    rise = force - field.force(here) if field.is_potential else force / D * distances
    changed = ~(abs(rise) + abs(np.log(D / field.D(here))) < 1)
    changed &= distances > 1e-20 * farthest  # a jump at the start sets no scale
    changed &= (x > low) & (x < high)
    return start, float(distances[changed.any(axis=0)].min(initial=farthest))


def _outwards(start: float, stop: float, places: Array) -> Array:
    """`start`, those of the `places` that lie clearly before `stop`, and `stop`."""
    edges = divided_at(np.array([start, stop]), places)
    apart = abs(np.diff(edges)) > 1e-10 * abs(edges[1:])
    apart[-2:] &= apart[-1:]
    return divided_at(edges[ENDS], edges[1:][apart])


@dataclass(frozen=True)
class _Explorer:
    """Of one side: from the start towards the first target or wall, or towards infinity."""

    field: Field
    start: float
    scale: float
    time_scale: float
    direction: int
    stop: Stop
    domain: Domain

    @cached_property
    def _octaves(self) -> Array:
        first = max(1.0, 1e-6 * abs(self.start)) if self.scale >= 1 else self.scale
        count = int(math.log2(self.domain.farthest))
        return self.start + self.direction * first * 2.0 ** np.arange(count)

    def side(self) -> Side:
        stop = self.stop
        is_bounded = math.isfinite(stop.position)
        breakpoints = np.append(self._octaves, self.field.break_points())
        edges = _outwards(
            self.start, stop.position if is_bounded else self._octaves[-1], breakpoints
        )
        panels, verdict = survey(self.field, edges, self.scale, self.domain)
        reached = panels.last_edge
        point = self._snapped(reached, breakpoints)
        # Where the field does not diverge on the way, it is the formula that overflows or gives up.
        diverges = abs(panels.node_slopes[-1:]).max(initial=0) * self.scale > _DIVERGING
        is_unvisited = verdict == "singular" and panels.climbs().max() > _UNVISITED
        if verdict == "barrier" or (is_unvisited and not diverges and point != stop.position):
            return self._behind_a_barrier(panels)
        # Where the force is about to overflow, the time left until the hit is negligible.
        plunges = verdict == "downhill" and stop.absorbs
        if plunges or (verdict == "arrived" and is_bounded):
            end = End("target" if stop.absorbs else "wall", stop.position, plunges)
            return Side(self.direction, panels, end)
        is_far_downhill = panels.potentials[-1] < -_UNVISITED and abs(reached) > 1e20 * self.scale
        if verdict == "singular" and not is_far_downhill:
            return self._towards_a_point(point, panels)
        law = growth(
            panels, self._octaves, self.start, _CROWDED_NOISE if verdict == "crowded" else EXACT
        )
        if law is None or is_bounded:
            raise SettingError(
                ("motion", self.field.force_key),
                f"cannot be resolved beyond x = {reached:g}: it varies too fast there, or rounding "
                f"makes it noisy; smooth it, or add a wall or a target before x = {reached:g}",
            )
        return self._towards_infinity(panels, law, is_cut_short=verdict == "crowded")

    def _snapped(self, reached: float, breakpoints: Array) -> float:
        """A singular point is usually a boundary, a break point or a round number."""
        for known in (self.stop.position, breakpoints[abs(breakpoints - reached).argmin()], 0.0):
            if abs(known - reached) <= 1e-9 * abs(reached) + 1e-60 * self.scale:
                return float(known)
        rounded = float(f"{reached:.8g}")
        return rounded if abs(rounded - reached) < 1e-10 * abs(reached) else reached

    def _behind_a_barrier(self, panels: Panels) -> Side:
        """It ends at a wall. If the barrier is a power law, its tail in time is kept."""
        end = End("wall", panels.last_edge)
        law = growth(panels, self._octaves, self.start, EXACT)
        if law and law.is_power_law and math.isinf(self.stop.position):
            length = abs(end.position - self.start)
            end = with_excursions(end, law, length, panels.last_D, panels.potentials[-1])
        return Side(self.direction, panels, end)

    def _towards_infinity(self, panels: Panels, law: Growth, is_cut_short: bool) -> Side:
        infinity = self.direction * inf
        if is_cut_short:
            side, alternative = (
                self._closed(part, None, law, infinity, abs(part.last_edge - self.start))
                for part in (panels, panels.first(panels.widths.size * 3 // 4))
            )
            side = replace(side, alternative=alternative)
        else:
            coordinate = tails.Logarithm(0.0, abs(panels.last_edge), 1, self.direction)
            side = self._continued(
                panels, law, coordinate, infinity, tails.has_formulas(self.field)
            )
        if (side.tail.law if side.tail else law).is_accessible:
            raise SettingError(
                ("motion", self.field.force_key),
                f"drives the particle to x = {infinity} in a finite time; "
                "add a wall or a target on that side",
            )
        return side

    def _towards_a_point(self, point: float, rough: Panels) -> Side:
        """Surveyed again, in octaves towards the singular point."""
        way = abs(self.start - point)
        domain = self.domain
        early = rough.edges[abs(rough.edges - point) > 0.6 * way]
        is_stop = point == self.stop.position
        # A point that is only known to rounding cannot be followed in multiple precision.
        is_known = is_stop or point in (*self.field.break_points(), float(f"{point:.8g}"))
        is_precise = is_known and tails.has_formulas(self.field) and domain.log_distance > 0
        least = (domain.off_zero if is_precise else _FLOAT_GAP) * abs(point)
        for share in (domain.close, domain.closest):
            closest = max(share * min(self.scale, way), least)
            count = max(int(np.log2(way / closest + 1)), 4)
            octaves = point + (self.start - point) * 0.5 ** np.arange(1, count + 1)
            places = np.r_[early, octaves, self.field.break_points()]
            edges = _outwards(self.start, octaves[-1], places)
            panels, verdict = survey(self.field, edges, self.scale, domain)
            law = growth(panels, octaves, point, _FLOAT_NOISE if point else EXACT)
            if point or (law and law.time < -0.9 and (law.is_power_law or law.scale < -1)):
                break
        step = self.direction * max(1e-6 * abs(point), 1e-9 * self.scale)
        if verdict == "barrier":
            return self._behind_a_barrier(panels)
        if law is None:
            raise unfit_at(self.field, point, step, can_reflect=True)
        gap = abs(panels.last_edge - point)
        coordinate = tails.Logarithm(point, gap, -1, self.direction)
        side = self._continued(panels, law, coordinate, point, is_precise)
        law = side.tail.law if side.tail else law
        if law.is_accessible and not is_stop:
            raise unfit_at(self.field, point, step, can_reflect=law.mass < 0)
        if law.is_accessible and not self.stop.absorbs and law.mass >= 0:
            raise SettingError(
                "wall",
                f"the force holds the particle at x = {point:g} for ever, so no wall can reflect "
                "it there; make that point a target, or move wall closer to x0",
            )
        return side

    def _continued(
        self,
        panels: Panels,
        law: Growth,
        coordinate: tails.Logarithm,
        position: float,
        is_precise: bool,
    ) -> Side:
        """The side with its tail, if it needs one."""
        length = coordinate.length
        log_D = np.log(panels.last_D) - 2 * math.log(length)

        def closed(local: tails.LogField, law: Growth = law) -> Side:
            tail = tails.follow(local, coordinate, self.time_scale, self.domain)
            return self._closed(panels, tail, law, position, length)

        is_within_reach = -log_D < math.log(1e100 * self.time_scale)
        is_quick = law.time < -0.9 and not law.is_power_law and abs(law.scale) > 1e3
        if not self.domain.log_distance or is_quick or not (is_within_reach or law.is_power_law):
            return self._closed(panels, None, law, position, length)
        is_exact = law.change < EXACT and not coordinate.origin
        # A tail that is nearly critical magnifies the last digits of its exponents.
        is_critical = is_within_reach and abs(law.time) < 0.5
        if (is_critical or not is_exact) and is_precise:
            return closed(tails.by_formulas(self.field, coordinate, self.domain.log_distance))
        side = closed(tails.power_law(law, log_D))
        if is_exact and not is_critical:
            return side
        # The exponents may yet change by as much as they have, in each of many octaves.
        shift = min(law.change, 1.0) * (2 if coordinate.origin or is_exact else 50)
        other = replace(law, scale=law.scale + math.copysign(shift, law.scale))
        return replace(side, alternative=closed(tails.power_law(other, log_D), other))

    def _closed(
        self,
        panels: Panels,
        tail: tails.LogTail | None,
        law: Growth,
        position: float,
        length: float,
    ) -> Side:
        D = panels.last_D
        potential = panels.potentials[-1]
        if tail:  # in which lengths are y times the distance at which it begins
            law = tail.law
            D = tail.panels.last_D * length * length
            potential += tail.panels.potentials[-1]
            length *= tail.length
        absorbs = self.stop.absorbs and position == self.stop.position
        end = closure(law, position, absorbs, length, D, potential)
        if tail and tail.verdict == "barrier":
            end = replace(end, kind="wall", is_transient=False)
        return Side(self.direction, panels, end, tail)
