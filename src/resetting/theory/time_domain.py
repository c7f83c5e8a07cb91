"""What is seen at a time t. Closed forms are picked where they exist.

Each function takes `method="general"` to force the general solver, and `with_error=True` to
return `(value, estimated error)` in place of a value that warns when it falls short. A time that
the solver cannot reach is then NaN, with an infinite error.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_count, as_finite, as_times, broadcast, quiet
from resetting.theory import routes
from resetting.theory.closed import density as closed
from resetting.theory.closed.survival import Search
from resetting.theory.estimate import Estimate, deliver, exact
from resetting.theory.moments import warn_if_bound
from resetting.theory.solver import even_grid
from resetting.theory.solver.cycle import Cycle
from resetting.theory.solver.pathways import Question, solve

Method = Literal["auto", "general"]


def density(
    model: Model,
    x: ArrayLike,
    t: ArrayLike,
    *,
    method: Method | Literal["integral"] = "auto",
    with_error: bool = False,
) -> Any:
    """The density of the propagation phase; with a target, of the paths that survive.

    `method="integral"` is the paper's own integral, eq:pdiff_final. At t = 0 the density is a
    point mass: inf at x0, and 0 elsewhere.
    """
    x, t = _place_and_time(model, x, t)
    if method == "integral" or (_is_auto(method) and routes.rates_without_target(model)):
        with quiet():
            estimate = exact(np.exp(_poissonian_log_density(model, x, t, method == "integral")))
    else:
        estimate = solve(Question(model, Cycle.density, allows_gaps=with_error), t, x)
    return deliver(model, estimate, with_error)


def log_density(model: Model, x: ArrayLike, t: ArrayLike) -> Any:
    """ln `density`, finite where that underflows. For exponential laws without a target."""
    with quiet():
        return _poissonian_log_density(model, *_place_and_time(model, x, t), False)[()]


def bin_probability(
    model: Model, low: ArrayLike, high: ArrayLike, t: ArrayLike, *, with_error: bool = False
) -> Any:
    """The integral of `density` over [low, high), to an absolute error of 1e-9."""
    low, high = broadcast(as_finite("low", low), as_finite("high", high), "low and high")
    if (high < low).any():
        raise InputError("high must not lie below low")
    (low, _), (high, t) = _place_and_time(model, low, t), _place_and_time(model, high, t)
    value, error = solve(
        Question(model, Cycle.in_bin, absolute_error=1e-10, allows_gaps=with_error), t, low, high
    )
    return deliver(
        model, Estimate(value, error if with_error else error * (error > 1e-9)), with_error
    )


def refractory_probability(
    model: Model, t: ArrayLike, *, method: Method = "auto", with_error: bool = False
) -> Any:
    """The probability of resting at time t: the weight of the atom at x_reset in eq:p-x-t-x0."""
    t = as_times("t", t)
    if _is_auto(method) and (rates := routes.rates_without_target(model)):
        with quiet():
            return deliver(model, exact(closed.refractory_weight(rates, t)), with_error)
    return deliver(model, _resting(model, t, None, with_error), with_error)


def survival(
    model: Model, t: ArrayLike, *, method: Method = "auto", with_error: bool = False
) -> Any:
    """The probability that the first passage comes after time t: the paper's Q_r."""
    estimate = _first_passage(
        model, t, method, Search.survival, Question(model, Cycle.surviving, allows_gaps=with_error)
    )
    warn_if_bound(model, until=np.max(as_times("t", t), initial=0))
    return deliver(model, Estimate(np.minimum(estimate.value, 1), estimate.error), with_error)


def coarse_survival(model: Model, t: Array) -> Estimate:
    """`survival` to an absolute error only, which is all that a test of a sample can see."""
    if routes.is_papers_case(model) or routes.hitting_time(model, model.x0).atoms:
        return _first_passage(model, t, "auto", Search.survival, Question(model, Cycle.surviving))
    return solve(Question(model, Cycle.surviving, absolute_error=1e-9, allows_gaps=True), t)


def first_passage_density(
    model: Model, t: ArrayLike, *, method: Method = "auto", with_error: bool = False
) -> Any:
    """The density of the first-passage time, −d survival / dt."""
    if not routes.hitting_time(model, model.x0).has_density:
        raise InputError("these completion times have atoms, and so no density; use survival")
    return deliver(
        model,
        _first_passage(
            model, t, method, Search.density, Question(model, Cycle.hitting, allows_gaps=with_error)
        ),
        with_error,
    )


def mean_square_displacement(model: Model, t: ArrayLike, *, with_error: bool = False) -> Any:
    """E (x − x0)² at time t, with a resting particle at x_reset. For models without a target."""
    model.require_positions()
    if model.target is not None:
        raise InputError("the mean square displacement needs a model without a target; remove it")
    question = Question(model, Cycle.displaced, allows_gaps=with_error)
    return deliver(model, solve(question, as_times("t", t)), with_error)


def pathway_density(
    model: Model, x: ArrayLike, t: ArrayLike, n: int, *, with_error: bool = False
) -> Any:
    """The paper's pₙ for the propagation phase: `density` after n renewals, eq:pndiff_general."""
    x, t = _place_and_time(model, x, t)
    return deliver(
        model,
        solve(Question(model, Cycle.density, as_count("n", n), allows_gaps=with_error), t, x),
        with_error,
    )


def pathway_probability(
    model: Model,
    t: ArrayLike,
    n: int,
    phase: Literal["propagation", "refractory"] = "propagation",
    *,
    method: Method = "auto",
    with_error: bool = False,
) -> Any:
    """The integral of pₙ over x: the probability of being in `phase` after exactly n renewals."""
    t, n = as_times("t", t), as_count("n", n)
    if phase not in ("propagation", "refractory"):
        raise InputError(f"phase must be 'propagation' or 'refractory', not {phase!r}")
    resting = phase == "refractory"
    if _is_auto(method) and (rates := routes.rates_without_target(model)) and rates.r1 == rates.r2:
        estimate = exact(closed.equal_rate_probability(rates.r1, t, 2 * n + resting))
    elif resting:
        estimate = _resting(model, t, n, with_error)
    else:
        estimate = solve(Question(model, Cycle.propagating, n, allows_gaps=with_error), t)
    return deliver(model, estimate, with_error)


def _is_auto(method: str) -> bool:
    if method not in ("auto", "general"):
        raise InputError(f"method must be 'auto' or 'general', not {method!r}")
    return method == "auto"


def _place_and_time(model: Model, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array]:
    model.require_positions()
    return broadcast(as_finite("x", x), as_times("t", t))


def _poissonian_log_density(model: Model, x: Array, t: Array, by_integral: bool) -> Array:
    if not routes.rates_without_target(model):
        raise InputError(
            "this route needs exponential resets, exponential or no refractory periods, "
            "diffusion or a trap, and no coupling, wall or target; "
            "density(model, x, t) serves any model"
        )
    is_closed = routes.is_papers_case(model) and not by_integral
    route = closed.log_density if is_closed else closed.log_density_by_integral
    if np.all(t > 0):
        return route(model, x, t)
    later = route(model, x, np.where(t > 0, t, 1.0))
    return np.where(t > 0, later, np.where(x == model.x0, np.inf, -np.inf))


def _resting(model: Model, t: Array, n: int | None, allows_gaps: bool) -> Estimate:
    if model.rest.is_zero:
        return exact(np.zeros(t.shape))
    return solve(Question(model, Cycle.resting, n, allows_gaps=allows_gaps), t)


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
    if routes.needs_even_grid(model):
        return even_grid.survival(model, t)
    if _is_auto(method) and routes.is_papers_case(model):
        with quiet():
            return exact(formula(Search.of(model), t))
    return solve(question, t)
