"""Where the particle is at a time t."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_count, as_finite, as_times, broadcast
from resetting.theory.accuracy import deliver
from resetting.theory.closed.case import rates_without_target
from resetting.theory.closed.density import poissonian_log_density
from resetting.theory.estimate import Estimate, exact
from resetting.theory.methods.choice import solve
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query
from resetting.theory.quantities.arguments import (
    Method,
    in_time,
    kernel_of_positions,
    position_and_time,
)


def density(
    model: Model,
    x: ArrayLike,
    t: ArrayLike,
    *,
    method: Method | Literal["integral"] = "auto",
    with_error: bool = False,
) -> Any:
    r"""Return the density of the particles that are moving.

    With a target, it is the density of the paths that survive.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.
    t : array_like
        Times, at least 0.
    method : {"auto", "general", "integral"}
        "general" bypasses a closed form, and "integral" takes the paper's own integral
        over the time since the last renewal.
    with_error : bool
        Return ``(value, error)`` in place of a value that warns when it misses its tolerance. A
        time that the solver cannot reach is then NaN.

    Returns
    -------
    float or ndarray
        At t = 0 it is a point mass: inf at x0, and 0 elsewhere.

    Notes
    -----
    .. math:: p = \sum_{n=0}^\infty K^{*n} * (F\, p_\mathrm{free})

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.density(model, 1, 2):.5g}")
    0.12409
    """
    kernel = kernel_of_positions(model)
    x, t = position_and_time(model, x, t)
    if method != "integral":
        return in_time(kernel, Cycle.density, t, with_error, method, [x])
    if not rates_without_target(kernel.process):
        raise InputError(
            "this function needs exponential resets, exponential or no refractory periods, "
            "diffusion or a trap, and no coupling, wall or target; "
            "density(model, x, t) serves any model"
        )
    found = np.exp(poissonian_log_density(kernel.process, x, t, by_integral=True))
    return deliver(kernel, exact(found), with_error)


def bin_probability(
    model: Model, low: ArrayLike, high: ArrayLike, t: ArrayLike, *, with_error: bool = False
) -> Any:
    r"""Return the probability of moving within a bin.

    Parameters
    ----------
    model : Model
        The process.
    low : array_like
        The lower edges of the bins.
    high : array_like
        The upper edges, which the bins leave out.
    t : array_like
        Times, at least 0.
    with_error : bool
        Return ``(value, error)`` in place of a value that warns when it misses its tolerance. A
        time that the solver cannot reach is then NaN.

    Returns
    -------
    float or ndarray
        It is held to an absolute error of 1e-9.

    Notes
    -----
    .. math:: \int_\mathrm{low}^\mathrm{high} p(x, t)\, dx

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.bin_probability(model, 0, 1, 2):.5g}")
    0.212
    """
    kernel = kernel_of_positions(model, "bins")
    low, high = broadcast(as_finite("low", low), as_finite("high", high), "low and high")
    if (high < low).any():
        raise InputError("high must not lie below low")
    low, t = broadcast(low, as_times("t", t))
    value, error = in_bins(model, low, high, t, allows_gaps=with_error)
    return deliver(
        kernel, Estimate(value, error if with_error else error * (error > 1e-9)), with_error
    )


def in_bins(
    model: Model, low: ArrayLike, high: ArrayLike, t: Array, allows_gaps: bool = True
) -> Estimate:
    """`bin_probability`, also for the numbers of a chain's states."""
    query = Query(
        kernel_of_positions(model), Cycle.in_bin, absolute_error=1e-10, allows_gaps=allows_gaps
    )
    return solve(query, t, low, high)


def mean_square_displacement(model: Model, t: ArrayLike, *, with_error: bool = False) -> Any:
    r"""Return the mean square displacement from the start.

    The model must have no target.

    Parameters
    ----------
    model : Model
        The process.
    t : array_like
        Times, at least 0.
    with_error : bool
        Return ``(value, error)`` in place of a value that warns when it misses its tolerance. A
        time that the solver cannot reach is then NaN.

    Returns
    -------
    float or ndarray
        A refractory particle is at x_reset.

    Notes
    -----
    .. math:: \langle (x(t) - x_0)^2 \rangle

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.mean_square_displacement(model, 2):.5g}")
    1.1972
    """
    kernel = kernel_of_positions(model, "displacement", "mean square")
    return in_time(kernel, Cycle.displaced, t, with_error)


def pathway_density(
    model: Model, x: ArrayLike, t: ArrayLike, n: int, *, with_error: bool = False
) -> Any:
    r"""Return the part of `density` that has had exactly n renewals.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.
    t : array_like
        Times, at least 0.
    n : int
        The number of renewals.
    with_error : bool
        Return ``(value, error)`` in place of a value that warns when it misses its tolerance. A
        time that the solver cannot reach is then NaN.

    Returns
    -------
    float or ndarray
        The density of the moving particles that have been renewed exactly n times.

    Notes
    -----
    .. math:: p_n = K^{*n} * (F\, p_\mathrm{free})

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.pathway_density(model, 1, 2, n=1):.5g}")
    0.06086
    """
    kernel = kernel_of_positions(model)
    x, t = position_and_time(model, x, t)
    n = as_count("n", n)
    return in_time(kernel, Cycle.density, t, with_error, places=[x], renewals=n)
