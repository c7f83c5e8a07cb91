"""After very many cycles, each of which hardly ever hits: the slowest exponential alone.

A sum over the cycles gains a rounding error with each. But by the key renewal theorem the density
of renewals tends to A e^(−λt), where K̃(−λ) = 1 and A = K̃₀(−λ) / −K̃′(−λ). Each transform is a
series in the moments of one attempt, of which none is a difference.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.model.normal_form import Process
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.numerics.convolution import Convolver, Resolution
from resetting.numerics.panels import Piecewise
from resetting.numerics.quadrature import chunks
from resetting.theory.accuracy import tolerance
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import RenewalKernel
from resetting.theory.methods.convolution import ROUNDS, cycles_of, has_atoms, tabulate_quantity
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query

# A hit must be this rare, so that three moments make the series.
_RARE = 1e-5
_ORDER = 3
# Peaks of width σ, a period m apart, have merged after this many times (m/σ)² cycles.
_MERGED = 3
# The sum's rounding error for each cycle. After so many the slowest exponential may take over:
# for a probability of survival, and for all that still shows the rhythm of the cycles.
_ROUNDING = 2e-15
_MANY_CYCLES = 1e3
_SMOOTH_CYCLES = 1e6


def _series(moments: Any, rate: float) -> float:
    """E e^(rate × L), from the moments of L."""
    return sum(moment * rate**k / math.factorial(k) for k, moment in enumerate(moments))


@dataclass(frozen=True)
class _SlowestMode:
    process: Process
    rate: float  # λ
    amplitude: float  # A
    hit: float  # E e^(λH) over the hits of one cycle
    lengths: Any  # the moments of a cycle without a hit
    rate_error: float  # relative

    @classmethod
    def of(cls, kernel: RenewalKernel) -> "_SlowestMode | None":
        """None unless hits are rare and a cycle has a variance."""
        first, later = kernel.attempts
        index = min(first.tail_index(), later.tail_index())
        if index <= 2 or later.defect() or first.defect():
            return None
        order = _ORDER if index > _ORDER else 2
        hits, resets = later.moments(order)
        lengths = resets[:, 0]
        if not 0 < hits[0] < _RARE or not np.isfinite(lengths).all():
            return None
        # K̃(−λ) = 1 is λ Σ lengths[k + 1] λᵏ / (k + 1)! = the probability of a hit.
        quotients = [moment / k for k, moment in enumerate(lengths[1:], 1)]
        rate = 0.0
        for _ in range(_ORDER + 2):
            rate = hits[0] / _series(quotients, rate)
        once = lengths if first is later else first.moments(order).reset[:, 0]
        amplitude = _series(once, rate) / _series(lengths[1:], rate)
        last_term = lengths[-1] * rate**order / hits[0]
        next_factor = (rate * lengths[-1] / lengths[-2]) ** min(index - order, 1)
        return cls(
            kernel.process,
            rate,
            amplitude,
            _series(hits, rate),
            lengths,
            10 * last_term * next_factor,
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
        process = self.process
        long = self.lengths[-1] / (t / 2) ** (len(self.lengths) - 1)  # Markov's bound
        if (rest := process.delay.linear) and process.killing is None:
            long = np.minimum(long, process.clock.sf(t / 4 / rest.stretch) + rest.law.sf(t / 4))
        survivors = np.minimum(self.cycles(t), 1 / self.hit) * long
        share = np.where(survivors > 0, survivors * np.exp(self.rate * t), 0)
        return self.rate_error * (1 + self.rate * t) + share


def applies(query: Query, t: Array) -> bool:
    process = query.kernel.process
    is_search = (
        process.completes and process.resets and process.on_hit == "stop" and query.renewals is None
    )
    return (
        is_search
        and not process.is_periodic
        and t.max() > _MANY_CYCLES * process.scales.clock.median_time()
    )


def solve(query: Query, t: Array, places: Array) -> Estimate:
    """NaN where the sum over the cycles is the better route."""
    process = query.kernel.process
    value, error = np.full(t.size, np.nan), np.full(t.size, np.inf)
    if (decay := _SlowestMode.of(query.kernel)) is None:
        return Estimate(value, error)
    cycles = decay.cycles(t)
    relative = decay.relative_error(t)
    if query.quantity is Cycle.surviving:  # within a cycle it ripples by one hit
        relative += decay.transient * decay.hit
    elif query.quantity is Cycle.completed:
        relative += decay.transient / np.minimum(cycles, 1 / decay.hit)
    else:
        is_on_a_lattice = has_atoms(process) and bool(process.scales.clock.point_masses())
        relative[~decay.is_smooth(t) | (cycles < _SMOOTH_CYCLES) | is_on_a_lattice] = np.inf
    is_better = relative < np.maximum(tolerance(query.kernel) / 10, _ROUNDING * cycles)
    if (late := is_better & (cycles > _MANY_CYCLES)).any():
        asked, other = (t[late], places[:, late]), query.perturbed
        value[late] = _by_decay(query, decay, *asked, ROUNDS[0][1])
        coarse = _by_decay(other, _SlowestMode.of(other.kernel) or decay, *asked, ROUNDS[0][0])
        error[late] = np.abs(value[late] - coarse) + relative[late] * value[late]
    return Estimate(value, error)


def _by_decay(
    query: Query, decay: _SlowestMode, t: Array, places: Array, resolution: Resolution
) -> Array:
    """A e^(−λt) ∫ e^(λ age) seen(age) d age."""
    if query.quantity is Cycle.surviving:
        return decay.renewals(t) * decay.hit / decay.rate
    horizon = min(float(t.min()) / 2, 1 / decay.rate)
    first, later = cycles_of(query.kernel, Convolver(horizon, resolution), np.array([horizon]))
    if query.quantity is Cycle.completed:
        once, again = (each.completed(np.full(t.size, horizon), *places) for each in (first, later))
        return once + again * decay.renewals_until(t)
    distinct, column = np.unique(places, axis=1, return_inverse=True)
    totals = []
    for chunk in chunks(distinct.shape[1], 128):
        seen = tabulate_quantity(query, later, distinct[:, chunk], decay.lengths[1])
        ages, weights = map(np.ravel, gauss_rule(seen.edges[:-1], seen.edges[1:]))
        for series, place in zip(seen.series, distinct[:, chunk].T, strict=True):
            at, masses = later.impulses(query.quantity, *place)
            spread = Piecewise(seen.edges, series)(ages) * weights @ np.exp(decay.rate * ages)
            totals.append(spread + np.sum(masses * np.exp(decay.rate * at)))
    return decay.renewals(t) * np.array(totals)[column]
