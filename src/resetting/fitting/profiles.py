"""Intervals: the values at which the likelihood can stay within a factor of its maximum."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from resetting.errors import InputError
from resetting.fitting.keys import LARGEST
from resetting.fitting.search import Search, descend, remembered
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.special import interpolate, optimize

# Half the 95% point of χ² with one degree of freedom, and the standard errors that match it.
RISE = 1.920729410347062
_ERRORS = math.sqrt(2 * RISE)
# At an edge of the data the drop of the log-likelihood is exponential, and this is its 95% point.
_RISE_AT_AN_EDGE = math.log(20)
# The end of an interval is found to so many standard errors.
_ACCURACY = 2e-3
# A profile that rises by less than this is flat, and if it does so this far out, it stays so.
_FLAT, _FAR = 0.02, 8.0
# A key is suspected of being undetermined above this error of its coordinate, or if its
# correlation with the others inflates its variance so many times, as 0.998 does. It is, if its
# profile is flat over that error, within these limits.
_WIDE, _COLLINEAR, _PROBES = 1.0, 250, (0.7, 5.0)
# A curve reaches this much further than the interval, and has so many points.
_BEYOND, _CURVE_POINTS = 1.35, 61
_MOST_STEPS = 40


class LikelihoodProfile:
    """The least cost with one key fixed, by the `offset` of its coordinate from the best one."""

    def __init__(self, search: Search, index: int) -> None:
        self._search, self._index, top = search, index, search.top
        self.key, self._centre = search.keys[index], top.point[index]
        low, high = self._limits = search.limits[:, index] - self._centre
        self._points = {0.0: top.point}
        # Whether each point so far that bears on the interval converged, and none was better.
        self.is_reliable = top.has_converged
        value, variance = self._value(0), top.covariance[index, index]
        bound = min(self.key.low, self.key.high, key=lambda end: abs(end - value))
        self.is_at_an_edge = top.at_limits[index] and bound in self.key.edges
        self.is_at_a_bound = top.at_limits[index] and not self.is_at_an_edge
        self.level = _RISE_AT_AN_EDGE if self.is_at_an_edge else RISE  # at the ends of its interval
        self._spread = spread = math.sqrt(variance)
        inflation = variance * np.linalg.inv(top.covariance)[index, index]
        probe = np.clip(spread, *_PROBES)
        self.is_flat = (spread > _WIDE or inflation > _COLLINEAR) and any(
            self.rise(offset) < _FLAT for offset in (-probe, probe) if low < offset < high
        )
        self.error = math.inf if self.is_flat else spread * math.hypot(value, self.key.unit)

    def _value(self, offset: float) -> float:
        return self.key.value(self._centre + offset)

    def rise(self, offset: float) -> float:
        search, index, points, top = self._search, self._index, self._points, self._search.top
        has_converged = True
        if offset not in points:
            # The other keys start on the line through the nearest point that is known.
            near = points[nearest := min(points, key=lambda known: abs(known - offset))]
            way = near - top.point if nearest else top.covariance[index]
            guess = np.clip(
                near + way / way[index] * (offset - nearest), *search.within_reach(near)
            )
            guess[index] = self._centre + offset
            points[offset], has_converged = search.minimum(guess, np.arange(guess.size) != index)
        rise = search.cost(points[offset]) - top.cost
        self.is_reliable &= rise > -_FLAT and (has_converged or rise > 2 * RISE)
        return rise

    def _root(self, offset: float) -> float:
        """It is nearly proportional to the offset."""
        return math.sqrt(2 * max(self.rise(offset), 0))

    def interval(self, rise: float | None = None) -> tuple[float, float]:
        """Where it has risen to its level, or by that much. Where that is not known, the bound."""
        wanted = math.sqrt(2 * (rise or self.level))
        return self._end(-1, wanted, self.key.low), self._end(1, wanted, self.key.high)

    def _end(self, side: int, wanted: float, bound: float) -> float:
        def excess(offset: float) -> float:
            found = self._root(offset) - wanted
            return found * (abs(found) > _ACCURACY)

        inner, step = 0.0, min(wanted * self._spread, 1.0)
        for _ in range(_MOST_STEPS):
            outer = np.clip(side * step, *self._limits)
            if excess(outer) >= 0:
                root = optimize.brentq(excess, inner, outer, xtol=1e-4 * step)
                # If another key has run out of numbers there, the rise is too large.
                others = np.delete(self._points[root], self._index)
                return bound if any(abs(others) > LARGEST - 1) else self._value(root)
            is_level = step > _FAR and self.rise(outer) - self.rise(inner) < _FLAT
            if outer in self._limits or is_level:
                break
            inner, step = outer, 1.02 * step * wanted / max(self._root(outer), wanted / 3)
        return bound

    def curve(self) -> tuple[Array, Array]:
        """The key's values and the rise, interpolated between the points that were solved."""
        ends = list(map(self.key.coordinate, self.interval())) - self._centre
        low, high = np.clip(_BEYOND * np.nan_to_num(ends, posinf=2, neginf=-2), *self._limits)
        offsets, grid = sorted({low, high, *self._points}), np.linspace(low, high, _CURVE_POINTS)
        roots = np.copysign(list(map(self._root, offsets)), offsets)
        rises = interpolate.pchip_interpolate(offsets, roots, grid) ** 2 / 2
        return np.array(list(map(self._value, grid))), rises


def range_of(
    search: Search, profiles: Iterable[LikelihoodProfile], function: Callable[[Model], float]
) -> tuple[float, float]:
    """Its extremes over the models whose cost is within RISE of the least.

    A key at an edge of the data has a higher level, so it goes on to the ends of its own interval.
    """
    best, axes = search.top.point, np.linalg.cholesky(search.top.covariance)
    known = remembered(lambda point: float(function(search.model(point))))
    if not math.isfinite(centre := known(best)):
        return math.nan, math.nan
    # The function may itself be an optimum, which is rougher than the cost.
    slopes = partial(search.slopes, longer=10)
    slope = slopes(known, best) @ axes

    def room(point: Array) -> float:
        return search.top.cost + RISE - search.cost(point)

    def extreme(side: int) -> float:
        # Where it is flat, as a best rate of 0 is, each key is tried both ways.
        ways = [side * slope] if any(slope) else [*axes, *-axes]
        steps = [_ERRORS * axes @ way / math.hypot(*way) for way in ways]
        starts = np.clip(best + steps, *search.within_reach(best, 1.0))
        first = known(start := max(starts, key=lambda point: side * known(point)))
        if first == centre or (math.isinf(first) and room(start) > -_FLAT):
            return first
        # On this scale it is tame if it grows exponentially, and changes by RISE or so.
        unit = abs(centre) + abs(first - centre)
        change = side * abs(math.asinh(first / unit) - math.asinh(centre / unit))

        def objective(point: Array) -> float:
            return -2 * RISE * math.asinh(known(point) / unit) / change

        end, has_converged = descend(
            (objective, partial(slopes, objective)),
            start,
            axes,
            search.limits,
            _ACCURACY,
            _MOST_STEPS,
            (room, lambda point: -search.gradient(point)),
        )
        if not has_converged:
            raise InputError("no interval can be given for this result: the search for it failed")
        return known(end)

    found = [centre, extreme(-1), extreme(1)] + [
        float(function(search.model(best).replace(**{each.key.name: end})))
        for each in profiles
        if each.is_at_an_edge
        for end in filter(math.isfinite, each.interval())
    ]
    return min(found), max(found)
