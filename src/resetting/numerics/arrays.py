"""Array types, and the checks on numeric arguments that all public functions share."""

from collections.abc import Callable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from resetting.errors import InputError

Array: TypeAlias = NDArray[Any]
Interval = tuple[float, float]
ArrayPair = tuple[Array, Array]
ArrayFunction = Callable[[Array], Array]


def as_real(name: str, value: ArrayLike) -> Array:
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a real number, or an array of them") from None


def as_finite(name: str, value: ArrayLike) -> Array:
    array = as_real(name, value)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity")
    return array


def as_times(name: str, value: ArrayLike) -> Array:
    array = as_finite(name, value)
    if (array < 0).any():
        raise InputError(f"{name} must not be negative, but holds {array.min():g}")
    return array


def as_count(name: str, value: Any, least: int = 0) -> int:
    """A whole number, which may be written as 1e6."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}")
    count = int(value)  # type: ignore[call-overload]
    if count < least:
        raise InputError(f"{name} must be at least {least}, not {count}")
    return count


def require_choice(name: str, value: Any, *choices: str) -> None:
    if value not in choices:
        listed = ", ".join(map(repr, choices[:-1]))
        raise InputError(f"{name} must be {listed} or {choices[-1]!r}, not {value!r}")


def broadcast(x: Array, t: Array, names: str = "x and t") -> tuple[Array, ...]:
    try:
        return np.broadcast_arrays(x, t)
    except ValueError:
        raise InputError(f"{names} do not broadcast: shapes {x.shape} and {t.shape}") from None


def quiet() -> np.errstate:
    """For code where overflow to inf, underflow to 0 and masked branches are intended."""
    return np.errstate(all="ignore")


def sums_to(values: Any) -> Array:
    """Of the first 0, 1, … values, up to all of them."""
    return np.append(0, np.cumsum(values))


def sums_from(values: Array) -> Array:
    """From each value to the last, and then 0. A small one keeps its digits."""
    return sums_to(values[::-1])[::-1]


def is_logarithmic(values: Any) -> bool:
    """Whether a log axis spreads these values more evenly than a linear one."""
    distinct = np.unique(np.asarray(values, float))
    distinct = distinct[np.isfinite(distinct)]
    if distinct.size < 3 or distinct[0] <= 0 or distinct[-1] < 20 * distinct[0]:
        return False
    return bool(np.median(distinct) < 0.25 * distinct[-1])


def evenly_picked(items: list[Any], most: int) -> list[Any]:
    """Both ends, and others evenly spread between them."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]
