"""Which interval a path crosses next: the widest that can be solved well, from a fixed family.

The half-widths are a unit times powers of two, and the centres are their multiples. So paths meet
the same few intervals again and again. The choice affects the speed, and not the paths' statistics.
"""

import math
from functools import cache, lru_cache
from math import inf
from typing import Any

import numpy as np

from resetting.model.laws.by_position import RateField
from resetting.model.tabulated_field import TabulatedField
from resetting.numerics.arrays import Array
from resetting.simulate.walking.intervals import Interval
from resetting.simulate.walking.line import Border, LampertiLine

# The potential may change by this many kT within an interval. No eighth of it counts for more than
# a part of that, since a thin step or cliff does not make the motion one-sided.
_MOST_VARIATION = 16.0
_MOST_OF_AN_EIGHTH = 3.0
# The most for the reset rate × width², so that the decay by resets is resolved.
_MOST_RESETS = 150.0
# After a drop from the start, an eigenfunction expansion's terms exceed their sum by e^(drop / 2).
_DEEPEST_DROP = 20.0
# In a time of half-width² over this, a path spreads just far enough to be resolved. An end half a
# half-width away is then 6 standard deviations off, and is reached with a chance of 1e-9.
_SHORTEST = 300.0
# Relative to the problem's lengths, and to y. Such an interval is crossed in no time.
_FINEST = 2.0**-24
_FLOAT_LIMIT = 2.0**-36
# Towards an open end, half-widths grow with the distance from the start plus so many lengths.
_REACH = 8.0
_KEPT_INTERVALS = 512


class Grid(LampertiLine):
    """The line with its family of intervals, each of which has a centre and a half-width."""

    def __init__(self, tabulated_field: TabulatedField, reset_rate: RateField) -> None:
        super().__init__(tabulated_field, reset_rate)
        to_targets = [abs(border.y) for border in self.borders if border.kind == "target"]
        # The nearest target then lies on the grid.
        self._unit = min(filter(None, to_targets), default=self.length)
        self._reach = _REACH * max([self.length, *to_targets])
        gaps = [abs(border.y) + border.resistance for border in self.borders]
        least = min([self.length, *filter(None, gaps)])
        self._finest = max(_FINEST * least, _FLOAT_LIMIT * self.length)
        self._known_log_mass = cache(self._log_mass)

    def rounded(self, length: Any) -> Any:
        """Down to a half-width."""
        return self._unit * 2.0 ** np.floor(np.log2(length / self._unit) + 1e-12)

    def finest(self, y: Any) -> Any:
        return self.rounded(np.maximum(self._finest, _FLOAT_LIMIT * abs(y)))

    def resolving(self, t: Array) -> Array:
        """The largest half-width at which the position after a time t is resolved."""
        return self.rounded(np.sqrt(_SHORTEST * t))

    def widest(self, y: Any) -> Any:
        """A path starts at least half a half-width from where it can leave."""
        lower, upper = self.borders
        widest = abs(y) + self._reach
        for border in self.borders:
            if border.kind != "wall":
                widest = np.minimum(widest, 2 * abs(y - border.y))
        if lower.kind == upper.kind == "wall":
            widest = np.minimum(widest, (upper.y - lower.y) / 2.5)
        return np.maximum(self.rounded(widest), self.finest(y))

    def end(self, centre: float, half: float, direction: int) -> Border:
        """One that is all but on a border is moved there."""
        border = self.borders[direction > 0]
        y = centre + direction * half
        is_inside = direction * (border.y - y) >= half * _FINEST
        return Border(y, self.place_of_y(y)) if is_inside else border

    @lru_cache(maxsize=_KEPT_INTERVALS)  # noqa: B019 (walkers are kept anyway)
    def interval(self, centre: float, half: float) -> Interval:
        return Interval(self, self.end(centre, half, -1), self.end(centre, half, 1))

    def suits(self, centre: float, half: float, potential: Array) -> Array:
        """Whether paths that start at this potential can be followed in that interval."""
        return potential + self._known_log_mass(centre, half) - math.log(half) <= _DEEPEST_DROP

    def _log_mass(self, centre: float, half: float) -> float:
        """Roughly ln ∫ e^(−ψ) dy; inf if the potential varies too much or resets come too fast."""
        _, y, potentials, log_lengths, variation = self.samples
        low, high = (self.end(centre, half, direction).y for direction in (-1, 1))
        eighths = np.diff(np.interp(np.linspace(low, high, 9), y, variation))
        is_rough = np.minimum(eighths, _MOST_OF_AN_EIGHTH).sum() > _MOST_VARIATION
        if is_rough or self.largest_rate(low, high) * (high - low) ** 2 > _MOST_RESETS:
            return inf
        inside = (low <= y) & (y <= high)
        log_width = math.log(high - low)
        log_masses = np.minimum(log_lengths[inside], log_width) - potentials[inside]
        return log_masses.max(initial=log_width - self.potential(self.place_of_y((low + high) / 2)))
