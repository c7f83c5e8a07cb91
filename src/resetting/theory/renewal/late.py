"""After very many cycles, each of which hardly ever hits: the slowest exponential alone.

A sum over the cycles gains a rounding error with each. But by the key renewal theorem the density
of renewals tends to A e^(−λt), where K̃(−λ) = 1 and A = K̃₀(−λ) / −K̃′(−λ). Each transform is a
series in the moments of one attempt, of which none is a difference.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.theory.dispatch import attempts_of

# A hit must be this rare, so that three moments make the series.
_RARE = 1e-5
_ORDER = 3
# Peaks of width σ, a period m apart, have merged after this many times (m/σ)² cycles.
_MERGED = 3


def _series(moments: Sequence[float], rate: float) -> float:
    """E e^(rate × L), from the moments of L."""
    return sum(moment * rate**k / math.factorial(k) for k, moment in enumerate(moments))


@dataclass(frozen=True)
class Decay:
    model: Model
    rate: float  # λ
    amplitude: float  # A
    hit: float  # E e^(λH) over the hits of one cycle
    lengths: Sequence[float]  # the moments of a cycle without a hit
    rate_error: float  # relative

    @classmethod
    def of(cls, model: Model) -> "Decay | None":
        """None unless hits are rare and a cycle has a variance."""
        first, later = attempts_of(model)
        index = min(first.tail_index(), later.tail_index())
        if index <= 2 or later.unending() or first.unending():
            return None
        order = _ORDER if index > _ORDER else 2
        hits, lengths = later.moments(order)
        if not 0 < hits[0] < _RARE or not np.isfinite(lengths).all():
            return None
        # K̃(−λ) = 1 is λ Σ lengths[k + 1] λᵏ / (k + 1)! = the probability of a hit.
        quotients = [moment / k for k, moment in enumerate(lengths[1:], 1)]
        rate = 0.0
        for _ in range(_ORDER + 2):
            rate = hits[0] / _series(quotients, rate)
        once = lengths if first is later else first.moments(order).reset
        amplitude = _series(once, rate) / _series(lengths[1:], rate)
        last_term = lengths[-1] * rate**order / hits[0]
        next_factor = (rate * lengths[-1] / lengths[-2]) ** min(index - order, 1)
        return cls(
            model, rate, amplitude, _series(hits, rate), lengths, 10 * last_term * next_factor
        )

    def cycles(self, t: Array) -> Array:
        return t / self.lengths[1]

    def renewals(self, t: Array) -> Array:
        return self.amplitude * np.exp(-self.rate * t)

    def renewals_until(self, t: Array) -> Array:
        """Their mean number, to within `transient`."""
        return -self.amplitude / self.rate * np.expm1(-self.rate * t)

    @property
    def transient(self) -> float:
        """In cycles: how far the count of renewals can lag behind its mean rate."""
        return 1 + self.lengths[2] / self.lengths[1] ** 2

    def is_smooth(self, t: Array) -> Array:
        spread = self.lengths[2] * self.lengths[0] / self.lengths[1] ** 2 - 1
        return self.cycles(t) * spread > _MERGED

    def relative_error(self, t: Array) -> Array:
        """From the series, and from paths that survive through one very long cycle."""
        model = self.model
        long = self.lengths[-1] / (t / 2) ** (len(self.lengths) - 1)  # Markov's bound
        if (rest := model.rest.linear) and model.reset_rate is None:
            long = np.minimum(long, model.phase.sf(t / 4 / rest.stretch) + rest.law.sf(t / 4))
        survivors = np.minimum(self.cycles(t), 1 / self.hit) * long
        share = np.where(survivors > 0, survivors * np.exp(self.rate * t), 0)
        return self.rate_error * (1 + self.rate * t) + share
