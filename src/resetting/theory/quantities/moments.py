"""Moments of the first-passage time."""

import math

import numpy as np

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.model.rests.base import MEANS_ONLY
from resetting.numerics.arrays import Array, quiet
from resetting.theory.accuracy import checked, is_exact
from resetting.theory.dispatch import attempts_of
from resetting.theory.measured.attempt import warn_if_bound
from resetting.theory.outcomes import passage_moments


def mean_first_passage(model: Model) -> float:
    r"""Return the mean first-passage time.

    In the paper's case it is eq:MFPT.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        inf where it diverges or overflows.

    Notes
    -----
    .. math:: \langle \tau \rangle = \frac{\langle \min(H, T) \rangle
        + \langle R;\, T < H \rangle}{P(H \le T)}

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    2.5774
    """
    model.require_completion()
    model.warn_if_rest_is_unused()
    warn_if_bound(model)
    return checked(model, lambda: raw_moments(model, 1)[1])


def variance_first_passage(model: Model) -> float:
    r"""Return the variance of the first-passage time.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        inf where it diverges or overflows.

    Notes
    -----
    .. math:: \langle \tau^2 \rangle - \langle \tau \rangle^2

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.variance_first_passage(model):.5g}")
    8.5797
    """
    model.require_completion()
    model.warn_if_rest_is_unused()
    warn_if_bound(model)
    return checked(model, lambda: central_moments(model, 2)[1])


def tail_index(model: Model) -> float:
    """Moments of the first-passage time from this order on are infinite."""
    if strata := model.strata:
        return min(tail_index(part) for _, part in strata)
    first, later = attempts_of(model)
    with quiet():
        return min(first.tail_index(), later.tail_index())


def _finite_orders(model: Model, order: int) -> int:
    index = tail_index(model)
    return sum(k < index for k in range(1, order + 1))


def raw_moments(model: Model, order: int) -> list[float]:
    """E τᵏ for k = 0 … order."""
    if strata := model.strata:
        return np.sum(
            [share * np.array(raw_moments(part, order)) for share, part in strata], 0
        ).tolist()
    first, later = attempts_of(model)
    finite = _finite_orders(model, order)
    with quiet():
        if not model.renews:
            moments = [1.0, *(first.exit_time.moment(k) for k in range(1, finite + 1))]
        else:
            again = later.moments(finite)
            moments = passage_moments(again if first is later else first.moments(finite), again)
    values = [math.inf if math.isnan(value) else float(value) for value in moments]
    return values + [math.inf] * (order - finite)


def central_moments(model: Model, order: int) -> list[float]:
    """The mean μ, and then E (τ − μ)ᵏ for k = 2 … order.

    They are taken about μ from the start: E τ² − μ² would lose the digits of a narrow law.
    """
    first, later = attempts_of(model)
    if order > 1 and model.has_correlated_attempts:
        raise InputError(MEANS_ONLY)
    mean = raw_moments(model, 1)[1]
    finite = _finite_orders(model, order) if mean < math.inf else 1
    with quiet():
        if finite < 2:
            moments = []
        elif strata := model.strata:
            moments = list(np.sum([w * _about(part, finite, mean)[2:] for w, part in strata], 0))
        elif not model.renews:
            moments = [first.exit_time.central_moment(k) for k in range(2, finite + 1)]
        else:
            if first is later:
                outcomes = [first.moments(finite, about=mean)] * 2
            else:
                again = raw_moments(model.from_a_reset(), 1)[1]
                outcomes = [first.moments(finite, mean, again - mean), later.moments(finite, again)]
            _, residual, *moments = passage_moments(*outcomes)
            moments[0] = np.maximum(moments[0] - residual**2, 0)
    values = [mean, *(float(value) if np.isfinite(value) else math.inf for value in moments)]
    return values + [math.inf] * (order - len(values))


def checked_moments(model: Model, order: int) -> list[float]:
    """`central_moments`, with a warning if the mean or the variance misses its accuracy."""
    if not is_exact(model):
        checked(model, lambda: central_moments(model, 2))
    return central_moments(model, order)


def _about(model: Model, order: int, point: float) -> Array:
    """E (τ − point)ᵏ for k = 0 … order."""
    mean, *higher = central_moments(model, order)
    central = [1.0, 0.0, *higher]
    terms = [
        [math.comb(k, j) * central[j] * (mean - point) ** (k - j) for j in range(k + 1)]
        for k in range(order + 1)
    ]
    return np.array([sum(each) for each in terms])
