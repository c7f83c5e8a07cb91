"""The engine of a chain in discrete time, whose steps each take the time `lag`.

If the steps came at the rate 1, they would make a chain in continuous time, with the rates P − 1.
Its transforms at e^(s × lag) − 1 are those of this one at s.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse, special

from resetting.measured.empirical import Empirical
from resetting.model.hitting import HittingTime, Transform
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import Array
from resetting.numerics.measure import Measure
from resetting.numerics.panels import TooLargeError
from resetting.theory.engines.base import Engine, Exits, Features
from resetting.theory.engines.chain.engine import ChainEngine

# Steps are followed until less than this can still exit.
_LEFT = 1e-18
# Steps × (transitions + states + the cost of a step itself): about ten seconds.
_MOST_WORK = 1e10
_WORK_A_STEP = 5e3
# A small chain takes so many steps at once.
_SMALL = 300
_LEAP = 256
# The first steps are break points of every function of time.
_MARKED_STEPS = 400
_LARGEST_EXPONENT = 600.0


@dataclass(eq=False)
class SteppingEngine(Engine):
    chain: ChainEngine
    lag: float

    @property
    def features(self) -> Features:
        return self.chain.features

    def continuous(self, s: Any) -> Any:
        """The s of the chain in continuous time. Beyond the limit every transform underflows."""
        exponent = s * self.lag
        return np.expm1(
            np.where(np.real(exponent) < _LARGEST_EXPONENT, exponent, _LARGEST_EXPONENT)
        )

    def held(self, s: Any) -> Any:
        """The factor from that chain's time in a state to this one's."""
        return np.where(s == 0, self.lag, self.continuous(s) / np.where(s == 0, 1, s))

    def laplace(self, s: Array) -> Exits:
        found = self.chain.laplace(self.continuous(s))
        return found._replace(survival=found.survival * self.held(s))

    def exit_moments(self, order: int) -> tuple[Array, Array]:
        """That chain's moments are the rising factorial moments of the number of steps."""
        k = np.arange(order + 1)
        powers = (
            special.stirling2(k[:, None], k) * (-1.0) ** (k[:, None] - k) * self.lag ** k[:, None]
        )
        hits, resets = self.chain.exit_moments(order)
        return powers @ hits, powers @ resets

    @property
    def decay_rate(self) -> float:
        return -math.log1p(-min(self.chain.decay_rate, 1 - 1e-16)) / self.lag

    def require_a_scan(self) -> None:
        self.chain.require_a_scan()

    def flux(self, t: Array) -> Array:
        return np.zeros((self.chain.totals.shape[0] - 1, *np.shape(t)))

    def times(self, count: int) -> Array:
        """Of the first steps, rounded so that three of 0.1 take 0.3."""
        return np.round(
            self.lag * np.arange(1, count + 1), 13 - math.ceil(math.log10(self.lag * count))
        )

    def steps_by(self, t: Any) -> Array:
        return np.floor(np.minimum(t / self.lag * (1 + 1e-13), 1e18)).astype(np.int64)

    @cached_property
    def _step(self) -> Any:
        """P, transposed."""
        chain = self.chain
        staying = np.maximum(1 - chain.exit_rates, 0)
        return sparse.csr_array(chain.system.rates.T + sparse.diags_array(staying))

    def seen(self, probe: Any, count: int) -> Array:
        """After 0, 1, … steps, by step and row: up to `count`, or until no more paths can exit."""
        state = self.chain.source
        step = self._step
        ahead = [sparse.csr_array(probe)]
        if is_small := state.size <= _SMALL and probe.shape[0] * state.size < 1e4:
            ahead = [ahead[0].toarray()]
            for _ in range(_LEAP - 1):
                ahead.append(ahead[-1] @ step)
            step = np.linalg.matrix_power(step.toarray(), _LEAP)
        probes = np.vstack(ahead) if is_small else ahead[0]
        most = int(_MOST_WORK / (step.size + _WORK_A_STEP + probes.size * 20 * is_small)) * len(
            ahead
        )
        never = self.chain.exit_time.never
        found: list[Array] = []
        while len(found) * len(ahead) <= count:
            found.append((probes @ state).reshape(len(ahead), -1))
            if never < 1 - 1e-12 and state.sum() - never * (1 + 1e-12) < _LEFT:
                break
            if len(found) * len(ahead) > most:
                raise TooLargeError(
                    f"this chain is followed for at most {most:,} steps; ask for earlier times, or "
                    "for the moments under geometric or exponential resets"
                )
            state = step @ state
        return np.vstack(found)[: count + 1]

    @lru_cache(maxsize=4)  # noqa: B019 (engines are kept anyway)
    def totals(self, count: int) -> Array:
        """By step: the hits and resets in the next one, and the probability of neither so far."""
        return self.seen(self.chain.totals, count)

    def _totals_until(self, t: float) -> Array:
        return self.totals(2 ** int(self.steps_by(t) + _LEAP).bit_length())

    def until(self, t: float) -> Empirical:
        """The exit time, with a reset as a failure. Later exits count as never coming."""
        totals = self._totals_until(t)[: self.steps_by(t) + 2]
        exits = totals[:-1, :-1].sum(axis=1)
        failing = np.divide(totals[:-1, -2], exits, out=np.zeros(exits.size), where=exits > 0)
        left = totals[-1, -1] * (totals[-1, -1] > _LEFT)
        return Empirical(self.times(exits.size), exits, left, failing if failing.any() else None)

    def arrivals(self, target: int, until: float = math.inf) -> Masses:
        weights = self._totals_until(until)[: self.steps_by(until) + 1, :-1][:, target]
        return Masses(self.times(weights.size), weights)

    def exits(self, row: int, until: float = math.inf) -> Measure:
        return Measure(*self.arrivals(row, until))

    @cached_property
    def exit_time(self) -> "StepTime":
        return StepTime(self)

    @cached_property
    def propagator(self) -> "_Occupation":
        return _Occupation(self)


@dataclass(eq=False)
class StepTime(HittingTime):
    engine: SteppingEngine

    def _pdf(self, t: Array) -> Array:
        return np.zeros(np.shape(t))

    def _sf(self, t: Array) -> Array:
        alive = self.engine._totals_until(float(np.max(t, initial=0)))[:, -1]
        steps = self.engine.steps_by(t)
        return np.where(steps < alive.size, alive[np.minimum(steps, alive.size - 1)], self.never)

    def _cdf(self, t: Array) -> Array:
        return self.engine.until(float(np.max(t, initial=0))).cdf(t * (1 + 1e-13))

    def _moment(self, order: int) -> float:
        return math.inf if self.never else float(np.sum(self.engine.exit_moments(order), 0)[order])

    def central_moment(self, order: int) -> float:
        return self.moments(order).centred()[order]

    @property
    def never(self) -> float:
        return self.engine.chain.exit_time.never

    def break_points(self) -> Array:
        engine = self.engine
        return np.append(engine.times(_MARKED_STEPS), engine.lag * engine.chain.time_scales)

    def transform(self, s: Any) -> Transform:
        engine = self.engine
        rate = engine.continuous(s)
        density, survival, time = engine.chain.exit_time.transforms(rate)
        return Transform(density, survival * engine.held(s), time * engine.lag * (1 + rate))


@dataclass(eq=False)
class _Occupation(Propagator):
    engine: SteppingEngine

    def density(self, x: Array, t: Array) -> Array:
        return self.probability(x - 0.5, x + 0.5, t)

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        engine = self.engine
        if np.all(t == math.inf):
            return engine.chain.propagator.probability(low, high, t)
        low, high = np.broadcast_arrays(low, high)
        bins, rows = np.unique([low.ravel(), high.ravel()], axis=1, return_inverse=True)
        steps = engine.steps_by(t)
        seen = engine.seen(
            engine.chain.propagator.probe(bins[0], bins[1]), int(steps.max(initial=0))
        )
        return seen[np.minimum(steps, len(seen) - 1), rows.reshape(low.shape)]

    def transform(self, x: Array, s: Any) -> Array:
        engine = self.engine
        return engine.chain.propagator.transform(x, engine.continuous(s)) * engine.held(s)

    def bin_transform(self, low: Array, high: Array, s: Any) -> Array:
        engine = self.engine
        return engine.chain.propagator.bin_transform(low, high, engine.continuous(s)) * engine.held(
            s
        )

    def equilibrium(self, x: Array) -> Array | None:
        return self.engine.chain.propagator.equilibrium(x)

    def break_points(self, x: Array) -> Array:
        return self.engine.times(_MARKED_STEPS)

    def arrival(self, x: Array) -> float:
        return 0.0


stepping_engine = lru_cache(maxsize=8)(SteppingEngine)  # since it keeps its steps
