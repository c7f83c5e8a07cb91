"""A duration that ends at the user's own rate, a function of the time since it began."""

import math
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from math import inf, nan
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from resetting.durations.tail import NO_TAIL, Tail, limit_of
from resetting.formulas.formula import Curve, as_written
from resetting.model.laws.hazards import HazardLaw
from resetting.model.parameters import CurveOfT, awaits_parameters
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.chebyshev import composite_rule
from resetting.numerics.panels import Piecewise, TooFineError, mesh, tabulate
from resetting.numerics.roots import invert_increasing
from resetting.validation import Settings, problem_at

# The rate is followed until e^(−Λ) underflows, or else over all times that a setting can name.
_UNDERFLOW = 750.0
# Its logarithm is followed further: as far as the tail needs, or if it oscillates, this far.
_DEEPEST = 1e100
_DEEP = 2e4
# A smooth rate needs fewer over all times.
_FEW_PANELS = 2000
_TIMES = np.geomspace(1e-60, 1e90, 6001)
_LOG_STEP = math.log(_TIMES[1] / _TIMES[0])


class _Integral(NamedTuple):
    """Λ(t) up to `end`, where t r(t) is `power`."""

    rate: Piecewise
    end: float
    power: float


def _checked(rate: Curve, t: Array) -> Array:
    values = rate(t)
    # Rounding may take a rate that touches 0 just below it.
    is_bad = ~(values >= -1e-14 * np.nan_to_num(abs(rate(1.1 * t)))) | np.isinf(values)
    if is_bad.any():
        first = np.where(is_bad, t, inf).argmin()
        value = "undefined" if np.isnan(values[first]) else f"{values[first]:.4g}"
        raise problem_at(
            "rate",
            f"is {value} at t = {t[first]:.4g}, but must be finite and at least 0; "
            'change the formula, as in "max(0, …)"',
        )
    return np.maximum(values, 0)


@lru_cache(maxsize=32)
@quiet()
def _integral(rate: Curve, depth: float = _UNDERFLOW) -> _Integral:
    """Until Λ exceeds the `depth`."""
    rough = np.nan_to_num(abs(rate(_TIMES)) * _TIMES).cumsum() * _LOG_STEP
    if rough[0] > 1e-4:
        raise problem_at("rate", "has an infinite integral at t = 0; make it less singular")
    for bound in depth * np.array([1.1, 4, 1e3, inf]):
        times = _TIMES[: rough.searchsorted(bound) + 1]
        _checked(rate, times)
        first = times[rough.searchsorted(1e-6 * min(rough[times.size - 1], 1))]
        edges = mesh(np.append(first, rate.break_points()), times[-1], ratio=1.5)
        table = tabulate(partial(_checked, rate), edges, 1e-13, 1e-18)
        if table.mass > depth or times.size == _TIMES.size:
            break
    if not table.mass > 0:
        raise problem_at("rate", "is 0 at all times; for that use law: none")
    return _Integral(table, times[-1], times[-1] * rate(times)[-1])


@lru_cache(maxsize=8)
def _deep_integral(rate: Curve) -> _Integral:
    table = _integral(rate)
    with suppress(ValueError):  # it oscillates too often, or is undefined out there
        table = _integral(rate, _DEEP)
        if table.rate.edges.size < _FEW_PANELS:
            table = _integral(rate, _DEEPEST)
    return table


def _mean_rate(table: _Integral) -> Tail | None:
    """The limit of Λ(t)/t, for a rate that oscillates to the end of its table.

    A Gaussian window averages the oscillations away, and Richardson's rule the terms in 1/t.
    """
    t, widths = composite_rule(table.rate.edges)
    windows = widths * np.exp(-((12 * (np.outer([2, 4, 8], t / table.end) - 1)) ** 2))
    means = windows @ table.rate(t) / windows.sum(axis=1)
    late, earlier = 2 * means[:-1] - means[1:]
    if math.isclose(late, earlier, rel_tol=1e-6):
        return Tail(late + (late - earlier) / 3)
    return NO_TAIL if (means[:-1] > 1.2 * means[1:]).all() else None


class Hazard(HazardLaw):
    r"""A duration that ends at your own rate, a function of the time since it began.

    Parameters
    ----------
    rate : str or callable
        r, as a formula or a function of t. If its integral converges, the duration may be infinite.

    Notes
    -----
    .. math:: P(T > t) = \exp\left(-\int_0^t r(u)\, du\right)

    Examples
    --------
    >>> print(f"{Hazard(rate='2 * t').sf(1):.5g}")
    0.36788
    """

    law: Literal["hazard"] = "hazard"
    rate: CurveOfT
    draw_cost: ClassVar[float] = 100.0

    @model_validator(mode="after")
    def _integrable(self) -> Self:
        try:
            if not awaits_parameters(self):
                _integral(self.rate)
        except TooFineError:
            problem = "oscillates too many times before the event comes; smooth it, or raise it"
            raise problem_at("rate", problem) from None
        return self

    def identity(self) -> Settings:
        return {"hazard": self.rate.identity()}

    def hazard(self, t: Array) -> Array:
        table = _integral(self.rate)
        return np.where(t <= table.end, np.maximum(self.rate(t), 0), table.power / t)

    def cumulative_hazard(self, t: Array) -> Array:
        table = _integral(self.rate)
        beyond = 0 if self.never else table.power * np.log(np.maximum(t / table.end, 1))
        return np.maximum(table.rate.primitive(t), 0) * (t > 0) + beyond

    def _table_for(self, t: Array) -> _Integral:
        table = _integral(self.rate)
        return _deep_integral(self.rate) if np.any(t > table.end) else table

    def log_sf(self, t: Array) -> Array:
        """Exact far beyond where `sf` underflows. Past that, Λ grows at its mean rate."""
        table = self._table_for(t)
        return -table.rate.primitive(t) * np.maximum(t / table.end, 1)

    def _logpdf(self, t: Array) -> Array:
        table = self._table_for(t)
        rate = np.where(t <= table.end, self.rate(t).clip(0), table.rate.mass / table.end)
        return np.log(rate) + self.log_sf(t)

    @cached_property
    def _limit(self) -> Tail | None:
        table = _deep_integral(self.rate)
        if table.rate.mass < _DEEPEST and table.end < _TIMES[-1]:
            return (
                _mean_rate(table) if table.end > 16 * max([0, *self.rate.break_points()]) else None
            )
        return limit_of(lambda t: np.where(t <= table.end, self.logpdf(t), nan), self.median_time())

    def time_at(self, cumulative_hazard: Array) -> Array:
        table = _integral(self.rate)
        rate = table.rate
        excess = cumulative_hazard - rate.mass
        wanted = np.minimum(cumulative_hazard, rate.mass)
        within = invert_increasing(rate.primitive, wanted, rate.cumulative, rate)
        return np.where(excess > 0, table.end * np.exp(excess / table.power), within)

    def jumps(self) -> Array:
        breakpoints = np.array(self.rate.break_points())
        return breakpoints[(breakpoints > 0) & (breakpoints < _integral(self.rate).end)]

    @property
    def never(self) -> float:
        table = _integral(self.rate)
        return math.exp(-table.rate.mass) if table.power < 1e-8 else 0.0

    @property
    def tail_index(self) -> float:
        """A rate that falls as a/t gives a power law of exponent a."""
        table = _integral(self.rate)
        earlier = table.end / 100 * self.rate(np.array(table.end / 100))
        is_power_law = table.rate.mass <= _UNDERFLOW or abs(earlier - table.power) < 1e-3
        return round(float(table.power), 6) if is_power_law else inf

    @property
    def constant_rate(self) -> float | None:
        return written if isinstance(written := as_written(self.rate), float) else None
