"""The times by which given shares of the searches are over."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_finite
from resetting.theory.accuracy import deliver
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.estimate import Estimate
from resetting.theory.quantities.moments import raw_moments
from resetting.theory.quantities.passage_times import completion, survival
from resetting.theory.quantities.success import success_probability

# Each round tries so many times within each bracket, until it is this narrow.
_SECTIONS = 24
_NARROW = 1e-5
_NARROW_AT_A_JUMP = 1e-11
# A share below this is found from P(τ ≤ t), which keeps its digits.
_SMALL = 1e-3


def first_passage_quantile(model: Model, q: ArrayLike, *, with_error: bool = False) -> Any:
    """Return the time by which a share of the searches has reached a target.

    Parameters
    ----------
    model : Model
        The process.
    q : array_like
        Shares, between 0 and 1.
    with_error : bool, optional
        Also return the estimated error.

    Returns
    -------
    float or ndarray
        The least t with P(τ ≤ t) ≥ q. It is inf if so many never arrive.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset, target=1)
    >>> print(f"{theory.first_passage_quantile(model, 0.5):.5g}")
    1.0275
    """
    model.require_completion()
    shares = as_finite("q", q)
    if not ((shares > 0) & (shares < 1)).all():
        raise InputError("q must lie between 0 and 1, as in 0.5 for the median")
    value, error = np.full(shares.shape, math.inf), np.zeros(shares.shape)
    if (reached := shares < success_probability(model, "none")).any():
        value[reached], error[reached] = _quantiles(model, shares[reached])
    return deliver(model, Estimate(value, error), with_error)


def _excess(model: Model, q: Array, t: Array) -> Estimate:
    """P(τ ≤ t) − q, for a row of times for each share."""
    if q.min() < _SMALL:
        done, error = completion(model, t)
        return Estimate(done - q[:, None], error)
    left, error = survival(model, t, with_error=True)
    return Estimate(1 - q[:, None] - left, error)


def _quantiles(model: Model, q: Array) -> tuple[Array, Array]:
    mean = raw_moments(model, 1)[1]
    high = np.full(q.size, mean if 0 < mean < math.inf else model.search_time)
    while (early := _excess(model, q, high[:, None]).value[:, 0] < 0).any():
        high[early] *= 4
    low = np.zeros(q.size)
    rows = np.arange(q.size)
    for _ in range(40):
        t = np.linspace(low, high, _SECTIONS + 1, axis=1)
        excess, errors = _excess(model, q, t)
        cell = np.clip(np.argmax(excess >= -1e-14 * q[:, None], axis=1), 1, None)
        low, high = t[rows, cell - 1], t[rows, cell]
        below, above = excess[rows, cell - 1], excess[rows, cell]
        is_jump = (above - below > 0.2 * np.ptp(excess, axis=1)) | hits_on_atoms(model)
        if (high - low <= np.where(is_jump, _NARROW_AT_A_JUMP, _NARROW) * high).all():
            break
    slope = (above - below) / (high - low)
    return np.where(is_jump, high, high - above / slope), errors[rows, cell] / slope
