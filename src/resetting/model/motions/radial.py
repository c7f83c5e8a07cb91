"""Free diffusion in d dimensions, seen through its distance from the origin."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

from resetting.durations.source import Source
from resetting.formulas.formula import Formula
from resetting.model.boundaries import Boundaries
from resetting.model.field import Field
from resetting.model.hitting import HittingTime
from resetting.model.motions.base import Motion, Mover
from resetting.model.motions.diffusion import DiffusiveHit
from resetting.model.propagator import Propagator
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.numerics.special import special, stats
from resetting.validation import Number, Positive


class Radial(Motion):
    r"""Free diffusion in d dimensions, seen through its distance from the origin.

    Parameters
    ----------
    D : float
        The diffusion coefficient.
    dimension : float
        d, from 1 to 30. Densities are per unit x.

    Notes
    -----
    .. math:: dx = \frac{(d - 1) D}{x}\, dt + \sqrt{2D}\, dW

    Examples
    --------
    >>> from resetting import Model, theory
    >>> model = Model(motion=Radial(D=1, dimension=3), reset="none", target=1)
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    0.16667
    """

    kind: Literal["radial"] = "radial"
    D: Positive
    dimension: Annotated[Number, pydantic.Field(ge=1, le=30)]

    @property
    def field(self) -> Field:
        potential = Formula.of("(1 - d) * log(x)" if self.dimension > 1 else "0", d=self.dimension)
        return Field(Formula.of("D", D=self.D), potential, True, (0.0, math.inf), self.dimension)

    def spread(self, start: float, t: Any) -> Any:
        return np.sqrt(2 * self.D * t)

    def propagator(self, start: float, boundaries: Boundaries) -> Propagator | None:
        return Bessel(self, start) if boundaries == Boundaries() else None

    def hitting_time(self, start: float, boundaries: Boundaries) -> HittingTime | None:
        """In three dimensions, Lévy's time for the gap, thinned by the ratio of the radii."""
        radius = min(boundaries.targets, default=0)
        if self.dimension == 3 and boundaries == Boundaries((radius,)) and 0 < radius < start:
            return DiffusiveHit(start - radius, self.D, 0.0, radius / start)
        return None

    def mover(self, boundaries: Boundaries) -> Mover | None:
        def move(x: Array, elapsed: Array, source: Source, draws: Array) -> None:
            """One Gaussian step along the radius, and d − 1 across it."""
            variance = 2 * self.D * elapsed
            x += np.sqrt(variance) * source.normal(draws)
            across = source.gamma(draws, (self.dimension - 1) / 2) if self.dimension > 1 else 0
            np.sqrt(x * x + 2 * variance * across, out=x)

        return move if boundaries == Boundaries() else None


@dataclass(frozen=True)
class Bessel(Propagator):
    motion: Radial
    start: float

    def density(self, x: Array, t: Array) -> Array:
        """x (x/x₀)^ν exp(−(x² + x₀²)/2v) I_ν(x x₀/v) / v, with v = 2Dt and ν = d/2 − 1."""
        order = self.motion.dimension / 2 - 1
        variance = 2 * self.motion.D * t
        z = np.abs(x) * self.start / variance
        # e^(−z) I_ν(z) / z^ν, by its limits where SciPy's function gives up.
        series = np.exp(-z) * (1 + z * z / (4 * order + 4)) / 2**order / math.gamma(order + 1)
        far = np.log1p((1 - 4 * order**2) / (8 * z)) - np.log(2 * np.pi * z) / 2
        middle = np.log(special.ive(order, np.clip(z, 1e-4, 1e8)))
        log = np.where(z < 1e-4, np.log(series), np.where(z > 1e8, far, middle) - order * np.log(z))
        log += special.xlogy(2 * order + 1, x) - (order + 1) * np.log(variance)
        density = np.where(x >= 0, np.exp(log - (x - self.start) ** 2 / (2 * variance)), 0.0)
        return np.where(t > 0, density, np.where(x == self.start, np.inf, 0.0))

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        """(X / √v)² is noncentral χ². Far from the origin Gauss' rule is faster than its series."""
        low, high, t = np.broadcast_arrays(low, high, t)
        variance = 2 * self.motion.D * t
        spread = np.sqrt(variance)
        first = np.maximum(self.start - 9 * spread, 0)
        last = np.hypot(self.start, spread * math.sqrt(self.motion.dimension)) + 9 * spread
        a, b = np.clip(low, first, last), np.clip(high, first, last)
        found = np.array((low <= self.start) & (self.start < high), float)
        is_wide = last - first > 1e-9 * self.start + 1e-140
        found[is_wide] = ((low <= first) & (high >= last))[is_wide]
        partly = is_wide & (a < b) & (found == 0)
        near, far = partly & (first == 0), partly & (first > 0)
        law = self.motion.dimension, self.start**2 / variance[near]
        found[near] = np.subtract(
            *stats.ncx2.cdf(np.array([b[near], a[near]]) ** 2 / variance[near], *law)
        )
        x, weights = gauss_rule(a[far], b[far], 48)
        found[far] = np.sum(weights * self.density(x, t[far, None]), axis=-1)
        return found

    def arrival(self, x: Array) -> float:
        return float(np.max((x - self.start) ** 2)) / (2 * self.motion.D)
