"""Free diffusion in d dimensions, seen through its distance from the origin."""

from math import inf
from typing import Annotated, Literal

import numpy as np
import pydantic

from resetting.durations.source import Source
from resetting.formulas.formula import Formula
from resetting.formulas.scope import curve_of
from resetting.model.boundaries import Boundaries
from resetting.model.field import Field
from resetting.model.hitting import HittingTime
from resetting.model.motions.base import Motion, Mover
from resetting.model.motions.diffusion import DiffusiveHit
from resetting.numerics.arrays import Array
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
        return Field(curve_of(self.D, "x"), potential, True, (0.0, inf), self.dimension)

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
