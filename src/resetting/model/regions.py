"""The regions between targets in which paths start, and the reset rate that they meet there.

No path crosses a target, so each region has a tabulated field of its own.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.formulas.formula import Curve
from resetting.model.boundaries import Boundaries, in_one_period
from resetting.model.field import WHOLE_LINE
from resetting.model.laws.by_position import RateField
from resetting.model.positions import RandomPosition
from resetting.model.tabulated_field import TabulatedField, tabulated_field
from resetting.model.tabulated_field.domain import Domain
from resetting.numerics.arrays import ENDS, ZERO, Array, Interval, quiet
from resetting.numerics.measure import OfTime
from resetting.validation import SettingError

# So small a share of the starts may lie beyond a wall, and is left out.
_LEFT_OUT = 1e-13
# Starts that lie up a slope make the tabulated field reach higher, by these factors in turn.
_HIGHER = 1, 3, 9, 27, 81
# A rate is probed at these distances, in units of the tabulated field's scale, and at its nodes.
_PROBES = np.geomspace(1e-6, 1e6, 3000)
_FAR_PROBES = np.geomspace(1e6, 1e100, 300)
# Within this many scales, a rate that overflows is a fault of its formula.
_NEAR = 5.0


@dataclass(frozen=True, eq=False)
class Region:
    """From `low` to `high`, at which the `targets` with these numbers lie, or none."""

    start: float  # where the distribution has most of its weight
    low: float
    high: float
    targets: tuple[int | None, int | None]
    law: RandomPosition
    boundaries: Boundaries
    period: float | None  # of a ring that targets cut

    @property
    def turns(self) -> Array:
        """The shifts that carry a start into it: on a ring, multiples of the period."""
        if self.period is None:
            return ZERO
        first, last = self.law.edges()[ENDS]
        least = math.ceil((self.low - last) / self.period)
        most = max(math.floor((self.high - first) / self.period), least)
        return self.period * np.arange(least, most + 1)

    def carried(self, x: ArrayLike) -> Array:
        """Where the `turns` take these places, in rising order and no further than its ends."""
        return np.unique(np.add.outer(self.turns, x).clip(*self.ends))

    @property
    def ends(self) -> Interval:
        return self.low, self.high

    @property
    def edges(self) -> Array:
        """The density of the starts is smooth between them, and negligible beyond."""
        return self.carried(self.law.edges(self.ends))

    def pdf(self, x: Any) -> Any:
        """Of the starts that lie in it."""
        return sum(self.law.pdf(x - turn) for turn in self.turns) / self.share

    def probability(self, low: Any, high: Any) -> Any:
        """Of [low, high), among the starts that lie in it."""
        low = np.clip(low, *self.ends)
        high = np.clip(high, *self.ends)
        return (
            sum(self.law.probability(low - turn, high - turn) for turn in self.turns) / self.share
        )

    @cached_property
    def share(self) -> float:
        """Of the starts that have a density."""
        return float(sum(self.law.probability(self.low - self.turns, self.high - self.turns)))

    def wrapped(self, x: Array) -> Array:
        """On a ring, the same places within one period from `low`."""
        return in_one_period(x, self.period, self.low)

    @property
    def to_targets(self) -> Array:
        """The matrix from its two ends to all the targets."""
        return (np.c_[: len(self.boundaries.targets)] == self.targets) * 1.0

    def holds(self, x: Any) -> Any:
        return (x >= self.low) & (x <= self.high)


@dataclass(frozen=True, eq=False)
class FieldRegion(Region):
    tabulated_field: TabulatedField


def regions_between(law: RandomPosition, boundaries: Boundaries) -> list[Region]:
    """Raises an InputError if the distribution puts the particle beyond a wall."""
    _require_none(_outside(law, boundaries.walls))
    regions = []
    for start in _a_start_in_each(law, boundaries):
        (low, lower), (high, upper) = boundaries.stop(start, -1), boundaries.stop(start, 1)
        regions.append(
            Region(start, low, high, (lower, upper), law, boundaries, boundaries.cut_period)
        )
    return regions


@lru_cache(maxsize=256)
def regions_of(
    field: Any, law: RandomPosition, boundaries: Boundaries, domain: Domain
) -> list[FieldRegion]:
    """The same, each with its tabulated field."""
    _require_none(_outside(law, field.extent))
    regions = []
    for region in regions_between(law, boundaries):
        for factor in _HIGHER:
            higher = replace(domain, highest=factor * domain.highest)
            tabulated = tabulated_field(field, region.start, boundaries, higher)
            beyond = 0.0 if region.period else _outside(law, tabulated.ends, region.ends)
            if beyond <= _LEFT_OUT:
                break
        _require_none(beyond)
        regions.append(FieldRegion(**vars(region), tabulated_field=tabulated))
    return regions


def _outside(law: RandomPosition, inner: Any, outer: Any = WHOLE_LINE) -> float:
    """The share of the starts that lies within the `outer` ends, and beyond the `inner` ones."""
    above = np.nextafter(inner[1], inf)
    return law.probability(outer[0], inner[0]) + law.probability(above, outer[1])


def _require_none(outside: float) -> None:
    if outside > _LEFT_OUT:
        raise SettingError(
            "x_reset",
            f"puts a share of {outside:.2g} of the resets beyond a wall or where the motion is "
            "undefined; narrow it, or use law: uniform or law: discrete",
        )


def _a_start_in_each(law: RandomPosition, boundaries: Boundaries) -> list[float]:
    """Where the distribution has most of its weight, in each stretch that has any."""
    if law.only_position is not None:
        return [law.only_position]
    places = edges = law.edges(boundaries.targets)
    cuts = np.union1d(boundaries.targets, boundaries.walls)
    if period := boundaries.cut_period:
        cuts = np.sort(np.mod(boundaries.targets, period))
        cuts = np.append(cuts, cuts[0] + period)
        edges = np.linspace(edges[0], edges[-1], 1000)
    else:
        edges = np.union1d(edges, cuts.clip(edges[0], edges[-1]))
    if law.atoms:
        weights = np.array([law.atoms[x] for x in places])
    else:
        places = (edges[:-1] + edges[1:]) / 2
        weights = law.pdf(places)
    places = in_one_period(places, period, cuts[0])
    inside = [(places >= low) & (places <= high) for low, high in pairwise(cuts)]
    return [float(places[rows][weights[rows].argmax()]) for rows in inside if rows.any()]


def _probes(curve: Curve, start: float, distances: Array) -> Array:
    """On both sides of the start, and more sparsely of each break point."""
    around = np.append(0, np.outer([-1, 1], distances))
    return np.append(start + around, np.add.outer(curve.break_points(), around[::10]))


@lru_cache(maxsize=256)
def rate_field(curve: Curve, fields: tuple[TabulatedField, ...]) -> RateField | None:
    """None if it is 0 wherever the particle can go. Raises an InputError if it is unfit there."""
    probes = [side.panels.nodes.ravel() for tabulated in fields for side in tabulated.sides]
    for tabulated in fields:
        x = _probes(curve, tabulated.start, tabulated.scale * _PROBES)
        probes.append(x[x == x.clip(*tabulated.span)])
    return _valid(curve, np.concatenate(probes), fields[0].start, fields[0].scale)


@lru_cache(maxsize=256)
def rate_on_a_line(curve: Curve, start: float, ends: Interval, scale: float) -> RateField | None:
    """As `rate_field`, for a motion that has no field."""
    x = _probes(curve, start, scale * np.append(_PROBES, _FAR_PROBES))
    return _valid(curve, x.clip(*ends), start, scale)


def _valid(curve: Curve, x: Array, start: float, scale: float) -> RateField | None:
    x = x[abs(x - start).argsort(kind="stable")]
    values = curve(x)
    # A little way into the negative values, where they are not just rounding.
    for first in np.flatnonzero(values < 0)[:4][-1:]:
        raise InputError(
            f"is negative at x = {x[first]:.6g}, where it is {values[first]:.3g}; "
            'keep it at 0 or above, as with "max(0, …)"'
        )
    unusable = x[~(values < 1e150)]
    near = max([_NEAR * scale, *abs(np.subtract(curve.break_points(), start))])
    if unusable.size and abs(unusable[0] - start) <= near:
        raise InputError(f"is infinite or undefined at x = {unusable[0]:.6g}; bound it")
    is_inside = x > unusable[unusable < start].max(initial=-inf)
    is_inside &= x < unusable[unusable > start].min(initial=inf)
    inside = x[is_inside]
    return RateField(curve, inside.min(), inside.max()) if values[is_inside].any() else None


@lru_cache(maxsize=256)
def usual_rate(rate: RateField, start: float, time_scale: float, down: OfTime, up: OfTime) -> float:
    """Roughly 1 / t, where the rate within reach of a time t adds up to one reset by then.

    `down` and `up` tell how far the particle gets on each side.
    """
    times = time_scale * np.geomspace(1e-12, 1e12, 97)
    shares = np.linspace(0, 1, 33)[1:]
    with quiet():
        reached = np.outer(-down(times), shares), np.outer(up(times), shares)
        resets = times * rate(start + np.hstack(reached)).mean(axis=1)
    return 1 / float(next(iter(times[resets >= 1]), time_scale))
