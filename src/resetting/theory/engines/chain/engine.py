"""The engine of a Markov chain. Its unknowns are the probabilities of the states."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from resetting.model.hitting import HittingTime, Transform
from resetting.model.network import Network
from resetting.model.propagator import Propagator
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import TooLargeError
from resetting.numerics.quadrature import chunks
from resetting.theory.engines.base import SOLVED, Engine, Exits, Features
from resetting.theory.engines.chain import factors
from resetting.theory.engines.chain.evolution import Evolution, Probe, Table
from resetting.theory.engines.chain.factors import Rows
from resetting.theory.engines.chain.reachable import Reachable, reachable
from resetting.theory.estimate import Accuracy

# The last two rows of `totals`.
_RESETS = -2
_ALIVE = -1
_KEPT_TABLES = 8
# A scan solves hundreds of systems, each with at most this many entries in a factor.
_MOST_ENTRIES_IN_A_SCAN = 250_000
# A smaller transform may have lost digits to underflow.
_UNDERFLOW = 1e-280
# States that share a table.
_CHUNK = 128
# Bisections in ln s, which bring the decay rate to the rounding of a float.
_BISECTIONS = 64


@dataclass(eq=False)
class ChainEngine(Engine):
    """`rates` are those of resets. No time past the `horizon` matters."""

    system: Reachable
    source: Array
    rates: Array
    horizon: float
    accuracy: Accuracy = field(default_factory=Accuracy)

    def __post_init__(self) -> None:
        self._leaks = self.rates + self.system.to_targets.sum(axis=0)
        self.exit_rates = self._leaks + self.system.rates.sum(axis=1)
        self._tables: dict[Any, Table] = {}
        # The flux into each target, the rate of resets, and the probability of neither.
        others = sparse.csr_array([self.rates, np.ones(self.rates.size)])
        self.totals = sparse.vstack([self.system.to_targets, others], "csr")
        self._factors = lru_cache(maxsize=2, typed=True)(self._factorise)

    @cached_property
    def perturbed(self) -> "ChainEngine":
        """It shares the tables and the factors."""
        twin = replace(self, accuracy=Accuracy(is_perturbed=True))
        twin._tables, twin._factors = self._tables, self._factors
        return twin

    @property
    def features(self) -> Features:
        return Features(self.rates.__getitem__ if self.rates.any() else None, tolerance=SOLVED)

    @cached_property
    def _range(self) -> tuple[float, float]:
        """Of the times for which a state is held."""
        rates = self.exit_rates[self.exit_rates > 0]
        return (1 / float(rates.max()), 1 / float(rates.min())) if rates.size else (1.0, 1.0)

    @property
    def tiny_rate(self) -> float:
        return 1e-200 / self._range[1]

    def _factorise(self, s: Any) -> tuple[Rows, Rows, Array]:
        matrix = self.system.rates
        rates = Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)
        leaks = self._leaks + s
        size = self.system.entries
        lower, upper = (
            Rows(
                np.zeros(leaks.size + 1, np.int64),
                np.empty(size, np.int32),
                np.empty(size, leaks.dtype),
            )
            for _ in range(2)
        )
        pivots = np.empty_like(leaks)
        fits = factors.factorise(rates, leaks, lower, upper, pivots)
        assert fits
        return lower, upper, pivots

    def solve(self, s: Any, order: int = 0) -> Array:
        """∫ tᵏ e^(−st) × the probabilities dt, for k = 0 … order."""
        lower, upper, pivots = self._factors(np.asarray(s or self.tiny_rate).item())
        found = [self.source.astype(pivots.dtype)]
        for k in range(order + 1):
            found.append(max(k, 1) * found[-1])
            factors.occupy(lower, upper, pivots, found[-1])
        return np.array(found[1:])

    def require_a_scan(self) -> None:
        if self.system.entries > 2 * _MOST_ENTRIES_IN_A_SCAN:
            raise TooLargeError(
                f"the chain, with {self.source.size:,} states, is too large for an optimum; sweep "
                "reset.rate and observe first_passage"
            )

    def laplace(self, s: Array) -> Exits:
        found = np.transpose([self.totals @ self.solve(each)[0] for each in s])
        return Exits(found[:_RESETS], found[_RESETS], found[_ALIVE])

    def exit_moments(self, order: int) -> tuple[Array, Array]:
        found = self.totals @ self.solve(0.0, order).T
        return found[:_RESETS].sum(axis=0), found[_RESETS]

    @cached_property
    def _evolution(self) -> Evolution:
        return Evolution(self.system.rates, self._leaks, self.source, self.horizon)

    def table(
        self, key: Any, probe: Callable[[], Probe], is_cumulative: bool = False
    ) -> Callable[[Array, Array], Array]:
        """A probe as a function of time, or its integral from 0. It is kept under the `key`."""
        if key not in self._tables:
            if len(self._tables) == _KEPT_TABLES:
                del self._tables[next(reversed(self._tables))]
            self._tables[key] = self._evolution.table(probe(), is_cumulative)
        return lambda rows, t: self._tables[key](rows, t, self.accuracy)

    def total(self, row: int, t: Array) -> Array:
        table = self.table("totals", lambda: self.totals)
        return table(np.array(row % self.totals.shape[0]), np.asarray(t))

    def flux(self, t: Array) -> Array:
        return np.array([self.total(row, t) for row in range(self.totals.shape[0] - 1)])

    @cached_property
    def decay_rate(self) -> float:
        """All the pivots are positive only right of the spectrum."""
        if self.can_be_trapped:
            return 0.0
        low, high = math.log(self.tiny_rate), math.log(self.exit_rates.min())
        with quiet():
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                is_right = (self._factors(-math.exp(middle))[2] > 0).all()
                low, high = (middle, high) if is_right else (low, middle)
        return math.exp(low)

    @cached_property
    def can_be_trapped(self) -> bool:
        """Whether some state leads neither to a target nor to a reset."""
        if not self._leaks.any():
            return True
        ways_out = np.flatnonzero(self._leaks)
        steps = csgraph.dijkstra(
            self.system.rates.T, indices=ways_out, unweighted=True, min_only=True
        )
        return not np.isfinite(steps).all()

    @cached_property
    def time_scales(self) -> Array:
        """The mean time of the paths that leave, and that weighted by the time itself."""
        with quiet():
            leaving = self.solve(0.0, 2)[:, self._leaks > 0] @ self._leaks[self._leaks > 0]
            means = leaving[1:] / leaving[:-1]
        means = means[(means > 0) & (means < 1e150)]
        return np.concatenate([self._range, np.outer([0.5, 1, 2], means).ravel()])

    @cached_property
    def exit_time(self) -> "_ExitTime":
        return _ExitTime(self)

    @cached_property
    def propagator(self) -> "_Occupation":
        return _Occupation(self)


@dataclass(eq=False)
class _ExitTime(HittingTime):
    chain: ChainEngine

    def _pdf(self, t: Array) -> Array:
        return self.chain.flux(t).sum(axis=0)

    def _cdf(self, t: Array) -> Array:
        exits = self.chain.totals[:_ALIVE].sum(axis=0)[None]
        table = self.chain.table("exits", lambda: sparse.csr_array(exits), is_cumulative=True)
        return np.minimum(table(np.array(0), np.asarray(t)), 1)

    def _sf(self, t: Array) -> Array:
        return np.minimum(self.chain.total(_ALIVE, t), 1)

    def _moment(self, order: int) -> float:
        return math.inf if self.never else float(np.sum(self.chain.exit_moments(order), 0)[order])

    def central_moment(self, order: int) -> float:
        return self.moments(order).centred()[order]

    @cached_property
    def never(self) -> float:
        chain = self.chain
        return chain.tiny_rate * float(chain.solve(0.0).sum()) if chain.can_be_trapped else 0.0

    def break_points(self) -> Array:
        return self.chain.time_scales

    def transform(self, s: Any) -> Transform:
        chain = self.chain
        found = np.array([chain.totals @ chain.solve(each, 1).T for each in np.ravel(s)])
        exits = found[:, :_ALIVE].sum(axis=1)
        parts = exits[:, 0], found[:, _ALIVE, 0], exits[:, 1]
        return Transform(*(part.reshape(np.shape(s)) for part in parts))


@dataclass(eq=False)
class _Occupation(Propagator):
    """A position is the number of a state, and the density is its probability."""

    chain: ChainEngine

    def probe(self, low: Array, high: Array) -> Probe:
        states = self.chain.system.states
        return sparse.csr_array((states >= low[:, None]) & (states < high[:, None]), dtype=float)

    def density(self, x: Array, t: Array) -> Array:
        return self.probability(x - 0.5, x + 0.5, t)

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        if np.all(t == math.inf):
            return self.chain.tiny_rate * self.bin_transform(low, high, 0.0)
        low, high = np.broadcast_arrays(low, high)
        bins, numbers = np.unique([low.ravel(), high.ravel()], axis=1, return_inverse=True)
        out = np.zeros(np.broadcast_shapes(low.shape, np.shape(t)))
        for chunk in chunks(bins.shape[1], _CHUNK):
            some = bins[:, chunk]
            table = self.chain.table(some.tobytes(), lambda: self.probe(*some))  # noqa: B023 (called now)
            rows = numbers.reshape(low.shape) - chunk.start
            is_mine = (rows >= 0) & (rows < _CHUNK)
            out += np.where(is_mine, table(rows * is_mine, np.asarray(t)), 0)
        return out

    def transform(self, x: Array, s: Any) -> Array:
        found = [self.bin_transform(x - 0.5, x + 0.5, each) for each in np.ravel(s)]
        return np.reshape(found, np.broadcast_shapes(np.shape(x), np.shape(s)))

    def log_transform(self, x: float, s: Array) -> Array:
        """It serves late times. At early ones, the transform of a far state underflows too."""
        found = np.concatenate([self.transform(np.array([x]), each) for each in s])
        return np.where(np.abs(found) > _UNDERFLOW, np.log(found + 0j), np.nan)

    def bin_transform(self, low: Array, high: Array, s: Any) -> Array:
        low, high = np.broadcast_arrays(low, high)
        spent = self.chain.solve(s)[0]
        parts = [self.probe(low.flat[some], high.flat[some]) @ spent for some in chunks(low.size)]
        return np.concatenate([spent[:0], *parts]).reshape(low.shape)

    def equilibrium(self, x: Array) -> Array | None:
        return None if self.chain.rates.any() else self.chain.tiny_rate * self.transform(x, 0.0)

    def break_points(self, x: Array) -> Array:
        return self.chain.time_scales

    def arrival(self, x: Array) -> float:
        return 0.0


@lru_cache(maxsize=8)
def chain_engine(
    network: Network,
    starts: tuple[tuple[str, float], ...],
    targets: tuple[int, ...],
    rate: tuple[tuple[str, float], ...] | float,
    horizon: float,
    moving: float = 1.0,
) -> ChainEngine:
    """The chain's own rates are multiplied by `moving`."""

    def by_state(pairs: tuple[tuple[str, float], ...]) -> Array:
        values = np.zeros(len(network.names))
        values[[network.numbers[name] for name, _ in pairs]] = [value for _, value in pairs]
        return values[system.states]

    system = reachable(network, tuple(network.numbers[name] for name, _ in starts), targets)
    rates = by_state(rate) if isinstance(rate, tuple) else np.full(system.states.size, float(rate))
    if moving != 1:
        system = replace(system, rates=moving * system.rates, to_targets=moving * system.to_targets)
    return ChainEngine(system, by_state(starts), rates, horizon)
