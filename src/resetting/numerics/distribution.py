"""A distribution's tails and quantiles, from nothing but its density.

The density is tabulated on panels over all scales. Each tail is summed from its own end, so it
keeps its relative accuracy, and a quantile is found by bisection.
"""

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array, ArrayFunction, finite_or_zero, quiet
from resetting.numerics.panels import mesh, tabulate
from resetting.numerics.roots import invert_increasing

# Wider than any setting allows, so that the scale of the density need not be known.
_SHORTEST = 1e-50
_LONGEST = 1e90
_NORMALISED_WITHIN = 1e-7
# The tail is resolved almost until it underflows, since a decay rate weighs it with e^(λt).
_FLOOR = 1e-300


class Distribution:
    @quiet()
    def __init__(
        self, pdf: ArrayFunction, end: float, breakpoints: Array, origin: float = 0.0
    ) -> None:
        """On [0, end], with features near `breakpoints`. `origin` is that of `tabulate`."""
        last = min(end, _LONGEST)
        self.density = density = tabulate(
            lambda t: finite_or_zero(pdf(t)),
            mesh(np.append(breakpoints, [_SHORTEST, last / 4, last / 2]), last, ratio=2.0),
            1e-11,
            _FLOOR,
            span=1e4,
            origin=origin,
        )
        earlier, latest = density.integral_between(*last / np.array([[4, 2], [2, 1]]))
        is_power_law = end > last and 0 < latest < earlier
        # The weight of a power law past the last panel.
        self.beyond = latest**2 / (earlier - latest) if is_power_law else 0.0
        total = density.mass + self.beyond
        if not abs(total - 1) < _NORMALISED_WITHIN:
            raise InputError(
                f"the density integrates to {total:.8g}, not 1; check it and "
                "its support, and if it has a narrow peak, give that time in scales()"
            )

    def cdf(self, t: Array) -> Array:
        return self.density.integral_to(t).clip(0, 1)

    def sf(self, t: Array) -> Array:
        left = self.density.integral_from(t) + self.beyond
        return np.where(t <= 0, 1.0, left.clip(0, 1))

    def ppf(self, q: Array) -> Array:
        return invert_increasing(self.cdf, q, self.density.cumulative, self.density)

    def isf(self, q: Array) -> Array:
        return invert_increasing(
            lambda t: -self.sf(t), -q, -self.sf(self.density.edges), self.density
        )
