"""The run-and-tumble particle."""

import math
from typing import Any, Literal

import numpy as np

from resetting.model.boundaries import Boundaries
from resetting.model.motions.base import Motion
from resetting.model.positions import mean_place
from resetting.validation import Positive


class RunAndTumble(Motion):
    r"""A particle that runs at a constant speed, and reverses at random times.

    The start and each reset draw its direction afresh.

    Parameters
    ----------
    speed : float
        v.
    rate : float
        γ, the rate at which it reverses.

    Notes
    -----
    .. math:: \partial_t^2 p + 2 \gamma\, \partial_t p = v^2\, \partial_x^2 p

    Examples
    --------
    >>> from resetting import Model, theory
    >>> model = Model(motion=RunAndTumble(speed=1, rate=1), reset="none", target=[-1, 1])
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    2
    """

    has_point_masses = True
    kind: Literal["run_and_tumble"] = "run_and_tumble"
    speed: Positive
    rate: Positive

    @property
    def mean_run(self) -> float:
        """The mean distance between two reversals."""
        return self.speed / self.rate

    def absorption_velocity(self, boundaries: Boundaries) -> float:
        """The flux into a target, over the density there. No more can be taken up than arrives."""
        return min(boundaries.reactivity, self.speed)

    def mixing_rate(self, wave_number: float) -> float:
        """At which such a ripple of the density fades: the real part of γ − √(γ² − v²k²)."""
        turning = min(wave_number * self.mean_run, 1) ** 2
        return self.rate * turning / (1 + math.sqrt(1 - turning))

    def search_time(self, start: Any, boundaries: Boundaries) -> float:
        to_targets = [abs(boundaries.offset(x, mean_place(start))) for x in boundaries.targets]
        flight = float(min(to_targets, default=0)) / self.speed
        return flight * (1 + self.rate * flight) or 1 / self.rate

    def spread(self, start: float, t: Any) -> Any:
        return self.speed * np.minimum(t, np.sqrt(t / self.rate))
