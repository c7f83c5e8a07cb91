"""What a process is made of: a motion, a reset time and a refractory period."""

from resetting.durations.base import Duration
from resetting.model.hitting import HittingTime
from resetting.model.keys import Proportional
from resetting.model.laws import (
    Exponential,
    Gamma,
    Geometric,
    Hazard,
    HazardLaw,
    Law,
    Lognormal,
    Lomax,
    Mixture,
    NoLaw,
    Sharp,
    Uniform,
    Weibull,
)
from resetting.model.motions import (
    Chain,
    Completion,
    Diffusion,
    GaussianMotion,
    Harmonic,
    Langevin,
    Measured,
    Motion,
    Radial,
    RunAndTumble,
)
from resetting.model.positions import DiscretePosition, NormalPosition, UniformPosition
from resetting.model.process import Model
from resetting.model.return_trips import ReturnTrip

__all__ = [
    "Chain",
    "Completion",
    "Diffusion",
    "DiscretePosition",
    "Duration",
    "Exponential",
    "Gamma",
    "GaussianMotion",
    "Geometric",
    "Harmonic",
    "Hazard",
    "HazardLaw",
    "HittingTime",
    "Langevin",
    "Law",
    "Lognormal",
    "Lomax",
    "Measured",
    "Mixture",
    "Model",
    "Motion",
    "NoLaw",
    "NormalPosition",
    "Proportional",
    "Radial",
    "ReturnTrip",
    "RunAndTumble",
    "Sharp",
    "Uniform",
    "UniformPosition",
    "Weibull",
]
