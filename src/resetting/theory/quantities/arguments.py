"""Arguments that several functions of time take."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resetting.model.process import Model
from resetting.model.refusals import Result
from resetting.numerics.arrays import Arrays, as_times, broadcast, require_choice
from resetting.theory.accuracy import deliver
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import RenewalKernel, kernel_of
from resetting.theory.methods.choice import solve
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query

Method = Literal["auto", "general"]


def in_time(
    kernel: RenewalKernel,
    quantity: Any,
    t: ArrayLike,
    with_error: bool,
    method: str = "auto",
    places: Sequence[ArrayLike] = (),
    renewals: int | None = None,
) -> Any:
    """What a public function of time returns. The `places` broadcast with the times."""
    require_choice("method", method, "auto", "general")
    query = Query(
        kernel, quantity, renewals, allows_gaps=with_error, is_general=method == "general"
    )
    value, error = solve(query, as_times("t", t), *places)
    value = np.minimum(value, 1) if quantity is Cycle.surviving else value
    return deliver(kernel, Estimate(value, error), with_error)


def kernel_of_positions(model: Model, *results: Result) -> RenewalKernel:
    """For where the particle is at a given time, whether or not it has passed a target before."""
    return kernel_of(model, "position", "times", "position in time", *results, goes_on=True)


def position_and_time(model: Model, x: ArrayLike, t: ArrayLike) -> Arrays:
    return broadcast(model.places("x", x), as_times("t", t))
