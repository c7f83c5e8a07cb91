"""Whether the particle moves or rests at a time t."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_count, as_times, quiet
from resetting.theory import dispatch
from resetting.theory.accuracy import deliver
from resetting.theory.closed import density as closed
from resetting.theory.estimate import Estimate, exact
from resetting.theory.quantities.arguments import Method, is_auto
from resetting.theory.renewal.cycle import Cycle
from resetting.theory.renewal.pathways import Question
from resetting.theory.renewal.solving import solve


def refractory_probability(
    model: Model, t: ArrayLike, *, method: Method = "auto", with_error: bool = False
) -> Any:
    r"""Return the probability of resting.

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
        The weight of the point mass at x_reset in eq:p-x-t-x0.

    Notes
    -----
    .. math:: \rho = \sum_{n=0}^\infty K^{*n} * \rho_0

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.refractory_probability(model, 2):.5g}")
    0.33251
    """
    t = as_times("t", t)
    if is_auto(method) and (rates := dispatch.rates_without_target(model)):
        with quiet():
            return deliver(model, exact(closed.refractory_weight(rates, t)), with_error)
    return deliver(model, _resting(model, t, None, with_error), with_error)


def pathway_probability(
    model: Model,
    t: ArrayLike,
    n: int,
    phase: Literal["propagation", "refractory"] = "propagation",
    *,
    method: Method = "auto",
    with_error: bool = False,
) -> Any:
    r"""Return the probability of being in one phase after exactly n renewals.

    Parameters
    ----------
    model : Model
        The process.
    t : array_like
        Times, at least 0.
    n : int
        The number of renewals.
    phase : {"propagation", "refractory"}
        Moving, or resting.
    method : {"auto", "general"}
        "general" bypasses a closed form.
    with_error : bool
        Return ``(value, error)`` in place of a value that warns when it misses its tolerance. A
        time that the solver cannot reach is then NaN.

    Returns
    -------
    float or ndarray
        The probability.

    Notes
    -----
    .. math:: \int p_n(x, t)\, dx \quad \text{or} \quad K^{*n} * \rho_0

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.pathway_probability(model, 2, n=1):.5g}")
    0.3073
    """
    t = as_times("t", t)
    n = as_count("n", n)
    if phase not in ("propagation", "refractory"):
        raise InputError(f"phase must be 'propagation' or 'refractory', not {phase!r}")
    resting = phase == "refractory"
    if is_auto(method) and (rates := dispatch.rates_without_target(model)) and rates.r1 == rates.r2:
        estimate = exact(closed.equal_rate_probability(rates.r1, t, 2 * n + resting))
    elif resting:
        estimate = _resting(model, t, n, with_error)
    else:
        estimate = solve(Question(model, Cycle.propagating, n, allows_gaps=with_error), t)
    return deliver(model, estimate, with_error)


def _resting(model: Model, t: Array, n: int | None, allows_gaps: bool) -> Estimate:
    if model.rest.is_zero:
        return exact(np.zeros(t.shape))
    return solve(Question(model, Cycle.resting, n, allows_gaps=allows_gaps), t)
