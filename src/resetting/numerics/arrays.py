"""Array types, and the checks on numeric arguments that all public functions share."""

from collections.abc import Callable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from resetting.errors import InputError

Array: TypeAlias = NDArray[Any]
FloatPair = tuple[float, float]
Interval = FloatPair
Floats = tuple[float, ...]
ArrayPair = tuple[Array, Array]
ArrayTriple = tuple[Array, Array, Array]
Arrays = tuple[Array, ...]
FloatFunction = Callable[[float], float]
ArrayFunction = Callable[[Array], Array]
OfTwoArrays = Callable[[Array, Array], Array]
OfArrays = Callable[..., Array]
AnyFunction = Callable[..., Any]

EMPTY = np.empty(0)
# One time, place or s.
ZERO = np.zeros(1)
# The indices of the first and the last entry.
ENDS = [0, -1]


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


def broadcast(x: Array, t: Array, names: str = "x and t") -> Arrays:
    try:
        return np.broadcast_arrays(x, t)
    except ValueError:
        raise InputError(f"{names} do not broadcast: shapes {x.shape} and {t.shape}") from None


def as_rows(*values: ArrayLike) -> Array:
    """They are broadcast, and get a first axis."""
    return np.array(np.broadcast_arrays(*values))


def quiet() -> np.errstate:
    """For code where overflow to inf, underflow to 0 and masked branches are intended."""
    return np.errstate(all="ignore")


def finite_or_zero(values: ArrayLike) -> Any:
    """For what is never negative: 0 in place of NaN and of inf."""
    return np.nan_to_num(values, posinf=0)


def finite_or_huge(values: ArrayLike) -> Any:
    """0 in place of NaN, and in place of inf a number that can still be added to."""
    return np.nan_to_num(values, posinf=1e300)


def sums_to(values: Any) -> Array:
    """Of the first 0, 1, … values along the last axis, up to all of them."""
    return np.cumulative_sum(values, axis=-1, include_initial=True)


def sums_from(values: Array) -> Array:
    """From each value to the last, and then 0. A small one keeps its digits."""
    return sums_to(values[::-1])[::-1]


def leading_run(flags: ArrayLike) -> Any:
    """How many are true before the first that is not."""
    return np.append(flags, False).argmin()


def past_the_last(flags: ArrayLike) -> Any:
    """The index after the last that is true, or 0."""
    return np.flatnonzero(flags).max(initial=-1) + 1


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
