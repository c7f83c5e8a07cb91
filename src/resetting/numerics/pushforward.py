"""The distribution of h(S), for a density of S and any function h."""

from typing import Any

import numpy as np

from resetting.numerics.arrays import Array, ArrayPair, finite_or_zero
from resetting.numerics.chebyshev import panel_ends
from resetting.numerics.convolution import Convolver, MeasureTable
from resetting.numerics.measure import OfTime
from resetting.numerics.panels import Piecewise, TooFineError, mesh, tabulate
from resetting.numerics.roots import find_root, invert_increasing

MOST_TURNS = 40
# With a smaller slope, h counts as constant.
_FLAT = 1e-8


def pushed_forward(
    convolver: Convolver, pdf: OfTime, function: OfTime, edges: Array
) -> MeasureTable:
    """It has an atom where h is constant, and the density pdf / |h′| where h is monotone."""

    def monotone_part(start: float, sign: float, width: float, delay: float) -> Piecewise:
        """In the way from the `start`, where h is least, so that a turning point keeps digits."""

        def density(rise: Array) -> Array:
            way = invert_increasing(steep.integral_to, rise, steep.cumulative, steep)
            return finite_or_zero(pdf(start + sign * way) / abs(steep(way)))

        ways = mesh(sign * (slope.edges - start), width)
        steep = tabulate(lambda way: sign * slope(start + sign * way), ways, 1e-12, 1e-18 * width)
        end = min(steep.mass, convolver.horizon - delay)
        breakpoints = steep.integral_to(sign * (edges - start))
        return convolver.density(density, breakpoints, end, delay, {0.0: 1, end: 1})

    slope = tabulate(function, edges, 3e-14, 0.0).derivative()
    bounds, signs = _stretches(slope)
    low, high = panel_ends(bounds)
    masses = convolver.curve(pdf, slope.edges, edges[-1]).integral_between(low, high)
    starts = np.where(signs < 0, high, low)
    delays = function(starts.clip(low * (1 + 1e-15) + 1e-300, high * (1 - 1e-15)))
    matters = (signs != 0) & (delays < convolver.horizon) & (masses > 1e-14)
    stretches = np.transpose([starts, signs, high - low, delays])[matters]
    return MeasureTable(delays, masses * (signs == 0), [monotone_part(*each) for each in stretches])


def _stretches(slope: Piecewise) -> ArrayPair:
    """The bounds between which the slope is positive, negative or 0, and its sign on each."""
    edges = slope.edges
    wide = np.diff(edges) > 1e-9 * np.maximum(edges[1:], 1e-3 * edges[-1])
    s = np.linspace(*panel_ends(edges), 18, axis=1)[wide, 1:-1].ravel()
    signs = np.sign(slope(s)) * (abs(slope(s)) > _FLAT)
    changes = np.flatnonzero(np.diff(signs))
    if changes.size > MOST_TURNS:
        raise TooFineError

    def bound(index: Any) -> float:
        level = _FLAT * (signs[index] + signs[index + 1])
        return find_root(lambda x: float(slope(np.array(x))) - level, s[index], s[index + 1])

    return np.array([0, *map(bound, changes), edges[-1]]), signs[np.append(changes, -1)]
