"""The Ornstein–Uhlenbeck process: diffusion in a harmonic trap."""

from typing import Any, Literal

import numpy as np

from resetting.formulas.formula import Formula
from resetting.formulas.scope import curve_of
from resetting.model.field import Field
from resetting.model.motions.gaussian import GaussianMotion
from resetting.numerics.arrays import Array
from resetting.validation import Number, Positive


class Harmonic(GaussianMotion):
    r"""Diffusion in a harmonic trap: the Ornstein–Uhlenbeck process.

    Parameters
    ----------
    D : float
        The diffusion coefficient.
    stiffness : float
        k.
    center : float
        c; by default 0.

    Notes
    -----
    .. math:: dx = -k (x - c)\, dt + \sqrt{2D}\, dW

    Examples
    --------
    >>> from resetting import Model, theory
    >>> model = Model(motion=Harmonic(D=1, stiffness=1), reset="none", target=1)
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    2.0934
    """

    kind: Literal["harmonic"] = "harmonic"
    D: Positive
    stiffness: Positive
    center: Number = 0.0

    @property
    def field(self) -> Field:
        drift = Formula.of("k * (c - x)", k=self.stiffness, c=self.center)
        return Field(curve_of(self.D, "x"), drift, False)

    def centre(self, start: Any, t: Array) -> Array:
        return start + (start - self.center) * np.expm1(-self.stiffness * t)

    def variance(self, t: Array) -> Array:
        return -self.D / self.stiffness * np.expm1(-2 * self.stiffness * t)

    def break_points(self, x: Array, start: float) -> Array:
        passing = np.log((start - self.center) / (x - self.center))
        narrow = (x - self.center) ** 2 > 100 * self.D / self.stiffness
        return np.append(passing[narrow & (passing > 0)], 1) / self.stiffness
