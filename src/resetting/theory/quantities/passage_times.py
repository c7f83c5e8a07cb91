"""The distribution of the first-passage time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_times, quiet
from resetting.theory import dispatch
from resetting.theory.accuracy import deliver
from resetting.theory.closed.survival import Search
from resetting.theory.estimate import Estimate, exact
from resetting.theory.measured import even_grid
from resetting.theory.measured.attempt import warn_if_bound
from resetting.theory.quantities.arguments import Method, is_auto
from resetting.theory.renewal.cycle import Cycle
from resetting.theory.renewal.pathways import Question
from resetting.theory.renewal.solving import solve

_MOST_STEPS = 300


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
        The paper's Q_r.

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
    estimate = _first_passage(
        model, t, method, Search.survival, Question(model, Cycle.surviving, allows_gaps=with_error)
    )
    warn_if_bound(model, until=np.max(as_times("t", t), initial=0))
    return deliver(model, Estimate(np.minimum(estimate.value, 1), estimate.error), with_error)


def completion(model: Model, t: Array, target: int | None = None) -> Estimate:
    """P(τ ≤ t), on any target or on that with this number. A small value keeps its digits."""
    if (target is None and _has_too_many_atoms(model, t)) or dispatch.is_measured(model):
        left, error = survival(model, t, with_error=True)
        return Estimate(np.asarray(1 - left), np.asarray(error + 4e-16 * (left < 1)))
    places = [] if target is None else [np.full(t.shape, target)]
    return solve(Question(model, Cycle.completed), t, *places)


def coarse_survival(model: Model, t: Array) -> Estimate:
    """`survival` to an absolute error only, which is all that a test of a sample can see."""
    if dispatch.is_papers_case(model) or dispatch.hits_on_atoms(model):
        return _first_passage(model, t, "auto", Search.survival, Question(model, Cycle.surviving))
    return solve(Question(model, Cycle.surviving, absolute_error=1e-9, allows_gaps=True), t)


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
    if not model.has_passage_density:
        raise InputError("passages come at exact times, so they have no density; use survival")
    question = Question(model, Cycle.hitting, allows_gaps=with_error, may_invert=is_auto(method))
    if (number := model.target_number(target)) is None:
        return deliver(
            model, _first_passage(model, t, method, Search.density, question), with_error
        )
    t = as_times("t", t)
    return deliver(model, solve(question, t, np.full(t.shape, number)), with_error)


def _has_too_many_atoms(model: Model, t: Array) -> bool:
    """For the sum in time, to which each costs a panel."""
    if dispatch.is_periodic(model) or not dispatch.hits_on_atoms(model):
        return False
    lag = model.motion.step_time
    return not lag or model.reset_rate is not None or t.max(initial=0) > _MOST_STEPS * lag


def _first_passage(
    model: Model,
    t: ArrayLike,
    method: Method,
    formula: Callable[[Search, Array], Array],
    question: Question,
) -> Estimate:
    t = as_times("t", t)
    if strata := model.strata:
        parts = [
            _first_passage(m, t, method, formula, replace(question, model=m)) for _, m in strata
        ]
        return Estimate(*map(np.asarray, np.tensordot([share for share, _ in strata], parts, 1)))
    model.require_completion()
    if _has_too_many_atoms(model, t):
        last = float(t.max(initial=0))
        attempts = dict.fromkeys(dispatch.attempts_of(model))
        lists = [
            even_grid.MeasuredPathways(a.engine.until(last), a.phase, a.rest) for a in attempts
        ]
        return even_grid.survival(lists[0], lists[-1], t)
    if is_auto(method) and dispatch.is_papers_case(model):
        with quiet():
            return exact(formula(Search.of(model), t))
    return solve(replace(question, may_invert=is_auto(method)), t)
