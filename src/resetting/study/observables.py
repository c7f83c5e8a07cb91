"""What a study can observe: each observable's settings, its table's rows, and what it costs."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from resetting.model.process import Model
from resetting.model.rests import NO_TIME_DOMAIN
from resetting.numerics.arrays import Array, quiet
from resetting.study.grids import Grid, Times
from resetting.study.own_formulas import KEYS as FORMULA_KEYS
from resetting.study.own_formulas import WithFormulas
from resetting.validation import Count, Positive, SettingError, problem_at

Need = Literal[
    "completion", "positions", "no target", "two targets", "density", "Gaussian", "field"
]
PHASES: tuple[Literal["propagation", "refractory"], ...] = ("propagation", "refractory")

PROTOCOLS: tuple[Literal["exponential", "sharp"], ...] = ("exponential", "sharp")
# The columns of `optimum` for the simulation at the optimum, and on each side of it.
PROBE_SUFFIXES = ("", "_below", "_above")


def usual_spread(model: Model, t: float = math.inf) -> float:
    """How far apart the paths of a usual phase lie, by the time t."""
    with quiet():
        never = model.phase.never
        age = min(t, model.phase.isf(np.array(0.3 + 0.7 * never)).item()) or 1.0
    return model.spread(age)


def _bins_around(centres: Array, widest: Array | float) -> tuple[Array, Array]:
    """They do not overlap, and those that meet share their edge exactly."""
    gaps = np.concatenate([[np.inf], np.diff(centres), [np.inf]])
    half = np.minimum(np.minimum(gaps[:-1], gaps[1:]), widest) / 2
    low, high = centres - half, centres + half
    high[:-1] = np.where(low[1:] - high[:-1] < 1e-9 * half[1:], low[1:], high[:-1])
    return low, high


class Observable(WithFormulas):
    name: ClassVar[str]
    needs: ClassVar[tuple[Need, ...]] = ()
    # It only makes a table to look at, with a script of its own name, and has no checks.
    is_picture: ClassVar[bool] = False
    # Its simulation only checks the theory, so it draws fewer paths rather than be refused.
    may_use_fewer: ClassVar[bool] = False

    def settings(self) -> dict[str, Any]:
        unset = {key for key in FORMULA_KEYS if getattr(self, key) is None}
        return self.model_dump(mode="json", exclude=unset)

    def bins(self, model: Model) -> tuple[Array, Array] | None:
        """Each row's bin, if the simulation is a histogram."""
        return None

    def relevant(self, model: Model) -> Model:
        """The model without what this observable ignores, so that points can share their work."""
        return model.evaluated()

    def row_count(self) -> int:
        return max((len(column) for column in self.rows().values()), default=1)

    def solver_calls(self, simulated: bool) -> int:
        """How often its theory runs the general solver."""
        return int(simulated or "t" in self.rows())

    def require(self, model: Model) -> None:
        here = ("observe", self.name)
        if "positions" in self.needs and not model.motion.has_positions:
            raise SettingError(here, "needs positions, which this motion does not have; remove it")
        if "completion" in self.needs and not model.completes:
            fix = "add one under model, as in target: 1"
            raise SettingError(here, f"needs model.target, which is missing; {fix}")
        if "no target" in self.needs and model.target is not None:
            raise SettingError(here, "not supported with a target; remove one of them")
        if "two targets" in self.needs and len(model.boundaries.targets) != 2:
            raise SettingError(here, "needs two targets; give both, as in target: [-1, 2]")
        if "Gaussian" in self.needs and not model.has_gaussian_tails:
            problem = "needs diffusion or a trap, with no wall and no rests that depend on distance"
            raise SettingError(here, f"{problem}; use density")
        if "field" in self.needs and model.motion.field is None:
            raise SettingError(here, "this motion has no potential; remove it")
        if isinstance(self, OverTime) and model.rest.needs_distance and model.resets:
            raise SettingError(here, NO_TIME_DOMAIN)
        if "density" in self.needs:
            hit = model.motion.hitting_time(model.x0, model.boundaries)
            if hit and not hit.has_density:
                raise SettingError(here, "these times have atoms, and no density; use survival")
        if (self.is_picture or self.name == "optimum") and (given := next(self.formulas(), None)):
            raise SettingError(
                (*here, given[1][0]), "needs a theory column, which this table lacks"
            )
        try:
            self.require_known_names(model.parameters)
        except SettingError as error:
            raise SettingError((*here, *error.path), error.problem) from None


class FirstPassage(Observable):
    name = "first_passage"
    needs = ("completion",)


class Splitting(Observable):
    name = "splitting"
    needs = ("positions", "two targets")

    def relevant(self, model: Model) -> Model:
        return model.evaluated().replace(refractory="none", coupling=None)


class BestReset(Observable):
    name = "optimum"
    needs = ("completion",)
    may_use_fewer = True

    def rows(self) -> dict[str, Array]:
        return {"protocol": np.array(PROTOCOLS)}

    def relevant(self, model: Model) -> Model:
        return model.evaluated().replace(reset="none")

    def require(self, model: Model) -> None:
        super().require(model)
        try:
            if not model.rest.linear:
                model.with_any_phase()
        except SettingError as error:
            problem = f"{error.problem}. The optimum tries phases of every length"
            raise SettingError(("model", *error.path), problem) from None

    def solver_calls(self, simulated: bool) -> int:
        return 1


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
    needs = ("completion", "density")
    may_use_fewer = True

    def bins(self, model: Model) -> tuple[Array, Array]:
        """At most a fifth of t wide. The bin at 0 reaches towards the next time."""
        t = self.t
        low, high = _bins_around(t, np.where(t > 0, t, t[min(1, t.size - 1)] or 1) / 5)
        return np.maximum(low, 0), high


class Refractory(OverTime):
    name = "refractory"
    needs = ("positions",)


class Msd(OverTime):
    name = "msd"
    needs = ("positions", "no target")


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

    def bins(self, model: Model) -> tuple[Array, Array]:
        """Centred on each x, and by default narrow enough to stand for the density there."""
        widths = [self.bin_width or usual_spread(model, t) / 4 for t in self.t]
        low, high = np.hstack([_bins_around(np.sort(self.x), width) for width in widths])
        return low, high


class TailDensity(OverTimeAndSpace):
    name = "tail_density"
    needs = ("positions", "no target", "Gaussian")

    @model_validator(mode="after")
    def _after_the_start(self) -> Self:
        if min(self.times) == 0:
            raise problem_at("times", "holds 0, when the density is a point mass; remove it")
        return self


class Stationary(Observable):
    name = "stationary"
    needs = ("positions",)
    may_use_fewer = True
    x: Grid

    def bins(self, model: Model) -> tuple[Array, Array]:
        return _bins_around(np.sort(self.x), usual_spread(model) / 4)

    def rows(self) -> dict[str, Array]:
        return {"x": np.sort(self.x)}


class Trajectory(Observable):
    """One path to look at. It has no theory, and is drawn whatever `samples` is."""

    name = "trajectory"
    needs = ("positions",)
    is_picture = True
    duration: Positive
    points: Annotated[Count, Field(ge=2, le=20_000)] = 1500

    def row_count(self) -> int:
        return self.points


class Potential(Observable):
    """A `langevin` motion gets it without asking."""

    name = "potential"
    needs = ("field",)
    is_picture = True


OBSERVABLES: dict[str, Any] = {
    cls.name: cls
    for cls in (
        *(FirstPassage, Survival, FirstPassageDensity, BestReset, Splitting),
        *(Density, TailDensity, Stationary, Refractory, Pathways, Msd, Trajectory, Potential),
    )
}
PICTURES = tuple(name for name, cls in OBSERVABLES.items() if cls.is_picture)
