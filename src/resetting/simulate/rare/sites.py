"""The line as a birth–death chain: sites from which a path goes only to a neighbour."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.model.regions import Region
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.simulate.walking.intervals import ExitTime, Interval
from resetting.simulate.walking.line import Border
from resetting.simulate.walking.nodes import exit_times
from resetting.simulate.walking.sizing import Sizing
from resetting.simulate.walking.walker import Walker

# The height changes by no more than this, in kT, over so many gaps ahead. Looking ahead keeps
# neighbouring gaps within a factor of two.
_MOST_VARIATION = 12.0
_GAPS_AHEAD = 3
# The tilt times a gap's square. A tilted time is then drawn in a few tries.
_MOST_DAMPING = 2.0
# The far end is cut where the tilt, or the lack of mass, has damped a visit by e to this power.
_UNVISITED = 30.0
_MOST_SITES = 3000
# Of the quadrature over the starts, between two sites.
_NODES = 6


@dataclass(frozen=True, eq=False)
class Site:
    """Its exits are those of the interval between its neighbours."""

    interval: Interval
    y: float
    is_instant: bool

    @cached_property
    def exits(self) -> list[ExitTime]:
        place = float(self.interval.line.place_of_y(np.array(self.y)))
        if self.is_instant:
            none = np.empty(0)
            return [ExitTime(chance, none, none) for chance in self.interval.chances_from(place)]
        return self.interval.exits_from(place)

    @cached_property
    def tables(self) -> list[Array]:
        return [each.table for each in exit_times(self.interval, self.y, self.exits)]


class Origin(NamedTuple):
    """Where attempts begin: in a `region`, at one place or with a density."""

    walker: Walker
    region: Region


class Entry(NamedTuple):
    """A node of a quadrature over the starts, in the interval of the site with that number."""

    weight: float
    site: Site
    number: int


class Sites(NamedTuple):
    """From the far end to the top, which is the target or the edge of a barrier before it.

    Paths begin at the site `start`, unless there are `entries`.
    """

    all: list[Site]
    start: int
    barrier_edge: float | None
    entries: list[Entry]


def sites_towards(origin: Origin, direction: int, tilt: float) -> Sites:
    sizing = origin.walker.sizing
    line = sizing.line
    far, target = line.borders[::direction]
    is_spread = not origin.region.law.atoms
    edges = origin.region.edges if is_spread else np.full(2, line.landscape.start)
    last, first = line.y(line.place_of_x(edges[[0, -1]]))[::direction]
    barrier_edge = _barrier_edge(sizing, direction)
    if line.reset_rate or (barrier_edge is not None and direction * (first - barrier_edge) >= 0):
        barrier_edge = None
    top = target.y if barrier_edge is None else barrier_edge
    bottom = _bottom(sizing, -direction, tilt, float(last))
    # A start on a reactive target is moved off it, by a distance that takes no time.
    inset = 2 * float(sizing.finest(0.0))
    low, high = (
        end.y - side * inset * (end.kind == "target")
        for side, end in zip((-1, 1), line.borders, strict=True)
    )
    start = min(max(0.0, low), high)
    widest = math.sqrt(_MOST_DAMPING / tilt) if tilt else math.inf
    to_targets = [abs(top - start), *([abs(bottom - start)] if far.kind == "target" else [])]
    wanted = sizing.rounded(max(min(widest, line.length, *to_targets), float(sizing.finest(0.0))))
    gap = min(_gap(sizing, start, side, float(wanted)) for side in (-1, 1))
    below = _march(sizing, start, bottom, gap, widest, is_spread and far.kind == "target")
    points = [*below[::-1], start, *_march(sizing, start, top, gap, widest, is_spread)]
    # A path that has escaped is lost. Any other cut is a wall.
    is_cut = bottom not in (far.y, line.escapes[direction < 0])
    sites = [
        _site(sizing, points[index - 1], points[index], points[index + 1], is_cut and index == 1)
        for index in range(1, len(points) - 1)
    ]
    entries = _entries(origin, points, sites) if is_spread else []
    return Sites(sites, len(below) - 1, barrier_edge, entries)


def _entries(origin: Origin, points: list[float], sites: list[Site]) -> list[Entry]:
    """Each begins in the interval of the nearest site, so well away from both its ends."""
    line, region, edges = origin.walker.line, origin.region, origin.region.edges
    grid = line.x(line.place_of_y(np.sort(points)))
    cuts = np.unique(
        np.clip(np.append(edges, grid), max(edges[0], grid[0]), min(edges[-1], grid[-1]))
    )
    x, weights = map(np.ravel, gauss_rule(cuts[:-1], cuts[1:], _NODES))
    weights = weights * region.pdf(x) / region.share
    y = line.y(line.place_of_x(x))
    nearest = np.argmin(np.abs(np.subtract.outer(y, points[1:-1])), axis=1)
    return [
        Entry(float(weight), replace(sites[index], y=float(at)), int(index))
        for weight, at, index in zip(weights, y, nearest, strict=True)
        if weight > 0
    ]


@lru_cache(maxsize=_MOST_SITES)
def _site(sizing: Sizing, behind: float, y: float, ahead: float, has_a_wall: bool) -> Site:
    interval = sizing.interval(min(behind, ahead), max(behind, ahead))
    lower, upper = (
        Border("wall", end.y, end.place, math.inf, 0.0) if has_a_wall and end.y == behind else end
        for end in (interval.lower, interval.upper)
    )
    is_instant = abs(ahead - behind) <= _GAPS_AHEAD * float(sizing.finest(y))
    return Site(Interval(sizing.line, lower, upper), y, is_instant)


def _gap(sizing: Sizing, y: float, direction: int, gap: float) -> float:
    samples = sizing.line.samples
    while gap > sizing.finest(y):
        ends = np.interp([y, y + direction * _GAPS_AHEAD * gap], samples.y, samples.variation)
        if (
            abs(ends[1] - ends[0]) <= _MOST_VARIATION
            and _rate_ahead(sizing, y, direction * gap) * gap**2 <= _MOST_DAMPING
        ):
            break
        gap /= 2
    return gap


def _rate_ahead(sizing: Sizing, y: float, gap: float) -> float:
    line = sizing.line
    if line.reset_rate is None:
        return 0.0
    return line.largest_rate(*line.place_of_y(np.sort([y, y + _GAPS_AHEAD * gap])))


def _march(
    sizing: Sizing, y: float, end: float, gap: float, widest: float, closes_in: bool
) -> list[float]:
    """The points after y, of which the last is `end`. If it `closes_in`, the gaps shrink there."""
    direction = 1 if end > y else -1
    points = []
    while abs(end - y) > 1.5 * (float(sizing.finest(end)) if closes_in else gap):
        y += direction * (min(gap, abs(end - y) / 2) if closes_in else gap)
        points.append(y)
        if len(points) > _MOST_SITES:
            raise InputError(
                "the way to the target is too long or too steep for importance sampling; "
                "use the theory alone (samples: 0 in a study)"
            )
        gap = _gap(sizing, y, direction, 2 * gap if 2 * gap <= widest else gap)
    return [*points, end]


def _barrier_edge(sizing: Sizing, direction: int) -> float | None:
    """From there it is downhill all the way to the target, and no path climbs back."""
    samples = sizing.line.samples
    rows = samples.outwards(direction)
    heights = samples.heights[rows]
    summit = int(np.flatnonzero(np.diff(heights) > 1e-6).max(initial=0))
    fallen = np.flatnonzero(heights[summit:] < heights[summit : summit + 1] - _UNVISITED)
    return float(samples.y[rows[summit + fallen[0]]]) if fallen.size else None


def _bottom(sizing: Sizing, direction: int, tilt: float, last: float) -> float:
    """How far from the target a path needs to be followed, if none starts beyond `last`."""
    line = sizing.line
    samples = line.samples
    border = line.borders[direction > 0]
    limits = [border.y, line.escapes[direction > 0]]
    if tilt:
        limits.append(last + direction * _UNVISITED / (2 * math.sqrt(tilt)))
    rows = samples.outwards(direction)
    rows = rows[direction * (samples.y[rows] - last) > 0]
    if line.reset_rate and rows.size:  # so few get past the resets that they cannot count
        damping = np.cumsum(
            np.sqrt(line.rate(samples.places[rows])) * np.exp(samples.log_lengths[rows])
        )
        limits += list(samples.y[rows[damping > _UNVISITED + np.abs(samples.heights[rows])]][:1])
    if border.kind == "wall" and rows.size:
        masses = (samples.log_lengths - samples.heights)[rows]
        beyond = np.logaddexp.accumulate(masses[::-1])[::-1]
        is_high = samples.heights[rows] > samples.heights[rows].min() + _UNVISITED
        limits += list(samples.y[rows[is_high & (beyond < beyond[0] - _UNVISITED)]][:1])
    return float(min(limits, key=abs))
