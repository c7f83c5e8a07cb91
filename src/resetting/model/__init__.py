"""What a process is made of: a motion, a reset law and a refractory law."""

from resetting.model.laws import (
    Exponential,
    Gamma,
    Law,
    Lognormal,
    Lomax,
    NoLaw,
    Sharp,
    Uniform,
    Weibull,
)
from resetting.model.measured import Measured
from resetting.model.motions import Diffusion, Harmonic
from resetting.model.process import Model, Proportional

__all__ = [
    "Diffusion",
    "Exponential",
    "Gamma",
    "Harmonic",
    "Law",
    "Lognormal",
    "Lomax",
    "Measured",
    "Model",
    "NoLaw",
    "Proportional",
    "Sharp",
    "Uniform",
    "Weibull",
]
