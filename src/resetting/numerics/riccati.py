"""y′ = a y² + b y + c on a half-line, from the far end inwards, by collocation on panels."""

from collections.abc import Callable, Iterable
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from resetting.numerics.arrays import Array, Interval
from resetting.numerics.chebyshev import Basis, last_terms
from resetting.numerics.panels import ORDER, Piecewise, TooFineError

BASIS = Basis.extrema(ORDER, inset=1e-13)
# From the slopes at the nodes to the change since the outer edge, on a panel of width 1.
_FROM_OUTSIDE = (BASIS.to_integrals - BASIS.weights[:, None]).T
# A panel is stiff if an error of y dies out over it by so many e-folds.
_STIFF = 500.0
_TOLERANCE = 1e-11
_NEWTON_STEPS = 8
_MOST_TRIES = 20_000
# A panel this narrow, relative to its place, holds a jump that nothing announced.
_NARROWEST = 1e-11


class Coefficients(NamedTuple):
    """At a panel's nodes. `c` has a row for each equation, and `noise` is relative."""

    a: float
    b: Array
    c: Array
    noise: float


def solve_inwards(
    coefficients: Callable[[float, float], Coefficients],
    ends: Interval,
    kinks: Iterable[float],
    is_wall: bool,
) -> Piecewise:
    """At the far end y is 0 if there is a wall. A linear equation has its near end at 0."""
    near, far = ends
    stops = [near, *sorted(kink for kink in kinks if near < kink < far)]
    width = (far - near) / 2
    edges = [far]
    found = []
    value = _far_value(coefficients(far - width, far), far) * (not is_wall)
    for _ in range(_MOST_TRIES):
        outer = edges[-1]
        inner = max(outer - width, stops[-1])
        series, misfit = _on_panel(coefficients(inner, outer), value, outer - inner)
        if not misfit <= 1 and outer - inner > _NARROWEST * outer:
            width = (outer - inner) / 3
            continue
        edges.append(inner)
        found.append(series)
        value = chebyshev.chebval(-1.0, series.T)
        width *= 2 if misfit < 0.01 else 1
        if inner == stops[-1] and stops.pop() == near:
            return Piecewise(np.array(edges[::-1]), np.stack(found[::-1], axis=1))
    raise TooFineError("the force varies too fast over too long a distance to be solved")


def _far_value(known: Coefficients, far: float) -> Any:
    """That at which y′ = 0. If the equation is linear, y goes on as a power law instead."""
    b = known.b[-1]
    c = known.c[:, -1]
    if not known.a:
        power = np.nan_to_num(np.log2(c / b * known.b[0] / known.c[:, 0]))
        return c / (power / far - b)
    root = np.sqrt(b * b - 4 * known.a * c)
    return -2 * c / (root + b) if b > 0 else (root - b) / (2 * known.a)


def _on_panel(known: Coefficients, outer: Array, width: float) -> tuple[Array, float]:
    """The series, and its error in units of the error allowed.

    Where y forgets its outer value at once, collocation would not damp an error in that value. So
    there the value is not imposed, and the thin layer that would join it counts as an error.
    """
    a, b, c, noise = known
    y = outer[:, None] + 0 * c
    stiffness = width * np.real(2 * a * y + b).min()
    if is_stiff := stiffness > _STIFF:
        of_y = BASIS.to_slopes.T
        of_slope = width * np.eye(ORDER)
        given = 0 * y
    else:
        of_y = np.eye(ORDER)
        of_slope = width * _FROM_OUTSIDE
        given = y
    allowed = _TOLERANCE + noise
    for _ in range(_NEWTON_STEPS):
        miss = y @ of_y.T - given - (a * y * y + b * y + c) @ of_slope.T
        jacobian = of_y - of_slope * (2 * a * y + b)[:, None, :]
        if not np.isfinite(jacobian).all():
            break
        step = np.linalg.solve(jacobian, miss[..., None])[..., 0]
        y = y - step
        size = abs(y).max(axis=-1) + 1e-300
        if not a or (abs(step).max(axis=-1) <= 1e-7 * size).all():
            series = y @ BASIS.to_series
            layer = abs(y[:, -1] - outer) / stiffness if is_stiff else 0.0
            return series, np.max((last_terms(series) + layer) / (allowed * size))
    return y @ BASIS.to_series, inf
