"""The coefficients of a diffusion on a line, dx = A(x) dt + √(2 D(x)) dW in Itô's sense."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from resetting.formulas.formula import Curve
from resetting.numerics.arrays import Array, Interval

WHOLE_LINE = -inf, inf


@dataclass(frozen=True)
class Field:
    """`force` is the drift A, or the potential U in units of kT, with A = D′ − D U′.

    A finite end of `extent` is a wall.
    """

    D: Curve
    force: Curve
    is_potential: bool
    extent: Interval = WHOLE_LINE
    dimension: float | None = None  # if x is the distance from the origin in free diffusion

    @property
    def force_key(self) -> str:
        return "potential" if self.is_potential else "drift"

    def is_mirrored(self, centre: float, distances: Array, tolerance: float) -> bool:
        """Whether its two sides agree at those distances, to that share of the largest value."""
        x = centre + np.outer([1, -1], distances)
        force = self.force(x) * [[1], [1 if self.is_potential else -1]]
        return all(
            np.ptp(each, axis=0).max() <= tolerance * abs(each).max() for each in (self.D(x), force)
        )

    def break_points(self) -> list[float]:
        curves = self.D, self.force
        # A user's own curve may call them landmarks, or be a plain function.
        methods = [
            getattr(each, "landmarks", getattr(each, "break_points", list)) for each in curves
        ]
        return sorted({place for method in methods for place in method()})


def walls_of(process: Any) -> Interval:
    """Those of a process or a model, or else the ends of its field."""
    field = process.motion.field
    return tuple(
        np.clip(process.boundaries.walls, *(field.extent if field else WHOLE_LINE)).tolist()
    )
