"""A tail that is a power law, continued beyond where it sinks into the transform's rounding."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from resetting.numerics.arrays import Array


@dataclass(frozen=True)
class PowerTail:
    """ln P(H > t) = −ν ln t + a polynomial in 1/t, fitted to the last accurate values.

    Where the amplitude is known, it is the polynomial's constant term.
    """

    index: float
    log_amplitude: float | None
    times: Array
    logs: Array

    def _fit(self, degree: int) -> Polynomial:
        inverse = self.times[-1] / self.times
        correction = self.logs + min(self.index, 100) * np.log(self.times)
        if self.log_amplitude is None:
            return Polynomial.fit(inverse, correction, degree)
        slope = Polynomial.fit(inverse, (correction - self.log_amplitude) / inverse, degree - 1)
        return self.log_amplitude + Polynomial([0, 1]) * slope.convert()

    def with_cdf(self, t: Array) -> Array:
        both = self(t)
        return np.hstack([both, complement(both[:, 1])[:, None]])

    def __call__(self, t: Array) -> Array:
        """The logarithms of the density and the survival, and their errors."""
        end = self.times[-1]
        index = min(self.index, 100)

        def logs(correction: Polynomial, index: float) -> Array:
            sf = correction(end / t) - index * np.log(t)
            return np.array([sf + np.log((index + correction.deriv()(end / t) * end / t) / t), sf])

        best, other = self._fit(5), self._fit(4)
        found = logs(best, index)
        noise = 1e-9 if self.log_amplitude is None else 1e-11 + 1e-9 * np.sqrt(end / t)
        errors = noise + 3 * np.abs(found - logs(other, index))
        if self.index > index or not abs(best(0) - other(0)) < 0.02:
            slope, constant = np.polyfit(np.log(self.times[-2:]), self.logs[-2:], 1)
            found, errors = logs(Polynomial(constant), -slope), np.ones(errors.shape)
        return np.array([found, np.where(t > end, errors, np.inf)])


def complement(logs: Array) -> Array:
    """1 − p from ln p, each with its error. A p that underflows has none."""
    p = np.exp(logs[0])
    error = (p * logs[1] + 1e-16) / (1 - p)
    return np.array([np.log1p(-p), np.where(p < 1, error, np.inf)])
