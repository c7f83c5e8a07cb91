"""Measures on [0, ∞): point masses and densities, with their integrals and Laplace transforms."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import EMPTY, Array, ArrayFunction, sums_to
from resetting.numerics.chebyshev import composite_rule
from resetting.numerics.groups import chunks
from resetting.numerics.panels import TooLargeError, mesh, tabulate
from resetting.numerics.quadrature import E_FOLDINGS, RADIANS, integrate, is_on_a_vertical_line

# A very singular density has weight at times too short for a float. It is lumped here.
INSTANT = 1e-200
# On a vertical line, the share of an integral that one panel may misplace.
_FLOOR = 1e-14
# Its waves may take so many cells: minutes of work.
_MOST_CELLS = 1e6
_TOO_LONG = "the cycles differ too much in length for these times; use resetting.simulate"
# Steps in s that differ by less than this share of s are equal but for rounding.
_EVEN = 2e-15
# From a flat array of times to values with the times as their last axis.
OfTime = ArrayFunction


class Density(NamedTuple):
    """`pdf` takes the time since `low`, where it may be singular. It varies near `breakpoints`."""

    pdf: OfTime
    breakpoints: Array
    low: float = 0.0
    high: float = inf
    jumps: Array = EMPTY
    lump: float = 0.0  # the mass within an `INSTANT` of `low`

    def integrand(self, function: OfTime) -> OfTime:
        def weighted(since: Array) -> Array:
            density = self.pdf(since) * (since > INSTANT)
            matters = density > 0
            # Where the density has vanished, the function may be costly or overflow.
            t = self.low + np.where(matters, since, since.min())
            return np.where(matters, function(t) * density, 0)

        return weighted

    def edges_near(self, breakpoints: Array) -> Array:
        lumped = [INSTANT] if self.lump > np.finfo(float).eps / 2 else []
        return np.append(np.append(breakpoints, self.breakpoints) - self.low, lumped)


@dataclass(frozen=True, eq=False)
class Measure:
    times: Array = field(default_factory=EMPTY.copy)
    masses: Array = field(default_factory=EMPTY.copy)
    densities: tuple[Density, ...] = ()

    @classmethod
    def of_density(cls, pdf: OfTime, breakpoints: Array, high: float) -> "Measure":
        return cls(densities=(Density(pdf, breakpoints, 0.0, high),) * bool(high > 0))

    def __add__(self, other: "Measure") -> "Measure":
        atoms = np.append(self.times, other.times), np.append(self.masses, other.masses)
        return Measure(*atoms, self.densities + other.densities)

    def pdf(self, t: Array) -> Array:
        parts = (
            np.where((t > part.low) & (t < part.high), part.pdf(t - part.low), 0)
            for part in self.densities
        )
        return sum(parts, 0 * t)

    def shifted(self, time: float) -> "Measure":
        densities = (
            Density(pdf, breakpoints + time, low + time, high + time, jumps + time, lump)
            for pdf, breakpoints, low, high, jumps, lump in self.densities
        )
        return Measure(self.times + time, self.masses, tuple(densities))

    def scaled(self, factor: float) -> "Measure":
        return self.weighted(lambda t: np.full(t.shape, factor))

    def weighted(self, weight: OfTime, breakpoints: Array = EMPTY, end: float = inf) -> "Measure":
        """The weight has its features near `breakpoints`, and is 0 past `end`."""

        def weighted(part: Density) -> Density:
            return part._replace(
                pdf=lambda since: part.pdf(since) * weight(part.low + since),
                breakpoints=np.append(part.breakpoints, breakpoints),
                high=min(part.high, end),
                lump=part.lump and part.lump * weight(np.array([part.low + INSTANT]))[0],
            )

        masses = self.masses * weight(self.times) if self.times.size else self.masses
        densities = tuple(weighted(part) for part in self.densities if part.low < end)
        return Measure(self.times, masses, densities)

    @cached_property
    def _atoms(self) -> Array:
        """With the lumps. There is at least one, so that every sum has its function's shape."""
        lumps = [(part.low + INSTANT, part.lump) for part in self.densities if part.lump]
        empty = [(1.0, 0.0)] * (not self.times.size and not self.densities)
        return np.column_stack([(self.times, self.masses), *lumps, *empty])

    def expect(self, function: OfTime, breakpoints: Array = EMPTY) -> Any:
        """The integral of a function that has its features near `breakpoints`."""
        times, masses = self._atoms
        total = np.where(masses > 0, function(times), 0) @ masses if times.size else 0.0
        for part in self.densities:
            total = total + integrate(
                part.integrand(function), part.edges_near(breakpoints), part.high - part.low
            )
        return total

    @property
    def mass(self) -> float:
        return float(self.expect(np.ones_like))

    def below(self, function: OfTime, longest: float) -> OfTime:
        """t ↦ the integral over [0, t) of a function, for t up to `longest`."""
        times, masses = self._atoms[:, self._atoms[0].argsort()]
        sums = sums_to(np.where(masses > 0, function(times) * masses, 0))
        tables = []
        for part in self.densities:
            if (end := min(longest, part.high) - part.low) > 0:
                edges = mesh(part.edges_near(EMPTY), end)
                table = tabulate(
                    part.integrand(function), edges, 1e-13, 1e-30, inf, origin=part.low
                )
                tables.append(replace(table, delay=part.low))
        return lambda t: sum(
            (each.integral_to(t) for each in tables), sums[..., times.searchsorted(t)]
        )

    def laplace(
        self,
        s: Array,
        function: OfTime = lambda t: np.ones((1, t.size)),
        factor: OfTime = np.ones_like,
        breakpoints: Array = EMPTY,
        stretch: float = 1.0,
    ) -> Any:
        """The integral of e^(−st) × factor × function: by the factor's axes, by s, and by row.

        The function has one axis of rows. The factor may have an axis for s, and may speed up the
        waves by up to `stretch`.
        """

        def damped(t: Array) -> Array:
            return damping(s, t) * factor(t)

        def product(t: Array) -> Array:
            values = function(t)
            return np.where(values != 0, damped(t)[..., None, :] * values, 0)

        is_bounded = all(part.high < inf for part in self.densities)
        if not (self.densities and is_on_a_vertical_line(s, -inf if is_bounded else 0.0)):
            return self.expect(product, np.append(breakpoints, time_range(s)))
        last = E_FOLDINGS / s.real[0] if s.real[0] > 0 else inf
        t, weights = self._rule(function, breakpoints, last, stretch * abs(s).max())
        return sum(
            damped(t[some]) @ (function(t[some]) * weights[some]).T for some in chunks(t.size, 2048)
        )

    def _rule(self, function: OfTime, breakpoints: Array, last: float, fastest: float) -> Array:
        """Nodes and weights that all the s on a vertical line share."""
        rules: list[Any] = [self._atoms]
        for part in self.densities:
            if (end := min(part.high, last) - part.low) > 0:
                edges = mesh(part.edges_near(breakpoints), end)
                resolved = tabulate(part.integrand(function), edges, 1e-10, _FLOOR, inf).edges
                if (cells := fastest * end / RADIANS) > _MOST_CELLS:
                    raise TooLargeError(_TOO_LONG)
                edges = np.union1d(resolved, np.linspace(0, end, 2 + int(cells)))
                since, widths = composite_rule(edges)
                rules.append((part.low + since, widths * part.integrand(np.ones_like)(since)))
        rule = np.hstack(rules)
        # There is at least one node, so that the sum has its function's shape.
        return rule[:, rule[1] != 0] if rule[1].any() else np.array([[1 / fastest], [0.0]])


def damping(s: Array, t: Array) -> Array:
    """e^(−st), by s and t. The terms of a Fourier series are powers, which cost far less."""
    if is_on_a_vertical_line(s) and np.ptp(np.diff(s.imag)) < _EVEN * abs(s).max():
        step = (s[-1] - s[0]) / (s.size - 1)
        return np.exp(-s[0] * t) * np.vander(np.exp(-step * t), s.size, True).T
    return np.exp(-np.outer(s, t))


def time_range(s: Array) -> Array:
    """The shortest and the longest time on which any e^(−st) changes."""
    rates = np.sort(abs(np.where(s.real, s.real, s.imag))[s != 0])
    return 1 / np.append(rates[-1:], rates[:1])
