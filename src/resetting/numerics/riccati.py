"""y′ = a y² + b y + c on a half-line, from the far end inwards, by collocation on panels."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from resetting.numerics.arrays import Array, quiet
from resetting.numerics.chebyshev import Basis, last_terms
from resetting.numerics.panels import TooFineError

BASIS = Basis.extrema(16, inset=1e-13)
_TO_INTEGRALS = BASIS.to_series @ BASIS.integral_to_nodes
# From the slopes at the nodes to the change since the outer edge, on a panel of width 1.
_FROM_OUTSIDE = (_TO_INTEGRALS - BASIS.weights[:, None]).T
TO_SLOPES = BASIS.to_series @ BASIS.derivative @ BASIS.at_nodes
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


class Solution(NamedTuple):
    """The Chebyshev series of y, by equation and panel."""

    edges: Array
    series: Array

    def integral(self, d: Array) -> Array:
        """∫ y from the first edge to d, by equation. Beyond the last edge it stays constant."""
        widths = np.diff(self.edges)
        masses = self.series @ BASIS.means * widths
        before = np.cumsum(masses, axis=-1) - masses
        d = np.clip(d, self.edges[0], self.edges[-1])
        panel = np.clip(np.searchsorted(self.edges, d) - 1, 0, widths.size - 1)
        place = 2 * (d - self.edges[panel]) / widths[panel] - 1
        series = self.series @ BASIS.antiderivative * widths[:, None]
        found = before[:, panel]
        for each in np.flatnonzero(np.bincount(np.ravel(panel))):
            found[:, panel == each] += chebyshev.chebval(place[panel == each], series[:, each].T)
        return found


def solve_inwards(
    coefficients: Callable[[float, float], Coefficients],
    ends: tuple[float, float],
    kinks: Iterable[float] = (),
    is_wall: bool = False,
) -> Solution:
    """At the far end y is 0 if there is a wall, and else it is the value at which y′ = 0."""
    near, far = ends
    stops = [near, *sorted(kink for kink in kinks if near < kink < far)]
    width = (far - near) / 2
    edges, found = [far], []
    with quiet():
        value = _at_rest(coefficients(far * (1 - 1e-3) + 1e-3 * near, far)) * (not is_wall)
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
                return Solution(np.array(edges[::-1]), np.stack(found[::-1], axis=1))
    raise TooFineError(reason="the force varies too fast over too long a distance to be solved")


def _at_rest(known: Coefficients) -> Any:
    b, c = known.b[-1], known.c[:, -1]
    if not known.a:
        return -c / b
    root = np.sqrt(b * b - 4 * known.a * c)
    return -2 * c / (root + b) if b > 0 else (root - b) / (2 * known.a)


def _on_panel(known: Coefficients, outer: Array, width: float) -> tuple[Array, float]:
    """The series, and its error in units of the error allowed.

    Where y forgets its outer value at once, collocation would not damp an error in that value. So
    there the value is not imposed, and the thin layer that would join it counts as an error.
    """
    a, b, c, noise = known
    y = outer[:, None] + 0 * c
    stiffness = width * float(np.real(2 * a * y + b).min())
    if is_stiff := stiffness > _STIFF:
        of_y, of_slope, given = TO_SLOPES.T, width * np.eye(BASIS.order), 0 * y
    else:
        of_y, of_slope, given = np.eye(BASIS.order), width * _FROM_OUTSIDE, y
    allowed = _TOLERANCE + noise
    for _ in range(_NEWTON_STEPS):
        miss = y @ of_y.T - given - (a * y * y + b * y + c) @ of_slope.T
        jacobian = of_y - of_slope * (2 * a * y + b)[:, None, :]
        if not np.isfinite(jacobian).all():
            break
        step = np.linalg.solve(jacobian, miss[..., None])[..., 0]
        y = y - step
        size = np.abs(y).max(axis=-1) + 1e-300
        if not a or (np.abs(step).max(axis=-1) <= 1e-7 * size).all():
            series = y @ BASIS.to_series
            layer = np.abs(y[:, -1] - outer) / stiffness if is_stiff else 0.0
            return series, float(np.max((last_terms(series) + layer) / (allowed * size)))
    return y @ BASIS.to_series, np.inf
