"""What happens where a side ends, by Feller's classification of boundaries.

Towards a singular point or infinity, the scale and the mass of each further octave grow by the
factors 2^σ and 2^μ. The end is reached in a finite time if σ < 0 and σ + μ < 0.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from resetting.model.landscape.survey import Panels
from resetting.numerics.arrays import Array

# Beyond this exponent, a field is steeper than any power that matters.
_STEEP = 40.0


@dataclass(frozen=True)
class End:
    """The panels may stop a `gap` short of a singular `position`. Power laws bridge that gap."""

    kind: Literal["target", "wall", "open"]
    position: float
    gap: float = 0.0
    scale: float = 0.0  # ∫ e^Φ across the gap, with Φ = 0 at the last edge
    mass: float = 0.0  # ∫ u e^(−Φ)/D likewise, with u = 1 at a wall and a flux of 1 into a target
    density_exponent: float = 0.0
    is_transient: bool = False
    tail_index: float = math.inf  # of the time that an excursion towards it takes


@dataclass(frozen=True)
class Growth:
    """σ and σ + μ. If `is_power_law`, they are the same from one octave to the next."""

    scale: float
    time: float
    is_power_law: bool

    @property
    def mass(self) -> float:
        return self.time - self.scale

    @property
    def is_accessible(self) -> bool:
        return self.scale < 0 and self.time < 0

    @property
    def tail_index(self) -> float:
        if self.scale < 0:
            return 0.0
        if self.is_power_law and self.time > 0:
            return self.scale / self.time
        return 0.5 if self.scale == self.time == 0 else math.inf


def growth(panels: Panels, octaves: Array, origin: float, digits: int) -> Growth | None:
    """From the last three of the `octaves`, whose distance from `origin` doubles or halves."""
    marks = np.flatnonzero(np.isin(panels.edges, octaves))[-4:]
    if marks.size < 4:
        return None

    def exponents(logs: Array) -> Array:
        peaks = logs.max(axis=1)
        each = peaks + np.log(np.abs(panels.integrals(np.exp(logs - peaks[:, None]))))
        return np.diff(np.logaddexp.reduceat(each[: marks[-1]], marks[:-1])) / math.log(2)

    scale = exponents(panels.node_heights)
    if abs(scale[-1]) < _STEEP:
        time = scale + exponents(-panels.node_heights - np.log(panels.node_D))
    else:  # the drift outruns diffusion, so an octave takes ∫ dx / |A|
        pace = np.abs(panels.node_slopes) + 1 / np.abs(panels.nodes - origin)
        time = exponents(-np.log(panels.node_D * pace))
        digits = 2
    is_power_law = abs(scale[-1]) < _STEEP and abs(scale[-1] - scale[0]) < 10.0 ** -min(digits, 3)
    return Growth(round(scale[-1], digits), round(time[-1], digits), bool(is_power_law))
