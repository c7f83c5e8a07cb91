"""The time that a diffusion takes to come back to a point, from each distance on one side."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from resetting.model.field import Field
from resetting.numerics.arrays import Array, ArrayFunction, Interval
from resetting.numerics.panels import Piecewise
from resetting.numerics.riccati import BASIS, Coefficients, solve_inwards

# The rounding of a slope that is found from the values on a panel, for each unit of those values.
_ROUNDING = 1e-13


class BackwardEquation(NamedTuple):
    """Distances d from `origin`, in the `direction` +1 or −1, between two `ends`."""

    field: Field
    origin: float
    direction: int
    ends: Interval
    is_wall: bool = False

    def on_panel(self, inner: ArrayLike, outer: ArrayLike) -> tuple[Array, Array, float]:
        """D and the outward drift A at the nodes of each panel, and the rounding of ∫ A/D."""
        x = self.origin + self.direction * BASIS.on(inner, outer)
        D = self.field.D(x)
        force = self.field.force(x)
        if not self.field.is_potential:
            return D, self.direction * force, 0.0
        width = np.subtract(outer, inner)[..., None]
        D_rises = (D - D[..., :1]) @ BASIS.to_slopes
        potential_rises = (force - force[..., :1]) @ BASIS.to_slopes
        size = abs(force).max() + np.ptp(force) * abs(x).max() / width.min()
        return D, (D_rises - D * potential_rises) / width, min(_ROUNDING * size, 1e-8)

    def solved(self, square: float, source: ArrayFunction) -> Piecewise:
        """D w′ = square × D w² − A w − the source, which is a function of the distance."""

        def coefficients(inner: float, outer: float) -> Coefficients:
            D, drift, noise = self.on_panel(inner, outer)
            return Coefficients(square, -drift / D, -source(BASIS.on(inner, outer)) / D, noise)

        kinks = [self.direction * (x - self.origin) for x in self.field.break_points()]
        return solve_inwards(coefficients, self.ends, kinks, self.is_wall)

    def decay(self, s: Array) -> Piecewise:
        """w = −φ′/φ, for φ = E e^(−s × the time), which solves D φ″ + A φ′ = s φ."""
        return self.solved(1.0, lambda _: s[:, None])


@lru_cache
def moment_slope(side: BackwardEquation, order: int) -> Piecewise:
    """Tₖ′, by D Tₖ″ + A Tₖ′ = −k Tₖ₋₁ with T₀ = 1."""
    lower = moment_slope(side, order - 1).primitive if order > 1 else lambda _: np.ones((1, 1))
    return side.solved(0.0, lambda distance: order * lower(distance))
