"""Distributions of a reset time or a refractory period. Defining a subclass registers it."""

from resetting.model.laws.base import Law as Law
from resetting.model.laws.bounded import NoLaw as NoLaw
from resetting.model.laws.bounded import Sharp as Sharp
from resetting.model.laws.bounded import Uniform as Uniform
from resetting.model.laws.composite import Mixture as Mixture
from resetting.model.laws.geometric import Geometric as Geometric
from resetting.model.laws.hazard_formula import Hazard as Hazard
from resetting.model.laws.hazards import Exponential as Exponential
from resetting.model.laws.hazards import HazardLaw as HazardLaw
from resetting.model.laws.hazards import Lomax as Lomax
from resetting.model.laws.hazards import Weibull as Weibull
from resetting.model.laws.peaked import Gamma as Gamma
from resetting.model.laws.peaked import Lognormal as Lognormal
