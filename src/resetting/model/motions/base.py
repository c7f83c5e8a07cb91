"""What every motion offers."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np

from resetting.durations.base import Duration
from resetting.durations.source import Source
from resetting.measured.runs import Runs
from resetting.model.boundaries import Boundaries
from resetting.model.field import Field
from resetting.model.part import Part
from resetting.model.propagator import Propagator
from resetting.model.states import Numbers
from resetting.numerics.arrays import Array, FloatPair

if TYPE_CHECKING:
    from resetting.model.motions.gaussian import GaussianMotion

# Moves positions in place by their elapsed times, with NaN for a path that is absorbed. The last
# argument is an array to work in.
Mover: TypeAlias = Callable[[Array, Array, Source, Array], None]


class Motion(Part):
    """Base class for how the particle moves between resets.

    A subclass has a name, `kind`, and gives a `field` or a `hitting_time`. Each method returns a
    closed form, or None if there is none.

    Examples
    --------
    >>> from typing import Literal
    >>> from resetting import Model, theory
    >>> from resetting.model import Gamma
    >>> class TwoSteps(Motion):
    ...     kind: Literal["two_steps"] = "two_steps"
    ...     has_positions = False
    ...
    ...     def hitting_time(self, start, boundaries):
    ...         return Gamma(shape=2, mean=3)
    >>> theory.mean_first_passage(Model(motion=TwoSteps(), reset="none"))
    3.0
    """

    # False for a motion that is known only by the time that it takes to complete.
    has_positions: ClassVar[bool] = True
    # True if the user gives the force, and so should be shown its potential.
    has_own_potential: ClassVar[bool] = False
    # True if some positions and hitting times have a probability of their own.
    has_point_masses: ClassVar[bool] = False

    @property
    def state_numbers(self) -> Numbers:
        """If its places are named states, and not points of a line, the number of each."""
        return None

    @property
    def step_time(self) -> float | None:
        """If it moves in discrete time, how long a step takes."""
        return None

    @property
    def field(self) -> Field | None:
        """Its drift and diffusion coefficient, from which all without a closed form follows."""
        return None

    def hitting_time(self, start: float, boundaries: Boundaries) -> Duration | None:
        return None

    def propagator(self, start: float, boundaries: Boundaries) -> Propagator | None:
        return None

    def mover(self, boundaries: Boundaries) -> Mover | None:
        return None

    @property
    def constant_field(self) -> FloatPair | None:
        """D and the drift, if neither depends on the position."""
        return None

    @property
    def free_diffusivity(self) -> float | None:
        """D, if this is diffusion without any force: the motion of the paper's closed forms."""
        return None

    @property
    def gaussian(self) -> "GaussianMotion | None":
        """Itself, if its propagator on the whole line is a Gaussian."""
        return None

    def spread(self, start: float, t: Any) -> Any:
        """Roughly how far apart paths lie after a time t."""
        raise NotImplementedError

    def search_time(self, start: Any, boundaries: Boundaries) -> float:
        """Roughly how long a search takes, for a motion that has no `field`."""
        hit = self.hitting_time(start, boundaries)
        return float(np.median(hit.break_points_as_a_hit())) if hit else 1.0

    def identity(self) -> Any:
        """What tells this motion from every other, as JSON."""
        return self.model_dump()

    @property
    def measured_runs(self) -> Runs | None:
        """The sample from which its completion time is estimated, if it is."""
        return None

    @property
    def quenched_mixture(self) -> list[tuple[float, "Motion"]]:
        """If it is one of several motions, which no reset changes, each with its share."""
        return []

    @property
    def own_period(self) -> float | None:
        """If its files say that it lies on a ring."""
        return None

    def on_ring(self, period: float) -> Self:
        """With its tables joined end to end."""
        return self

    def require_defined(self, low: float, high: float) -> None:
        """Over all the places that the particle can reach."""

    def data_files(self) -> list[Path]:
        return []

    def data_digest(self) -> str:
        """Of the numbers in those files, whatever their format."""
        return ""

    def data_warnings(self) -> list[str]:
        """Reasons to distrust what was read."""
        return []

    def data_report(self) -> str:
        """What was read from them, in a line."""
        return ""
