"""A value that travels with its error."""

from typing import NamedTuple

import numpy as np

from resetting.numerics.arrays import Array

# Below this size a value is held to an absolute error, not a relative one.
NEGLIGIBLE = 1e-90
# The relative error that the survival of measured times is held to.
MEASURED_TOLERANCE = 1e-3


class Estimate(NamedTuple):
    value: Array
    error: Array

    def relative_error(self, negligible: float = NEGLIGIBLE) -> Array:
        size = np.where(np.isinf(self.value), 1, np.abs(self.value) + negligible)
        return np.nan_to_num(self.error / size, nan=np.inf, posinf=np.inf)


def exact(value: Array) -> Estimate:
    """A closed form: it has rounding, and no other error to estimate."""
    return Estimate(np.asarray(value), np.zeros(np.shape(value)))
