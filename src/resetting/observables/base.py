"""What an observable is: its settings and rows, and its part in each stage of a run.

Each method that belongs to one stage imports what it needs itself. So a job loads only its own
libraries, and `pipeline/code.py` can tell which code stands behind which result.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from resetting.cost import SECONDS_A_SOLVE, Sampling
from resetting.errors import AccuracyWarning, InputError, NoSteadyStateError
from resetting.looks import Look
from resetting.model import states
from resetting.model.network import MOST_STATES
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.summary import Summary
from resetting.observables.grids import PlaceGrid, Times
from resetting.observables.own_formulas import KEYS as FORMULA_KEYS
from resetting.observables.own_formulas import WithFormulas
from resetting.observables.point import Point
from resetting.validation import SettingError, validate

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.measured.curve import SurvivalCurve
    from resetting.simulate.streams import Stream

# By name, a value for each row or one for all. Names that begin with _ are not published.
Columns = dict[str, Any]
Need = Literal["completion", "positions", "line", "no target"]
# How many times longer than for the simplest model the theory takes: with the free-motion solver,
# with a rate r(x), with a rest that depends on the distance or on the phase, and for functions of
# time with each of those two.
_SOLVED = 3
_BY_POSITION = 3
_BY_DISTANCE, _BY_DISTANCE_IN_TIME = 6, 50
# The nodes at which the theory solves for a normal or uniform x_reset.
_HOMES_OF_A_DENSITY = 12
_BY_PHASE, _BY_PHASE_IN_TIME = 2, 12
# A chain of so many states takes twice as long as a small one.
_STATES = 1000
_MOST_STATES_UNASKED = 100
NO_THEORY_COLUMN = (
    "cannot be used with this observable, whose table has no column theory; remove it"
)


class Observable(WithFormulas):
    name: ClassVar[str]
    look: ClassVar[Look]
    needs: ClassVar[tuple[Need, ...]] = ()
    # It only makes a table to look at, by `picture`, and has no checks.
    is_picture: ClassVar[bool] = False
    has_theory_column: ClassVar[bool] = True
    has_simulation: ClassVar[bool] = True
    # It needs functions of time, though its rows have no t.
    is_solved_in_time: ClassVar[bool] = False
    # Keys that are left out of its settings while they are unset, as in stored studies.
    optional_keys: ClassVar[tuple[str, ...]] = ()
    # Its simulation only checks the theory, so it draws fewer paths rather than be refused.
    may_use_fewer: ClassVar[bool] = False
    # Its simulation is told, in the theory's column `_trials`, which models to try.
    follows_theory: ClassVar[bool] = False

    def settings(self) -> dict[str, Any]:
        unset = {key for key in (*FORMULA_KEYS, *self.optional_keys) if getattr(self, key) is None}
        return self.model_dump(mode="json", exclude=unset)

    def row_count(self) -> int:
        return max((len(column) for column in self.rows().values()), default=1)

    def for_model(self, model: Model) -> Self:
        """Told, once, of the study's first model, if its rows depend on that."""
        return self

    def at(self, rows: dict[str, list[Any]]) -> Self:
        """With grids that hold these values of the columns of `rows`."""
        settings = {key: value for key, value in self.settings().items() if key != "bin_width"}
        for column, key in (("t", "times"), ("x", "x"), ("y", "y"), ("q", "q")):
            if column in rows:
                settings[key] = sorted(set(rows[column]))
        if "n" in rows:
            settings["renewals"] = max(rows["n"])
        return validate(type(self), settings)

    def takes_passages(self) -> bool:
        """Whether raw first-passage times give an estimate of it."""
        return type(self).of_passages is not Observable.of_passages

    def shown(self) -> Look:
        return self.look

    def ignored(self, model: Model) -> tuple[str, ...]:
        """The keys of the model, whole or dotted, that make no difference to it."""
        return ()

    def relevant(self, model: Model) -> Model:
        """The model without what this observable ignores, so that points can share their work."""
        return model.evaluated()

    def require(self, model: Model) -> None:
        """Raises a SettingError, for a key within the observable, if it does not suit the model."""
        if "positions" in self.needs and not model.motion.has_positions:
            raise SettingError((), "needs positions, which this motion does not have; remove it")
        if "completion" in self.needs and not model.completes:
            fix = "add one under model, as in target: 1"
            raise SettingError((), f"needs model.target, which is missing; {fix}")
        if "no target" in self.needs and model.target is not None:
            raise SettingError((), "not supported with a target; remove one of them")
        if not self.is_picture and model.has_too_many_states:
            problem = (
                f"reaches more than {MOST_STATES:,} states, which is the theory's limit; "
                "merge similar states"
            )
            raise SettingError(("model", "motion"), problem)
        if "line" in self.needs and model.has_states:
            raise SettingError((), "needs positions on a line, which a chain lacks; remove it")
        for _, key, _ in () if self.has_theory_column else self.formulas():
            raise SettingError(key[:1], NO_THEORY_COLUMN)
        self.require_known_names(model.parameters)

    # The stage `theory`.

    def theory(self, model: Model) -> Columns:
        """The values to publish: `theory`, and `theory_error` if it has an estimate."""
        raise NotImplementedError

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        """What the simulation is to be compared with, and second routes to the `values`."""
        return {}

    def of_passages(self, model: Model, curve: "SurvivalCurve") -> Columns:
        """From the user's raw times: the rows, `data`, `data_error` and `theory`."""
        raise NotImplementedError

    # The stage `simulate`.

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        """Counts and sums over n paths."""
        raise NotImplementedError

    def simulate_weighted(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        """In place of that, if it has a `weighted_sampling`: sums over n single attempts."""
        from resetting.simulate.rare.attempts import attempt_sums

        return Summary(n, sums=attempt_sums(model, stream, n), is_weighted=True)

    # The stage `compare`.

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        """By default each row has a count, and its value is that share of the paths."""
        share = summary.counts / summary.paths
        error = np.sqrt(share * (1 - share) / summary.paths)
        return {"simulation": share, "std_error": error, "count": summary.counts}

    # The stage `check`.

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        """Of one sweep point's rows against its n paths. By default each count is binomial."""
        from resetting.checks import statistics

        counts, exact, error = statistics.shares(rows)
        yield statistics.binomial_test(f"binomial z, {where}", counts, n, exact, error)

    def sweep_checks(self, rows: "DataFrame") -> Iterator["Check"]:
        """Of all the simulated points together."""
        yield from ()

    def theory_checks(self, table: "DataFrame") -> Iterator["Check"]:
        """Of the whole table, beside those of a second route."""
        yield from ()

    # The stage `picture`.

    def picture(self, points: list[Point], seed: int) -> Iterator[tuple[Point, Columns]]:
        raise NotImplementedError

    # The stage `plan`.

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        return effort.passage_sampling(model, n)

    def weighted_sampling(self, model: Model, n: int) -> Sampling | None:
        """By importance sampling, for where whole paths would cost too much."""
        return None

    def require_affordable(self, model: Model) -> None:
        """For work that `sampling` does not count."""

    def solver_calls(self, is_simulated: bool) -> int:
        """How often its theory runs the general solver."""
        return int(is_simulated or "t" in self.rows())

    def theory_seconds(self, model: Model, is_simulated: bool) -> float:
        rest = model.rest
        calls = self.solver_calls(is_simulated)
        slower = _slowness(model, self.is_solved_in_time or "t" in self.rows())
        law = rest.independent
        is_closed = model.phase.constant_rate and law and (law.constant_rate or rest.is_zero)
        if not calls or (is_closed and slower == calls == 1 and self.has_theory_column):
            return SECONDS_A_SOLVE / 10 * slower
        return SECONDS_A_SOLVE * slower * calls * (1 + self.row_count() / 1000)

    def has_curve(self, model: Model) -> bool:
        """Whether its figure gains from the theory on a finer grid."""
        return not self.is_picture


def _solved_homes(model: Model) -> int:
    return len(as_law(model.reset_position).atoms) or _HOMES_OF_A_DENSITY


def _slowness(model: Model, is_in_time: bool) -> float:
    slower = 1 + len(model.motion.state_numbers or ()) / _STATES
    if model.motion.has_positions and not (model.is_in_closed_form or model.has_states):
        slower = _SOLVED * (_BY_POSITION if model.reset_rate else 1)
    if model.rest.linear:
        return slower
    if model.rest.needs_distance:
        in_time = _BY_DISTANCE_IN_TIME * _solved_homes(model)
        return slower * (in_time if is_in_time else _BY_DISTANCE)
    return slower * (_BY_PHASE_IN_TIME if is_in_time else _BY_PHASE)


class OverTime(Observable):
    times: Times
    needs_positions_in_time: ClassVar[bool] = False
    needs_phases_in_time: ClassVar[bool] = False

    @property
    def t(self) -> Array:
        return np.sort(self.times)

    def rows(self) -> dict[str, Array]:
        return {"t": self.t}

    def require(self, model: Model) -> None:
        super().require(model)
        has_more_phases = self.needs_phases_in_time and (model.recurs or bool(model.return_trip))
        if problem := model.time_domain_limit(self.needs_positions_in_time or has_more_phases):
            raise SettingError((), problem)

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        return Sampling(n, effort.path_cost(model, n, self.t))


class OverSpace(Observable):
    """In a chain, `x` names states, and by default all of them."""

    x: PlaceGrid

    @model_validator(mode="before")
    @classmethod
    def _all_states(cls, given: Any) -> Any:
        numbers = states.scope()
        is_small = numbers and len(numbers) <= _MOST_STATES_UNASKED and isinstance(given, dict)
        return {"x": list(numbers or ())} | given if is_small else given

    @property
    def is_by_state(self) -> bool:
        return isinstance(self.x[0], str)

    @property
    def places(self) -> Array:
        return np.array(self.x) if self.is_by_state else np.sort(self.x)

    def shown(self) -> Look:
        if not self.is_by_state:
            return self.look
        title = self.look.title.replace("Density", "Probability").replace("density", "probability")
        return replace(self.look, title=title, label="probability", is_by_state=True)


class OverTimeAndSpace(OverSpace, OverTime):
    needs_positions_in_time = True

    def rows(self) -> dict[str, Array]:
        t, x = np.meshgrid(self.t, self.places, indexing="ij")
        return {"t": t.ravel(), "x": x.ravel()}

    def row_count(self) -> int:
        return len(self.times) * len(self.x)

    def theory(self, model: Model) -> Columns:
        from resetting.theory import density

        rows = self.rows()
        return with_error(*density(model, rows["x"], rows["t"], with_error=True))

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import second_routes

        if self.is_by_state:
            return {}
        rows = self.rows()
        known = np.where(rows["t"] > 0, values["theory"], np.nan)
        return second_routes.columns(second_routes.density, model, known, rows["x"], rows["t"])


def asymptote(compute: Callable[[], Array], rows: Array) -> Columns:
    """Its values in these rows. If it does not exist, a warning says why."""
    column = np.full(rows.size, np.nan)
    try:
        column[rows] = compute()
    except (InputError, NoSteadyStateError) as error:
        warnings.warn(f"no asymptote: {error}", AccuracyWarning, stacklevel=2)
    return {"asymptotic": column}


def with_error(value: Any, error: Any) -> Columns:
    return {"theory": value, "theory_error": error}


def is_weighted(row: Any) -> bool:
    """Whether a table's row was simulated by importance sampling. Other rows have a blank."""
    return str(row.get("weighted")) == "True"
