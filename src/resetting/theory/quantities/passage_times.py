"""The distribution of the first-passage time."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_times
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import kernel_of
from resetting.theory.measured import warn_if_bound
from resetting.theory.methods.choice import solve
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query
from resetting.theory.quantities.arguments import Method, in_time


def survival(
    model: Model, t: ArrayLike, *, method: Method = "auto", with_error: bool = False
) -> Any:
    r"""Return the probability that the first passage comes after a time.

    Parameters
    ----------
    model : Model
        The process.
    t : array_like
        Times, at least 0.
    method : {"auto", "general"}
        "general" bypasses a closed form.
    with_error : bool
        Return ``(value, error)`` in place of a value that warns when it misses its tolerance. A
        time that the solver cannot reach is then NaN.

    Returns
    -------
    float or ndarray
        The survival probability S(t).

    Notes
    -----
    .. math:: P(\tau > t) = \rho(t) + \int p(x, t)\, dx

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.survival(model, 2):.5g}")
    0.42982
    """
    kernel = kernel_of(model, "passage", "times")
    t = as_times("t", t)
    warn_if_bound(kernel.process, until=t.max(initial=0))
    return in_time(kernel, Cycle.surviving, t, with_error, method)


def completion(model: Model, t: ArrayLike, target: int | None = None) -> Estimate:
    """P(τ ≤ t), on any target or on that with this number. A small value keeps its digits."""
    places = [] if target is None else [target]
    return solve(Query(kernel_of(model, "times"), Cycle.completed), t, *places)


def coarse_survival(model: Model, t: Array) -> Estimate:
    """`survival` to an absolute error only, which is all that a test of a sample can see."""
    return solve(
        Query(kernel_of(model, "times"), Cycle.surviving, absolute_error=1e-9, allows_gaps=True), t
    )


def first_passage_density(
    model: Model,
    t: ArrayLike,
    *,
    target: float | str | None = None,
    method: Method = "auto",
    with_error: bool = False,
) -> Any:
    r"""Return the density of the first-passage time.

    Parameters
    ----------
    model : Model
        The process.
    t : array_like
        Times, at least 0.
    target : float or str, optional
        Count only the passages that end at this one of the targets.
    method : {"auto", "general"}
        "general" bypasses a closed form.
    with_error : bool
        Return ``(value, error)`` in place of a value that warns when it misses its tolerance. A
        time that the solver cannot reach is then NaN.

    Returns
    -------
    float or ndarray
        It leaves out the `first_passage_masses`. A completion time with point masses is refused.

    Notes
    -----
    .. math:: -\frac{d}{dt} P(\tau > t)

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.first_passage_density(model, 2):.5g}")
    0.14397
    """
    kernel = kernel_of(model, "passage", "passage density", "times")
    places = [] if (number := model.target_number(target)) is None else [number]
    return in_time(kernel, Cycle.hitting, t, with_error, method, places)
