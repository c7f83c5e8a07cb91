"""How the particle moves between resets, one file a motion. Defining a subclass registers it."""

from resetting.model.motions.base import Motion
from resetting.model.motions.diffusion import Diffusion
from resetting.model.motions.gaussian import GaussianMotion
from resetting.model.motions.harmonic import Harmonic
from resetting.model.motions.measured import Measured

__all__ = ["Diffusion", "GaussianMotion", "Harmonic", "Measured", "Motion"]
