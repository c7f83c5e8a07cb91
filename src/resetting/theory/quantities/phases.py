"""Whether the particle moves or is refractory at a time t."""

from __future__ import annotations

from typing import Any, Literal

from numpy.typing import ArrayLike

from resetting.model.process import Model
from resetting.numerics.arrays import as_count, require_choice
from resetting.theory.kernel import kernel_of
from resetting.theory.methods.cycle import Cycle
from resetting.theory.quantities.arguments import Method, in_time


def refractory_probability(
    model: Model, t: ArrayLike, *, method: Method = "auto", with_error: bool = False
) -> Any:
    r"""Return the probability of being in a refractory period.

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
        The weight of the point mass that the refractory particles form at x_reset.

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
    return _in_phase(model, Cycle.refractory, t, None, method, with_error)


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
        Moving, or in a refractory period.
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
    require_choice("phase", phase, "propagation", "refractory")
    quantity = Cycle.refractory if phase == "refractory" else Cycle.propagating
    return _in_phase(model, quantity, t, as_count("n", n), method, with_error)


def _in_phase(
    model: Model, quantity: Any, t: ArrayLike, n: int | None, method: Method, with_error: bool
) -> Any:
    is_zero = quantity is Cycle.refractory and model.process.refractory.is_zero
    kernel = kernel_of(model, *(() if is_zero else ("times", "more than survival")), goes_on=True)
    return in_time(kernel, quantity, t, with_error, method, renewals=n)
