"""The regions between targets in which paths start, and the reset rate that they meet there.

No path crosses a target, so each region has a landscape of its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.formulas.formula import Curve
from resetting.model.boundaries import Boundaries
from resetting.model.field import Field
from resetting.model.landscape import Landscape, landscape
from resetting.model.landscape.domain import Domain
from resetting.model.laws.by_position import RateField
from resetting.model.positions import RandomPosition
from resetting.numerics.arrays import Array, quiet

# So small a share of the starts may lie beyond a wall, and is left out.
_LEFT_OUT = 1e-13
# Starts that lie up a slope make a landscape reach this much higher, so many times at most.
_HIGHER = 3
_MOST_RAISES = 4
# A rate is probed at these distances, in units of the landscape's scale, and at its nodes.
_PROBES = np.geomspace(1e-6, 1e6, 3000)
_FAR_PROBES = np.geomspace(1e6, 1e100, 300)
# Within this many scales, a rate that overflows is a fault of its formula.
_NEAR = 5.0


@dataclass(frozen=True, eq=False)
class Region:
    """From `low` to `high`, at which the `targets` with these numbers lie, or none."""

    start: float  # where the law has most of its weight
    low: float
    high: float
    targets: tuple[int | None, int | None]
    law: RandomPosition
    period: float | None

    @property
    def turns(self) -> Array:
        """The shifts that carry a start into it: on a ring, multiples of the period."""
        if self.period is None:
            return np.zeros(1)
        first, last = self.law.edges()[[0, -1]]
        least = math.ceil((self.low - last) / self.period)
        most = max(math.floor((self.high - first) / self.period), least)
        return self.period * np.arange(least, most + 1)

    @property
    def edges(self) -> Array:
        """The density of the starts is smooth between them, and negligible beyond."""
        ends = tuple(x for x in (self.low, self.high) if math.isfinite(x))
        return np.unique(
            np.clip(np.add.outer(self.turns, self.law.edges(ends)), self.low, self.high)
        )

    def pdf(self, x: Array) -> Array:
        return np.sum([self.law.pdf(x - turn) for turn in self.turns], axis=0)

    def probability(self, low: Any, high: Any) -> Any:
        """That a start lies in it, and in [low, high)."""
        low, high = np.clip(low, self.low, self.high), np.clip(high, self.low, self.high)
        return np.sum(
            [self.law.probability(low - turn, high - turn) for turn in self.turns], axis=0
        )

    @property
    def share(self) -> float:
        """Of the starts that have a density."""
        return float(self.probability(self.low, self.high))

    def wrapped(self, x: Array) -> Array:
        """On a ring, the same places within one period from `low`."""
        return self.low + (x - self.low) % self.period if self.period else x

    def shifted(self, places: Array) -> Array:
        """Those that lie in it, or can be carried there."""
        x = np.add.outer(self.turns, places).ravel()
        return x[(x >= self.low) & (x <= self.high)]


@dataclass(frozen=True, eq=False)
class FieldRegion(Region):
    landscape: Landscape

    def share_beyond(self, direction: int) -> float:
        """Of the starts in it that its landscape does not reach."""
        side = self.landscape.sides[direction > 0]
        if side.end.kind == "target" or self.period is not None:
            return 0.0
        end = np.nextafter(side.end.position, direction * math.inf)
        return float(
            self.law.probability(*((end, self.high) if direction > 0 else (self.low, end)))
        )


def regions_between(law: RandomPosition, boundaries: Boundaries) -> list[Region]:
    """Raises an InputError if the law puts the particle beyond a wall."""
    _require_within(law, *boundaries.walls)
    starts = (
        [law.only_position] if law.only_position is not None else _a_start_in_each(law, boundaries)
    )
    regions = []
    for start in starts:
        lower, upper = boundaries.stop(start, -1), boundaries.stop(start, 1)
        ends = lower.position, upper.position, (lower.target, upper.target)
        regions.append(Region(start, *ends, law, boundaries.cut_period))
    return regions


@lru_cache(maxsize=256)
def regions_of(
    field: Field, law: RandomPosition, boundaries: Boundaries, domain: Domain
) -> list[FieldRegion]:
    """The same, each with its landscape."""
    regions = [
        _in_field(each, field, boundaries, domain) for each in regions_between(law, boundaries)
    ]
    _require_within(law, *field.extent)
    return regions


def _require_within(law: RandomPosition, low: float, high: float) -> None:
    outside = law.probability(-math.inf, low) + law.probability(
        np.nextafter(high, math.inf), math.inf
    )
    if outside > _LEFT_OUT:
        raise InputError(_beyond_a_wall(outside))


def _beyond_a_wall(share: float) -> str:
    return (
        f"puts a share of {share:.2g} of the resets beyond a wall or where the motion is "
        "undefined; narrow it, or use law: uniform or law: discrete"
    )


def _a_start_in_each(law: RandomPosition, boundaries: Boundaries) -> list[float]:
    """Where the law has most of its weight, in each stretch that has any."""
    edges = law.edges(boundaries.targets)
    cuts = np.array(boundaries.targets)
    if period := boundaries.cut_period:
        cuts = np.sort(cuts % period)
        cuts = np.append(cuts, cuts[0] + period)
        edges = edges if law.atoms else np.linspace(edges[0], edges[-1], 1000)
    else:
        cuts = np.union1d(cuts, boundaries.walls)
        inner = cuts[(cuts > edges[0]) & (cuts < edges[-1])]
        edges = edges if law.atoms else np.union1d(edges, inner)
    places = edges if law.atoms else (edges[:-1] + edges[1:]) / 2
    weights = np.array([law.atoms[x] for x in places]) if law.atoms else law.pdf(places)
    places = cuts[0] + (places - cuts[0]) % period if period else places
    inside = [(places >= low) & (places <= high) for low, high in pairwise(cuts)]
    return [float(places[np.argmax(np.where(rows, weights, -1))]) for rows in inside if rows.any()]


def _in_field(plain: Region, field: Field, boundaries: Boundaries, domain: Domain) -> FieldRegion:
    for _ in range(_MOST_RAISES + 1):
        land = landscape(field, plain.start, boundaries, domain)
        region = FieldRegion(**vars(plain), landscape=land)
        if (beyond := region.share_beyond(-1) + region.share_beyond(1)) <= _LEFT_OUT:
            return region
        domain = replace(domain, highest=_HIGHER * domain.highest)
    raise InputError(_beyond_a_wall(beyond))


@lru_cache(maxsize=256)
def rate_field(curve: Curve, regions: tuple[FieldRegion, ...]) -> RateField | None:
    """None if it is 0 wherever the particle can go. Raises an InputError if it is unfit there."""
    marks = np.array(curve.break_points())
    probes = []
    for land in (region.landscape for region in regions):
        around = np.append(0, np.outer([-1, 1], land.scale * _PROBES))
        x = np.concatenate([land.start + around, marks, np.add.outer(marks, around[::10]).ravel()])
        lower, upper = land.sides
        probes += [x[(x >= lower.last) & (x <= upper.last)]]
        probes += [side.panels.nodes.ravel() for side in land.sides]
    land = regions[0].landscape
    return _valid(curve, np.concatenate(probes), land.start, land.scale)


@lru_cache(maxsize=256)
def rate_on_a_line(
    curve: Curve, start: float, ends: tuple[float, float], scale: float
) -> RateField | None:
    """As `rate_field`, for a motion that has no landscape."""
    marks = np.array(curve.break_points())
    around = np.append(0, np.outer([-1, 1], scale * np.append(_PROBES, _FAR_PROBES)))
    x = np.clip(np.append(start + around, np.add.outer(marks, around[::10])), *ends)
    return _valid(curve, x, start, scale)


def _valid(curve: Curve, x: Array, start: float, scale: float) -> RateField | None:
    near = max([_NEAR * scale, *np.abs(np.array(curve.break_points()) - start)])
    with quiet():
        field = RateField(curve).valid_at(x, start, near)
        return field if (field(x) > 0).any() else None


@lru_cache(maxsize=256)
def usual_rate(
    rate: RateField, start: float, time_scale: float, *reaches: Callable[[Array], Array]
) -> float:
    """Roughly 1 / t, where the rate within reach of a time t adds up to one reset by then.

    The `reaches` tell how far the particle gets downwards and upwards.
    """
    times = time_scale * np.geomspace(1e-12, 1e12, 97)
    shares = np.linspace(0, 1, 33)[1:]
    with quiet():
        reached = [
            sign * np.outer(of(times), shares) for sign, of in zip((-1, 1), reaches, strict=True)
        ]
        resets = times * rate(start + np.hstack(reached)).mean(axis=1)
    return float(1 / times[np.argmax(resets >= 1)] if resets.max() >= 1 else 1 / time_scale)
