"""Laws of a duration, for a propagation phase or a rest. Defining a subclass registers it."""

from resetting.model.laws.base import Law
from resetting.model.laws.bounded import NoLaw, Sharp, Uniform
from resetting.model.laws.hazards import Exponential, HazardLaw, Lomax, Weibull
from resetting.model.laws.peaked import Gamma, Lognormal

__all__ = [
    "Exponential",
    "Gamma",
    "HazardLaw",
    "Law",
    "Lognormal",
    "Lomax",
    "NoLaw",
    "Sharp",
    "Uniform",
    "Weibull",
]
