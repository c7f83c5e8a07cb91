"""What a study can observe: each observable's settings, its table's rows, and what it costs."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.study.grids import Grid, Times
from resetting.validation import Block, Count, Positive, SettingError, problem_at

Need = Literal["completion", "positions", "no target"]
PHASES: tuple[Literal["propagation", "refractory"], ...] = ("propagation", "refractory")


class Observable(Block):
    name: ClassVar[str]
    needs: ClassVar[tuple[Need, ...]] = ()
    simulated: ClassVar[bool] = True

    def rows(self) -> dict[str, Array]:
        """The columns that tell apart one sweep point's rows."""
        return {}

    def row_count(self) -> int:
        return max((len(column) for column in self.rows().values()), default=1)

    def solver_calls(self, simulated: bool) -> int:
        """How often its theory runs the general solver."""
        return int(simulated or "t" in self.rows())

    def require(self, model: Model) -> None:
        here = ("observe", self.name)
        if "positions" in self.needs and not model.motion.has_positions:
            raise SettingError(here, "not supported for measured times; remove it")
        if "completion" in self.needs and not model.completes:
            fix = "add one under model, as in target: 1"
            raise SettingError(here, f"needs model.target, which is missing; {fix}")
        if "no target" in self.needs and model.target is not None:
            raise SettingError(here, "not supported with a target; remove one of them")


class FirstPassage(Observable):
    name = "first_passage"
    needs = ("completion",)


class BestReset(Observable):
    name = "optimum"
    needs = ("completion",)
    simulated = False

    def rows(self) -> dict[str, Array]:
        return {"protocol": np.array(["exponential", "sharp"])}


class OverTime(Observable):
    times: Times

    @property
    def t(self) -> Array:
        return np.sort(self.times)

    def rows(self) -> dict[str, Array]:
        return {"t": self.t}


class Survival(OverTime):
    name = "survival"
    needs = ("completion",)


class FirstPassageDensity(OverTime):
    name = "first_passage_density"
    needs = ("positions", "completion")
    simulated = False


class Refractory(OverTime):
    name = "refractory"
    needs = ("positions",)


class Pathways(OverTime):
    name = "pathways"
    needs = ("positions",)
    renewals: Annotated[Count, Field(le=200)] = 8

    def solver_calls(self, simulated: bool) -> int:
        return self.renewals + 1

    def rows(self) -> dict[str, Array]:
        t, n, phase = np.meshgrid(self.t, np.arange(self.renewals + 1), PHASES, indexing="ij")
        return {"t": t.ravel(), "n": n.ravel(), "phase": phase.ravel()}


class OverTimeAndSpace(OverTime):
    x: Grid

    def rows(self) -> dict[str, Array]:
        t, x = np.meshgrid(self.t, np.sort(self.x), indexing="ij")
        return {"t": t.ravel(), "x": x.ravel()}

    def row_count(self) -> int:
        return len(self.times) * len(self.x)


class Density(OverTimeAndSpace):
    name = "density"
    needs = ("positions",)
    bin_width: Positive | None = None

    @model_validator(mode="after")
    def _bins_apart(self) -> Self:
        gap = np.diff(np.sort(self.x)).min(initial=np.inf)
        if self.bin_width and self.bin_width > gap * (1 + 1e-9):
            raise problem_at("bin_width", f"makes the bins overlap; use {gap:g} or less")
        return self

    def bins(self, model: Model, t: float) -> tuple[Array, Array]:
        """Centred on each x, and by default narrow enough to stand for the density there."""
        x = np.sort(self.x)
        gaps = np.concatenate([[np.inf], np.diff(x), [np.inf]])
        with quiet():
            age = min(t, model.phase.isf(np.array(0.3)).item()) or 1.0
        usual = model.motion.spread(model.reset_position, age) / 4
        half = np.minimum(np.minimum(gaps[:-1], gaps[1:]), self.bin_width or usual) / 2
        low, high = x - half, x + half
        high[:-1] = np.where(low[1:] - high[:-1] < 1e-9 * half[1:], low[1:], high[:-1])
        return low, high


class TailDensity(OverTimeAndSpace):
    name = "tail_density"
    needs = ("positions", "no target")

    @model_validator(mode="after")
    def _after_the_start(self) -> Self:
        if min(self.times) == 0:
            raise problem_at("times", "holds 0, when the density is a point mass; remove it")
        return self


class Stationary(Observable):
    name = "stationary"
    needs = ("positions",)
    simulated = False
    x: Grid

    def rows(self) -> dict[str, Array]:
        return {"x": np.sort(self.x)}


class Trajectory(Observable):
    """One path to look at. It has no theory, and is drawn whatever `samples` is."""

    name = "trajectory"
    needs = ("positions",)
    simulated = False
    duration: Positive
    points: Annotated[Count, Field(ge=2, le=20_000)] = 1500

    def row_count(self) -> int:
        return self.points


OBSERVABLES: dict[str, Any] = {
    cls.name: cls
    for cls in (
        *(FirstPassage, Survival, FirstPassageDensity, BestReset),
        *(Density, TailDensity, Stationary, Refractory, Pathways, Trajectory),
    )
}
