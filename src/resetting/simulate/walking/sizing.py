"""Which interval a path crosses next: the widest that can be solved well, from a fixed family.

The half-widths are a unit times powers of two, and the centres are their multiples. So paths meet
the same few intervals again and again. The choice affects the speed, and not the law of a path.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array
from resetting.simulate.walking.intervals import Interval
from resetting.simulate.walking.line import Border, Line

# The height may change by this many kT within an interval. No eighth of it counts for more than
# a part of that, since a thin step or cliff does not make the motion one-sided.
_MOST_VARIATION = 16.0
_MOST_OF_AN_EIGHTH = 3.0
# The most for the reset rate × width², so that the decay by resets is resolved.
_MOST_RESETS = 150.0
# After a drop from the start, an eigenfunction expansion's terms exceed their sum by e^(drop / 2).
_DEEPEST_DROP = 20.0
# In a time of half-width² over this, a path spreads just far enough to be resolved. An end half a
# half-width away is then 6 standard deviations off, and is reached with a chance of 1e-9.
SHORTEST = 300.0
# Relative to the problem's lengths, and to y. Such an interval is crossed in no time.
_FINEST = 2.0**-24
_FLOAT_LIMIT = 2.0**-36
# Towards an open end, half-widths grow with the distance from the start plus so many lengths.
_REACH = 8.0
_KEPT_INTERVALS = 512


@dataclass(frozen=True, eq=False)
class Sizing:
    line: Line
    _log_masses: dict[tuple[float, float], float] = field(default_factory=dict)

    @cached_property
    def _distances(self) -> list[float]:
        """To the targets."""
        return [abs(border.y) for border in self.line.borders if border.kind == "target"]

    @cached_property
    def unit(self) -> float:
        """The nearest target then lies on the grid."""
        return min(filter(None, self._distances), default=self.line.length)

    @cached_property
    def _finest(self) -> float:
        gaps = [abs(border.y) + border.resistance for border in self.line.borders]
        least = min([self.line.length, *filter(None, gaps)])
        return max(_FINEST * least, _FLOAT_LIMIT * self.line.length)

    def finest(self, y: Any) -> Array:
        return self.rounded(np.maximum(self._finest, _FLOAT_LIMIT * np.abs(y)))

    def rounded(self, length: Any) -> Array:
        """Down to a half-width."""
        return self.unit * 2.0 ** np.floor(np.log2(length / self.unit) + 1e-12)

    def resolving(self, t: Array) -> Array:
        """The largest half-width at which the position after a time t is resolved."""
        return self.rounded(np.sqrt(SHORTEST * t))

    def widest(self, y: Any) -> Array:
        """A path starts at least half a half-width from where it can leave."""
        lower, upper = self.line.borders
        widest = np.abs(y) + _REACH * max([self.line.length, *self._distances])
        for border in (lower, upper):
            if border.kind != "wall":
                widest = np.minimum(widest, 2 * np.abs(y - border.y))
        if lower.kind == upper.kind == "wall":
            widest = np.minimum(widest, (upper.y - lower.y) / 2.5)
        return np.maximum(self.rounded(widest), self.finest(y))

    def ends(self, centre: float, half: float) -> tuple[float, float]:
        """An end that is all but on a border is moved there."""
        lower, upper = self.line.borders
        slack = half * _FINEST
        low = centre - half
        high = centre + half
        return (
            lower.y if low < lower.y + slack else low,
            upper.y if high > upper.y - slack else high,
        )

    @lru_cache(maxsize=_KEPT_INTERVALS)  # noqa: B019 (walkers are kept anyway)
    def interval(self, low: float, high: float) -> Interval:
        lower, upper = self.line.borders
        first, last = self.line.place_of_y(np.array([low, high]))
        return Interval(
            self.line,
            lower if low == lower.y else Border("open", low, first, 0.0, 0.0),
            upper if high == upper.y else Border("open", high, last, 0.0, 0.0),
        )

    def suits(self, centre: float, half: float, height: Any) -> Any:
        """Whether paths that start at this height can be followed in that interval."""
        if (centre, half) not in self._log_masses:
            self._log_masses[centre, half] = self._log_mass(*self.ends(centre, half))
        return height + self._log_masses[centre, half] - math.log(half) <= _DEEPEST_DROP

    def _log_mass(self, low: float, high: float) -> float:
        """Roughly ln ∫ e^(−ψ) dy, or inf if the height varies too much or resets come too fast."""
        samples = self.line.samples
        eighths = np.linspace(low, high, 9)
        variation = np.diff(np.interp(eighths, samples.y, samples.variation))
        if np.minimum(variation, _MOST_OF_AN_EIGHTH).sum() > _MOST_VARIATION:
            return math.inf
        if self.line.reset_rate:
            rate = self.line.largest_rate(*self.line.place_of_y(np.array([low, high])))
            if rate * (high - low) ** 2 > _MOST_RESETS:
                return math.inf
        inside = slice(np.searchsorted(samples.y, low), np.searchsorted(samples.y, high, "right"))
        lengths = np.minimum(samples.log_lengths[inside], math.log(high - low))
        middle = self.line.height(self.line.place_of_y(np.array([(low + high) / 2])))
        return float(
            np.max(lengths - samples.heights[inside], initial=math.log(high - low) - middle[0])
        )
