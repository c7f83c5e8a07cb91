"""A value that travels with its error, and the settings by which that error is found."""

from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.model.tabulated_field.domain import FIRST, Domain
from resetting.numerics.arrays import Array

# Below this size a value is held to an absolute error, not a relative one.
NEGLIGIBLE = 1e-90
# The relative error that the survival of measured times is held to.
MEASURED_TOLERANCE = 1e-3


class Estimate(NamedTuple):
    value: Array
    error: Array

    def relative_error(self, negligible: float) -> Array:
        size = np.where(np.isinf(self.value), 1, abs(self.value) + negligible)
        return np.nan_to_num(self.error / size, nan=inf, posinf=inf)


def exact(value: Array) -> Estimate:
    """A closed form: it has rounding, and no other error to estimate."""
    return Estimate(value, np.zeros(value.shape))


@dataclass(frozen=True)
class Accuracy:
    """How a process is solved. The difference between two settings shows a result's error."""

    domain: Domain = FIRST  # where the far ends of a field are cut
    is_perturbed: bool = False  # each table errs by its estimated error, and each mesh is coarser

    def perturb(self, values: Any, relative_error: Any) -> Any:
        return values * (1 + np.nan_to_num(relative_error)) if self.is_perturbed else values
