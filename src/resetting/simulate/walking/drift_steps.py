"""The time of a drift-dominated step: a steep descent, from which no path turns back.

Eigenfunctions cancel there, and intervals would be far too many. Instead, with the drift b,

    E e^(iωT) = exp(−∫ v dy),   v′ + v² + b v = −iω.

Riccati's equation forgets its initial value within 1/b, so a polynomial solves it with none.
"""

import math
from math import pi

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import Basis, last_terms
from resetting.simulate.walking.exit_times import ExitTime
from resetting.simulate.walking.line import Border, LampertiLine

# The least drop, in kT. A polynomial then cannot follow the solutions that are forgotten.
_LEAST_DROP = 128.0
_BASIS = Basis.extrema(14, inset=1e-9)
_DERIVATIVE = _BASIS.to_slopes.T
# The drift and its inverse must be polynomials to this share. A path may stray this far back.
_SMOOTH = 1e-9
_BACK = 0.25
# In standard deviations: the times that occur, and the frequencies that count.
_EARLIEST = 8.0
_LATEST = 16.0
_FREQUENCIES = pi / _LATEST * np.arange(0.5, 80)
_NEWTON_STEPS = 4


def _is_smooth(values: Array) -> Array:
    return last_terms(values @ _BASIS.to_series) < _SMOOTH * values.min()


def drift_step(line: LampertiLine, start: float, end: Border) -> ExitTime | None:
    """None unless the way to the `end` is steep, smooth and downhill, and no path stays there."""
    way = end.y - start
    back = start - _BACK * way
    is_passable = not end.resistance and (end.kind == "target" or end not in line.borders)
    if not (is_passable and line.edges[0] <= back <= line.edges[-1]):
        return None
    y = _BASIS.on([back, start], end.y)
    places = line.place_of_y(y)
    wider, drift = line.drift(places) * way  # in units in which the way is 1
    if (
        not (wider.min() >= _LEAST_DROP and _is_smooth(wider) and _is_smooth(1 / drift))
        or line.largest_rate(y.min(), y.max())
        or any((line.corners > places.min()) & (line.corners < places.max()))
    ):
        return None
    identity = np.eye(drift.size)
    mean = _BASIS.weights @ np.linalg.inv(_DERIVATIVE + drift * identity).sum(axis=1)
    spread = math.sqrt(2 * _BASIS.weights @ drift**-3)
    s = -1j * _FREQUENCIES[:, None] / spread
    v = 2 * s / (drift + np.sqrt(drift**2 + 4 * s))
    for _ in range(_NEWTON_STEPS):
        residual = v @ _DERIVATIVE.T + v * (v + drift) - s
        jacobian = _DERIVATIVE + (2 * v + drift)[..., None] * identity
        v -= np.linalg.solve(jacobian, residual[..., None])[..., 0]
    characteristic = np.exp(s[:, 0] * mean - v @ _BASIS.weights)  # of (T − mean) / spread
    mean *= way**2
    spread *= way**2
    # Gil-Pelaez's formula for P(T > t), by the midpoint rule.
    weights = np.append(0.5, characteristic / (1j * _LATEST * _FREQUENCIES))
    rates = np.append(0, 1j * _FREQUENCIES / spread)
    earliest = max(mean - _EARLIEST * spread, mean / 4)
    return ExitTime(1.0, weights, rates, earliest, mean + _LATEST * spread, origin=mean)
