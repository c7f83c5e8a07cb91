"""How the particle moves between resets, one file a motion. Defining a subclass registers it."""

from resetting.model.motions.base import Motion as Motion
from resetting.model.motions.chain import Chain as Chain
from resetting.model.motions.completion import Completion as Completion
from resetting.model.motions.diffusion import Diffusion as Diffusion
from resetting.model.motions.gaussian import GaussianMotion as GaussianMotion
from resetting.model.motions.harmonic import Harmonic as Harmonic
from resetting.model.motions.langevin import Langevin as Langevin
from resetting.model.motions.measured import Measured as Measured
from resetting.model.motions.radial import Radial as Radial
from resetting.model.motions.tumbling import RunAndTumble as RunAndTumble
