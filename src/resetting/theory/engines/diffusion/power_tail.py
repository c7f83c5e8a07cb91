"""A tail that is a power law, continued beyond where it sinks into the transform's rounding."""

from math import inf

import numpy as np
from numpy.polynomial import Polynomial

from resetting.numerics.arrays import Array

# A steeper tail has only a rough continuation.
_STEEPEST = 100


class PowerTail:
    """ln P(H > t) = −ν ln t + a polynomial in 1/t, fitted to the accurate `logs` up to `end`.

    Where the amplitude is known, it is the polynomial's constant term.
    """

    def __init__(self, index: float, log_amplitude: float | None, t: Array, logs: Array) -> None:
        self.end = t[-1]
        self._has_amplitude = log_amplitude is not None
        self._index = min(index, _STEEPEST)
        inverse = self.end / t
        correction = logs + self._index * np.log(t)

        def fit(degree: int) -> Polynomial:
            if log_amplitude is None:
                return Polynomial.fit(inverse, correction, degree)
            slope = Polynomial.fit(inverse, (correction - log_amplitude) / inverse, degree - 1)
            return log_amplitude + Polynomial([0, 1]) * slope.convert()

        self._fits = best, other = fit(5), fit(4)
        self._is_rough = index > _STEEPEST or not abs(best(0) - other(0)) < 0.02
        if self._is_rough:
            slope, constant = np.polyfit(np.log(t[-2:]), logs[-2:], 1)
            self._index = -slope
            self._fits = (Polynomial(constant),) * 2

    def __call__(self, t: Array) -> Array:
        """The logarithms of the density, the survival and its complement, and their errors."""
        inverse = self.end / t

        def logs(correction: Polynomial) -> Array:
            sf = correction(inverse) - self._index * np.log(t)
            return np.array(
                [sf + np.log((self._index + correction.deriv()(inverse) * inverse) / t), sf]
            )

        found, other = map(logs, self._fits)
        noise = 1e-11 + 1e-9 * np.sqrt(inverse) if self._has_amplitude else 1e-9
        errors = np.maximum(noise + 3 * abs(found - other), self._is_rough)
        both = np.array([found, np.where(t > self.end, errors, inf)])
        return np.hstack([both, complement(both[:, 1])[:, None]])


def complement(logs: Array) -> Array:
    """1 − p from ln p, each with its error. A p that underflows has none."""
    p = np.exp(logs[0])
    error = (p * logs[1] + 1e-16) / (1 - p)
    return np.array([np.log1p(-p), np.where(p < 1, error, inf)])
