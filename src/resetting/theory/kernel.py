"""The renewal equation.

If g is what one cycle shows, and K the distribution of its length, then the process shows

    u = g₀ + K₀ (I − K)⁻¹ g.

The index 0 marks the first attempt. In Laplace space this is eq:p_Laplace, and on a series about
s = 0 it gives the moments. K is 1 × 1, unless a delay depends on the way to a random x_reset: then
it has a row for each reset position. With `at_target: reset` the hits are part of K.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from resetting.model.geometry import Start
from resetting.model.laws.bounded import Sharp
from resetting.model.normal_form import Process
from resetting.model.process import Model
from resetting.model.refusals import Result, require
from resetting.model.rests.base import LinearRest
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.series import Series
from resetting.numerics.special import optimize
from resetting.theory.attempt import Attempt, DiscreteAttempt, InitialDelay, Transforms
from resetting.theory.delay import Delay
from resetting.theory.dispatch import NO_CLOCK, engine_from, hits_on_atoms
from resetting.theory.engines.base import Features
from resetting.theory.estimate import Accuracy, Estimate

# g̃, by row and s: given an attempt, its transforms, and s.
Source = Callable[[Attempt, Transforms, Array], Array]

_AT_ONCE = Sharp.model_construct(time=0.0)
# Gauss' nodes for a density of x_reset: nominal, and perturbed.
_NODES = (12, 10)
# A pole is looked for at these shares of the way to the nearest other singularity.
_SHARES = np.append(
    np.geomspace(1e-7, 0.5, 20), 1 - np.array([0.3, 0.1, 1e-2, 1e-3, 1e-5, 1e-7, 1e-9])
)


@dataclass(frozen=True, eq=False)
class RenewalKernel:
    """A mean needs no correlation between a delay and the next attempt, so it may take `pooled`."""

    process: Process
    accuracy: Accuracy
    nodes: tuple[int, int] = _NODES

    @cached_property
    def delay(self) -> Delay:
        process = self.process
        is_correlated = process.starts.is_random and process.delay.needs_distance and process.resets
        return Delay(process, is_correlated * self.nodes[self.accuracy.is_perturbed])

    @cached_property
    def pooled(self) -> "RenewalKernel":
        return replace(self, nodes=(0, 0)) if self.delay.tells_places_apart else self

    @cached_property
    def perturbed(self) -> "RenewalKernel":
        return replace(self, accuracy=replace(self.accuracy, is_perturbed=True))

    def changed(self, **parts: Any) -> "RenewalKernel":
        """With other parts of the process."""
        return replace(self, process=replace(self.process, **parts))

    @property
    def mixture(self) -> list[tuple[float, "RenewalKernel"]]:
        """If the motion is one of several for good, the share and the kernel of each."""
        return [
            (share, replace(self, process=part)) for share, part in self.process.quenched_mixture
        ]

    @property
    def renews(self) -> bool:
        return self.process.renews or self.process.on_hit == "reset"

    def attempt_from(self, start: Start) -> Attempt:
        process = self.process
        engine = engine_from(process, start, self.accuracy)
        kind = DiscreteAttempt if hits_on_atoms(process) and not process.killing else Attempt
        clock = NO_CLOCK if engine.features.reset_rate else process.clock
        return kind(process, self.accuracy, start, engine, clock, self.delay)

    @cached_property
    def rows(self) -> list[Attempt]:
        """The later attempts: one for each row of K."""
        places = self.delay.places if self.renews else [self.process.starts.first]
        return [self.attempt_from(place) for place in places]

    @property
    def later(self) -> Attempt:
        """An attempt from x_reset, wherever that puts the particle."""
        return self.pooled.rows[0]

    @cached_property
    def first(self) -> Attempt:
        process, later = self.process, self.rows[0]
        if law := process.initial_delay:
            waiting = LinearRest(law)
            parts: Any = {
                "delay": waiting,
                "refractory": waiting,
                "return_trip": None,
                "on_hit": "stop",
            }
            at_once = replace(process, clock=_AT_ONCE, **parts)
            return InitialDelay(
                at_once,
                self.accuracy,
                later.start,
                later.engine,
                _AT_ONCE,
                Delay(at_once),
            )
        return (
            later
            if later.start == process.starts.first
            else self.attempt_from(process.starts.first)
        )

    @property
    def attempts(self) -> list[Attempt]:
        """The first and the later one, of the pooled kernel."""
        return [self.pooled.first, self.later]

    @cached_property
    def features(self) -> Features:
        """Those of the less accurate engine."""
        found = [attempt.engine.features for attempt in self.attempts]
        return max(found, key=lambda each: (not each.is_exact, each.negligible))

    def _by_place(self, renewed: Array) -> Array:
        """An initial delay is the same for each place, which has a first axis."""
        shares = list(self.delay.places.values())
        return renewed if len(renewed) == len(self.rows) else np.multiply.outer(shares, renewed[0])

    # In Laplace space.

    def solve(
        self, source: Source, s: Array, renewals: int | None = None, with_first: bool = True
    ) -> Estimate:
        """ũ, over all pathways or those with so many `renewals`. The error is relative."""
        once = self.first.transforms(s)
        own = source(self.first, once, s) if with_first and not renewals else 0.0
        if renewals == 0 or not self.renews:
            return Estimate(own + 0 * s, once.error)
        again = [once if each is self.first else each.transforms(s) for each in self.rows]
        shown = np.array(
            [source(each, found, s) for each, found in zip(self.rows, again, strict=True)]
        )
        renewed = np.array([each.renewed for each in again])
        if renewals is None:
            shown = _summed(renewed, np.array([each.unrenewed(s) for each in again]), shown)
        elif renewals > 1:
            power = np.linalg.matrix_power(renewed.transpose(2, 0, 1), renewals - 1)
            shown = np.einsum("sij,j...s->i...s", power, shown)
        error = np.max([each.error for each in (once, *again)], axis=0)
        return Estimate(
            own + np.einsum("is,i...s->...s", self._by_place(once.renewed), shown), error
        )

    def determinant(self, s: Array) -> Array:
        """det(I − K̃), whose zeros are the poles of ũ."""
        again = [each.transforms(s) for each in self.rows]
        unrenewed = np.array([each.unrenewed(s) for each in again])
        if len(again) == 1:
            return unrenewed[0]
        return np.linalg.det(_system(np.array([each.renewed for each in again]), unrenewed))

    def pole(self, edge: float, is_rough: bool = False, share: float = 1.0) -> float | None:
        """The least λ within a share of the way to the `edge` with det(I − K̃(−λ)) = 0.

        A rough one is a little too small.
        """
        usual = 1 / self.process.scales.clock.median_time()
        rates = edge * _SHARES[share > _SHARES]
        if not is_rough:  # each may take a quadrature, so they are tried in turn
            growing = (usual or 1 / self.process.scales.search_time()) * 2.0 ** np.arange(-2, 40)
            rates = np.append(
                growing[growing < edge / 2], rates[(rates >= edge / 2) & (edge < math.inf)]
            )

        @cache
        def left(rate: float) -> float:
            value = self.determinant(np.array([-rate]))[0].real
            return value if math.isfinite(value) else -1.0

        if is_rough:
            values = np.nan_to_num(self.determinant(-rates + 0j).real, nan=-1e9)
            if not (first := np.argmin(np.append(values > 0, False))) or first == rates.size:
                return None if first else 0.0
            # K̃ is convex, so the chord reaches 1 first.
            return float(np.interp(0, -values[first - 1 : first + 1], rates[first - 1 : first + 1]))
        low = 0.0
        for rate in rates if edge else []:
            if left(rate) <= 0:
                low = low or (1e-12 * rate if left(1e-12 * rate) > 0 else 1e-300)
                root = optimize.brentq(left, low, rate, xtol=1e-300, rtol=1e-13)
                return float(root) if left(root * (1 + 1e-6)) != -1.0 else None
            low = rate
        return None

    # On a series about s = 0.

    def moments(self, order: int, about: float = 0.0, later_about: float = 0.0) -> Series:
        """Of τ − about, where τ = H after a hit, and else τ = T + R + τ′ with a fresh τ′.

        τ′ is taken about `later_about`, so that a narrow distribution keeps its digits.
        """
        again = [each.moments(order, later_about) for each in self.rows]
        once = (
            again[0]
            if self.first is self.rows[0]
            else self.first.moments(order, about, later_about - about)
        )
        hits, resets = (np.stack(each, axis=1) for each in zip(*again, strict=True))
        later = np.zeros((order + 1, len(again)))
        later[0] = 1
        for k in range(1, order + 1):
            known = hits[k] + (Series(resets[: k + 1]) * Series(later[: k + 1]))[k].sum(axis=-1)
            later[k] = _summed(resets[0][..., None], hits[0][:, None], known[:, None])[:, 0]
        after_resets = Series(self._by_place(once.reset.T).T) * Series(later)
        return Series(once.hit + after_resets.terms.sum(axis=-1))

    def tail_index(self) -> float:
        """Moments of the first-passage time from this order on are infinite."""
        kernels = [kernel for _, kernel in self.mixture] or [self]
        with quiet():
            return min(attempt.tail_index() for kernel in kernels for attempt in kernel.attempts)


def _system(renewed: Array, unrenewed: Array) -> Array:
    """I − K by s, with the sum of its columns as the first one. That sum is known exactly."""
    matrix = np.eye(len(renewed)) - renewed.transpose(2, 0, 1)
    matrix[..., 0] = unrenewed.T
    return matrix


def _summed(renewed: Array, unrenewed: Array, shown: Array) -> Array:
    """(I − K)⁻¹ g. The first axis is that of the rows of K, and the last that of s."""
    if len(renewed) == 1:
        return shown / unrenewed[0]
    found = np.einsum("sij,j...s->i...s", np.linalg.inv(_system(renewed, unrenewed)), shown)
    found[1:] += found[0]
    return found


def kernel_of(model: Model, *results: Result, goes_on: bool = False) -> RenewalKernel:
    """Raises an InputError if the theory cannot give those results.

    Unless it `goes_on`, the process ends at its first passage.
    """
    process = model.process
    require(process, *results)
    return RenewalKernel(process if goes_on else process.first_search, Accuracy(model.domain))
