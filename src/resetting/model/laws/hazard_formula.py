"""The law that ends at the user's own rate, a function of the time since it began."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from resetting.formulas.formula import Curve
from resetting.formulas.scope import as_written
from resetting.model.laws.hazards import HazardLaw
from resetting.model.parameters import CurveOfT, awaits_parameters
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import Piecewise, TooFineError, mesh, tabulate
from resetting.numerics.roots import invert_increasing
from resetting.validation import problem_at

# The rate is followed until e^(−Λ) underflows, or else over all times that a setting can name.
_UNDERFLOW = 750.0
_TIMES = np.geomspace(1e-60, 1e90, 6001)


@dataclass(frozen=True)
class _Integral:
    """Λ(t) up to `end`. Beyond it Λ grows as `index` × ln t."""

    rate: Piecewise
    cumulative: Piecewise
    end: float
    index: float


def _checked(rate: Curve, t: Array) -> Array:
    values = rate(t)
    # Rounding may take a rate that touches 0 just below it.
    is_bad = ~(values >= -1e-14 * np.abs(rate(1.1 * t)).clip(max=1e300)) | np.isinf(values)
    if is_bad.any():
        first = np.flatnonzero(is_bad)[np.argmin(t[is_bad])]
        value = "undefined" if np.isnan(values[first]) else f"{values[first]:.4g}"
        raise problem_at(
            "rate",
            f"is {value} at t = {t[first]:.4g}, but must be finite and at least 0; "
            'change the formula, as in "max(0, …)"',
        )
    return np.maximum(values, 0)


@lru_cache(maxsize=32)
def _integral(rate: Curve) -> _Integral:
    with quiet():
        rough = np.cumsum(np.nan_to_num(np.abs(rate(_TIMES)) * _TIMES)) * math.log(
            _TIMES[1] / _TIMES[0]
        )
        if rough[0] > 1e-4:
            raise problem_at("rate", "has an infinite integral at t = 0; make it less singular")
        for bound in _UNDERFLOW * np.array([1.1, 4, 1e3, np.inf]):
            last = min(int(np.searchsorted(rough, bound)), _TIMES.size - 1)
            _checked(rate, _TIMES[: last + 1])
            first = _TIMES[min(int(np.searchsorted(rough, 1e-6 * min(rough[last], 1))), last)]
            edges = mesh(np.array([first, *rate.break_points()]), _TIMES[last], ratio=1.5)
            try:
                table = tabulate(lambda t: _checked(rate, t), edges, 1e-13, 1e-18)
            except TooFineError:
                raise problem_at(
                    "rate",
                    "oscillates too many times before the event comes; smooth it, or raise it",
                ) from None
            if table.mass > _UNDERFLOW or last == _TIMES.size - 1:
                break
        if not table.mass > 0:
            raise problem_at("rate", "is 0 at all times; for that use law: none")
        end = float(_TIMES[last])
        return _Integral(table, table.antiderivative(), end, float(end * rate(np.array(end))))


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

    @model_validator(mode="after")
    def _integrable(self) -> Self:
        if not awaits_parameters(self):
            _integral(self.rate)
        return self

    def identity(self) -> dict[str, Any]:
        return {"hazard": self.rate.identity()}

    def hazard(self, t: Array) -> Array:
        table = _integral(self.rate)
        return np.where(t <= table.end, np.maximum(self.rate(t), 0), table.index / t)

    def cumulative_hazard(self, t: Array) -> Array:
        table = _integral(self.rate)
        t = np.asarray(t, float)
        within = np.minimum(t, table.end)
        beyond = 0 if self.never else table.index * np.log(np.maximum(t / table.end, 1))
        return np.maximum(table.cumulative(within), 0) * (t > 0) + beyond

    def time_at(self, cumulative_hazard: Array) -> Array:
        table = _integral(self.rate)
        excess = cumulative_hazard - table.rate.mass
        rate = table.rate
        wanted = np.minimum(cumulative_hazard, rate.mass)
        within = invert_increasing(table.cumulative, wanted, rate.edges, rate.cumulative, rate)
        with quiet():
            return np.where(excess > 0, table.end * np.exp(excess / table.index), within)

    def jumps(self) -> Array:
        marks = np.array(self.rate.break_points())
        return marks[(marks > 0) & (marks < _integral(self.rate).end)]

    @property
    def never(self) -> float:
        table = _integral(self.rate)
        return math.exp(-table.rate.mass) if table.index < 1e-8 else 0.0

    @property
    def tail_index(self) -> float:
        """A rate that falls as a/t gives a power law of exponent a."""
        table = _integral(self.rate)
        if table.rate.mass <= _UNDERFLOW:
            return round(table.index, 6)
        earlier = table.end / 100 * float(self.rate(np.array(table.end / 100)))
        return round(table.index, 6) if abs(earlier - table.index) < 1e-3 else math.inf

    @property
    def constant_rate(self) -> float | None:
        return written if isinstance(written := as_written(self.rate), float) else None

    @property
    def draw_cost(self) -> float:
        return 100.0
