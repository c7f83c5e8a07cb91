"""Laplace transforms in time, for any laws: eq:p_Laplace and eq:SurvivalProb_Resetting."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_finite, broadcast, quiet
from resetting.numerics.log_table import with_error
from resetting.theory.accuracy import checked
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempts_of, hits_on_atoms
from resetting.theory.limits.late_survival import survival_tail
from resetting.theory.outcomes import Transforms
from resetting.theory.quantities.moments import raw_moments
from resetting.theory.renewal.laplace import Seen, summed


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
    x, s = broadcast(model.places("x", x), _frequencies(s), "x and s")
    model.require_one_passage()

    def at_one(value: Any) -> Array:
        def seen(attempt: Attempt, _: Transforms, __: Array) -> Array:
            return attempt.occupation(x[s == value], value)[:, None]

        return summed(model, np.array([value]), seen).value[:, 0]

    def at_all() -> Any:
        out = np.empty_like(s)
        with quiet():
            for value in np.unique(s):
                out[s == value] = at_one(value)
        return out[()]

    return checked(model, at_all)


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
    model.require_two_phases()
    return checked(model, lambda: _sum_pathways(model, s, lambda _, own, *at: own.resting))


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
    model.require_completion()
    s = _frequencies(s, model)
    positive = np.where(s == 0, 1, s)
    value = checked(
        model, lambda: _sum_pathways(model, positive, lambda _, own, *at: own.surviving)
    )
    return np.where(s == 0, raw_moments(model, 1)[1], value)[()] if (s == 0).any() else value


def completion_transform(model: Model, s: float) -> float:
    """E e^(−sτ), which keeps its digits where it is small."""
    return float(_sum_pathways(model, np.array(s), lambda _, own, *at: own.completed))


def _frequencies(s: ArrayLike, search: Model | None = None) -> Array:
    """For a `search`, 0 is allowed too, and all that lies right of −λ."""
    values = np.asarray(s, dtype=complex) if np.iscomplexobj(s) else as_finite("s", s)
    is_valid = np.isfinite(values) & ((values.real > 0) | (bool(search) & (values == 0)))
    if is_valid.all():
        return values
    always_ends = search and not (hits_on_atoms(search) or attempts_of(search)[1].unending())
    if not (search and always_ends and (rate := survival_tail(search).rate)):
        raise InputError("s must be finite, with a positive real part")
    if not (np.isfinite(values) & (values.real > -rate)).all():
        raise InputError(f"s must be finite, with a real part above −λ = {-rate:.7g}")
    return values


def _sum_pathways(model: Model, s: Array, seen: Seen) -> Any:
    if strata := model.strata:
        return sum(share * _sum_pathways(part, s, seen) for share, part in strata)
    distinct, index = np.unique(s, return_inverse=True)
    with quiet():
        found, error = summed(model, distinct, seen)
    return with_error(found, np.nan_to_num(error))[index].reshape(s.shape)[()]
