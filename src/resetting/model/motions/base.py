"""What every motion offers."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from resetting.model.boundaries import Boundaries
from resetting.model.field import Field
from resetting.model.hitting import HittingTime
from resetting.model.propagator import Propagator
from resetting.model.runs import Runs
from resetting.model.source import Source
from resetting.numerics.arrays import Array
from resetting.validation import Block

if TYPE_CHECKING:
    from resetting.model.motions.gaussian import GaussianMotion

# Moves positions in place by their elapsed times, with NaN for a path that is absorbed. The last
# argument is an array to work in.
Mover: TypeAlias = Callable[[Array, Array, Source, Array], None]


class Motion(Block):
    """The free motion. Each method gives a closed form, or None if there is none."""

    # False for a motion that is known only by the time that it takes to complete.
    has_positions: ClassVar[bool] = True
    # True if the user gives the force, and so should be shown its potential.
    has_own_potential: ClassVar[bool] = False

    @property
    def field(self) -> Field | None:
        """Its drift and diffusion coefficient, from which all without a closed form follows."""
        return None

    def hitting_time(self, start: float, boundaries: Boundaries) -> HittingTime | None:
        return None

    def propagator(self, start: float, boundaries: Boundaries) -> Propagator | None:
        return None

    def mover(self, boundaries: Boundaries) -> Mover | None:
        return None

    @property
    def free_diffusivity(self) -> float | None:
        """D, if this is diffusion without any force: the motion of the paper's closed forms."""
        return None

    @property
    def gaussian(self) -> "GaussianMotion | None":
        """Itself, if its propagator on the whole line is a Gaussian."""
        return None

    def spread(self, start: float, t: float) -> float:
        """Roughly how far apart paths lie after a time t."""
        raise NotImplementedError

    def identity(self) -> Any:
        """What tells this motion from every other, as JSON."""
        return self.model_dump()

    @property
    def measured_runs(self) -> Runs | None:
        """The sample behind it, if its law is only estimated."""
        return None

    def data_files(self) -> list[Path]:
        return []

    def data_digest(self) -> str:
        """Of the numbers in those files, whatever their format."""
        return ""

    def data_report(self) -> str:
        """What was read from them, in a line."""
        return ""
