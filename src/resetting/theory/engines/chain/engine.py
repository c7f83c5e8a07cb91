"""The engine of a Markov chain. Its unknowns are the probabilities of the states."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import inf, nan
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from resetting.model.network import Network, reached
from resetting.model.positions import RandomPosition
from resetting.model.propagator import Propagator
from resetting.model.states import ByState
from resetting.numerics.arrays import Array, as_rows
from resetting.numerics.groups import chunks
from resetting.numerics.log_table import by_key
from resetting.numerics.panels import TooLargeError
from resetting.numerics.roots import last_true
from resetting.theory.engines.base import SOLVED, Engine, EngineExitTime, Exits, Features
from resetting.theory.engines.chain import factors
from resetting.theory.engines.chain.evolution import Evolution, Probe, Table
from resetting.theory.engines.chain.reachable import Reachable, reachable
from resetting.theory.estimate import Accuracy

# The last two rows of `totals`.
_RESETS = -2
_ALIVE = -1
# A scan solves hundreds of systems, each with at most this many entries in a factor.
_MOST_ENTRIES_IN_A_SCAN = 250_000
# A smaller transform may have lost digits to underflow.
_UNDERFLOW = 1e-280


@dataclass(eq=False)
class ChainEngine(Engine):
    """`rates` are those of resets. No time past the `horizon` matters."""

    system: Reachable
    source: Array
    rates: Array
    horizon: float
    accuracy: Accuracy = field(default_factory=Accuracy)

    def __post_init__(self) -> None:
        system = self.system
        rates = self.rates
        self._leaks = rates + system.to_targets.sum(axis=0)
        self.exit_rates = self._leaks + system.rates.sum(axis=1)
        self.tables = lru_cache(maxsize=8)(self._table)
        # The flux into each target, the rate of resets, and the probability of neither.
        others = sparse.csr_array([rates, np.ones(rates.size)])
        self.totals = sparse.vstack([system.to_targets, others], "csr")
        self._factors = lru_cache(maxsize=2, typed=True)(
            lambda s: factors.of(system.rates, self._leaks + s, system.entries)
        )
        held = 1 / self.exit_rates[self.exit_rates > 0]
        # Of the mean times for which a state is held.
        self._range = (held.min(), held.max()) if held.size else (1.0, 1.0)
        self.tiny_rate = 1e-200 / self._range[1]
        rate = rates.__getitem__ if rates.any() else None
        self.features = Features(rate, tolerance=SOLVED)
        self.exit_time = _ChainTime(self)
        self.propagator = Occupation(self)

    @cached_property
    def perturbed(self) -> "ChainEngine":
        """It shares the tables and the factors."""
        twin = replace(self, accuracy=Accuracy(is_perturbed=True))
        twin.tables = self.tables
        twin._factors = self._factors
        return twin

    def spent(self, sources: Array, s: Any) -> Array:
        """For each row of sources, ∫ e^(−st) × the probabilities dt."""
        factorised = self._factors(np.asarray(s or self.tiny_rate).item())
        found = sources.astype(factorised.pivots.dtype)
        for row in found:
            factors.occupy(*factorised, row)
        return found

    def solve(self, s: Any, order: int = 0) -> Array:
        """∫ tᵏ e^(−st) × the probabilities dt, for k = 0 … order."""
        found = [self.source[None]]
        for k in range(order + 1):
            found.append(self.spent(max(k, 1) * found[-1], s))
        return np.vstack(found[1:])

    @property
    def closed_classes(self) -> int:
        """The number of sets of states that no path leaves. Each has the eigenvalue 0."""
        count, labels = csgraph.connected_components(self.system.rates, connection="strong")
        origins, ends = labels.take(self.system.rates.nonzero())
        return count - np.unique(origins[origins != ends]).size

    def require_a_scan(self) -> None:
        if self.system.entries > 2 * _MOST_ENTRIES_IN_A_SCAN:
            raise TooLargeError(
                f"the chain, with {self.source.size:,} states, is too large for an optimum; sweep "
                "reset.rate and observe first_passage"
            )

    def laplace(self, s: Array) -> Exits:
        found = np.transpose([self.totals @ self.solve(each)[0] for each in s])
        return Exits(found[:_RESETS], found[_RESETS], found[_ALIVE])

    def exit_moments(self, order: int) -> Array:
        found = self.totals @ self.solve(0.0, order).T
        return np.c_[found[:_RESETS].sum(axis=0), found[_RESETS]]

    def probe(self, low: Array, high: Array) -> Probe:
        """Of the probability in each bin of the states' numbers."""
        states = self.system.states
        return sparse.csr_array((states >= low[:, None]) & (states < high[:, None]), dtype=float)

    @cached_property
    def _evolution(self) -> Evolution:
        return Evolution(self.system.rates, self._leaks, self.source, self.horizon)

    def _table(self, bins: bytes) -> Table:
        """Without bins, that of the `totals`."""
        probe = self.probe(*np.frombuffer(bins).reshape(2, -1)) if bins else self.totals
        return self._evolution.table(probe)

    def total(self, row: int, t: Array) -> Array:
        return self.tables(b"")(np.array(row), t, self.accuracy)

    def flux(self, t: Array) -> Array:
        return np.array([self.total(row, t) for row in range(self.totals.shape[0] - 1)])

    def edge(self, tolerance: float) -> float:
        """The pivots of the states that can exit are all positive only right of their spectrum."""

        def is_right(rates: Array) -> Any:
            return (self._factors(-rates.item()).pivots > 0)[self.can_exit].all()

        if not self.can_exit.any():
            return inf
        fastest = self.exit_rates[self.can_exit].min()
        return last_true(is_right, self.tiny_rate, fastest, tolerance, 1)

    @cached_property
    def can_exit(self) -> Array:
        """Whether each state leads to a target or to a reset."""
        return reached(self.system.rates.T, np.flatnonzero(self._leaks))

    @cached_property
    def time_scales(self) -> Array:
        """The mean time of the paths that leave, and that weighted by the time itself."""
        leaving = np.nan_to_num(self.solve(0.0, 2)) @ self._leaks
        means = leaving[1:] / leaving[:-1]
        means = means[(means > 0) & (means < 1e150)]
        return np.append(self._range, np.outer([0.5, 1, 2], means))


class _ChainTime(EngineExitTime):
    """Its table ends with the probabilities of no exit, and of one."""

    def _cdf(self, t: Array) -> Array:
        return np.minimum(self.engine.total(-1, t), 1)

    def _sf(self, t: Array) -> Array:
        return np.minimum(self.engine.total(-2, t), 1)

    @cached_property
    def never(self) -> float:
        chain = self.engine
        return 0.0 if chain.can_exit.all() else chain.tiny_rate * chain.mean_time


@dataclass(eq=False)
class Occupation(Propagator):
    """A position is the number of a state, and the density is its probability."""

    chain: Any

    def density(self, x: Array, t: Array) -> Array:
        return self.probability(x - 0.5, x + 0.5, t)

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        if np.all(t == inf):
            return self.chain.tiny_rate * Occupation.bin_transform(self, low, high, 0.0)
        return by_key(self._in_bins, as_rows(low, high).astype(float), t)

    def _in_bins(self, bins: Array, rows: Array, t: Array) -> Array:
        return self.chain.tables(bins.tobytes())(rows, t, self.chain.accuracy)

    def transform(self, x: Array, s: Any) -> Array:
        found = [self.bin_transform(x - 0.5, x + 0.5, each) for each in s.ravel()]
        return np.reshape(found, np.broadcast(x, s).shape)

    def log_transform(self, x: float, s: Array) -> Array:
        """It serves late times. At early ones, the transform of a far state underflows too."""
        found = self.transform(np.array(x), s)
        return np.where(abs(found) > _UNDERFLOW, np.log(found + 0j), nan)

    def bin_transform(self, low: Array, high: Array, s: Any) -> Array:
        low, high = np.broadcast_arrays(low, high)
        spent = self.chain.solve(s)[0]
        parts = [
            self.chain.probe(low.flat[some], high.flat[some]) @ spent for some in chunks(low.size)
        ]
        return np.concatenate([spent[:0], *parts]).reshape(low.shape)

    def equilibrium(self, x: Array) -> Array | None:
        return None if self.chain.rates.any() else self.density(x, np.array(inf))

    def break_points(self, x: Array) -> Array:
        return self.chain.time_scales

    def arrival(self, x: Array) -> float:
        return 0.0


@lru_cache(maxsize=8)
def chain_engine(
    network: Network,
    law: RandomPosition,
    targets: tuple[int, ...],
    rate: ByState | float,
    horizon: float,
    moving: float = 1.0,
) -> ChainEngine:
    """From starts of that `law`. The chain's own rates are multiplied by `moving`."""
    starts = tuple(law.atoms.items())
    system = reachable(network, tuple(law.atoms), targets)
    source, rates = (network.values_of(each)[system.states] for each in (starts, rate))
    moved = replace(system, rates=moving * system.rates, to_targets=moving * system.to_targets)
    return ChainEngine(moved, source, rates, horizon)
