"""Exponential resets whose rate depends on where the particle is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import ValidationError, model_serializer

from resetting.errors import InputError
from resetting.formulas.formula import Curve, Formula, Function
from resetting.formulas.scope import as_written, curve_of, names_in, names_used
from resetting.model import states
from resetting.model.laws.base import Law
from resetting.model.laws.bounded import Sharp
from resetting.numerics.arrays import Array
from resetting.validation import RATE, problem_at, setting_error

_ONLY_THE_RATE = (
    "only the rate of an exponential reset law can depend on the position, as in "
    "reset: {law: exponential, rate: x^2}; remove x here"
)


def depends_on_position(given: Any) -> bool:
    if not isinstance(given, Mapping):
        return False
    rate = given.get("rate")
    is_exponential = str(given.get("law")).strip().lower() == "exponential"
    is_by_place = isinstance(rate, Mapping) or callable(rate)
    return (is_exponential and is_by_place) or "x" in names_used(given)


class ByPosition(Law):
    """It is no law by itself, since the time of a reset depends on the path.

    `rate` is a curve of x, or for a chain pairs of a state and its rate.
    """

    rate: Any

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "ByPosition":
        others = [key for key in given if key not in ("law", "rate")]
        if str(given.get("law")).strip().lower() != "exponential" or "rate" not in given:
            blamed = next(key for key in given if "x" in names_used([given[key]]))
            raise problem_at(blamed, _ONLY_THE_RATE)
        if others:
            raise problem_at(str(others[0]), "cannot go with a rate that depends on x; remove it")
        try:
            return cls(rate=_rate_from(given["rate"]))
        except ValidationError as error:
            raise problem_at("rate", setting_error(error).problem) from None
        except ValueError as error:
            raise problem_at("rate", str(error)) from None

    def _pdf(self, t: Array) -> Array:
        raise InputError(
            "with a rate that depends on x, the reset time has no distribution of its own"
        )

    def resolved(self, none: float) -> Law:
        """None of these resets comes by the clock."""
        return Sharp.model_construct(time=math.inf)

    @model_serializer
    def written(self) -> dict[str, Any]:
        rate = dict(self.rate) if isinstance(self.rate, tuple) else as_written(self.rate)
        return {"law": "exponential", "rate": rate}

    def identity(self) -> dict[str, Any]:
        return {"by_position": self.rate if isinstance(self.rate, tuple) else self.rate.identity()}

    def times(self, factor: float) -> "ByPosition":
        rate = self.rate
        if isinstance(rate, tuple):
            return ByPosition(rate=tuple((state, factor * value) for state, value in rate))
        if isinstance(rate, Formula):
            return ByPosition(rate=Formula(f"{factor!r} * ({rate.text})", ("*", factor, rate.tree)))
        return ByPosition(rate=Function(lambda x: factor * rate(x)))


def _rate_from(given: Any) -> Any:
    if (numbers := states.scope()) is None:
        if isinstance(given, Mapping):
            raise ValueError("names states, but the motion is no chain; write a formula of x")
        if "t" in names_in(given):
            raise ValueError("cannot depend on both x and t; remove one of them")
        return curve_of(given, "x")
    if not isinstance(given, Mapping):
        raise ValueError("a chain has no x; give a rate for each state, as in {bound: 2}")
    rates = {}
    for state, value in given.items():
        name = states.known_name(state, numbers)
        if name in rates:
            raise ValueError(f"names the state '{name}' twice; keep one")
        try:
            rates[name] = RATE.validate_python(value)
        except ValidationError as error:
            raise ValueError(f"in the state '{name}', {setting_error(error).problem}") from None
    return tuple(rates.items())


@dataclass(frozen=True)
class RateField:
    """r(x). Beyond `low` and `high` its formula overflows, and it keeps its value there."""

    curve: Curve
    low: float = -math.inf
    high: float = math.inf
    factor: float = 1.0

    def __call__(self, x: Array) -> Array:
        return self.factor * self.curve(np.clip(x, self.low, self.high))

    def break_points(self) -> list[float]:
        return self.curve.break_points()

    def valid_at(self, x: Array, centre: float, near: float) -> "RateField":
        """Raises an InputError, with the place, if it is negative there, or undefined `near`."""
        x = x[np.argsort(np.abs(x - centre), kind="stable")]
        values = self.curve(x)
        is_usable = np.abs(values) < 1e150
        if (faults := np.flatnonzero(values < 0)).size:
            first = faults[min(3, faults.size - 1)]
            raise InputError(
                f"is negative at x = {x[first]:.6g}, where it is {values[first]:.3g}; "
                'keep it at 0 or above, as with "max(0, …)"'
            )
        unusable = x[~is_usable]
        if unusable.size and abs(unusable[0] - centre) <= near:
            raise InputError(f"is infinite or undefined at x = {unusable[0]:.6g}; bound it")
        low = unusable[unusable < centre].max(initial=-math.inf)
        high = unusable[unusable > centre].min(initial=math.inf)
        inside = x[(x > low) & (x < high)]
        return replace(self, low=float(inside.min()), high=float(inside.max()))
