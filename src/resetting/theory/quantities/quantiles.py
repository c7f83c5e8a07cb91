"""The times by which given shares of the searches are over."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, ArrayPair, as_finite
from resetting.theory.accuracy import deliver
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import kernel_of
from resetting.theory.quantities.moments import unchecked_mean
from resetting.theory.quantities.passage_times import completion, survival
from resetting.theory.quantities.success import success_probability

# Each round tries so many times within each bracket, until it is this narrow.
_SECTIONS = 400
_NARROW = 1e-5
_NARROW_AT_A_JUMP = 1e-11
# The first time that is tried is this multiple of the quantile of an exponential with the mean.
_MARGIN = 1.3
# The ends of a first bracket differ by a factor within which times share a Fourier series.
_BRACKET = 5.0
_MOST_MOVES = 400
# Below this share of the first bracket, the next one begins at 0.
_EARLIEST = 0.1
# A share below this is found from P(τ ≤ t), which keeps its digits.
_SMALL = 1e-3
# A share is reached within its own rounding, unless that is more than this part of what is left.
_ROUNDING = 1e-14
_OF_THE_REST = 1e-9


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
    kernel = kernel_of(model, "passage", "times")
    shares = as_finite("q", q)
    if not ((shares > 0) & (shares < 1)).all():
        raise InputError("q must lie between 0 and 1, as in 0.5 for the median")
    value = np.full(shares.shape, inf)
    error = np.zeros(shares.shape)
    is_reached = shares < success_probability(model, "none")
    for rows in (is_reached & (shares < _SMALL), is_reached & (shares >= _SMALL)):
        if rows.any():
            value[rows], error[rows] = _quantiles(model, shares[rows])
    return deliver(kernel, Estimate(value, error), with_error)


def _excess(model: Model, q: Array, t: Array) -> Estimate:
    """P(τ ≤ t) − q, for a row of times for each share."""
    if q.min() < _SMALL:
        done, error = completion(model, t)
        return Estimate(done - q[:, None], error)
    left, error = survival(model, t, with_error=True)
    return Estimate(1 - q[:, None] - left, error)


def _quantiles(model: Model, q: Array) -> ArrayPair:
    mean = unchecked_mean(model)
    high = np.full(q.size, mean if 0 < mean < inf else model.process.scales.search_time())
    high *= _MARGIN * np.maximum(-np.log1p(-q), 1)
    low = first = high / _BRACKET
    reached = -np.minimum(_ROUNDING * q, _OF_THE_REST * (1 - q))[:, None]
    for _ in range(_MOST_MOVES):
        at_low, at_high = (_excess(model, q, np.c_[low, high]).value >= reached).T
        if not (moves := 1 * ~at_high - (at_low & (low > _EARLIEST * first))).any():
            break
        low = low * _BRACKET**moves
        high *= _BRACKET**moves
    low *= ~at_low
    rows = np.arange(q.size)
    for _ in range(40):
        t = np.linspace(low, high, _SECTIONS + 1, axis=1)
        excess, errors = _excess(model, q, t)
        cell = np.argmax(excess >= reached, axis=1).clip(1)
        ends = rows, [cell - 1, cell]
        low, high = t[ends]
        below, above = excess[ends]
        is_jump = (above - below > 0.2 * np.ptp(excess, axis=1)) | hits_on_atoms(model.process)
        if (high - low <= np.where(is_jump, _NARROW_AT_A_JUMP, _NARROW) * high).all():
            break
    slope = (above - below) / (high - low)
    return np.where(is_jump, high, high - above / slope), errors[rows, cell] / slope
