"""Positive functions of time over all scales, as series for ln f in ln t, with their errors.

A table is smooth whatever noise its values carry, so an adaptive rule can work on it. It is built
in fixed segments when they are first asked for, so no value depends on what was asked before.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from math import inf
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from resetting.numerics.arrays import ENDS, Array, ArrayPair
from resetting.numerics.chebyshev import (
    Basis,
    halved,
    last_terms,
    locate,
    panel_ends,
)
from resetting.numerics.contours import UNDERFLOW
from resetting.numerics.fourier import Allowed, FourierSeries, Transform
from resetting.numerics.groups import chunks, end_to_end, in_groups

# From times to ln f and its error, by function and time.
Logs: TypeAlias = Callable[[Array], Any]

_ORDER = 16
_BASIS = Basis.extrema(_ORDER)
# A segment has this many cells of this width in ln t. Each may be halved so often.
_CELLS = 10
_CELL = math.log(4)
_HALVINGS = 6
_TOLERANCE = 3e-12
_LATEST = 1e245
# No accuracy is sought below this logarithm.
_NEGLIGIBLE = -215.0
# Functions that share a table.
_CHUNK = 128
# The error at which a confirming Fourier series ends, in units of the size of its function.
_AIM = 1e-11


class _Segment(NamedTuple):
    edges: Array
    series: Array  # by cell, function and term
    log_errors: Array  # by edge and function

    def values(self, rows: Array, places: Array, is_perturbed: bool) -> Array:
        edges, series, log_errors = self
        cell, within = locate(edges, np.maximum(places, 0))
        logs = np.vecdot(series[cell, rows], chebyshev.chebvander(within, _ORDER - 1))
        power = series[0, rows, 1] * 2 / edges[1]
        logs += np.minimum(places, 0) * np.maximum(power, -0.5)
        values = np.where(logs > UNDERFLOW + 20, np.exp(logs), 0.0)
        if not is_perturbed:
            return values
        before = log_errors[cell, rows]
        after = log_errors[cell + 1, rows]
        return values * (1 + np.exp(before + (within + 1) / 2 * (after - before)))


@dataclass(eq=False)
class LogTable:
    """`source(first, last)` gives the functions between those times.

    Before `first` a function is 0 if it underflows there, and else a power of t.
    """

    source: Callable[[float, float], Logs]
    first: float
    last: float = inf  # no later time is asked for

    def __post_init__(self) -> None:
        self._segment = cache(self._new_segment)

    def __call__(self, rows: Array, t: Array, is_perturbed: bool = False) -> Array:
        """Function number `rows` at the times `t`, which broadcast; perhaps with its error."""
        rows, t = np.broadcast_arrays(rows, t)
        places = np.log(t.clip(1e-300, _LATEST) / self.first)
        numbers = np.maximum(places // (_CELL * _CELLS), 0).astype(int)
        out = np.empty(t.shape)
        for number in np.unique(numbers):
            at = numbers == number
            out[at] = self._segment(number).values(rows[at], places[at], is_perturbed)
        return out

    def _new_segment(self, number: int) -> _Segment:
        edges = _CELL * (number * _CELLS + np.arange(_CELLS + 1))
        stop = max(math.log(self.last / self.first), edges[0]) + 1e-3 * _CELL
        edges = np.unique(np.minimum(edges, stop))
        logs = self.source(*self.first * np.exp(edges[ENDS]))
        return _tabulate(lambda y: logs(self.first * np.exp(y)), edges)


def by_key(table: Callable[[Array, Array, Array], Array], keys: Array, t: Array) -> Array:
    """Many functions, each named by a column of `keys`, whose further axes broadcast with `t`.

    `table` takes a chunk of the distinct keys, the numbers of some of those, and times.
    """
    distinct, rows = np.unique(keys.reshape(len(keys), -1), axis=1, return_inverse=True)
    rows, t = np.broadcast_arrays(rows.reshape(keys.shape[1:]), t)
    out = np.empty(t.shape)
    for chunk in chunks(distinct.shape[1], _CHUNK):
        mine = (chunk.start <= rows) & (rows < chunk.stop)
        out[mine] = table(distinct[:, chunk], rows[mine] - chunk.start, t[mine])
    return out


def by_fourier_series(
    series: Callable[[float], FourierSeries], first: float, allowed: Allowed
) -> Logs:
    """For a table that begins at `first`. Each cell takes the `series` for its last time."""
    series = cache(series)

    def logs(t: Array) -> ArrayPair:
        cells = np.maximum(np.ceil(np.log(t / first) / _CELL - 1e-9), 1)
        lasts = first * np.exp(_CELL * cells)
        value, error = in_groups(lambda some: series(lasts[some[0]])(t[some], allowed), cells)
        value = np.maximum(value, error)
        return np.log(value), error / value

    return logs


def confirmed(own: Logs, transform: Transform, first: float, size: Any = 1.0) -> Logs:
    """Those values where a Fourier series agrees, and else the series' own.

    The `transform` states a relative error. No function rises far above its `size`.
    """

    def terms(s: Array) -> ArrayPair:
        values, error = transform(s)
        return values, abs(values) * error

    series = partial(FourierSeries, terms, ceiling=2 * size)
    by_series = by_fourier_series(series, first, lambda *_: _AIM * size)

    def logs(t: Array) -> Array:
        found = own(t)
        other = np.array(by_series(t))
        value, confirming = np.exp([found[0], other[0]])
        doubt = abs(value - confirming) / 2 + value * found[1]
        return np.where(doubt <= confirming * other[1], found, other)

    return logs


def _tabulate(logs: Logs, edges: Array) -> _Segment:
    low, high = panel_ends(edges)
    kept = []
    for halvings in range(_HALVINGS + 1):
        places = _BASIS.on(low, high)
        # By cell, function and node.
        values, noise = np.reshape(logs(places.ravel()), (2, -1, *places.shape)).swapaxes(1, 2)
        series = values @ _BASIS.to_series
        tail = last_terms(series)
        matters = values.max(axis=-1) > _NEGLIGIBLE
        least = noise.min(axis=-1)
        most = noise.max(axis=-1)
        # Noise at one end of a cell must not spoil the other.
        is_rough = (tail > _TOLERANCE + 3 * least) | (most > 1e-9 + 30 * least)
        split = (is_rough & matters).any(axis=1) & (halvings < _HALVINGS)
        series[(values.min(axis=-1) <= UNDERFLOW) & ~matters] = UNDERFLOW * np.eye(1, _ORDER)
        error = np.minimum(tail + most, 1)
        kept.append((low[~split], series[~split], error[~split]))
        low, high = halved(low[split], high[split])
        if not low.size:
            break
    lows, series, errors = end_to_end(kept)
    order = lows.argsort()
    padded = errors[np.pad(order, 1, mode="edge")]
    at_edges = np.log(np.maximum(padded[1:], padded[:-1]))
    return _Segment(np.append(lows[order], edges[-1]), series[order], at_edges)
