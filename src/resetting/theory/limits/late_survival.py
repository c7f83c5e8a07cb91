"""The leading term of the survival at late times: the rightmost singularity of its transform.

That is a root of K̃(s) = 1, where many cycles add up, or else the tail of one long phase or rest.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from resetting.errors import AccuracyWarning, NoLimitError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempts_of, features_of, hits_on_atoms
from resetting.theory.engines.base import COMPLEX_STEP
from resetting.theory.limits.tails import NO_TAIL, Tail, density_tail, fitted, leading

# The root is looked for at these shares of the way to the next singularity.
_SHARES = 1 - np.array([0.5, 0.1, 1e-2, 1e-3, 1e-5, 1e-7, 1e-9])
# Of the derivative at the root, as a share of the room there.
_STEP = 3e-3
# A transform is continued to a branch point from these relative distances, as a series in √.
_APPROACH = 1e-6 * np.arange(1, 6) ** 2


def survival_tail(model: Model) -> Tail:
    """Of S(t) − S(∞)."""
    model.require_completion()
    if hits_on_atoms(model):
        raise NoLimitError(
            "late-time limits need continuous time, and measured times and chains with a lag are "
            "discrete; use survival at late times"
        )
    if strata := model.strata:
        return leading(*(survival_tail(part).scaled(share) for share, part in strata))
    with quiet():
        first, later = attempts_of(model)
        if not model.renews:
            return _propagating(first)
        if later.unending() and model.resets:
            raise NoLimitError(
                "the late-time limit is known only if a reset or a first passage is certain to "
                "come; change reset, or use survival"
            )
        return _with_renewals(model, first, later)


def _with_renewals(model: Model, first: Attempt, later: Attempt) -> Tail:
    rests = _rest_tail(later if model.resets else first)
    # The motion's own tail is looked for only if the root lies beyond that of the clock.
    edge = min(rests.rate, density_tail(later.phase).rate / _stretch(model))
    if model.resets and later.phase.constant_rate and (root := _root(later, edge, _SHARES[:2])):
        return _pole(first, later, root, edge)
    if not features_of(model).has_time_domain:
        own = [Tail(each.engine.decay_rate) for each in (first, later)]
    else:
        own = [_propagating(each) for each in (first, later)]
    edge = min(rests.rate, own[1].rate / _stretch(model))
    if model.resets and edge and (root := _root(later, edge, _SHARES)) and root < own[0].rate:
        return _pole(first, later, root, min(edge, own[0].rate))
    if model.rest.independent is None and model.resets:
        if edge:
            raise NoLimitError(
                "a single long cycle governs the late times, and that limit is known only for a "
                "refractory period that does not depend on the phase or the distance; use survival"
            )
        return Tail(0.0)
    return _one_long_wait(first, later, own, rests)


def _stretch(model: Model) -> float:
    return linear.stretch if (linear := model.rest.linear) else 1.0


def _rest_tail(attempt: Attempt) -> Tail:
    """Of P(R > t). For a rest that varies, only the rate after a usual phase."""
    rest = attempt.rest
    if rest.linear:
        return density_tail(rest.linear.law).integrated()
    if rest.tail_index(attempt.tail_index()) < math.inf:
        return Tail(0.0)
    usual = rest.after(attempt.model.usual_phase.median_time())
    return Tail(density_tail(usual).rate)


def _surviving(duration: Any) -> list[Tail]:
    """The terms of its survival: the one that decays, and the one that does not."""
    return [density_tail(duration).integrated(), Tail(0.0, 0.0, 1.0).scaled(duration.never)]


def _propagating(attempt: Attempt) -> Tail:
    """Of F Q, less its limit."""
    if attempt.phase.support[1] < math.inf:
        return NO_TAIL
    (clock, no_reset), (motion, no_exit) = map(_surviving, (attempt.phase, attempt.exit_time))
    return leading(clock.times(motion), clock.times(no_exit), no_reset.times(motion))


def _resetting(attempt: Attempt) -> Tail:
    """Of the density of its resets."""
    if attempt.engine.features.reset_rate:
        times = attempt.resets.law
        return fitted(times.logpdf, times.median_time())
    if (clock := density_tail(attempt.phase)).rate == math.inf:
        return NO_TAIL
    return clock.times(leading(*_surviving(attempt.exit_time)))


def _unrenewed(attempt: Attempt, rates: Any) -> Array:
    """1 − K̃(−λ)."""
    s = -np.atleast_1d(rates)
    return attempt.transforms(s).unrenewed(s).real


def _root(attempt: Attempt, edge: float, shares: Array) -> float | None:
    from scipy.optimize import brentq

    def left(rate: float) -> float:
        value = float(_unrenewed(attempt, rate)[0])
        return value if math.isfinite(value) else -1.0

    usual = 1 / attempt.model.usual_phase.median_time()
    growing = usual * 2.0 ** np.arange(-2, 40)
    rates = [*growing[growing < edge / 2], *(edge * shares if edge < math.inf else [])]
    low = 1e-300
    for rate in rates if edge else []:
        if left(rate) <= 0:
            low = max(low, 1e-12 * min(rate, left(1e-12 * rate) / attempt.moments(1).reset[1]))
            root = brentq(left, low if left(low) > 0 else 1e-300, rate, xtol=1e-300, rtol=1e-14)
            return float(root) if left(root * (1 + 1e-6)) != -1.0 else None
        low = rate
    return None


def _pole(first: Attempt, later: Attempt, rate: float, edge: float) -> Tail:
    """The residue of K̃₀ S̃₁ / (1 − K̃), where S̃₁ = the hits' transform over λ."""
    step = _STEP * min(rate, edge - rate)
    near = _unrenewed(later, rate + step * np.array([-2, -1, 1, 2]))
    slope = near @ np.array([1, -8, 8, -1]) / (12 * step)
    once, again = (each.transforms(np.array([-rate])) for each in (first, later))
    if not (missed := abs(again.renewed[0] - 1)) < 1e-7:
        message = f"the decay rate solves its equation only to {missed:.0e}"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    amplitude = float((once.renewed * again.completed)[0].real / rate / -slope)
    return Tail(rate, 0.0, math.nan if first.model.is_on_a_lattice else amplitude)


def _one_long_wait(first: Attempt, later: Attempt, moving: list[Tail], rests: Tail) -> Tail:
    """Each tail counts with the derivative of S̃ in its transform, at the singularity."""
    model = first.model
    resets = [_resetting(each) for each in (first, later)]
    tails = [*moving, *resets, rests]
    rate = min(tail.rate for tail in tails)
    if rate == math.inf or math.isnan(leading(*tails).amplitude):
        return Tail(rate)
    if not rate:  # the mean numbers of attempts and of rests
        once, again = first.endings(), later.endings()
        attempts = once.reset / (again.targets.sum() + later.unending())
        return leading(
            moving[0], moving[1].scaled(attempts), rests.scaled(once.reset + attempts * again.reset)
        )

    def parts(s: Array) -> Array:
        once, again = first.transforms(s), later.transforms(s)
        assert first.rest.independent
        ended, resting = first.rest.independent.transform_each(s)
        renewed = [once.renewed / ended, again.renewed / ended]
        return np.array([once.propagating, again.propagating, *renewed, resting]).real

    def whole(own: Any, moved: Any, reset: Any, again: Any, resting: Any) -> Any:
        ended = 1 + rate * resting
        return own + reset * (resting + ended * (moved + again * resting) / (1 - again * ended))

    if not model.resets and math.isclose(moving[1].rate, rests.rate, rel_tol=1e-6):
        return Tail(rate)  # the two singularities multiply
    values = _at_the_edge(parts, rate)
    steps = 1j * COMPLEX_STEP * np.eye(len(tails))
    slopes = [whole(*(values + step)).imag / COMPLEX_STEP for step in steps]
    return leading(*map(Tail.scaled, tails, slopes))


def _at_the_edge(transform: Callable[[Array], Array], rate: float) -> Array:
    values = transform(-rate * (1 - _APPROACH))
    return np.polyfit(np.sqrt(_APPROACH), values.T, _APPROACH.size - 1)[-1]
