"""Measures on [0, horizon] as tables, and their sums and convolutions.

A convolution is tabulated like any other function, on a mesh that starts from the sums of its
factors' kinks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import EMPTY, Array
from resetting.numerics.groups import chunks
from resetting.numerics.measure import Density, Measure, OfTime
from resetting.numerics.panels import Piecewise, TooFineError, mesh, tabulate

# Products of two panels in all: about twenty seconds.
_MAX_PIECES = 200_000_000
_MOST_ATOMS = 3000
# Kinks beyond this many, or smoother than this order, are left for the bisection to find.
_MAX_KINKS = 300
_SMOOTH_ORDER = 8
# The share of the floor below which an atom or a panel is left out.
_NEGLIGIBLE = 1e-3


class MeasureTable(NamedTuple):
    """Atoms, and curves whose sum is the density."""

    times: Array = EMPTY
    masses: Array = EMPTY
    curves: Sequence[Piecewise] = ()

    @property
    def start(self) -> float:
        return min([*self.times, *(curve.delay for curve in self.curves), inf])

    def cdf(self, t: Array) -> Array:
        return (self.times < t[:, None]) @ self.masses + sum(
            curve.integral_to(t) for curve in self.curves
        )


class Resolution(NamedTuple):
    tolerance: float  # on a panel, relative to its largest value
    floor: float  # the probability that one panel may misplace
    ratio: float  # of the geometric steps of a first mesh
    span: float = 0.0  # the most that values on one panel may differ by; 0 for no limit


@dataclass
class Convolver:
    """Arithmetic on measures at one resolution, with a bound on its work."""

    horizon: float
    resolution: Resolution
    pieces: int = 0
    dropped: float = 0.0  # probability that is known to have fallen out of the tables

    def charge(self, pieces: int) -> None:
        self.pieces += pieces
        if self.pieces > _MAX_PIECES:
            raise TooFineError(reach=self.horizon / 2)

    def checked(self, table: MeasureTable, cdf: OfTime) -> MeasureTable:
        """What the table lacks of that distribution function is `dropped`.

        It is the weight within rounding of a singularity, which every resolution misses alike.
        """
        end = np.array([self.horizon])
        (whole,) = cdf(end)
        self.dropped += abs(table.cdf(end)[0] - whole) / max(whole, 1)
        return table

    def curve(self, function: OfTime, breakpoints: Array, end: float, **options: Any) -> Piecewise:
        tolerance, floor, ratio, span = self.resolution
        edges = mesh(breakpoints, end, ratio)
        return tabulate(function, edges, tolerance, floor, span=span, **options)

    def density(
        self, pdf: OfTime, breakpoints: Array, end: float, delay: float, kinks: dict[float, int]
    ) -> Piecewise:
        """Runs of negligible panels become one panel of zeros, which convolutions skip."""
        curve = self.curve(pdf, np.append(breakpoints, list(kinks)), end)
        size = abs(curve.series).sum(axis=1) * np.diff(curve.edges)
        live = size > _NEGLIGIBLE * self.resolution.floor
        keep = live | np.append(True, live[:-1])
        edges = curve.edges[np.append(keep, True)]
        return Piecewise(edges, (curve.series * live[:, None])[keep], delay, kinks)

    def of(self, measure: Measure, scale: float = 1.0) -> MeasureTable:
        """That of scale × T, for T within the horizon."""

        def stretched(part: Density) -> Piecewise:
            pdf, breakpoints, low, high, jumps, _ = part
            end = scale * (min(high, 1.001 * self.horizon) - low)
            jumps = np.append(jumps, [low, high])
            kinks = dict.fromkeys(scale * (jumps[jumps < self.horizon] - low), 1)
            return self.density(
                lambda s: pdf(s / scale) / scale,
                scale * (breakpoints - low),
                end,
                scale * low,
                kinks,
            )

        curves = [stretched(part) for part in measure.densities if part.low < self.horizon]
        return MeasureTable(scale * measure.times, measure.masses, curves)

    def add(self, *tables: MeasureTable) -> MeasureTable:
        """Their sum has at most one curve. Atoms that only rounding tells apart are one."""
        atoms = np.hstack([table[:2] for table in (MeasureTable(), *tables)])
        times, masses = atoms[:, atoms[0].argsort()]
        kept = (times < self.horizon) & (masses > _NEGLIGIBLE * self.resolution.floor)
        times = times[kept]
        masses = masses[kept]
        firsts = np.flatnonzero(np.diff(times, prepend=-1) > 1e-13 * times)
        if firsts.size > _MOST_ATOMS:
            raise TooFineError(reach=times[firsts[_MOST_ATOMS]])
        curves = [
            curve
            for table in tables
            for curve in table.curves
            if curve.delay < self.horizon and curve.mass > 0
        ]
        if len(curves) > 1:
            curves = [self._sum(curves)]
        return MeasureTable(times[firsts], np.add.reduceat(masses, firsts), curves)

    def _sum(self, curves: list[Piecewise]) -> Piecewise:
        def pdf(t: Array) -> Any:
            self.charge(len(curves) * t.size)
            return sum(curve(t) for curve in shifted)

        delay = min(curve.delay for curve in curves)
        shifted = [replace(curve, delay=curve.delay - delay) for curve in curves]
        kinks = {c.delay + place: order for c in shifted for place, order in c.kinks.items()}
        edges = np.hstack([c.delay + c.needed_edges(self.resolution.tolerance) for c in shifted])
        total = self.density(pdf, edges, min(edges.max(), self.horizon - delay), delay, kinks)
        self.checked(MeasureTable(curves=[total]), MeasureTable(curves=curves).cdf)
        return total

    def convolve(self, a: MeasureTable, b: MeasureTable) -> MeasureTable:
        copies = [
            replace(curve, series=mass * curve.series, delay=time + curve.delay)
            for one, other in ((a, b), (b, a))
            for curve in one.curves
            for time, mass in zip(other.times, other.masses, strict=True)
        ]
        products = [
            self._product(one, other)
            for one in a.curves
            for other in b.curves
            if one.delay + other.delay < self.horizon
        ]
        times = np.add.outer(a.times, b.times)
        masses = np.outer(a.masses, b.masses)
        return self.add(MeasureTable(times.ravel(), masses.ravel(), products + copies))

    def convolve_at(self, a: Piecewise, b: Piecewise, t: Array) -> Array:
        """(a * b)(t). Each half is integrated from the end where its factor may be singular."""
        from resetting.numerics.overlap import add_lower_half

        since = t.ravel() - (a.delay + b.delay)
        out = np.zeros(t.size)
        for part in chunks(t.size, 4096):
            for near, far in ((a, b), (b, a)):
                head = near.edges, near.series, near.cumulative
                self.charge(add_lower_half(*head, far.edges, far.series, since[part], out[part]))
        return out.reshape(t.shape)

    def _product(self, a: Piecewise, b: Piecewise) -> Piecewise:
        """It has structure at sums of kinks, and where one factor leaves some of the other's."""
        delay = a.delay + b.delay
        a = replace(a, delay=0.0)
        b = replace(b, delay=0.0)
        end = min(self.horizon - delay, a.edges[-1] + b.edges[-1])
        kinks: dict[float, int] = {}
        sums = sorted((m + n, p + q) for p, m in a.kinks.items() for q, n in b.kinks.items())
        for order, place in sums:
            if order <= _SMOOTH_ORDER and place < self.horizon and len(kinks) < _MAX_KINKS:
                kinks.setdefault(place, order)
        breakpoints = []
        for sharp, blur in ((a, b), (b, a)):
            edges = sharp.needed_edges(self.resolution.tolerance)
            spread = blur.quantile(0.9) - blur.quantile(0.1)
            distinct = np.unique(edges // spread, return_index=True)[1]
            breakpoints.append(edges[distinct] + blur.quantile(0.5))
        return self.density(
            partial(self.convolve_at, a, b), np.hstack(breakpoints), end, delay, kinks
        )
