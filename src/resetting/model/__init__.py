"""What a process is made of: a motion, a reset law and a refractory law."""

from resetting.model.hitting import HittingTime
from resetting.model.laws import (
    Exponential,
    Gamma,
    HazardLaw,
    Law,
    Lognormal,
    Lomax,
    NoLaw,
    Sharp,
    Uniform,
    Weibull,
)
from resetting.model.motions import Diffusion, GaussianMotion, Harmonic, Measured, Motion
from resetting.model.process import Model, Proportional

__all__ = [
    "Diffusion",
    "Exponential",
    "Gamma",
    "GaussianMotion",
    "Harmonic",
    "HazardLaw",
    "HittingTime",
    "Law",
    "Lognormal",
    "Lomax",
    "Measured",
    "Model",
    "Motion",
    "NoLaw",
    "Proportional",
    "Sharp",
    "Uniform",
    "Weibull",
]
