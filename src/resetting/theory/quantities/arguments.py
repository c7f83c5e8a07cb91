"""Arguments that several functions of time take."""

from typing import Literal

from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.model.refusals import Result
from resetting.numerics.arrays import Array, as_times, broadcast
from resetting.theory.kernel import RenewalKernel, kernel_of

Method = Literal["auto", "general"]


def is_general(method: str) -> bool:
    if method not in ("auto", "general"):
        raise InputError(f"method must be 'auto' or 'general', not {method!r}")
    return method == "general"


def kernel_of_positions(model: Model, *results: Result) -> RenewalKernel:
    """For where the particle is at a given time, whether or not it has passed a target before."""
    return kernel_of(model, "position", "times", "position in time", *results, goes_on=True)


def position_and_time(model: Model, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array]:
    return broadcast(model.places("x", x), as_times("t", t))
