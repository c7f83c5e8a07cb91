"""Exponential resets whose rate depends on where the particle is."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np
from pydantic import model_serializer

from resetting.formulas.formula import Curve, Formula, Function, as_written
from resetting.formulas.scope import curve_of, names_in, names_used
from resetting.model.blame import reading
from resetting.model.laws.bounded import Placeholder
from resetting.model.states import Numbers, by_state, known_name
from resetting.numerics.arrays import Array, quiet
from resetting.validation import RATE, Settings, problem_at

_ONLY_THE_RATE = (
    "only the rate of an exponential reset time can depend on the position, as in "
    "reset: {law: exponential, rate: x^2}; remove x here"
)
# So far away a rate shows its limit, in any units.
_FAR = np.geomspace(1e30, 1e48, 24)


class ByPosition(Placeholder):
    """It is no distribution by itself, since the time of a reset depends on the path.

    `rate` is a curve of x, or for a chain pairs of a state and its rate.
    """

    reason = "with a rate that depends on x, the reset time has no distribution of its own"
    rate: Any

    @classmethod
    def of(cls, given: Any, states: Numbers) -> "ByPosition | None":
        """None if the settings do not depend on the position."""
        if not isinstance(given, Mapping):
            return None
        rate = given.get("rate")
        is_exponential = str(given.get("law")).strip().lower() == "exponential" and "rate" in given
        of_x = [key for key in given if "x" in names_used({key: given[key]})]
        if of_x and not is_exponential:
            raise problem_at(of_x[0], _ONLY_THE_RATE)
        if not (of_x or (is_exponential and (isinstance(rate, Mapping) or callable(rate)))):
            return None
        for key in given.keys() - {"law", "rate"}:
            raise problem_at(str(key), "cannot go with a rate that depends on x; remove it")
        with reading("rate"):
            return cls(rate=_rate_from(rate, states))

    @model_serializer
    def written(self) -> Settings:
        rate = dict(self.rate) if isinstance(self.rate, tuple) else as_written(self.rate)
        return {"law": "exponential", "rate": rate}

    def identity(self) -> Settings:
        return {"by_position": self.rate if isinstance(self.rate, tuple) else self.rate.identity()}

    def times(self, factor: float) -> "ByPosition":
        rate = self.rate
        if isinstance(rate, tuple):
            return ByPosition(rate=tuple((state, factor * value) for state, value in rate))
        if isinstance(rate, Formula):
            return ByPosition(rate=Formula(f"{factor!r} * ({rate.text})", ("*", factor, rate.tree)))
        return ByPosition(rate=Function(lambda x: factor * rate(x)))


def _rate_from(given: Any, states: Numbers) -> Any:
    if states and isinstance(given, Mapping):
        rates = by_state(given, lambda state: known_name(state, states), RATE.validate_python)
        return tuple(rates.items())
    if states:
        raise ValueError("a chain has no x; give a rate for each state, as in {bound: 2}")
    if isinstance(given, Mapping):
        raise ValueError("names states, but the motion is no chain; write a formula of x")
    if "t" in names_in(given):
        raise ValueError("cannot depend on both x and t; remove one of them")
    return curve_of(given, "x")


@dataclass(frozen=True)
class RateField:
    """r(x). Beyond `low` and `high` its formula overflows, and it keeps its value there."""

    curve: Curve
    low: float
    high: float

    def __call__(self, x: Array) -> Array:
        return self.curve(np.clip(x, self.low, self.high))

    def __bool__(self) -> bool:
        return self is not NO_RATE

    @quiet()
    def limit(self, direction: int) -> float:
        """Far away on that side, or NaN if it has none. One that keeps falling tends to 0."""
        rates = self(direction * _FAR)
        if np.ptp(rates) <= 1e-9 * rates[-1]:
            return rates[-1]
        return 0.0 if (np.diff(rates) <= 0).all() and rates[-1] < 0.7 * rates[0] else nan

    def break_points(self) -> list[float]:
        return self.curve.break_points()


# It is false, and 0 everywhere.
NO_RATE = RateField(Formula.of("0"), 0.0, 0.0)
