"""The time that a diffusion takes to come back to a point, from each distance on one side."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from resetting.model.field import Field
from resetting.numerics.arrays import Array
from resetting.numerics.riccati import BASIS, TO_SLOPES, Coefficients, Solution, solve_inwards

# The rounding of a slope that is found from the values on a panel, for each unit of those values.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class BackwardEquation:
    """Distances d from `origin`, in the `direction` +1 or −1, between two `ends`."""

    field: Field
    origin: float
    direction: int
    ends: tuple[float, float]
    is_wall: bool = False

    def on_panel(self, inner: ArrayLike, outer: ArrayLike) -> tuple[Array, Array, float]:
        """D and the outward drift A at the nodes of each panel, and the rounding of ∫ A/D."""
        inner, outer = np.asarray(inner), np.asarray(outer)
        x = self.origin + self.direction * BASIS.on(inner, outer)
        D, force = self.field.D(x), self.field.force(x)
        if not self.field.is_potential:
            return D, self.direction * force, 0.0
        width = (outer - inner)[..., None]
        rises = (D - D[..., :1]) @ TO_SLOPES - D * ((force - force[..., :1]) @ TO_SLOPES)
        size = np.abs(force).max() + np.ptp(force) * np.abs(x).max() / width.min()
        return D, rises / width, min(_ROUNDING * size, 1e-8)

    @property
    def _kinks(self) -> list[float]:
        return [self.direction * (x - self.origin) for x in self.field.break_points()]

    def decay(self, s: Array) -> Solution:
        """w = −φ′/φ, for φ = E e^(−s × the time), which solves D φ″ + A φ′ = s φ."""

        def coefficients(inner: float, outer: float) -> Coefficients:
            D, drift, noise = self.on_panel(inner, outer)
            return Coefficients(1.0, -drift / D, -s[:, None] / D, noise)

        return solve_inwards(coefficients, self.ends, self._kinks, self.is_wall)

    def moment_slope(self, order: int, lower: Solution | None) -> Solution:
        """Tₖ′, from that of the `lower` order, by D Tₖ″ + A Tₖ′ = −k Tₖ₋₁."""

        def coefficients(inner: float, outer: float) -> Coefficients:
            D, drift, noise = self.on_panel(inner, outer)
            nodes = BASIS.on(np.array(inner), np.array(outer))
            source = lower.integral(nodes) if lower else np.ones((1, nodes.size))
            return Coefficients(0.0, -drift / D, -order * source / D, noise)

        return solve_inwards(coefficients, self.ends, self._kinks, self.is_wall)
