"""The compiled core of a convolution: ∫ a(s) b(t − s) ds for two piecewise polynomials."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from resetting.numerics.arrays import Array
from resetting.numerics.compiling import fast, inline

# The order of `panels`. Gauss' rule with as many nodes is exact for a product of two series.
_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)


@inline
def _panel_of(edges: Array, s: float) -> Any:
    return np.searchsorted(edges[1:-1], s, side="right")


@inline
def _series_at(series: Array, panel: int, y: float) -> float:
    last = before = 0.0
    for k in range(_ORDER - 1):
        last, before = 2 * y * last + (series[panel, _ORDER - 1 - k] - before), last
    return y * last + (series[panel, 0] - before)


@fast
def add_lower_half(
    a_edges: Array,
    a: Array,
    a_cumulative: Array,
    b_edges: Array,
    b: Array,
    times: Array,
    out: Array,
) -> int:
    """Add the part s < t/2 to `out`, and return the number of pieces that took."""
    pieces = 0
    for n in range(times.size):
        t = times[n]
        s = max(0.0, t - b_edges[-1])
        end = min(t / 2, a_edges[-1])
        if s >= end:
            continue
        i = _panel_of(a_edges, s)
        j = _panel_of(b_edges, t - s)
        total = 0.0
        if s == 0:
            # Where b is as good as constant, a's many small first panels act as one point mass.
            width = b_edges[j + 1] - b_edges[j]
            i = _panel_of(a_edges, min(1e-13 * width, t - b_edges[j], end))
            total = a_cumulative[i] * _series_at(b, j, 2 * (t - b_edges[j]) / width - 1)
            s = a_edges[i]
        while s < end:
            a_stop = a_edges[i + 1]
            b_stop = t - b_edges[j]
            if a[i, 0] == 0 and a_stop > b_stop:
                s = a_stop
                i += 1
                j = min(j, _panel_of(b_edges, t - a_stop))
            elif b[j, 0] == 0 and b_stop > a_stop:
                s = b_stop
                i = max(i, _panel_of(a_edges, b_stop))
                j -= 1
            else:
                half = max(min(a_stop, b_stop, end) - s, 0.0) / 2
                a_scale = 2 / (a_stop - a_edges[i])
                b_scale = 2 / (b_edges[j + 1] - b_edges[j])
                a_middle = (s - a_edges[i] + half) * a_scale - 1
                b_middle = (b_stop - s - half) * b_scale - 1
                if half and a[i, 0] and b[j, 0]:
                    for k in range(_NODES.size):
                        step = half * _NODES[k]
                        left = _WEIGHTS[k] * half * _series_at(a, i, a_middle + step * a_scale)
                        total += left * _series_at(b, j, b_middle - step * b_scale)
                    pieces += 1
                s = max(s, min(a_stop, b_stop))
                i += a_stop <= s
                j -= b_stop <= s
        out[n] += total
    return pieces
