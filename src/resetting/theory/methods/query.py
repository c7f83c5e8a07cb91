"""What a method is asked for."""

from dataclasses import dataclass, replace
from math import inf, nan

import numpy as np

from resetting.model.normal_form import Process
from resetting.model.process import SIMULTANEOUS
from resetting.numerics.arrays import Array, ArrayPair, OfArrays
from resetting.theory.attempt import Attempt
from resetting.theory.attempt_transforms import Transforms
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import RenewalKernel, Source
from resetting.theory.methods.cycle import Cycle, on_target
from resetting.theory.over_resets import occupation, time_in_bin


@dataclass(frozen=True)
class Query:
    """The `quantity` is a method of `Cycle`, whose further arguments are the `places`."""

    kernel: RenewalKernel
    quantity: OfArrays
    renewals: int | None = None  # only the pathways with so many
    absolute_error: float = 0.0  # where this is enough, small values cost no second round
    allows_gaps: bool = False  # a time that cannot be solved is NaN, with an infinite error
    is_general: bool = False  # it bypasses closed forms and contours

    @property
    def perturbed(self) -> "Query":
        return replace(self, kernel=self.kernel.perturbed)

    @property
    def process(self) -> Process:
        return self.kernel.process

    def source(self, places: Array) -> Source:
        """The transform of what one cycle shows, with a row for each column of the places."""

        quantity = self.quantity

        def transform(attempt: Attempt, own: Transforms, s: Array) -> Array:
            if quantity is Cycle.density:
                return occupation(attempt, places[0], s).T
            if quantity is Cycle.in_bin:
                return time_in_bin(attempt, places[0], places[1], s).T
            if quantity not in (Cycle.hitting, Cycle.completed):
                return getattr(own, quantity.__name__)[None]
            hits = on_target(own.hits[:, None], *places[..., None])
            return hits / s if quantity is Cycle.completed else hits

        return transform


# A time is multiplied by this to take in the events that count as simultaneous with it.
JUST_AFTER = 1 + SIMULTANEOUS


def unsolved(t: Array) -> Estimate:
    return Estimate(nan * t, inf + t)


def distinct_places(places: Array) -> tuple[Array, ArrayPair]:
    """Those, and the index that picks each time's own value from an array by place and time."""
    distinct, rows = np.unique(places, axis=1, return_inverse=True)
    return distinct, (rows, np.arange(places.shape[1]))


def bands(t: Array, ratio: float) -> list[Array]:
    """The indices of the positive times, in groups that each span less than that ratio."""
    band = np.log(t.max() / t) // np.log(ratio)
    return [np.flatnonzero(band == each) for each in np.unique(band[t > 0])]
