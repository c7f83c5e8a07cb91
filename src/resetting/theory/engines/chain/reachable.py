"""The states that a chain can reach, in an order that keeps its factors sparse."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from resetting.model.network import MOST_STATES, Network
from resetting.numerics.arrays import Array
from resetting.numerics.panels import TooLargeError

# No order of elimination is found for a network whose cuts all hold more states than this.
_WIDEST_CUT = 3000


@dataclass(eq=False)
class Reachable:
    """The states that are reached and are no target, in the order of their elimination."""

    states: Array
    rates: Any
    to_targets: Any
    entries: int  # in either factor, at most


@lru_cache(maxsize=8)
def reachable(network: Network, starts: tuple[str, ...], targets: tuple[int, ...]) -> Reachable:
    states = network.reached_from(starts, targets)
    pattern = network.rates[states][:, states] > 0
    pattern = sparse.csr_array(pattern + pattern.T, dtype=float)
    _require_a_sparse_factor(pattern)
    dominant = sparse.csc_array(sparse.diags_array(pattern.sum(axis=1) + 1) - pattern)
    trial = linalg.splu(
        dominant, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    states = states[trial.perm_c.argsort()]
    leaving = network.rates[states]
    return Reachable(states, leaving[:, states], leaving[:, list(targets)].T, trial.nnz)


def _require_a_sparse_factor(pattern: Any) -> None:
    """The states at one distance from a first one cut the network. A tree fills nothing in."""
    count = pattern.shape[0]
    levels = csgraph.dijkstra(pattern, indices=0, unweighted=True)
    widest = np.bincount(levels[np.isfinite(levels)].astype(int)).max()
    cycles = pattern.nnz // 2 - count + 1
    if count > MOST_STATES or min(widest, cycles) > _WIDEST_CUT:
        raise TooLargeError(
            f"the chain is too large or too well connected to be solved: it has {count:,} states, "
            f"{widest:,} of them at one distance, and the limits are {MOST_STATES:,} and "
            f"{_WIDEST_CUT:,}; merge similar states, or use resetting.simulate"
        )
