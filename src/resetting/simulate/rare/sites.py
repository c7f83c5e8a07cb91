"""The line as a birth–death chain: sites from which a path goes only to a neighbour."""

from functools import lru_cache, partial
from math import inf
from typing import NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import ENDS, Array, ArrayPair
from resetting.numerics.chebyshev import composite_rule
from resetting.simulate.walking.exit_times import ExitTime
from resetting.simulate.walking.grid import Grid
from resetting.simulate.walking.intervals import Interval
from resetting.simulate.walking.line import Border, log_sums_beyond
from resetting.simulate.walking.walker import Walker

# The potential changes by no more than this, in kT, over so many gaps ahead. Looking ahead keeps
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

# Chains of other tilts meet the same sites, and the same nodes.
_interval = lru_cache(maxsize=_MOST_SITES)(Interval)


class Way(NamedTuple):
    """To the target in one direction, for the `share` of the attempts that begin in a region."""

    walker: Walker
    direction: int
    share: float


# A way to begin: its weight, a first step, and the number of the site to which that leads.
Entry = tuple[float, ExitTime, int]


def sites_along(way: Way, tilt: float) -> tuple[list[list[ExitTime]], list[Entry], float | None]:
    """The exits of each site, the ways to begin, and the y of a barrier's edge, if there is one.

    The sites run from the far end to the top, which is that edge or else the target.
    """
    grid = way.walker.grid
    region = way.walker.region
    direction = way.direction
    far, target = grid.borders[::direction]
    is_spread = not region.law.atoms
    edges = region.edges[ENDS] if is_spread else np.full(2, grid.tabulated_field.start)
    last, first = grid.y(grid.place_of_x(edges))[::direction]
    barrier_edge = _barrier_edge(grid, direction, first)
    top = barrier_edge or target.y
    bottom = _bottom(grid, -direction, tilt, last)
    # A start on a reactive target is moved off it, by a distance that takes no time.
    finest = grid.finest(0.0)
    low, high = (2 * finest * (end.kind == "target") for end in grid.borders)
    start = np.clip(0.0, grid.edges[0] + low, grid.edges[-1] - high)
    widest = np.sqrt(np.divide(_MOST_DAMPING, tilt))
    is_between = far.kind == "target"
    to_bottom = abs(bottom - start) if is_between else inf
    wanted = grid.rounded(max(min(widest, grid.length, abs(top - start), to_bottom), finest))
    gap = min(_gap(grid, start, side, wanted) for side in (-1, 1))
    below = _march(grid, start, bottom, gap, widest, is_spread and is_between)
    points = np.array([*below[::-1], start, *_march(grid, start, top, gap, widest, is_spread)])

    borders = {end.y: end for end in grid.borders}
    ends = [borders.get(end.y, end) for end in map(Border, points, grid.place_of_y(points))]
    # A path that has escaped is lost. Any other cut is a wall.
    if bottom not in (far.y, grid.escapes[direction < 0]):
        ends[0] = ends[0]._replace(kind="wall", resistance=inf)
    at_sites = points[1:-1]
    sites = list(map(partial(_exits, grid), ends, at_sites, ends[2:]))
    if not is_spread:
        return sites, [(1.0, ExitTime.at_once(1.0), len(below) - 1)], barrier_edge
    entries = []
    for y, weight in zip(*_quadrature(grid, region, points), strict=True):
        # Each begins in the interval of the nearest site, so well away from both its ends.
        site = abs(y - at_sites).argmin()
        down, up, *_ = _exits(grid, ends[site], y, ends[site + 2])
        entries += [(weight, down, site - 1), (weight, up, site + 1)]
    return sites, entries, barrier_edge


def _quadrature(grid: Grid, region: FieldRegion, points: Array) -> ArrayPair:
    """Over the starts, between these points: its nodes in y, and their weights."""
    edges = region.edges
    at_points = grid.x(grid.place_of_y(np.sort(points)))
    cuts = np.append(edges, at_points).clip(*edges[ENDS])
    cuts = np.unique(cuts.clip(*at_points[ENDS]))
    x, weights = composite_rule(cuts, _NODES)
    weights *= region.pdf(x)
    return grid.y(grid.place_of_x(x[weights > 0])), weights[weights > 0]


@lru_cache(maxsize=_NODES * _MOST_SITES)
def _exits(grid: Grid, behind: Border, y: float, ahead: Border) -> list[ExitTime]:
    """Down, up, and perhaps by a reset."""
    is_instant = abs(ahead.y - behind.y) <= _GAPS_AHEAD * grid.finest(y)
    lower, upper, *by_a_reset = _interval(grid, *sorted([behind, ahead])).exits_from(y, is_instant)
    return ([lower, upper] if behind < ahead else [upper, lower]) + by_a_reset


def _gap(grid: Grid, y: float, direction: int, gap: float) -> float:
    while gap > grid.finest(y):
        ends = y, y + direction * _GAPS_AHEAD * gap
        variation = np.ptp(np.interp(ends, grid.samples.y, grid.samples.variation))
        if variation <= _MOST_VARIATION and grid.largest_rate(*ends) * gap**2 <= _MOST_DAMPING:
            break
        gap /= 2
    return gap


def _march(
    grid: Grid, y: float, end: float, gap: float, widest: float, closes_in: bool
) -> list[float]:
    """The points after y, of which the last is `end`. If it `closes_in`, the gaps shrink there."""
    direction = np.sign(end - y)
    points = []
    while abs(end - y) > 1.5 * (grid.finest(end) if closes_in else gap):
        y += direction * (min(gap, abs(end - y) / 2) if closes_in else gap)
        points.append(y)
        if len(points) > _MOST_SITES:
            raise InputError(
                "the way to the target is too long or too steep for importance sampling; "
                "use the theory alone (samples: 0 in a study)"
            )
        gap = _gap(grid, y, direction, 2 * gap if 2 * gap <= widest else gap)
    return [*points, end]


def _barrier_edge(grid: Grid, direction: int, first: float) -> float | None:
    """From there it is downhill all the way to the target, and no path climbs back.

    It has to lie beyond the `first` of the starts, and no place may bring a reset.
    """
    _, y, potentials, *_ = grid.samples.outwards(direction)
    summit = np.flatnonzero(np.diff(potentials) > 1e-6).max(initial=0)
    below = y[summit:][potentials[summit:] < potentials[summit : summit + 1] - _UNVISITED]
    is_usable = below.size and direction * (below[0] - first) > 0 and not grid.reset_rate
    return below[0] if is_usable else None


def _bottom(grid: Grid, direction: int, tilt: float, last: float) -> float:
    """How far from the target a path needs to be followed, if none starts beyond `last`."""
    border = grid.borders[direction > 0]
    damped = last + direction * _UNVISITED / (2 * np.sqrt(tilt))
    places, y, potentials, log_lengths, _ = grid.samples.outwards(direction, last)
    # So few get past the resets that they cannot count.
    damping = np.cumsum(np.sqrt(grid.rate(places)) * np.exp(log_lengths))
    is_unvisited = damping > _UNVISITED + abs(potentials)
    if border.kind == "wall" and y.size:
        mass = log_sums_beyond(log_lengths - potentials)
        is_unvisited |= (potentials > potentials.min() + _UNVISITED) & (mass < mass[0] - _UNVISITED)
    return min(border.y, grid.escapes[direction > 0], damped, *y[is_unvisited][:1], key=abs)
