"""Laplace transforms in time, for any distributions: eq:p_Laplace and eq:SurvivalProb_Resetting."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_finite, broadcast
from resetting.theory.accuracy import checked
from resetting.theory.kernel import RenewalKernel, kernel_of, over_the_mixture
from resetting.theory.limits.late_survival import density_tail
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query
from resetting.theory.quantities.moments import mean_of


def density_transform(model: Model, x: ArrayLike, s: ArrayLike) -> Any:
    r"""Return the Laplace transform of `density`.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.
    s : array_like
        Laplace variables, with a positive real part.

    Returns
    -------
    float, complex or ndarray
        Complex if `s` is.

    Notes
    -----
    .. math:: \int_0^\infty e^{-st} p(x, t)\, dt

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.density_transform(model, 1, 2):.5g}")
    0.061287
    """
    kernel = kernel_of(model, "position", goes_on=True)
    x, s = broadcast(model.places("x", x), _frequencies(s), "x and s")

    def at_all(kernel: RenewalKernel) -> Any:
        out = np.empty_like(s)
        for value in np.unique(s):
            out[s == value] = _transform(kernel, Cycle.density, value, x[s == value])
        return out

    return checked(kernel, at_all)


def refractory_transform(model: Model, s: ArrayLike) -> Any:
    r"""Return the Laplace transform of `refractory_probability`.

    Parameters
    ----------
    model : Model
        The process.
    s : array_like
        Laplace variables, with a positive real part.

    Returns
    -------
    float, complex or ndarray
        Complex if `s` is.

    Notes
    -----
    .. math:: \int_0^\infty e^{-st} \rho(t)\, dt

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.refractory_transform(model, 2):.5g}")
    0.1
    """
    s = _frequencies(s)
    return checked_transform(kernel_of(model, goes_on=True), Cycle.refractory, s)


def survival_transform(model: Model, s: ArrayLike) -> Any:
    r"""Return the Laplace transform of `survival`.

    Parameters
    ----------
    model : Model
        The process.
    s : array_like
        Laplace variables, with a positive real part.

    Returns
    -------
    float, complex or ndarray
        At s = 0, which is allowed, the mean time.

    Notes
    -----
    .. math:: \int_0^\infty e^{-st} P(\tau > t)\, dt

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.survival_transform(model, 2):.5g}")
    0.39748
    """
    kernel = kernel_of(model, "passage")
    s = _frequencies(s, kernel)
    is_zero = s == 0
    value = checked_transform(kernel, Cycle.surviving, np.where(is_zero, 1, s))
    return np.where(is_zero, mean_of(kernel), value)[()] if is_zero.any() else value


def checked_transform(kernel: RenewalKernel, quantity: Any, s: ArrayLike) -> Any:
    """Of a quantity that has no places. It keeps its digits where it is small."""
    return checked(kernel, lambda each: _transform(each, quantity, s)[0]) if np.size(s) else s


def _frequencies(s: ArrayLike, search: RenewalKernel | None = None) -> Array:
    """For a `search`, 0 is allowed too, and all that lies right of −λ."""
    values = np.asarray(s, dtype=complex) if np.iscomplexobj(s) else as_finite("s", s)
    is_finite = np.isfinite(values)
    is_valid = is_finite & ((values.real > 0) | (bool(search) & (values == 0)))
    if is_valid.all():
        return values
    if not search or search.later.defect() or not (rate := density_tail(search).rate):
        raise InputError("s must be finite, with a positive real part")
    if not (is_finite & (values.real > -rate)).all():
        raise InputError(f"s must be finite, with a real part above −λ = {-rate:.7g}")
    return values


@over_the_mixture
def _transform(kernel: RenewalKernel, quantity: Any, s: ArrayLike, *places: Array) -> Array:
    """By place, and as s."""
    distinct, index = np.unique(s, return_inverse=True)
    found, error = kernel.solve(Query(kernel, quantity).source(np.array(places)), distinct)
    return kernel.accuracy.perturb(found, error)[:, index]
