"""D u″ + A u′ = (s + r) u on one side of the starts, as the compiled solver takes it."""

from typing import NamedTuple

from resetting.numerics.arrays import Array

# The rows of a state of the solution, at some place: e^(−Φ) u, which is D × the density; the
# outward flux; and the integrals beyond that place of the density, and of r × the density.
U, FLUX, MASS, RESETS = range(4)


class PanelCoefficients(NamedTuple):
    """By panel."""

    widths: Array
    steepest: Array  # the largest |Φ′|
    least_D: Array
    gentlest_descent: Array  # the least −Φ′, or 0
    longest_steep_step: Array
    least_rate: Array
    rate_range: Array
    later_least_rate: Array  # on this panel and all beyond it
    later_rate_range: Array  # inf if the hits on a later target count, like resets
    first_resets: int  # the first panel that has any, or else 0
    series: Array  # Chebyshev's, of Φ′, ln D and r


class FarEnd(NamedTuple):
    """The solution that fits what lies beyond the last panel."""

    u: float
    flux: float  # into a target
    mass: float
    rate: float
    is_open: bool  # whether paths can go on, in which case only the rate counts
