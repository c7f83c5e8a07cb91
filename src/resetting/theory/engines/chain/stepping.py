"""The engine of a chain in discrete time, whose steps each take the time `lag`.

If the steps came at the rate 1, they would make a chain in continuous time, with the rates P − 1.
Its transforms at e^(s × lag) − 1 are those of this one at s.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate
from math import inf
from typing import Any

import numpy as np
from scipy import sparse, special

from resetting.durations.tail import Tail
from resetting.measured.empirical import Empirical
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.measure import Measure
from resetting.numerics.panels import TooLargeError
from resetting.theory.engines.base import Engine, EngineExitTime, Exits
from resetting.theory.engines.chain.engine import ChainEngine, Occupation
from resetting.theory.estimate import NEGLIGIBLE

# Steps are followed until less than this can still exit.
_LEFT = 1e-18
# Steps × (transitions + states + the cost of a step itself): about ten seconds.
_MOST_WORK = 1e10
_WORK_A_STEP = 5e3
# A small chain takes so many steps at once.
_SMALL = 300
_LEAP = 256
# The first steps are break points of every function of time.
_BREAKPOINT_STEPS = 400
_LARGEST_EXPONENT = 600.0
_ROUNDING = 2e-15


@dataclass(eq=False)
class SteppingEngine(Engine):
    chain: ChainEngine
    lag: float

    def __post_init__(self) -> None:
        self.features, self.require_a_scan = self.chain.features, self.chain.require_a_scan  # type: ignore[method-assign]
        self.exit_time = _StepTime(self)
        self.propagator = _Occupation(self.chain, self)

    @cached_property
    def time_scales(self) -> Array:
        return np.append(self.times(_BREAKPOINT_STEPS), self.lag * self.chain.time_scales)

    def continuous(self, s: Any) -> Any:
        """The s of the chain in continuous time. Beyond the limit every transform underflows."""
        return np.expm1(np.minimum(s * self.lag, _LARGEST_EXPONENT))  # by the real part

    def held(self, s: Any) -> Any:
        """The factor from that chain's time in a state to this one's."""
        return np.where(s == 0, self.lag, self.continuous(s) / s)

    def laplace(self, s: Array) -> Exits:
        found = self.chain.laplace(self.continuous(s))
        return found._replace(survival=found.survival * self.held(s))

    def exit_moments(self, order: int) -> Array:
        """That chain's moments are the rising factorial moments of the number of steps."""
        n, k = np.indices((order + 1, order + 1))
        powers = special.stirling2(n, k) * (-1.0) ** (n - k) * self.lag**n
        return powers @ self.chain.exit_moments(order)

    def edge(self, tolerance: float) -> float:
        """It is infinite if no state can be visited twice."""
        leaving = self.chain.edge(_ROUNDING)
        return -math.log1p(-leaving) / self.lag if leaving < 1 - 10 * _ROUNDING else inf

    def tail(self, weight: float = 1.0) -> Tail:
        """Its steps leave a ripple."""
        return Tail(self.decay_rate)

    def flux(self, t: Array) -> Array:
        return np.zeros((self.chain.totals.shape[0] - 1, *t.shape))

    def times(self, count: int) -> Array:
        """Of the first steps. Each is early by its rounding, so three of 0.1 end by 0.3."""
        return self.lag * np.arange(1, count + 1) * (1 - _ROUNDING)

    def steps_by(self, t: Any) -> Array:
        return np.floor(np.minimum(t / self.lag * (1 + 1e-13), 1e18)).astype(int)

    def quantity(self, probe: Any, count: int, least: float) -> Array:
        """After 0, 1, … steps, by step and row: up to `count`, or until the `least` is left."""
        chain = self.chain
        rows = probe.shape[0]
        state = chain.source
        step = chain.system.rates.T + sparse.diags_array(np.maximum(1 - chain.exit_rates, 0))  # Pᵀ
        leap = 1
        work = step.size + _WORK_A_STEP
        if state.size <= _SMALL and rows * state.size < 1e4:
            leap = _LEAP
            step = step.toarray()
            probe = np.vstack(
                list(accumulate([step] * (leap - 1), np.matmul, initial=probe.toarray()))
            )
            step = np.linalg.matrix_power(step, leap)
            work = step.size + _WORK_A_STEP + 20 * probe.size
        most = int(_MOST_WORK / work) * leap
        found = []
        for done in range(leap, count + leap + 1, leap):
            found.append(probe @ state)
            if state.sum() < least:
                break
            if done > most:
                raise TooLargeError(
                    f"this chain is followed for at most {most:,} steps; ask for earlier times, or "
                    "for the moments under geometric or exponential resets"
                )
            state = step @ state
        return np.reshape(found, (-1, rows))[: count + 1]

    @lru_cache(maxsize=4)  # noqa: B019 (engines are kept anyway)
    def totals(self, count: int) -> Array:
        """By step: the hits and resets in the next one, and the probability of neither so far."""
        never = self.chain.exit_time.never
        least = never * (1 + 1e-12) + _LEFT if never < 1 - 1e-12 else 0.0
        return self.quantity(self.chain.totals, count, least)

    def _totals_until(self, t: float) -> Array:
        return self.totals(2 ** int(self.steps_by(t) + _LEAP).bit_length())

    @quiet()
    def until(self, t: float) -> Empirical:
        """The exit time, with a reset as a failure. Later exits count as never coming."""
        totals = self._totals_until(t)[: self.steps_by(t) + 2]
        exits = totals[:-1, :-1].sum(axis=1)
        failing = np.nan_to_num(totals[:-1, -2] / exits)
        left = totals[-1, -1]
        return Empirical(self.times(exits.size), exits, failing, left * (left > _LEFT))

    def exits(self, row: int, until: float = inf) -> Measure:
        masses = self._totals_until(until)[: self.steps_by(until) + 1, :-1][:, row]
        return Measure(self.times(masses.size), masses)


class _StepTime(EngineExitTime):
    def _sf(self, t: Array) -> Array:
        alive = self.engine._totals_until(np.max(t, initial=0))[:, -1]
        return np.append(alive, self.never).take(self.engine.steps_by(t), mode="clip")

    def _cdf(self, t: Array) -> Array:
        return self.engine.until(t.max(initial=0)).cdf(t * (1 + 1e-13))

    @property
    def never(self) -> float:
        return self.engine.chain.exit_time.never


@dataclass(eq=False)
class _Occupation(Occupation):
    engine: SteppingEngine

    def _in_bins(self, bins: Array, rows: Array, t: Array) -> Array:
        steps = self.engine.steps_by(t)
        quantity = self.engine.quantity(
            self.chain.probe(*bins), int(steps.max(initial=0)), NEGLIGIBLE
        )
        return quantity[np.minimum(steps, len(quantity) - 1), rows]

    def bin_transform(self, low: Array, high: Array, s: Any) -> Array:
        return super().bin_transform(low, high, self.engine.continuous(s)) * self.engine.held(s)

    def break_points(self, x: Array) -> Array:
        return self.engine.times(_BREAKPOINT_STEPS)


stepping_engine = lru_cache(maxsize=8)(SteppingEngine)  # since it keeps its steps
