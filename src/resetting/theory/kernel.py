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
from functools import cache, cached_property, lru_cache, partial, wraps
from itertools import pairwise, repeat
from math import inf, pi
from typing import Any, NamedTuple

import numpy as np

from resetting.errors import NoLimitError
from resetting.model.geometry import Start
from resetting.model.laws.base import edge_of_closed_form
from resetting.model.normal_form import Process
from resetting.model.process import Model
from resetting.model.refractory.base import LinearRefractory
from resetting.model.refractory.components import INSTANT
from resetting.model.refusals import Result, require
from resetting.numerics.arrays import (
    AnyFunction,
    Array,
    ArrayPair,
    finite_or_zero,
    leading_run,
    quiet,
)
from resetting.numerics.series import Series
from resetting.numerics.special import optimize
from resetting.theory.attempt import Attempt, DiscreteAttempt, InitialDelay
from resetting.theory.attempt_moments import moments
from resetting.theory.attempt_transforms import Transforms, transforms
from resetting.theory.delay import Delay
from resetting.theory.dispatch import NO_CLOCK, engine_from, hits_on_atoms
from resetting.theory.engines.base import ROUGHLY, Features
from resetting.theory.estimate import Accuracy, Estimate

# g̃, by row and s: given an attempt, its transforms, and s.
Source = Callable[[Attempt, Transforms, Array], Array]

# Gauss' nodes for a density of x_reset: nominal, and perturbed.
_NODES = (12, 10)
# A pole is looked for at these shares of the way to the nearest other singularity.
_SHARES = np.append(np.geomspace(1e-7, 0.5, 20), 1 - np.array([0.3, *0.1 ** np.r_[1:5, 6:16:3]]))
# How near it gets: before the motion's own decay rate is known; with transforms by quadrature, or
# by the engine; and with a delay's closed form.
_NOT_NEAR = 0.09
_BY_QUADRATURE = 9e-5
_BY_THE_ENGINE = 9e-10
_IN_CLOSED_FORM = 0.0
# From this share of the edge on, e^(λt) may overflow before a density has underflowed.
_OVERFLOWING = 0.89
# Oscillations are looked for at these multiples of a cycle's frequency.
_HARMONICS = np.arange(0, 12.2, 1 / 6)


class Singularity(NamedTuple):
    """The rightmost one of the transforms, at s = −rate."""

    rate: float
    edge: float  # the nearest one that is no zero of det(I − K̃)
    error: float = 0.0  # relative, of a zero that lies too close to the edge to be found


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
    def parts(self) -> list[tuple[float, "RenewalKernel"]]:
        """The share and the kernel of each motion in a quenched mixture, or else itself."""
        motions = self.process.motion.quenched_mixture
        return [(share, self.changed(motion=part)) for share, part in motions] or [(1.0, self)]

    @property
    def has_resets(self) -> bool:
        """With the hits that act as resets."""
        return self.process.resets or self.process.recurs

    @cached_property
    def renews(self) -> bool:
        """Whether an attempt can follow a reset, a failed run, a hit or the initial delay."""
        runs = self.process.motion.measured_runs
        return bool(self.has_resets or self.process.initial_delay or (runs and runs.law.can_fail))

    @property
    def is_search(self) -> bool:
        return self.process.completes and not self.process.recurs

    @property
    def may_stall(self) -> bool:
        """Whether an attempt or a refractory period may go on for ever."""
        law = self.process.refractory.independent
        return bool(self.later.defect() or (law and law.never))

    @property
    def period(self) -> float | None:
        """If one pathway leads to each time, the length of every cycle. It may be infinite."""
        process = self.process
        if not self.renews:
            return inf
        is_fixed = process.resets and process.scales.clock.is_atom and process.delay.is_fixed
        has_others = process.initial_delay or process.recurs or self.later.exit_time.can_fail
        return process.delay.shortest_cycle(process.clock) if is_fixed and not has_others else None

    @cached_property
    def usual_cycle(self) -> float:
        """Roughly its median length. It is infinite if there is none."""
        process = self.process
        moving = process.scales.usual_time
        if process.recurs:  # a drift makes a hit much earlier than the search time
            moving = min(moving, process.scales.search_time(), self.later.engine.mean_time.real)
        delay = process.delay.quantile(0.5, moving)
        return moving + float(delay) if moving < inf else moving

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
        process = self.process
        later = self.rows[0]
        if law := process.initial_delay:
            waiting = LinearRefractory(law)
            at_once = replace(
                process,
                clock=INSTANT,
                delay=waiting,
                refractory=waiting,
                return_trip=None,
                recurs=False,
            )
            return InitialDelay(
                at_once, self.accuracy, later.start, later.engine, INSTANT, Delay(at_once)
            )
        start = process.starts.first
        return later if later.start == start else self.attempt_from(start)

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
        shares = self.delay.shares
        return renewed if len(renewed) == len(self.rows) else np.multiply.outer(shares, renewed[0])

    # In Laplace space.

    def solve(
        self, source: Source, s: Array, renewals: int | None = None, with_first: bool = True
    ) -> Estimate:
        """ũ, over all pathways or those with so many `renewals`. The error is relative."""
        once = transforms(self.first, s)
        own = source(self.first, once, s) if with_first and not renewals else 0.0
        if renewals == 0 or not self.renews:
            return Estimate(own + 0 * s, once.error)
        again = [once if each is self.first else transforms(each, s) for each in self.rows]
        shown = np.array(list(map(source, self.rows, again, repeat(s))))
        renewed, one_minus_kernel = _kernel_at(s, again)
        if renewals is None:
            shown = _summed(renewed, one_minus_kernel, shown)
        else:
            shown = _applied(np.linalg.matrix_power(renewed, renewals - 1), shown)
        error = np.max([each.error for each in (once, *again)], axis=0)
        return Estimate(
            own + np.einsum("is,i...s->...s", self._by_place(once.renewed), shown), error
        )

    def determinant(self, s: Array) -> Array:
        """det(I − K̃), whose zeros are the poles of ũ."""
        renewed, one_minus_kernel = _kernel_at(s, [transforms(each, s) for each in self.rows])
        if len(self.rows) == 1:  # left of 0, the mass that has escaped has no transform
            return 1 - renewed.ravel() if self.later.defect() else one_minus_kernel[0]
        return np.linalg.det(_system(renewed, one_minus_kernel))

    def singularity(self, tolerance: float) -> Singularity:
        """For a process that ends, or whose resets do. A rough rate is a little too small."""
        # The motion's own decay rate is looked for only if no pole lies well before the clock's.
        for own in (0.0, tolerance):
            edge = np.min([attempt.edge(own) for attempt in self.attempts])
            law = self.process.delay.independent
            is_plain = self.process.clock.is_memoryless and law
            gap = _BY_THE_ENGINE if is_plain and edge < self.delay.edge(inf) else _BY_QUADRATURE
            is_closed = law and any(edge_of_closed_form(part) == edge for _, part in law.parts())
            gap = _IN_CLOSED_FORM if is_closed else gap if own else _NOT_NEAR
            if self.later.may_be_reset and edge > 0:
                found = self._pole(edge, gap, tolerance)
                if found and (own or not found.error):
                    return found
        return Singularity(edge, edge)

    def decay_rate(self, tolerance: float) -> float:
        """A lower bound on that of every function of time."""
        if self.may_stall or (self.renews and not (self.is_search and self.later.endings.hit)):
            return 0.0
        return finite_or_zero(self.singularity(tolerance).rate)

    def _pole(self, edge: float, gap: float, tolerance: float) -> Singularity | None:
        """The least λ with det(I − K̃(−λ)) = 0, up to a relative `gap` before the `edge`."""
        scales = self.process.scales
        rates = edge * _SHARES[gap < 1 - _SHARES]
        if tolerance >= ROUGHLY and edge < inf:
            values = np.nan_to_num(self.determinant(-rates + 0j).real, nan=-1e9)
            if (first := leading_run(values > 0)) == rates.size:
                return Singularity(rates[-1], edge, gap)
            # K̃ is convex, so the chord reaches 1 first.
            near = slice(first - 1, first + 1)
            return Singularity(np.interp(0, -values[near], rates[near]) if first else 0.0, edge)
        # Each may take a quadrature.
        growing = (1 / scales.usual_time or 1 / scales.search_time()) * 2.0 ** np.arange(-2, 40)
        rates = np.append(growing[growing < edge / 2], rates[(rates >= edge / 2) & (rates < edge)])

        @cache
        def left(rate: float) -> float:
            value = self.determinant(np.array([-rate]))[0].real
            return value if math.isfinite(value) else -1.0

        for low, rate in pairwise([0.0, *rates]):
            if left(rate) == -1.0 and low > _OVERFLOWING * edge:
                rates = rates[rates < rate]
                gap = 1 - low / edge
                break
            if left(rate) <= 0:
                start = low or (1e-12 * rate if left(1e-12 * rate) > 0 else 1e-300)
                root = optimize.brentq(left, start, rate, xtol=1e-300, rtol=1e-15)
                if left(min(root * (1 + 1e-6), (root + edge) / 2)) == -1.0:
                    raise NoLimitError(
                        "the transform of a cycle stops converging at a rate that the theory "
                        "cannot locate; use survival"
                    )
                return Singularity(root, edge)
        # Where 1/K̃ − 1 still falls that fast, it has a zero in the gap.
        before, last = (1 / np.float64(1 - left(rate)) - 1 for rate in rates[-2:])
        return Singularity(rates[-1], edge, gap) if last < before / 2 else None

    def oscillations(self, period: float) -> Array:
        """The complex poles near the imaginary axis, up to the 12th harmonic of a period.

        Each is one of Newton's steps on ln K̃, from a line right of that axis.
        """
        s = (1 + 2j * pi * _HARMONICS) / period
        nudge = 1e-3j / period
        here, beside = np.split(1 - self.pooled.determinant(np.append(s, s + nudge)), 2)
        step = nudge * np.log(here) / np.log(beside / here)
        is_near = abs(step.imag) < 0.6 * s[1].imag
        # Where K̃ has fallen off, that step says nothing, and the ripple is soon gone.
        return (s - step)[is_near & (abs(here) > 0.05 * here[0].real) & (_HARMONICS > 0.4)]

    # At s = 0.

    def total(self, source: Callable[[Attempt], Any]) -> Any:
        """g₀ + K₀ g / (1 − K): what the `source` of each attempt adds up to, on average."""
        first, later = self.attempts
        own = source(first)
        if not self.renews or not (renewed := first.endings.reset):
            return own
        again = own if first is later else source(later)
        # An attempt may also go on for ever, with no reset and no hit.
        ends = later.endings.hit + later.defect()
        return own + renewed * (again and np.float64(again) / ends)

    # On a series about s = 0.

    def moments(self, order: int, about: float, later_about: float) -> Series:
        """Of τ − about, where τ = H after a hit, and else τ = T + R + τ′ with a fresh τ′.

        τ′ is taken about `later_about`, so that a narrow distribution keeps its digits.
        """
        again = [moments(each, order, later_about, 0.0) for each in self.rows]
        first_hits, first_resets = moments(self.first, order, about, later_about - about)
        hits, resets = (np.stack(each, axis=1) for each in zip(*again, strict=True))
        later = np.zeros(hits.shape)
        later[0] = 1
        for k in range(1, order + 1):
            known = hits[k] + (Series(resets) * Series(later))[k].sum(axis=-1)
            later[k] = _summed(resets[:1], hits[0, :, None], known[:, None])[:, 0]
        after_resets = Series(self._by_place(first_resets.T).T) * Series(later)
        return Series(first_hits + after_resets.terms.sum(axis=-1))

    @quiet()
    def tail_index(self) -> float:
        """Moments of the first-passage time from this order on are infinite."""
        return min(attempt.tail_index() for _, part in self.parts for attempt in part.attempts)


def _kernel_at(s: Array, rows: list[Transforms]) -> ArrayPair:
    """K̃ by s, row and column, and the sum of each row of I − K̃ by s."""
    renewed = np.stack([each.renewed.T for each in rows], axis=1)
    return renewed, np.array([each.one_minus_kernel(s) for each in rows])


def _system(renewed: Array, one_minus_kernel: Array) -> Array:
    """I − K by s, with the sum of its columns as the first one. That sum is known exactly."""
    matrix = np.eye(len(one_minus_kernel)) - renewed
    matrix[..., 0] = one_minus_kernel.T
    return matrix


# A matrix for each s, to values whose first axis is that of its columns and whose last is s.
_applied = partial(np.einsum, "sij,j...s->i...s")


def _summed(renewed: Array, one_minus_kernel: Array, shown: Array) -> Array:
    """(I − K)⁻¹ g. The first axis is that of the rows of K, and the last that of s."""
    if len(shown) == 1:
        return shown / one_minus_kernel[0]
    found = _applied(np.linalg.inv(_system(renewed, one_minus_kernel)), shown)
    found[1:] += found[0]
    return found


def kernel_of(model: Model, *results: Result, goes_on: bool = False) -> RenewalKernel:
    """Raises an InputError if the theory cannot give those results.

    Unless it `goes_on`, the process ends at its first passage.
    """
    require(model.process, *results)
    return _kernel(model.process, goes_on and model.process.recurs, Accuracy(model.domain))


@lru_cache(maxsize=16)
def _kernel(process: Process, recurs: bool, accuracy: Accuracy) -> RenewalKernel:
    return RenewalKernel(replace(process, recurs=recurs), accuracy)


def over_the_mixture(function: AnyFunction) -> AnyFunction:
    """For a function of a kernel that is a mean over the paths."""

    @wraps(function)
    @quiet()
    def mean(kernel: RenewalKernel, *arguments: Any) -> Any:
        return sum(share * np.asarray(function(part, *arguments)) for share, part in kernel.parts)

    return mean
