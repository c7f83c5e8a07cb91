"""One side of the starts, for the transfer matrices: its panels in x, and then its tail's."""

import math
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.formulas.formula import Formula
from resetting.model.laws.by_position import RateField
from resetting.model.tabulated_field import Side, TabulatedField
from resetting.model.tabulated_field.survey import BASIS, Panels, series_of
from resetting.model.tabulated_field.tail import Logarithm
from resetting.numerics.arrays import ENDS, Array, ArrayFunction, ArrayPair, Arrays
from resetting.numerics.chebyshev import locate, panel_ends, series_values
from resetting.numerics.groups import end_to_end, in_groups
from resetting.numerics.pieces import smooth_edges
from resetting.theory.engines.base import MANY_RESETS
from resetting.theory.engines.diffusion import transfer_matrices
from resetting.theory.engines.diffusion.equation import (
    FLUX,
    MASS,
    RESETS,
    FarEnd,
    PanelCoefficients,
)

# A reset rate is resolved to this share of its integral over a panel, with at most so many more
# panels. A side along which it never stops varying is cut there.
RATE_TOLERANCE = 1e-11
_MOST_RATE_PANELS = 4000
# A rate that changes by less than this share is constant, but for its rounding.
_CONSTANT = 1e-15
_SETTLED_PANELS = 4
# A jump is crossed in no time, however high it is: ln D of its thin panel is larger by this.
_AT_ONCE = 100.0
# In kT.
_OUT_OF_REACH = 1500.0
# A perfect target has this resistance where the starts reach right up to it.
_NO_RESISTANCE = 1e-100
# Values of s that share their steps, and the factor within which the large ones must lie.
_GROUP = 1024
_BAND = 100.0
# A solution underflows once it has fallen to this share.
_UNDERFLOW = 1e-320
# Far away, r × the time to diffuse there: less than this changes no tail.
_NO_RESETS = 1e-12


class _Part(NamedTuple):
    """Panels, r at their nodes, and whether they go as far as those of the field."""

    panels: Panels
    rates: Array
    is_whole: bool


@dataclass(eq=False)
class HalfLine:
    """From `begin` outwards. In the tail, y is scaled by the distance at which that begins."""

    tabulated_field: TabulatedField
    side: Side
    begin: float
    rate: RateField
    counts_hits: bool  # the mass beyond each place leaves out what a later target absorbs

    def __post_init__(self) -> None:
        side = self.side
        self.alternative = side.alternative and replace(self, side=side.alternative)
        self._parts = self._divided_parts()
        self.edges = self._parts[0].panels.edges  # of its panels in x
        _, rates, is_whole = self._parts[-1]
        self.is_open = side.end.kind == "open" or not is_whole  # paths can get beyond its panels
        self.is_cut_short = side.alternative or not is_whole  # since it never stops varying
        self.is_too_high = side.panels.climbs()[-1] > _OUT_OF_REACH  # where it was cut
        last_rates = rates[-1:, -1] if is_whole else rates[len(rates) // 2 :]
        self.last_rate = last_rates.mean() if rates.size else 0.0

    def _divided_parts(self) -> list[_Part]:
        side = self.side
        panels = _divided(side.panels, side.direction, self.rate.break_points(), self.begin)
        inner = _with_rates(panels, side.direction, self.rate)
        if not (side.tail and inner.is_whole):
            return [inner]
        way = side.tail.coordinate
        outer = _with_rates(side.tail.panels, 1, self.rate and self._rate_in(way, inner.rates))
        edges, slope, log_D, is_jump = astuple(outer.panels)
        log_D[:, 0] += 2 * math.log(way.length)
        scaled = Panels(edges * way.length, slope / way.length, log_D, is_jump)
        return [inner, outer._replace(panels=scaled)]

    def _rate_in(self, way: Logarithm, before: Array) -> ArrayFunction:
        """By y. A formula that still changes is evaluated in multiple precision."""
        sign = way.sign * self.side.direction
        last = before[-_SETTLED_PANELS:]
        has_settled = not last.size or np.ptp(last) <= _CONSTANT * last.max() or last.max() > 1e100
        if has_settled or not isinstance(curve := self.rate.curve, Formula):
            return lambda y: self.rate(way.origin + sign * way.distance(y))
        from resetting.formulas.precise import mp, value_near

        def at(y: float) -> float:
            value = value_near(curve.tree, way.origin, sign * way.length * mp.exp(way.sign * y))
            return float(min(value, 1e150))

        return np.vectorize(at, [float])

    def potential(self, x: float) -> float:
        """Φ, from 0 at the tabulated field's start."""
        panels = _divided(self.side.panels, self.side.direction, x, self.tabulated_field.start)
        return panels.potentials[panels.edges == x].item()

    @cached_property
    def coefficients(self) -> PanelCoefficients:
        columns = [(p.widths, p.slope, p.log_D, p.is_jump, rates) for p, rates, _ in self._parts]
        widths, slope, log_D, is_jump, rates = end_to_end(columns)
        log_D[is_jump, 0] += _AT_ONCE
        slopes = slope @ BASIS.at_nodes
        bends = slopes @ BASIS.to_slopes
        descent = np.maximum(-slopes.max(axis=1), 0)
        least_rate = rates.min(axis=1)
        least = np.minimum.accumulate(least_rate[::-1])[::-1].copy()
        most = np.maximum.accumulate(rates.max(axis=1)[::-1])[::-1]
        spread = np.where(least < most * (1 - _CONSTANT), most - least, 0.0)
        return PanelCoefficients(
            widths=widths,
            steepest=abs(slopes).max(axis=1),
            least_D=np.exp(log_D @ BASIS.at_nodes).min(axis=1),
            gentlest_descent=descent,
            # Over this width 1/Φ′ is still resolved by a step's nodes.
            longest_steep_step=widths / 2 * np.fmin(descent / abs(bends).max(axis=1), 1),
            least_rate=least_rate,
            rate_range=np.ptp(rates, axis=1),
            later_least_rate=least,
            later_rate_range=spread + (inf if self.counts_hits else 0),
            first_resets=int(np.append(rates.any(axis=1), False).argmax()),
            series=np.stack([slope, log_D, series_of(rates)], axis=1),
        )

    def _places(self, x: Array) -> Array:
        """Pairs of a panel and the offset within it: for the beginning, each x, and infinity."""
        direction = self.side.direction
        panel, offset = _locate(direction * self.edges, direction * x)
        if len(self._parts) > 1 and (tail := self.side.tail):
            beyond = panel == self.edges.size - 1
            y = tail.coordinate.of(x[beyond]) * tail.coordinate.length
            further, offset[beyond] = _locate(self._parts[1].panels.edges, y)
            panel[beyond] += further
        return np.array([(0, 0), *zip(panel, offset, strict=True), (inf, 0)])

    def transfer(self, s: Array, x: Array, needed: Any, least: float = _UNDERFLOW) -> list[Array]:
        """Where it begins, and at each x in outward order, if that is `needed` for that s.

        It gives the results of `transfer_matrices.transfer`. Values of s of like size share steps.
        """
        places = self._places(x)
        counts = 1 + np.max(needed * np.c_[1 : x.size + 1], axis=0, initial=0)
        bands = np.log(np.maximum(abs(s) * self.tabulated_field.time_scale, 1)) // math.log(_BAND)

        def solve(some: Array) -> Arrays:
            asked = places, s[some], counts[some], least
            return transfer_matrices.transfer(self.coefficients, self.end, *asked)

        return in_groups(solve, bands * s.size + np.arange(s.size) // _GROUP)

    def solve(self, s: Array, x: Array, needed: Array) -> ArrayPair:
        """The states of `transfer` for u = 1 where it begins, and the error of the flux there."""
        states, ratios, exponents, cut_error = self.transfer(s, x, needed)
        states *= np.cumprod(ratios * np.exp(exponents), axis=0)
        missed = cut_error * abs(states[FLUX, 0])
        if self.alternative:
            change = self.alternative.solve(s, x[:0], needed[:0])[0][:, 0] - states[:, 0]
            missed += abs(s * change[MASS]) + abs(change[RESETS])
        return states, missed

    def diffusivity(self, x: Array) -> Array:
        """What e^(−Φ) u is divided by to give a density in x."""
        side = self.side
        inner, outer = side.panels.edges[ENDS]
        # At the end itself a formula may already have its value from beyond a jump.
        inside = np.nextafter(outer, inner if side.panels.widths.size else -side.direction * inf)
        found = self.tabulated_field.field.D(x.clip(*sorted([inner, inside])))
        if tail := side.tail:
            beyond = side.direction * (x - outer) > 0
            y = np.minimum(tail.coordinate.of(x[beyond]), tail.panels.last_edge)
            log_D = series_values(tail.panels.log_D, *locate(tail.panels.edges, np.nextafter(y, 0)))
            found[beyond] = np.exp(log_D) * tail.coordinate.length * tail.coordinate.distance(y)
        return found

    @cached_property
    def end(self) -> FarEnd:
        end = self.side.end
        reactivity = self.tabulated_field.reactivity
        resistance = end.scale if end.absorbs else 1.0
        if end.absorbs and reactivity < inf:
            resistance = self.diffusivity(np.array([end.position]))[0] / reactivity
        least = _NO_RESISTANCE * (not self.coefficients.widths.size)
        numbers = max(resistance, least), end.absorbs, end.mass, self.last_rate
        return FarEnd._make([*map(float, numbers), self.is_open])

    @property
    def far_rates(self) -> Array:
        """A²/4D + r on its last panel, if it goes on. At its limit a continuous spectrum begins."""
        panels, rates, _ = self._parts[-1]
        end = self.side.end
        if not (rates.size and (math.isinf(end.position) or end.is_singular or self.is_too_high)):
            return np.full(1, inf)
        return panels.node_D[-1] * panels.node_slopes[-1] ** 2 / 4 + rates[-1]

    @property
    def fades(self) -> bool:
        """Whether the reset rate tends to 0 far away, and the drift does so faster."""
        outlasts_the_drift = self.far_rates[-1] < 2 * self.last_rate
        return outlasts_the_drift and self.rate.limit(self.side.direction) == 0

    @property
    def return_index(self) -> float:
        """If paths escape as a Bessel process of index −ν, those that return have the index ν."""
        return self.tail_index or abs(self.side.end.bessel_index or inf)

    @cached_property
    def tail_index(self) -> float:
        """Of the time that an excursion along it takes, until it returns or is reset.

        Far out the motion is a Bessel process of index ν, and a rate κ/y² makes the index
        (ν + √(ν² + κ)) / 2.
        """
        end = self.side.end
        if not self.last_rate or end.tail_index == inf:
            return end.tail_index
        # The rate goes on varying, as a periodic one does, or is level where the field is cut.
        is_level = not self.side.tail and self.last_rate > self.rate(self.edges[ENDS].mean()) / 2
        if is_level or not self._parts[-1].is_whole:
            return inf
        field = self.coefficients
        length = sum(p.integrals(p.node_D**-0.5).sum() for p, *_ in self._parts)
        drifting = np.sum(field.widths / (field.steepest * field.least_D))
        index = end.bessel_index
        time = min(length * length, drifting if index is None else inf)
        strength = self.last_rate * time
        if strength < _NO_RESETS:
            return end.tail_index
        if strength > MANY_RESETS:
            return inf
        if index is None:
            raise InputError(
                "far away, reset.rate falls as the inverse of the time that it takes to get there, "
                "so the tail of the search time is not known; add a wall, or a constant to the rate"
            )
        return round((index + math.sqrt(index**2 + strength)) / 2, 9)


def _with_rates(panels: Panels, direction: int, rate: Any) -> _Part:
    if not rate or not panels.widths.size:
        return _Part(panels, np.zeros((panels.widths.size, BASIS.order)), True)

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
    return _Part(panels, rates, count == edges.size)


def _divided(panels: Panels, direction: int, breakpoints: Any, begin: float) -> Panels:
    """Those from `begin` on, with the `breakpoints` as further edges."""
    old = direction * panels.edges
    edges = np.union1d(old, direction * np.append(breakpoints, begin))
    edges = edges[(edges >= direction * begin) & (edges <= old[-1])]
    if np.array_equal(edges, old):
        return panels
    parent = old.searchsorted(edges[:-1], "right") - 1
    first, last = (panel_ends(edges) - old[parent]) / panels.widths[parent]
    within = 2 * BASIS.on(first, last) - 1
    slope, log_D = (
        series_of(series_values(each, parent[:, None], within))
        for each in (panels.slope, panels.log_D)
    )
    return Panels(direction * edges, slope, log_D, panels.is_jump[parent])


def _locate(edges: Array, places: Array) -> ArrayPair:
    places = places.clip(edges[0], edges[-1])
    panel = edges.searchsorted(places, "right") - 1
    return panel, places - edges[panel]
