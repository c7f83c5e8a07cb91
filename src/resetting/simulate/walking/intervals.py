"""The motion within an interval, until it leaves, as a sum over the interval's eigenfunctions.

    p(y, t | y₀) = e^(−ψ(y)) Σ φₖ(y₀) φₖ(y) e^(−λₖ t)
    P(it leaves after t, by the exit j) = Σ φₖ(y₀) ⟨φₖ, Hⱼ⟩ e^(−λₖ t)

Hⱼ(y) is the chance of that exit. The eigenfunctions come from Galerkin's method.
"""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial.polynomial import polyint

from resetting.numerics.arrays import Array, ArrayTriple
from resetting.numerics.chebyshev import lagrange_basis, locate
from resetting.simulate.walking.elements import GAUSS, Elements
from resetting.simulate.walking.exit_times import ExitTime
from resetting.simulate.walking.kernels import LIFETIMES, Expansion
from resetting.simulate.walking.line import Border, LampertiLine

# An eigenvalue 1/λ below this share of the largest is rounding.
_ROUNDING = 1e-14
# Before a time of distance² over this, an exit has a chance below 1e-14.
_TOO_EARLY = 130.0
# A reset can come at once, so its times begin at this share of the latest.
_EARLIEST_RESET = 1e-16
# From the values at a cell's Gauss points to a polynomial, and from the masses to its integral.
_TO_POWERS = np.linalg.inv(np.vander(GAUSS.nodes))
_TO_INTEGRAL = polyint(_TO_POWERS[::-1], lbnd=-1)[::-1] / (2 * GAUSS.weights)


class Interval(Elements):
    """Where there are resets, what they take from the `chances` of the two ends is a third."""

    def __init__(self, line: LampertiLine, lower: Border, upper: Border) -> None:
        super().__init__(line, lower, upper)
        self._line = line
        self.ends = lower, upper
        self.expansion = cache(self._expansion)
        self._killing = self.mass * line.rate(self.places)
        if self._killing.any():
            basis = self._basis()
            taken = (self.chances * self._killing[..., None]).reshape(-1, 2)
            lost = (basis @ (basis.T @ taken)).reshape(self.chances.shape)
            self.chances = np.dstack([self.chances - lost, lost.sum(axis=-1)])

    def _basis(self) -> Array:
        """It is orthonormal in the energy, with ∫ r u² dm added."""
        basis = self.basis()
        if not self._killing.any():
            return basis
        killing = basis.T * self._killing.ravel() @ basis
        return np.linalg.solve(np.linalg.cholesky(np.eye(len(killing)) + killing), basis.T).T

    @cached_property
    def _modes(self) -> ArrayTriple:
        """The rising λₖ; φₖ by cell, Gauss point and mode; and ⟨φₖ, Hⱼ⟩ by exit and mode."""
        basis = self._basis()
        mass = self.mass.reshape(-1, 1)
        weighted = np.sqrt(mass) * basis
        times, vectors = np.linalg.eigh(weighted.T @ weighted)
        kept = np.flatnonzero(times > _ROUNDING * times[-1])[::-1]
        values = basis @ (vectors[:, kept] / np.sqrt(times[kept]))
        exits = (mass * self.chances.reshape(mass.size, -1)).T @ values
        return 1 / times[kept], values.reshape(*self.mass.shape, -1), exits

    def _expansion(self, at_resets: bool) -> Expansion:
        """A reset finds a path at a place in proportion to the rate there."""
        mass = self._killing if at_resets else self.mass
        rates, values, exits = self._modes
        powers = _TO_POWERS @ np.dstack([values, self.chances])
        weighted = values * mass[..., None]
        cumulative = np.cumulative_sum(weighted.sum(axis=1), axis=0, include_initial=True)
        return Expansion(self.cells, rates, powers, exits, _TO_INTEGRAL @ weighted, cumulative)

    def exits_from(self, y: float, is_instant: bool) -> list[ExitTime]:
        """At the lower end, at the upper, and perhaps by a reset."""
        place = self._line.place_of_y(y)
        cell, within = locate(self.cells, place, "left")
        at_y = lagrange_basis(GAUSS.nodes, within)
        chances = np.clip(at_y @ self.chances[cell], 0, 1)
        if is_instant:
            return list(map(ExitTime.at_once, chances))
        rates, values, exits = self._modes
        latest = LIFETIMES / rates[0]
        earliest = [(y - end.y) ** 2 / _TOO_EARLY for end in self.ends] + [_EARLIEST_RESET * latest]
        return [
            ExitTime(chance, each * (at_y @ values[cell]), rates, min(first, latest / 1e3), latest)
            for chance, each, first in zip(chances, exits, earliest, strict=False)
        ]
