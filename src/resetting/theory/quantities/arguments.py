"""Arguments that several functions of time take."""

from typing import Literal

from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_times, broadcast

Method = Literal["auto", "general"]


def is_auto(method: str) -> bool:
    if method not in ("auto", "general"):
        raise InputError(f"method must be 'auto' or 'general', not {method!r}")
    return method == "auto"


def position_and_time(model: Model, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array]:
    return broadcast(model.places("x", x), as_times("t", t))
