"""The time of a drift-dominated step: a steep descent, from which no path turns back.

Eigenfunctions cancel there, and intervals would be far too many. Instead, with the drift b,

    E e^(iωT) = exp(−∫ v dy),   v′ + v² + b v = −iω.

Riccati's equation forgets its initial value within 1/b, so a polynomial solves it with none.
"""

import math
from dataclasses import dataclass

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import Basis, last_terms
from resetting.simulate.walking.line import Line

# The least fall, in kT. A polynomial then cannot follow the solutions that are forgotten.
_LEAST_FALL = 128.0
_BASIS = Basis.extrema(14, inset=1e-9)
_DERIVATIVE = (_BASIS.to_series @ _BASIS.derivative @ _BASIS.at_nodes).T
# The drift and its inverse must be polynomials to this share. A path may stray this far back.
_SMOOTH = 1e-9
_BACK = 0.25
# In standard deviations: the times that occur, and the frequencies that count.
_EARLIEST = 8.0
_LATEST = 16.0
_FREQUENCIES = 2 * math.pi / (2 * _LATEST) * (np.arange(80) + 0.5)
_NEWTON_STEPS = 4


@dataclass(frozen=True, eq=False)
class DriftStep:
    """`characteristic` is that of (T − mean) / spread, at the frequencies."""

    mean: float
    spread: float
    characteristic: Array
    chance = 1.0

    @property
    def times(self) -> tuple[float, float]:
        earliest = max(self.mean - _EARLIEST * self.spread, self.mean / 4)
        return earliest, self.mean + _LATEST * self.spread

    def later_than(self, t: Array) -> tuple[Array, Array]:
        """P(T > t) and the density, by Gil-Pelaez's formula with the midpoint rule."""
        turns = np.exp(-1j * np.outer((t - self.mean) / self.spread, _FREQUENCIES))
        terms = self.characteristic / _LATEST
        return 0.5 + (turns @ (terms / _FREQUENCIES)).imag, (turns @ terms).real / self.spread


def _is_smooth(values: Array) -> bool:
    return bool(last_terms(values @ _BASIS.to_series) < _SMOOTH * values.min())


def drift_step(line: Line, start: float, end: float) -> DriftStep | None:
    """None unless the way from `start` to `end` is a steep and smooth fall."""
    way = end - start
    length = abs(way)
    back = start - _BACK * way
    if not line.edges[0] <= back <= line.edges[-1]:
        return None
    places = line.place_of_y(_BASIS.on(np.array([back, start]), np.array([end, end])))
    wider, drift = line.drift(places) * way  # in units in which the way is 1
    if wider.min() < _LEAST_FALL or not (_is_smooth(wider) and _is_smooth(1 / drift)):
        return None
    if line.largest_rate(places[0].min(), places[0].max()):
        return None
    if ((line.corners > places[0].min()) & (line.corners < places[0].max())).any():
        return None
    mean = float(
        _BASIS.weights @ np.linalg.solve(_DERIVATIVE + np.diag(drift), np.ones(drift.size))
    )
    spread = math.sqrt(2 * _BASIS.weights @ drift**-3)
    s = -1j * _FREQUENCIES[:, None] / spread
    v = 2 * s / (drift + np.sqrt(drift**2 + 4 * s))
    for _ in range(_NEWTON_STEPS):
        residual = v @ _DERIVATIVE.T + v * (v + drift) - s
        jacobian = _DERIVATIVE + (2 * v + drift)[..., None] * np.eye(drift.size)
        v = v - np.linalg.solve(jacobian, residual[..., None])[..., 0]
    characteristic = np.exp(s[:, 0] * mean - v @ _BASIS.weights)
    return DriftStep(mean * length**2, spread * length**2, characteristic)
