"""An attempt's first moments as functions of a protocol's parameter, with their derivatives."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from resetting.model.policies import with_policy
from resetting.model.process import Model
from resetting.model.rests.base import NO_REST, Rest
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.numerics.panels import mesh, tabulate
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempt_from, hits_on_atoms
from resetting.theory.engines.base import COMPLEX_STEP
from resetting.theory.measured.attempt import by_cutoff
from resetting.theory.outcomes import Outcomes, passage_moments

Protocol = Literal["exponential", "sharp"]
# What need not be analytic, such as a formula, gets a central difference of this relative size.
DIFFERENCE_STEP = 1e-5
# An exponential phase outlasts this many of its means with a chance below rounding.
_MEANS = 40


def tuned(
    attempt: Attempt, protocol: Protocol, times: tuple[float, float]
) -> Callable[[Array], Outcomes]:
    """By the parameter, whose time scale is in `times`. For a rate by position it is a factor.

    Each moment carries its derivative in the parameter as an imaginary part: see `COMPLEX_STEP`.
    """
    if protocol == "sharp" and hits_on_atoms(attempt.model):
        hit = attempt.engine.until(times[1])
        return lambda cutoff: by_cutoff(hit, attempt.rest, cutoff)
    if protocol == "sharp":
        return _by_reset_time(attempt, times)
    if attempt.model.reset_rate is not None:
        return _by_factor(attempt)
    if linear := attempt.rest.linear:
        return lambda rate: attempt.under_rate(rate * (1 + 1j * COMPLEX_STEP), linear)
    resting = _rest_by_rate(attempt, times)

    def outcomes(real_rate: Array) -> Outcomes:
        rate = real_rate * (1 + 1j * COMPLEX_STEP)
        hits, (chance, moving) = attempt.under_rate(rate, NO_REST)
        return Outcomes(hits, [chance, moving + resting(rate)])

    return outcomes


def _rest_within(attempt: Attempt, times: tuple[float, float]) -> Rest:
    return attempt.distances.given_phase(1, times) if attempt.distances else attempt.rest


def _rest_by_rate(attempt: Attempt, times: tuple[float, float]) -> Callable[[Array], Array]:
    """r ↦ E[R; a reset] = ∫ r e^(−rt) Q(t) E[R | t] dt, by one rule for all rates."""
    distances = attempt.distances
    if distances and distances.mean_rest_under(np.array(1 / times[1])) is not None:
        return distances.mean_rest_under  # type: ignore[return-value]
    hit = attempt.exit_time
    rest = _rest_within(attempt, times)
    shortest, longest = times

    def resting(t: Array) -> Array:
        return np.nan_to_num(hit.sf(t) * rest.moment(1, t), posinf=1e300)

    marks = np.concatenate([attempt.break_points(), rest.break_points(), [shortest / 10]])
    edges = mesh(marks, _MEANS * longest, ratio=2.0)
    edges = tabulate(resting, edges, 1e-10, 1e-15, relative_until=marks.max()).edges
    t, weights = map(np.ravel, gauss_rule(edges[:-1], edges[1:]))
    weights = weights * resting(t)

    def total(rate: Array) -> Array:
        after_resets = rate * (np.exp(-rate[..., None] * t) @ weights)
        return after_resets + hit.expect_failed(
            lambda h: np.exp(-rate[..., None] * h) * rest.moment(1, h)
        )

    return total


def _by_reset_time(attempt: Attempt, times: tuple[float, float]) -> Callable[[Array], Outcomes]:
    hit = attempt.exit_time
    rest = _rest_within(attempt, times)
    time_of_hits = hit.partial_expectation(lambda t: t, times[1])

    def cycle(time: Array) -> Array:
        if rest.linear:
            stepped = time * (1 + 1j * COMPLEX_STEP)
            return rest.moment(1, stepped, stepped)
        near = np.multiply.outer(1 + DIFFERENCE_STEP * np.array([-1, 0, 1]), time)
        before, at, after = rest.moment(1, near, near)
        return at + 1j * COMPLEX_STEP * (after - before) / (2 * DIFFERENCE_STEP)

    def outcomes(time: Array) -> Outcomes:
        flux = 1j * COMPLEX_STEP * time * hit.pdf(time)
        going = hit.sf(time) - flux
        # A hit at the reset's own time counts.
        hits = [hit.cdf(time) + flux, time_of_hits(np.nextafter(time, np.inf)) + time * flux]
        return Outcomes(hits, [going, np.where(going != 0, cycle(time) * going, 0)])

    return outcomes


def _by_factor(attempt: Attempt) -> Callable[[Array], Outcomes]:
    def at(factor: float) -> Array:
        scaled = attempt_from(with_policy(attempt.model, "exponential", factor), attempt.start)
        return np.array(scaled.moments(1)) if scaled.tail_index() > 1 else np.full((2, 2), np.nan)

    def outcomes(factors: Array) -> Outcomes:
        below, above = (
            np.array([at(each * (1 + sign * DIFFERENCE_STEP)) for each in np.ravel(factors)])
            for sign in (-1, 1)
        )
        step = 1j * COMPLEX_STEP * (above - below) / (2 * DIFFERENCE_STEP)
        both = (below + above) / 2 + step
        hit, reset = np.moveaxis(both, 0, -1).reshape(2, 2, *np.shape(factors))
        return Outcomes(list(hit), list(reset))

    return outcomes


def mean_time(
    model: Model, protocol: Protocol, times: tuple[float, float]
) -> Callable[[Array], Array]:
    """It carries its derivative in the parameter as an imaginary part."""
    if strata := model.strata:
        parts = [(share, mean_time(part, protocol, times)) for share, part in strata]
        return lambda parameter: np.sum([share * part(parameter) for share, part in parts], axis=0)
    curves = [tuned(attempt_from(model, start), protocol, times) for start in model.starts]
    opening = model.opening_rest.moment(1) if model.opening_rest else 0.0

    def mean(parameter: Array) -> Array:
        outcomes = [each(parameter) for each in curves]
        return opening + passage_moments(outcomes[0], outcomes[-1])[1]

    return mean
