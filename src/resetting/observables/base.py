"""What an observable is: its rows, its exact values, what a path contributes, and its estimator."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from resetting import theory
from resetting.checks.estimators import Columns, Estimator, Mean
from resetting.cost import Sampling
from resetting.errors import AccuracyWarning, InputError, NoSteadyStateError
from resetting.model.network import MOST_STATES
from resetting.model.process import Model
from resetting.model.refusals import Result
from resetting.numerics.arrays import Array
from resetting.numerics.sums import Sums
from resetting.observables.data_sets import DataSets
from resetting.observables.figures import Figure
from resetting.observables.grids import PlaceGrid, Times
from resetting.observables.own_formulas import WithFormulas, require_names
from resetting.observables.paths import Paths
from resetting.observables.point import Point
from resetting.plot_specification import PlotSpecification
from resetting.simulate import effort
from resetting.theory import second_routes
from resetting.validation import KeyPath, SettingError, blaming

_MOST_STATES_UNASKED = 100
# Stored settings list these keys even while they are empty.
_ALWAYS_WRITTEN = ("bin_width", "lifetime")
NO_THEORY_COLUMN = (
    "cannot be used with this observable, whose table has no column theory; remove it"
)


class Observable(WithFormulas):
    """Its fields are its keys in a study file."""

    name: ClassVar[str]
    plot: ClassVar[PlotSpecification]
    # What the theory must be able to give: see model/refusals.py.
    needs: ClassVar[tuple[Result, ...]] = ()
    has_theory_column: ClassVar[bool] = True
    has_simulation: ClassVar[bool] = True
    # Its simulation only checks the theory, so it draws fewer paths rather than be refused.
    may_use_fewer: ClassVar[bool] = False
    # Its simulation is told, in the theory's column `_trials`, what to try.
    follows_theory: ClassVar[bool] = False
    # The keys of the model that make no difference to it.
    ignores: ClassVar[KeyPath] = ()
    # How often its theory runs the solver, if its rows do not tell.
    solves: ClassVar[int] = 0
    # How many times more its paths cost than first-passage times alone.
    work: ClassVar[float] = 1
    estimator: ClassVar[Estimator] = Mean()
    # The estimator of its `attempts`, for where whole paths would cost too much.
    weighted: ClassVar[Estimator | None] = None
    # The function of `theory` that takes its rows' columns by name, if that is all its theory.
    solution: ClassVar[Any]
    # A method that gives `data`, `data_error` and `theory` from raw times, if they estimate it.
    from_passages: ClassVar[Any] = None
    # These two change none of its values.
    data: DataSets = Field(default=(), exclude=True)
    figure: Figure

    def settings(self) -> dict[str, Any]:
        given = self.model_dump(mode="json").items()
        return {key: value for key, value in given if value is not None or key in _ALWAYS_WRITTEN}

    def for_model(self, model: Model) -> "Observable":
        """Told, once, of the study's first model, if its rows depend on that."""
        return self

    def shown(self) -> PlotSpecification:
        return self.plot

    def ignored(self, model: Model) -> KeyPath:
        return self.ignores

    def relevant(self, model: Model) -> Model:
        """The model without what this observable ignores, so that points can share their work."""
        return model.evaluated()

    def require(self, model: Model) -> None:
        """Raises a SettingError, for a key within the observable, if it does not suit the model."""
        with blaming():
            model.require(*self.needs)
            self._require(model)
        if model.has_too_many_states and not isinstance(self, Picture):
            problem = f"reaches more than {MOST_STATES:,} states, which is the theory's limit"
            raise SettingError(("model", "motion"), f"{problem}; merge similar states")
        for key, text in self.own_formulas().items():
            if not self.has_theory_column:
                raise SettingError(key[:1], NO_THEORY_COLUMN)
            require_names(text, self.variables(), model, key)

    def _require(self, model: Model) -> None:
        """What it needs beyond `needs`."""

    def theory(self, model: Model) -> Columns:
        """The exact values: `theory`, and `theory_error` if it has an estimate."""
        return with_error(type(self).solution, model, **self.rows())

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        """A second route to the `exact` values, and what else the estimator compares with."""
        return {}

    def contributions(self, paths: Paths) -> Any:
        """What each path gives the estimator."""
        return paths.passage_times()

    def attempts(self, paths: Paths) -> list[Sums]:
        return paths.attempts(paths.model)

    def estimator_for(self, model: Model) -> Estimator:
        return self.estimator

    def horizon(self, model: Model) -> float:
        """The time beyond which no search has to be followed."""
        return math.inf

    def sampling(self, model: Model, n: int) -> Sampling:
        """What the contributions of n paths cost."""
        sampling = effort.passage_sampling(model.process, n, self.horizon(model))
        return sampling._replace(cycles=self.work * sampling.cycles)


class Picture(Observable):
    """It only makes a table to look at, and has no checks."""

    has_theory_column = False
    has_simulation = False

    def picture(self, points: list[Point], seed: int) -> Iterator[tuple[Point, Columns]]:
        raise NotImplementedError


class OverTime(Observable):
    # The function of `second_routes` that checks it where nothing is simulated.
    route: ClassVar[Any] = None
    times: Times

    @property
    def t(self) -> Array:
        return np.array(self.times)

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        if is_simulated or not (route := type(self).route):
            return {}
        return second_routes.columns(route, model, exact["theory"], self.t)

    def sampling(self, model: Model, n: int) -> Sampling:
        if "passage" in self.needs:
            return super().sampling(model, n)
        return Sampling(n, effort.path_cost(model.process, n, self.t))


class OverSpace(Observable):
    """In a chain, `x` names states, and by default all of them."""

    x: PlaceGrid

    @model_validator(mode="before")
    @classmethod
    def _all_states(cls, given: Any, info: ValidationInfo) -> Any:
        numbers = info.context
        is_small = numbers and len(numbers) <= _MOST_STATES_UNASKED and isinstance(given, dict)
        return {"x": list(numbers or ())} | given if is_small else given

    @property
    def is_by_state(self) -> bool:
        return isinstance(self.x[0], str)

    @property
    def places(self) -> Array:
        return np.array(self.x)

    def shown(self) -> PlotSpecification:
        if not self.is_by_state:
            return self.plot
        title = self.plot.title.replace("Density", "Probability").replace("density", "probability")
        return replace(self.plot, title=title, label="probability", is_by_state=True)


class OverTimeAndSpace(OverSpace, OverTime):
    solution = theory.density

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        if self.is_by_state:
            return {}
        t, x = self.rows().values()
        known = np.where(t > 0, exact["theory"], math.nan)
        return second_routes.columns(second_routes.density, model, known, x, t)


def asymptote(compute: Callable[[], Array], rows: Array) -> Columns:
    """Its values in these rows. If it does not exist, a warning says why."""
    column = np.full(rows.size, np.nan)
    try:
        column[rows] = compute()
    except (InputError, NoSteadyStateError) as error:
        warnings.warn(f"no asymptote: {error}", AccuracyWarning, stacklevel=2)
    return {"asymptotic": column}


def with_error(function: Callable, *arguments: Any, **named: Any) -> Columns:
    value, error = function(*arguments, **named, with_error=True)
    return {"theory": value, "theory_error": error}


def joined(parts: list[Columns]) -> Columns:
    """The rows of each part in turn, in the columns that all of them have."""
    shared = [key for key in parts[0] if all(key in part for part in parts)]
    return {key: np.hstack([part[key] for part in parts]) for key in shared}
