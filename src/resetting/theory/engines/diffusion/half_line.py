"""One side of the starts, laid out for the sweep: its panels in x, and then those of its tail."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from resetting.errors import InputError
from resetting.formulas.formula import Formula
from resetting.model.laws.by_position import RateField
from resetting.model.tabulated_field import Side, TabulatedField
from resetting.model.tabulated_field.survey import BASIS, Panels
from resetting.model.tabulated_field.tail import Logarithm
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.pieces import smooth_edges
from resetting.theory.engines.diffusion.sweep import Coefficients, FarEnd

# A reset rate is resolved to this share of its integral over a panel, with at most so many more
# panels. A side along which it never stops varying is cut there.
RATE_TOLERANCE = 1e-11
_MOST_RATE_PANELS = 4000
# A rate that changes by less than this share is constant, but for its rounding.
_CONSTANT = 1e-15
_SETTLED_PANELS = 4
# In kT.
_OUT_OF_REACH = 1500.0
# r y² at the far end, where y² is the time to diffuse there: less than the first changes no tail,
# and more than the second leaves no power law.
_NO_RESETS = 1e-12
_MANY_RESETS = 1e6


class _Part(NamedTuple):
    """Panels, the length that a unit of their coordinate stands for, and r at their nodes."""

    panels: Panels
    unit: float
    rates: Array
    is_whole: bool


@dataclass(frozen=True, eq=False)
class HalfLine:
    """From `begin` outwards. In the tail, y is scaled by the distance at which that begins."""

    tabulated_field: TabulatedField
    side: Side
    begin: float
    rate: RateField | None

    @cached_property
    def alternative(self) -> "HalfLine | None":
        return replace(self, side=self.side.alternative) if self.side.alternative else None

    @cached_property
    def _parts(self) -> list[_Part]:
        side = self.side
        if self.rate and (factor := self.rate.factor) != 1:
            shared = _shared(self.tabulated_field, side, self.begin, replace(self.rate, factor=1.0))
            return [part._replace(rates=factor * part.rates) for part in shared._parts]
        breakpoints = np.array(self.rate.break_points() if self.rate else [])
        panels = _divided(
            side.panels, side.direction, np.append(breakpoints, self.begin), self.begin
        )
        with quiet():
            parts = [_with_rates(panels, side.direction, 1.0, self.rate)]
            if (tail := side.tail) and parts[0].is_whole:
                in_tail = self._rate_in(tail.coordinate, parts[0].rates)
                parts.append(_with_rates(tail.panels, 1, tail.coordinate.length, in_tail))
        return parts

    def _rate_in(self, way: Logarithm, before: Array) -> Callable[[Array], Array] | None:
        """By y. A formula that still changes is evaluated in multiple precision."""
        if (rate := self.rate) is None:
            return None
        sign = way.sign * self.side.direction
        last = before[-_SETTLED_PANELS:]
        has_settled = not last.size or np.ptp(last) <= _CONSTANT * last.max() or last.max() > 1e100
        if has_settled or not isinstance(curve := rate.curve, Formula):
            return lambda y: rate(way.origin + sign * way.distance(y))
        from resetting.formulas.precise import mp, value_near

        def at(y: float) -> float:
            value = value_near(curve.tree, way.origin, sign * way.length * mp.exp(way.sign * y))
            return float(min(value, 1e150))

        return np.vectorize(at, otypes=[float])

    @property
    def edges(self) -> Array:
        """Of its panels in x."""
        return self._parts[0].panels.edges

    def height(self, x: float) -> float:
        """Φ, from 0 at the tabulated field's start."""
        direction = self.side.direction
        panels = _divided(self.side.panels, direction, np.array([x]), self.tabulated_field.start)
        return float(panels.potentials[np.searchsorted(direction * panels.edges, direction * x)])

    @property
    def is_open(self) -> bool:
        """Whether paths can get beyond its last panel."""
        return self.side.end.kind == "open" or not self._parts[-1].is_whole

    @cached_property
    def coefficients(self) -> "Coefficients":
        columns = []
        for panels, unit, rates, _ in self._parts:
            widths = panels.widths * unit
            slope = panels.node_slopes / unit
            fall = np.maximum(-slope.max(axis=1), 0)
            # Over this width 1/Φ′ is still resolved by a step's nodes.
            even = np.nan_to_num(fall * unit / np.abs(panels.node_curvatures).max(axis=1)) * unit
            series = (rates - rates[:, :1]) @ BASIS.to_series
            series[:, 0] += rates[:, 0]
            columns.append(
                Coefficients(
                    widths=widths,
                    steepest=np.abs(slope).max(axis=1),
                    least_D=panels.node_D.min(axis=1) * unit * unit,
                    gentlest_fall=fall,
                    longest_steep_step=np.minimum(widths, even) / 2,
                    least_rate=rates.min(axis=1),
                    rate_range=np.ptp(rates, axis=1),
                    later_least_rate=rates.min(axis=1),
                    later_rate_range=rates.max(axis=1),
                    slope=panels.slope / unit,
                    log_D=panels.log_D + 2 * math.log(unit) * np.eye(1, BASIS.order),
                    rate=series,
                )
            )
        found = Coefficients(*map(np.concatenate, zip(*columns, strict=True)))
        most = np.maximum.accumulate(found.later_rate_range[::-1])
        least = np.minimum.accumulate(found.least_rate[::-1])
        spread = np.where(least < most * (1 - _CONSTANT), most - least, 0.0)
        return found._replace(
            later_least_rate=least[::-1].copy(), later_rate_range=spread[::-1].copy()
        )

    def places(self, x: Array) -> Array:
        """The panel of each x, and the offset within it."""
        direction = self.side.direction
        inner, *outer = (part.panels for part in self._parts)
        panel, offset = _locate(direction * inner.edges, direction * x)
        if outer and (tail := self.side.tail):
            beyond = panel == inner.widths.size
            further, way = _locate(outer[0].edges, tail.coordinate.of(x[beyond]))
            panel[beyond] += further
            offset[beyond] = way * tail.coordinate.length
        return np.array([panel, offset])

    def diffusivity(self, x: Array) -> Array:
        """What e^(−Φ) u is divided by to give a density in x."""
        side = self.side
        D = self.tabulated_field.field.D
        inner, outer = side.panels.edges[[0, -1]]
        # At the end itself a formula may already have its value from beyond a jump.
        inside = np.nextafter(outer, inner if side.panels.widths.size else -side.direction * np.inf)
        found = D(np.clip(x, min(inner, inside), max(inner, inside)))
        if tail := side.tail:
            beyond = side.direction * (x - outer) > 0
            y = np.minimum(tail.coordinate.of(x[beyond]), tail.panels.edges[-1])
            panel, way = _locate(tail.panels.edges, np.nextafter(y, 0))
            within = 2 * way / tail.panels.widths[panel] - 1
            log_D = np.polynomial.chebyshev.chebval(within, tail.panels.log_D[panel].T, False)
            found[beyond] = np.exp(log_D) * tail.coordinate.length * tail.coordinate.distance(y)
        return found

    @cached_property
    def end(self) -> FarEnd:
        end, reactivity = self.side.end, self.tabulated_field.reactivity
        wall = FarEnd(
            1.0, flux=0.0, escaping=0.0, mass=float(end.mass), rate=self.last_rate, is_open=False
        )
        if self.is_open:
            return FarEnd(0.0, 1.0, escaping=1.0, mass=0.0, rate=self.last_rate, is_open=True)
        if end.kind == "wall":
            return wall
        resistance = end.scale
        if reactivity < math.inf:
            resistance = self.diffusivity(np.array([end.position]))[0] / reactivity
        return wall._replace(u=float(resistance), flux=1.0)

    @property
    def last_rate(self) -> float:
        rates = self._parts[-1].rates
        if not self._parts[-1].is_whole:
            return float(rates[len(rates) // 2 :].mean())
        return float(rates[-1, -1]) if rates.size else 0.0

    @property
    def far_rates(self) -> Array:
        """A²/4D + r on its last panel, if it goes on. At its limit a continuous spectrum begins."""
        panels, _, rates, _ = self._parts[-1]
        end = self.side.end
        if not (rates.size and (math.isinf(end.position) or end.is_singular or self.is_too_high)):
            return np.full(1, math.inf)
        return panels.node_D[-1] * panels.node_slopes[-1] ** 2 / 4 + rates[-1]

    @cached_property
    def is_too_high(self) -> bool:
        """Whether it was cut where the potential is out of reach."""
        return self.side.panels.climbs()[-1] > _OUT_OF_REACH

    @cached_property
    def tail_index(self) -> float:
        """Of the time that an excursion along it takes, until it returns or is reset.

        Far out the motion is a Bessel process of index ν, and a rate κ/y² makes the index
        (ν + √(ν² + κ)) / 2.
        """
        end = self.side.end
        if not self.last_rate or end.tail_index == math.inf:
            return end.tail_index
        if not self._parts[-1].is_whole:  # the rate goes on varying, as a periodic one does
            return math.inf
        field = self.coefficients
        with quiet():
            length = sum(p.integrals(p.node_D**-0.5).sum() for p, *_ in self._parts)
            drifting = np.sum(field.widths / (field.steepest * field.least_D))
        time = length * length if end.bessel_index is not None else min(length * length, drifting)
        strength = self.last_rate * time
        if strength < _NO_RESETS:
            return end.tail_index
        if strength > _MANY_RESETS:
            return math.inf
        if (index := end.bessel_index) is None:
            raise InputError(
                "far away, reset.rate falls as the inverse of the time that it takes to get there, "
                "so the tail of the search time is not known; add a wall, or a constant to the rate"
            )
        return round((index + math.sqrt(index**2 + strength)) / 2, 9)


_shared = lru_cache(maxsize=8)(HalfLine)  # so that the multiples of a rate are tabulated once


def _with_rates(
    panels: Panels, direction: int, unit: float, rate: Callable[[Array], Array] | None
) -> _Part:
    if rate is None or not panels.widths.size:
        return _Part(panels, unit, np.zeros((panels.widths.size, BASIS.order)), True)

    def outwards(places: Array) -> Array:
        return rate(direction * places)

    edges = direction * panels.edges
    count = edges.size
    while (
        finer := smooth_edges(outwards, edges[:count], RATE_TOLERANCE, _MOST_RATE_PANELS)
    ) is None:
        if count == 2:
            raise InputError("reset.rate varies too fast to be resolved; smooth it")
        count = max(count * 2 // 3, 2)
    panels = _divided(panels.first(count - 1), direction, direction * finer, panels.edges[0])
    rates = rate(panels.nodes)
    is_constant = np.ptp(rates, axis=1) <= _CONSTANT * rates.max(axis=1)
    rates[is_constant] = rates[is_constant, :1]
    return _Part(panels, unit, rates, count == edges.size)


def _divided(panels: Panels, direction: int, breakpoints: Array, begin: float) -> Panels:
    """Those from `begin` on, with the `breakpoints` as further edges."""
    old = direction * panels.edges
    edges = np.union1d(old, direction * breakpoints)
    edges = edges[(edges >= direction * begin) & (edges <= old[-1])]
    if np.array_equal(edges, old):
        return panels
    parent = np.searchsorted(old, edges[:-1], side="right") - 1
    first, last = ((each - old[parent]) / panels.widths[parent] for each in (edges[:-1], edges[1:]))
    within = 2 * BASIS.on(first, last) - 1
    is_part = last - first < 1

    def expanded(series: Array) -> Array:
        found = series[parent]
        varying = np.c_[np.zeros(is_part.sum()), found[is_part, 1:]]
        values = chebyshev.chebval(within[is_part], varying.T[..., None], tensor=False)
        found[is_part] = values @ BASIS.to_series + (found[is_part] - varying)
        return found

    series = expanded(panels.slope), expanded(panels.log_D)
    return Panels(direction * edges, *series, panels.is_jump[parent])


def _locate(edges: Array, places: Array) -> tuple[Array, Array]:
    places = np.clip(places, edges[0], edges[-1])
    panel = np.searchsorted(edges, places, side="right") - 1
    return panel, places - edges[panel]
