"""What a process that goes on for ever does per unit time: its passages, and its costs."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError, NoSteadyStateError
from resetting.model.costs import paying
from resetting.model.process import Model
from resetting.numerics import fourier
from resetting.numerics.arrays import Array, as_times, quiet
from resetting.theory.accuracy import FOURIER, FOURIER_NEGLIGIBLE, checked, warn_beyond
from resetting.theory.estimate import Estimate
from resetting.theory.quantities.cycle_means import (
    hit_chances,
    later_attempt,
    mean_durations,
    mean_rest,
    rests_at_targets,
)
from resetting.theory.quantities.masses import first_passage_masses
from resetting.theory.quantities.passage_times import first_passage_density
from resetting.theory.renewal.laplace import summed


def passage_rate(model: Model, t: ArrayLike | None = None, *, with_error: bool = False) -> Any:
    r"""Return the number of passages per unit time: a firing rate, or a turnover rate.

    Parameters
    ----------
    model : Model
        A process with ``at_target="reset"``.
    t : array_like, optional
        Times. Without them, the rate is that of the steady state.
    with_error : bool, optional
        Also return the estimated error.

    Returns
    -------
    float or ndarray
        The rate. The steady one is 0 if the mean time between passages is infinite.

    Notes
    -----
    .. math:: 1 \,/\, (\langle \tau \rangle + \langle R \rangle)

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset, target=1,
    ...               at_target="reset")
    >>> print(f"{theory.passage_rate(model):.5g}")
    0.58198
    """
    if not model.recurs:
        raise InputError("the process ends at its first passage; give at_target: reset")
    if t is None:
        rate = _steady_rate(model)
        return (rate, 0.0) if with_error else rate
    found = _in_time(model, as_times("t", t))
    if with_error:
        return found.value[()], found.error[()]
    warn_beyond(FOURIER, float(found.relative_error(FOURIER_NEGLIGIBLE).max(initial=0)))
    return found.value[()]


def _steady_rate(model: Model) -> float:
    if model.strata:
        return sum(share * _steady_rate(part) for share, part in model.strata)
    with quiet():
        try:
            whole = mean_durations(model).whole
        except NoSteadyStateError:
            return 0.0
        return checked(model, lambda: float(hit_chances(later_attempt(model)).sum() / whole))


def _in_time(model: Model, t: Array) -> Estimate:
    """The first passages are taken by their own method, which also reaches the earliest times."""
    if not model.has_passage_density or first_passage_masses(model, t.max(initial=0)):
        raise InputError("passages come at exact times, so they have no rate in time; omit t")
    first, error = first_passage_density(model, t, with_error=True)
    later = later_passages(model, t, is_cumulative=False, beside=np.asarray(first))
    return Estimate(np.asarray(first + later.value), np.asarray(error + later.error))


def later_passages(model: Model, t: Array, is_cumulative: bool, beside: Any = 0.0) -> Estimate:
    """All but the first. With g̃ the transform of a search and its rest, it is g̃₀ f̃ / (1 − g̃)."""
    again = model.from_a_reset()
    rest, phase = rests_at_targets(model)
    if phase.size > 1 and model.phase.constant_rate is None:
        raise InputError("with two targets and a return trip this needs exponential resets")

    def transform(s: Array) -> tuple[Array, Array]:
        hits, error = summed(again, s, lambda _, own, s: own.hits)
        first = hits if again == model else summed(model, s, lambda _, own, s: own.hits).value
        rested = np.transpose([rest.transform(each, phase)[0] * phase for each in s])
        value = (first * rested).sum(axis=0) * hits.sum(axis=0) / (1 - (hits * rested).sum(axis=0))
        value = value[None] / (s if is_cumulative else 1)
        return value, np.abs(value) * error

    def allowed(values: Array) -> Array:
        return FOURIER / 10 * (np.abs(values) + np.min(beside) + FOURIER_NEGLIGIBLE)

    value, error = np.zeros(t.shape), np.zeros(t.shape)
    if (t > 0).any():
        with quiet():
            value[t > 0], error[t > 0] = (
                e[0] for e in fourier.invert(transform, t[t > 0], allowed)
            )
    return Estimate(np.maximum(value, 0), error)


def cost_rate(model: Model, each: str | float) -> float:
    """Return the steady cost of the resets per unit time.

    Parameters
    ----------
    model : Model
        A process with no target, or with ``at_target="reset"``. Each passage is then paid for as a
        reset is.
    each : str or float
        The cost of one reset: a number, or a formula of `phase`, `distance` and `work`. The work is
        U(x) − U(x_reset) of the return potential.

    Returns
    -------
    float
        The mean cost of a cycle over its mean length.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset)
    >>> print(f"{theory.cost_rate(model, 'distance^2'):.5g}")
    2
    """
    paid = paying(model, each)
    with quiet():
        whole = mean_durations(model).whole
        if whole == math.inf or paid.rest.is_zero:
            return 0.0
        if not paid.rest.independent and paid.rest_tail_index <= 1 and not model.recurs:
            return math.inf
        return checked(paid, lambda: mean_rest(paid) / whole)
