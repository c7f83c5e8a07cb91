"""The motion within an interval, until it leaves, as a sum over the interval's eigenfunctions.

    p(y, t | y₀) = e^(−ψ(y)) Σ φₖ(y₀) φₖ(y) e^(−λₖ t)
    P(it leaves after t, by the exit j) = Σ φₖ(y₀) ⟨φₖ, Hⱼ⟩ e^(−λₖ t)

Hⱼ(y) is the chance of that exit. The eigenfunctions come from Galerkin's method.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from resetting.numerics.arrays import Array
from resetting.simulate.walking.elements import POINTS, TO_SERIES, WEIGHTS, Elements
from resetting.simulate.walking.kernels import LIFETIMES, Expansion
from resetting.simulate.walking.line import Border, Line

# An eigenvalue 1/λ below this share of the largest is rounding.
_ROUNDING = 1e-14


class Modes(NamedTuple):
    """In order of rising rate."""

    rates: Array
    values: Array  # by cell, Gauss point and mode
    exits: Array  # ⟨φₖ, Hⱼ⟩, by exit and mode


class ExitTime(NamedTuple):
    """P(an exit comes after t) = Σ weights e^(−rates t), and `chance` is that at t = 0."""

    chance: float
    weights: Array
    rates: Array

    def later_than(self, t: Array) -> tuple[Array, Array]:
        """That probability, and the density."""
        alive = self.rates * t.min() < LIFETIMES
        terms = np.exp(-np.minimum(np.outer(t, self.rates[alive]), 2 * LIFETIMES))
        return terms @ self.weights[alive], terms @ (self.weights * self.rates)[alive]


@dataclass(frozen=True, eq=False)
class Interval:
    line: Line
    lower: Border
    upper: Border

    @cached_property
    def elements(self) -> Elements:
        breaks = self.line.rate_breaks(self.lower.place, self.upper.place)
        return Elements.of(
            self.line, self.lower, self.upper, np.empty(0) if breaks is None else breaks
        )

    @cached_property
    def _reset_rates(self) -> Array:
        return self.line.rate(self.elements.places)

    def _basis(self) -> Array:
        """By Gauss point and function. It is orthonormal in the energy, with ∫ r u² dm added."""
        basis = self.elements.basis().reshape(self.elements.mass.size, -1)
        if not self._reset_rates.any():
            return basis
        killing = basis.T @ (basis * (self.elements.mass * self._reset_rates).reshape(-1, 1))
        return np.linalg.solve(np.linalg.cholesky(np.eye(len(killing)) + killing), basis.T).T

    @cached_property
    def chances(self) -> Array:
        """Hⱼ, by cell, Gauss point and exit. What resets take from the two ends is a third."""
        free = self.elements.exit_chances()
        if not self._reset_rates.any():
            return free
        basis = self._basis()
        taken = (free * (self.elements.mass * self._reset_rates)[..., None]).reshape(-1, 2)
        lost = (basis @ (basis.T @ taken)).reshape(free.shape)
        return np.concatenate([free - lost, lost.sum(axis=-1, keepdims=True)], axis=-1)

    @cached_property
    def modes(self) -> Modes:
        elements = self.elements
        basis = self._basis()
        root_mass = np.sqrt(elements.mass).reshape(-1, 1)
        weighted = root_mass * basis
        times, vectors = np.linalg.eigh(weighted.T @ weighted)
        kept = np.flatnonzero(times > _ROUNDING * times[-1])[::-1]
        values = basis @ (vectors[:, kept] / np.sqrt(times[kept]))
        chances = self.chances.reshape(elements.mass.size, -1)
        exits = (root_mass**2 * chances).T @ values
        return Modes(1 / times[kept], values.reshape(-1, POINTS, kept.size), exits)

    @cached_property
    def expansion(self) -> Expansion:
        return self._expansion(self.elements.mass)

    @cached_property
    def expansion_at_resets(self) -> Expansion:
        """A reset finds a path at a place in proportion to the rate there."""
        return self._expansion(self.elements.mass * self._reset_rates)

    def _expansion(self, mass: Array) -> Expansion:
        modes = self.modes
        weighted = modes.values * mass[..., None]
        totals = np.cumsum(weighted.sum(axis=1), axis=0)
        return Expansion(
            cells=self.elements.cells,
            rates=modes.rates,
            values=TO_SERIES.T @ modes.values,
            chances=TO_SERIES.T @ self.chances,
            exits=modes.exits,
            densities=TO_SERIES.T @ (weighted / WEIGHTS[:, None]),
            cumulative=np.pad(totals, ((1, 0), (0, 0))),
        )

    def _at(self, values: Array, place: float) -> Array:
        cells = self.elements.cells
        cell = int(np.searchsorted(cells[1:-1], place))
        share = (place - cells[cell]) / (cells[cell + 1] - cells[cell])
        return TO_SERIES @ legendre.legvander(2 * share - 1, POINTS - 1)[0] @ values[cell]

    def chances_from(self, place: float) -> Array:
        return np.clip(self._at(self.chances, place), 0, 1)

    def exits_from(self, place: float) -> list[ExitTime]:
        modes = self.modes
        weights = modes.exits * self._at(modes.values, place)
        return [
            ExitTime(float(chance), each, modes.rates)
            for chance, each in zip(self.chances_from(place), weights, strict=True)
        ]
