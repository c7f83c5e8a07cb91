"""The states of a Markov chain, and the rates between them."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.states import ByState, name_of
from resetting.numerics.arrays import Array
from resetting.numerics.special import csgraph, sparse
from resetting.validation import LARGEST


class Edge(NamedTuple):
    origin: str
    destination: str
    rate: float
    line: int = 0  # in its file

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}: " * bool(self.line) + problem)

    def unfit(self) -> InputError:
        return self.error(
            f"the rate from '{self.origin}' to '{self.destination}' is {self.rate:g}; "
            "give a finite number, 0 or more"
        )

    def repeats(self, first: "Edge") -> InputError:
        how = "given twice" if first.origin == self.origin else "also given reversed"
        where = f", first on line {first.line}" * bool(first.line)
        return self.error(
            f"the edge from '{self.origin}' to '{self.destination}' is {how}{where}; "
            "keep one, or give repeats: add"
        )


# The theory solves no chain that reaches more states than this.
MOST_STATES = 2_000_000


@dataclass(frozen=True, repr=False)
class Network:
    """`rates` is a SciPy CSR array, from row to column, with no diagonal and no zeros."""

    digest: str
    names: tuple[str, ...] = field(compare=False)
    rates: Any = field(compare=False)
    # States that are named only in passing, and have no way in or none out.
    loose_ends: tuple[str, ...] = field(compare=False)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def exit_rates(self) -> Array:
        return self.rates.sum(axis=1)

    def values_of(self, given: ByState | float) -> Array:
        """By the number of the state: one value for all, or else 0 for those that are not named."""
        if not isinstance(given, tuple):
            return np.full(len(self.names), given, float)
        values = np.zeros(len(self.names))
        for name, value in given:
            values[self.numbers[name]] = value
        return values

    def reached_from(self, starts: Iterable[str], targets: ArrayLike) -> Array:
        """The numbers of the other states to which a path can get, if it ends at the `targets`."""
        goes_on = np.isin(np.arange(len(self.names)), targets, invert=True)
        edges = self.rates * goes_on[:, None] > 0
        return np.flatnonzero(goes_on & reached(edges, [self.numbers[name] for name in starts]))


def reached(edges: Any, starts: ArrayLike) -> Array:
    """Whether a path along the sparse matrix of `edges` leads from any start to each state."""
    return np.isfinite(csgraph.dijkstra(edges, indices=starts, unweighted=True, min_only=True))


def network_of_edges(
    edges: list[Edge], directed: bool, normalize: bool, adds_repeats: bool
) -> Network:
    """Raises an InputError that names the edge at fault."""
    if not edges:
        raise InputError("holds no transition; give at least one")
    numbers: dict[str, int] = {}
    ends = [numbers.setdefault(name, len(numbers)) for edge in edges for name in edge[:2]]
    names = list(numbers)
    count = len(names)
    pairs = np.reshape(ends, (-1, 2))
    if not directed:
        pairs.sort()
    _, firsts, pair = np.unique(pairs @ [count, 1], return_index=True, return_inverse=True)
    each = np.array([edge.rate for edge in edges], float)
    is_repeat = (firsts[pair] < np.arange(each.size)) & (not adds_repeats)
    for index in np.flatnonzero(is_repeat | _is_unfit(each))[:1]:
        edge = edges[index]
        raise edge.repeats(edges[firsts[pair[index]]]) if is_repeat[index] else edge.unfit()
    rates = sparse.csr_array((np.bincount(pair, each), pairs[firsts].T), (count, count))
    if not directed:
        return _network(names, rates + sparse.triu(rates, 1).T, normalize)
    loose_ends = (names[number] for number in np.setxor1d(*pairs.T))
    return _network(names, rates, normalize, *loose_ends)


def network_of_matrix(rates: Any, names: Sequence[str] | None, normalize: bool) -> Network:
    """From row to column, with no negative entry."""
    count = rates.shape[0]
    names = [name_of(name) for name in names or range(count)]
    if not len(set(names)) == len(names) == count:
        raise InputError(f"has {count} rows; give states as many different names")
    entries = rates.tocoo()
    for index in np.flatnonzero(_is_unfit(entries.data))[:1]:
        origin = names[entries.row[index]]
        destination = names[entries.col[index]]
        raise Edge(origin, destination, entries.data[index]).unfit()
    return _network(names, rates, normalize)


def _is_unfit(rates: Array) -> Array:
    return ~((rates >= 0) & (rates <= LARGEST))


def _network(names: list[str], rates: Any, normalize: bool, *loose_ends: str) -> Network:
    """A jump from a state to itself changes nothing, but has its share of a total of 1."""
    if normalize:
        totals = rates.sum(axis=1)
        rates = sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ rates
    rates = rates - sparse.diags_array(rates.diagonal())  # a difference stores no zeros
    rates.sort_indices()
    numbers = np.concatenate([rates.indptr, rates.indices, rates.data]).tobytes()
    digest = hashlib.sha256(json.dumps(names).encode() + numbers).hexdigest()
    return Network(digest, tuple(names), rates, loose_ends)
