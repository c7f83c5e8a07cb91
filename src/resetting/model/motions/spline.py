"""A curve through the rows of a table, between walls or around a ring."""

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.model.field import WHOLE_LINE
from resetting.numerics.arrays import ENDS, Array, ArrayPair, Interval
from resetting.numerics.special import interpolate

# Each knot costs the solver a panel. So a longer table is fitted by this many, if the fit misses
# no row by more than the rounding of a written number, in kT. Least squares leave only the square
# of that in a passage time.
_USUAL_KNOTS = 2000
_ROUNDING = 1e-4
# A table reaches this many of its own steps beyond its ends: its rows may be the centres of bins.
REACH = 1.5
# A ring's knots are listed for these turns.
_TURNS = np.arange(-2, 3)


@dataclass(frozen=True)
class Spline:
    """Cubic, through the values or their logarithms. Beyond the table's ends it is constant."""

    digest: str
    period: float | None
    is_logarithmic: bool
    cubic: Any = field(compare=False)
    misfit: float  # 0 if it passes through every row
    report: str = field(default="", compare=False)  # what was read, in words

    @property
    def extent(self) -> Interval:
        return WHOLE_LINE if self.period else tuple(self.cubic.x[ENDS].tolist())

    def __call__(self, values: Array) -> Array:
        found = self.cubic(np.clip(values, *self.extent))
        return np.exp(found) if self.is_logarithmic else found

    def break_points(self) -> list[float]:
        if self.period is None:
            return self.cubic.x.tolist()
        return np.add.outer(self.period * _TURNS, self.cubic.x[:-1]).ravel().tolist()

    def identity(self) -> str:
        return f"{self.period!r} {self.digest}"


def spline_through(x: Array, y: Array, period: float | None, is_logarithmic: bool) -> Spline:
    digest = hashlib.sha256(np.append(x, y).tobytes()).hexdigest()
    if period:
        x, y = _closed(x, y, period)
    if x.size > _USUAL_KNOTS + 1:
        fitted = _fitted(x, y, period)
        if (misfit := abs(fitted(x) - y).max()) <= _ROUNDING:
            return Spline(digest, period, is_logarithmic, fitted, misfit)
    return Spline(digest, period, is_logarithmic, _cubic(x, y, period), 0.0)


def _cubic(x: Array, y: Array, period: float | None) -> Any:
    return interpolate.CubicSpline(x, y, bc_type="periodic" if period else "not-a-knot")


def _closed(x: Array, y: Array, period: float) -> ArrayPair:
    """With the first row again, one period on. A table may hold that row or not."""
    step = np.diff(x).max()
    gap = x[0] + period - x[-1]
    if not -0.01 * step <= gap <= 2 * REACH * step:
        raise InputError(
            f"its rows span {x[-1] - x[0]:.7g}, and must cover one period of {period:.7g}; "
            "check the period and its unit"
        )
    if gap < 0.01 * np.diff(x).min():
        if (mismatch := abs(y[-1] - y[0])) > abs(np.diff(y)).max():
            raise InputError(
                f"its two ends are one place on the ring, but differ by {mismatch:.3g}; "
                "make the profile periodic, or give the model walls"
            )
        x = x[:-1]
        y = y[:-1]
    return np.append(x, x[0] + period), np.append(y, y[0])


def _fitted(x: Array, y: Array, period: float | None) -> Any:
    stride = math.ceil(x.size / _USUAL_KNOTS)
    knots = np.append(x[:-stride:stride], x[-1])
    not_a_knot = np.pad(np.delete(knots, [1, -2]), 3, "edge")
    fit = interpolate.make_lsq_spline(x, y, not_a_knot, method="norm-eq")
    values = fit(knots)
    if period:
        values[ENDS] = values[ENDS].mean()
    return _cubic(knots, values, period)
