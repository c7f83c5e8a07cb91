"""The compiled LU factors of a chain, in the manner of Grassmann, Taksar and Heyman (1985).

A state is eliminated by passing its rates on to those that lead to it. A pivot is then the sum of
the rates that are left, and never a difference, so a slow escape keeps its digits.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.compiling import fast, inline, kernel


class Rows(NamedTuple):
    """The three arrays of a CSR matrix."""

    starts: Array
    columns: Array
    values: Array


class Factors(NamedTuple):
    lower: Rows
    upper: Rows
    pivots: Array


def of(rates: Any, leaks: Array, entries: int) -> Factors:
    """For a CSR matrix of rates. Neither factor has more `entries`. The `leaks` are spoilt."""
    given = Rows(rates.indptr.astype(int), rates.indices.astype(np.int32), rates.data)
    lower, upper = (
        Rows(
            np.zeros(leaks.size + 1, int),
            np.empty(entries, np.int32),
            np.empty(entries, leaks.dtype),
        )
        for _ in range(2)
    )
    return Factors(lower, upper, _factorise(given, leaks, lower, upper))


@inline
def _append(rows: Rows, i: int, column: int, value: Any) -> None:
    entry = rows.starts[i + 1]
    assert entry < rows.columns.size
    rows.columns[entry] = column
    rows.values[entry] = value
    rows.starts[i + 1] += 1


@fast
def _factorise(rates: Rows, leaks: Array, lower: Rows, upper: Rows) -> Array:
    """Fills the two factors row by row, and returns the pivots."""
    row = np.zeros_like(leaks)
    pivots = np.zeros_like(leaks)
    seen_in = np.full(leaks.size, -1, np.int32)
    pending = [np.int32(0) for _ in range(0)]  # a heap of the row's columns

    def add(rows: Rows, k: Any, share: Any, i: int) -> None:
        for entry in range(np.uint64(rows.starts[k]), np.uint64(rows.starts[k + 1])):
            j = np.uint32(rows.columns[entry])
            row[j] += share * rows.values[entry]
            if seen_in[j] != i:
                seen_in[j] = i
                heapq.heappush(pending, np.int32(j))

    for i in range(leaks.size):
        lower.starts[i + 1] = lower.starts[i]
        upper.starts[i + 1] = upper.starts[i]
        add(rates, i, 1.0, i)
        while pending:
            k = heapq.heappop(pending)
            if k < i:
                share = row[k] / pivots[k]
                _append(lower, i, k, share)
                leaks[i] += share * leaks[k]
                add(upper, k, share, i)
            elif k > i:  # a way back to the state itself changes nothing
                _append(upper, i, k, row[k])
                pivots[i] += row[k]
            row[k] = 0
        pivots[i] += leaks[i]
    return pivots


@kernel
def occupy(lower: Rows, upper: Rows, pivots: Array, source: Array) -> None:
    """In place: from what enters each state to the time that is spent there."""
    for i in range(source.size):
        source[i] /= pivots[i]
        for entry in range(upper.starts[i], upper.starts[i + 1]):
            source[upper.columns[entry]] += source[i] * upper.values[entry]
    for i in range(source.size - 1, -1, -1):
        for entry in range(lower.starts[i], lower.starts[i + 1]):
            source[lower.columns[entry]] += source[i] * lower.values[entry]
