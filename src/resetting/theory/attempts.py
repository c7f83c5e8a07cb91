"""One attempt: from a start to the target, or else to the end of the rest after the reset.

With the free hit at H, the reset at T and the rest R, the attempt is won if H ≤ T. If it is lost
it takes T + R. Every moment of the first-passage time follows from the moments of these two cases.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.model.empirical import EmpiricalHit
from resetting.model.hitting import HittingTime
from resetting.model.laws import Law
from resetting.model.rests import LinearRest, Rest
from resetting.numerics.arrays import Array


@dataclass(frozen=True)
class Attempt:
    """For k = 0, 1, …: won[k] = E[Hᵏ; H ≤ T] and lost[k] = E[(T + R)ᵏ; T < H]."""

    won: list[Any]
    lost: list[Any]


def passage_moments(first: Attempt, later: Attempt) -> list[Any]:
    """E τᵏ, where τ = H if an attempt is won, and else τ = T + R + τ′ with a fresh τ′.

    By the binomial theorem, E τᵏ = won[k] + Σⱼ C(k, j) lost[k − j] E τ′ʲ.
    """
    orders = range(1, len(later.won))

    def after_losing(attempt: Attempt, k: int) -> Any:
        known = range(min(k + 1, len(renewed)))
        return sum(math.comb(k, j) * attempt.lost[k - j] * renewed[j] for j in known)

    renewed: list[Any] = [1.0]
    for k in orders:
        renewed.append((later.won[k] + after_losing(later, k)) / later.won[0])
    return [1.0, *(first.won[k] + after_losing(first, k) for k in orders)]


def attempt(
    hit: HittingTime, phase: Law, rest: Rest, order: int, about: float = 0.0, offset: float = 0.0
) -> Attempt:
    """The moments of H − about if it is won, and of T + R + offset if it is lost."""
    if order == 1 and not (about or offset) and phase.constant_rate and rest.linear:
        return exponential_attempt(hit, np.float64(phase.constant_rate), rest.linear)
    if runs := hit.atoms:
        each, weights = (
            attempt_by_run(runs, phase, rest, order, about, offset),
            np.append(runs.weights, runs.never),
        )
        return Attempt([weights @ a for a in each.won], [weights @ b for b in each.lost])
    orders = range(order + 1)
    # When resets come fast, a hit is a narrow peak far in the tail of both laws.
    meeting = np.geomspace(phase.median_time(), np.median(hit.landmarks()), 100)
    marks = np.concatenate([phase.landmarks(), hit.landmarks(), meeting])
    won = hit.expect(
        lambda t: np.array([(t - about) ** k for k in orders]) * phase.at_least(t),
        marks,
        phase.support[1],
    )

    def lost(t: Array) -> Array:
        left = hit.sf(t)
        return np.where(
            left > 0, np.array([rest.moment(k, t, t + offset) for k in orders]) * left, 0
        )

    return Attempt(list(won), list(phase.expect(lost, marks)))


def exponential_attempt(hit: HittingTime, rate: Any, rest: LinearRest) -> Attempt:
    """To first order. With Q̃ the transform of P(H > t), at s = r:

    P(lost) = r Q̃, and E[T; lost] = Q̃ − E H e^(−rH).
    """
    success, survival, time_won = hit.transform(rate)
    failure = rate * survival
    resting = np.where(failure != 0, failure * rest.law.moment(1), 0)
    return Attempt([success, time_won], [failure, rest.stretch * (survival - time_won) + resting])


def sharp_attempt(hit: EmpiricalHit, cutoff: Array, rest: Rest) -> Attempt:
    """To first order, for measured times and each `cutoff`."""
    time_won = np.append(0, np.cumsum(hit.weights * hit.times))
    done, left = np.searchsorted(hit.times, cutoff, side="right"), hit.sf(cutoff)
    return Attempt([hit.cdf(cutoff), time_won[done]], [left, left * rest.moment(1, cutoff, cutoff)])


def attempt_by_run(
    hit: EmpiricalHit, phase: Law, rest: Rest, order: int, about: float = 0.0, offset: float = 0.0
) -> Attempt:
    """Given each measured time in turn, and last given a run that never finishes."""
    times, success = hit.times, phase.at_least(hit.times)
    won = [np.append(success * (times - about) ** k, 0) for k in range(order + 1)]
    lost = [np.append(np.where(success < 0.5, 1 - success, phase.cdf(np.nextafter(times, 0))), 1)]
    for k in range(1, order + 1):

        def cycle(t: Array, k: int = k) -> Array:
            return rest.moment(k, t, t + offset)

        never = phase.expect(cycle) if hit.never else 0.0
        lost.append(np.append(phase.expect_below(cycle, times), never))
    return Attempt(won, lost)
