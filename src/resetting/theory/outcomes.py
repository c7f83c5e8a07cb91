"""What the sums over attempts need to know of one.

The motion would hit a target at H, the reset comes at T, and the rest lasts R. An attempt ends in a
hit if H ≤ T. Otherwise the next one begins after T + R.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from resetting.model.laws import Law
from resetting.numerics.arrays import Array


class Outcomes(NamedTuple):
    """For k = 0, 1, …: hit[k] = E[Hᵏ; H ≤ T] and reset[k] = E[(T + R)ᵏ; T < H]."""

    hit: list[Any]
    reset: list[Any]


class Transforms(NamedTuple):
    """By s: E e^(−s × its length) after a reset and after a hit, and the time in each phase."""

    renewed: Any
    hits: Any  # in rows, which for exponential resets are the targets
    propagating: Any
    resting: Any
    error: Any = 0.0  # as an engine's

    @property
    def completed(self) -> Any:
        return self.hits.sum(axis=0)

    def unrenewed(self, s: Any) -> Any:
        """1 − `renewed`, as a sum of parts that do not cancel."""
        return self.completed + s * self.surviving

    @property
    def surviving(self) -> Any:
        return self.propagating + self.resting


class Endings(NamedTuple):
    """The probability of each way to end."""

    targets: Array
    reset: float


class Interruption(NamedTuple):
    """Resets come at a time with this `law`, times a `weight`: the chance of getting that far."""

    law: Law
    weight: Callable[[Array], Array]


def passage_moments(first: Outcomes, later: Outcomes) -> list[Any]:
    """E τᵏ, where τ = H after a hit, and else τ = T + R + τ′ with a fresh τ′.

    By the binomial theorem, E τᵏ = hit[k] + Σⱼ C(k, j) reset[k − j] E τ′ʲ.
    """
    orders = range(1, len(later.hit))

    def after_a_reset(attempt: Outcomes, k: int) -> Any:
        known = range(min(k + 1, len(renewed)))
        return sum(math.comb(k, j) * attempt.reset[k - j] * renewed[j] for j in known)

    renewed: list[Any] = [1.0]
    for k in orders:
        renewed.append((later.hit[k] + after_a_reset(later, k)) / later.hit[0])
    return [1.0, *(first.hit[k] + after_a_reset(first, k) for k in orders)]
