"""The distribution of the time H at which a motion that is never reset completes."""

from math import inf
from typing import Any, NamedTuple

from resetting.durations.base import Duration
from resetting.numerics.arrays import Array


class Transform(NamedTuple):
    """What your own `HittingTime.transform` may return. A plain pair of the first two serves."""

    density: Any  # E e^(−sH)
    survival: Any  # ∫ e^(−st) P(H > t) dt
    time: Any  # E H e^(−sH)


class HittingTime(Duration):
    """Base class for the time that your own `Motion` takes to complete without resets.

    It is a `Duration` that is no setting of a model, and so an ordinary Python class.

    Notes
    -----
    Write ``_pdf``, and `tail_index` if the tail is a power law. Write `draw` by a route that does
    not use the density, if the simulation is to be an independent check.

    Examples
    --------
    >>> import numpy as np
    >>> class Ballistic(HittingTime):
    ...     def _pdf(self, t):
    ...         return np.exp(-t) / 2
    ...
    ...     def point_masses(self):
    ...         return {1.0: 0.5}
    >>> Ballistic().cdf([0.999, 1]).round(3).tolist()
    [0.316, 0.816]
    """

    @property
    def tail_index(self) -> float:
        """The order from which on the moments are infinite."""
        return 0.0 if self.never else inf

    def pdf_after_start(self, s: Array) -> Array:
        return self.pdf(self.support_start + s)
