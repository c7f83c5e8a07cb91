"""Moments of the first-passage time, from those of one attempt."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.arrays import Array, quiet
from resetting.errors import DataWarning
from resetting.model.hitting import DiffusiveHit, EmpiricalHit, Hit
from resetting.model.laws import Exponential, Law
from resetting.model.measured import Measured
from resetting.model.process import Model
from resetting.theory.panels import mesh, tabulate
from resetting.theory.quadrature import expect, integrate


@dataclass(frozen=True)
class Attempt:
    """For a free hit at H and a reset at T: E[Hᵏ; H ≤ T] and E[Tᵏ; T < H], for k = 0, 1, …"""

    won: list[Any]
    lost: list[Any]


def mean_first_passage(model: Model) -> float:
    """The mean first-passage time; inf where it diverges."""
    warn_if_bound(model)
    return raw_moments(model, 1)[1]


def variance_first_passage(model: Model) -> float:
    """The variance of the first-passage time; inf where it diverges."""
    warn_if_bound(model)
    _, mean, square = raw_moments(model, 2)
    return max(square - mean * mean, 0.0) if square < math.inf else math.inf


def warn_if_bound(model: Model, until: float = math.inf) -> None:
    if not isinstance(model.motion, Measured):
        return
    runs = model.motion.runs
    if runs.law.never and min(model.phase.support[1], until) > runs.watched:
        warnings.warn(
            "this policy waits beyond the longest run watched, and counts the runs that were "
            "cut off as never finishing: the result is an upper bound",
            DataWarning,
            stacklevel=3,
        )


def tail_index(model: Model) -> float:
    """Moments of the first-passage time from this order on are infinite."""
    hit = model.hit(model.x0)
    if not model.resets:
        return hit.tail_index
    with quiet():
        ever_reset = isinstance(hit, DiffusiveHit) or hit.sf(np.array(model.phase.support[0])) > 0
    index = model.phase.tail_index + hit.tail_index
    return min(index, model.rest.tail_index) if ever_reset else index


def raw_moments(model: Model, order: int) -> list[float]:
    """E τᵏ for k = 0 … order."""
    finite = sum(k < tail_index(model) for k in range(1, order + 1))
    with quiet():
        if not model.resets:
            moments = [1.0, *(model.hit(model.x0).moment(k) for k in range(1, finite + 1))]
        else:
            later = _attempt(model.phase, model.hit(model.reset_position), finite)
            same = model.x0 == model.reset_position
            first = later if same else _attempt(model.phase, model.hit(model.x0), finite)
            moments = combine(model, first, later)
    values = [math.inf if math.isnan(value) else float(value) for value in moments]
    return values + [math.inf] * (order - finite)


def combine(model: Model, first: Attempt, later: Attempt) -> list[Any]:
    """Expand τ = H if the attempt is won, else stretch T + R + τ′, by the binomial theorem."""
    orders = range(len(later.won))
    rest = [1.0, *(model.rest.moment(k) if np.any(later.lost[0] > 0) else 0.0 for k in orders[1:])]

    def of_sum(a: list[Any], b: list[Any], k: int) -> Any:
        return sum(math.comb(k, j) * a[k - j] * b[j] for j in range(min(k + 1, len(b))))

    def wasted(attempt: Attempt) -> list[Any]:
        stretched = [model.stretch**k * attempt.lost[k] for k in orders]
        return [of_sum(stretched, rest, k) for k in orders]

    renewed: list[Any] = [1.0]
    for k in orders[1:]:
        renewed.append((later.won[k] + of_sum(wasted(later), renewed, k)) / later.won[0])
    return [1.0, *(first.won[k] + of_sum(wasted(first), renewed, k) for k in orders[1:])]


def exponential_attempt(hit: Hit, rate: Any) -> Attempt:
    """To first order, in closed form."""
    success, failure, time_won = hit.transform(rate)
    return Attempt([success, time_won], [failure, failure / rate - time_won])


def _attempt(phase: Law, hit: Hit, order: int) -> Attempt:
    if isinstance(phase, Exponential) and order == 1:
        return exponential_attempt(hit, np.float64(phase.rate))
    if isinstance(hit, EmpiricalHit):
        each, weights = attempt_by_run(phase, hit, order), np.append(hit.weights, hit.never)
        return Attempt(
            [np.sum(weights * a) for a in each.won], [np.sum(weights * b) for b in each.lost]
        )
    powers = np.arange(order + 1)[:, None]
    # When resets come fast, a hit is a narrow peak far in the tail of both laws.
    meeting = np.geomspace(phase.median_time(), hit.diffusion_time, 100)
    marks = np.concatenate([phase.landmarks(), hit.landmarks(), meeting])
    won = integrate(lambda t: t**powers * hit.pdf(t) * phase.sf(t), marks, phase.support[1])
    return Attempt(list(won), list(expect(phase, lambda t: t**powers * hit.sf(t), marks)))


def attempt_by_run(phase: Law, hit: EmpiricalHit, order: int) -> Attempt:
    """Given each measured time in turn, and last given a run that never finishes."""
    times = hit.times
    success = np.where(times <= phase.support[0], 1.0, phase.sf(times))
    won = [np.append(success * times**k, 0) for k in range(order + 1)]
    lost = [np.append(np.where(times <= phase.support[0], 0.0, phase.cdf(times)), 1)]
    for k in range(1, order + 1):
        never = phase.moment(k) if hit.never else 0.0
        lost.append(np.append(_partial_moment(phase, k, times), never))
    return Attempt(won, lost)


def _partial_moment(law: Law, order: int, upto: Array) -> Array:
    if law.is_atom:
        return np.where(upto > law.support[0], law.moment(order), 0.0)
    edges = mesh(law.landmarks(), float(upto.max()))
    return tabulate(lambda t: t**order * law.pdf(t), edges, 1e-13, 1e-17, np.inf).integral_to(upto)
