"""The best exponential and the best sharp resets, tested there and on each side."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from resetting import theory
from resetting.advice.policies import advise_on
from resetting.checks.estimators import Columns, Estimator, Mean
from resetting.checks.statistics import Checks, Rows, z_checks
from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.policies import with_any_phase, with_policy
from resetting.model.process import Model
from resetting.numerics.summary import Summary
from resetting.numerics.sums import Sums
from resetting.observables.along_a_key import BestValue, Between
from resetting.observables.base import Observable, joined
from resetting.observables.first_passage import skewness
from resetting.observables.paths import Paths, from_attempts
from resetting.simulate import effort
from resetting.simulate.rare import estimates
from resetting.theory.quantities.moments import central_moments, tail_index, unchecked_mean
from resetting.theory.second_routes import Route
from resetting.validation import SettingError, Text, problem_at, validate

_PROTOCOLS: tuple[Literal["exponential", "sharp"], ...] = ("exponential", "sharp")
# A row has three trials. For each, how the names of its columns end, and the column of its theory.
_SIDES = {"": "theory_at", "_below": "theory_below", "_above": "theory_above"}
_SIMULATED = ("simulation", "std_error", "z_score")
# The second route looks this close to the optimum, and the simulation this many times away.
_NEAR = 1.001
_FAR = 2.0


@dataclass
class _BySide(Estimator):
    """Another estimator's six `_means`, laid out as two rows of three sides."""

    means: Estimator

    def summary(self, contributions: Any) -> Summary:
        return self.means.summary(contributions)

    def columns(self, summary: Summary, exact: Columns) -> Columns:
        found = self.means.columns(summary, {k: np.array(v) for k, v in exact["_means"].items()})
        columns = {
            name + suffix: found[name][side :: len(_SIDES)]
            for side, suffix in enumerate(_SIDES)
            for name in _SIMULATED
        }
        if summary.is_weighted:
            return columns | {"_notes": estimates.NOTE}
        return columns | {"samples": [each.count for each in summary.sums[:: len(_SIDES)]]}

    def checks(self, rows: Rows, where: str) -> Checks:
        for _, row in rows.iterrows():
            sides = {name: [row[name + suffix] for suffix in _SIDES] for name in _SIMULATED}
            sides["theory"] = row[list(_SIDES.values())]
            places = [f"{side} the optimum" for side in ("at", "below", "above")]
            yield from z_checks(
                f"largest z, at and beside the {row.protocol} {where}", sides, places
            )


class BestReset(Observable):
    name = "optimum"
    look = Look("Optimal resetting", figure="optimum")
    needs = ("passage",)
    has_theory_column = False
    may_use_fewer = True
    follows_theory = True
    solves = 1
    weighted = _BySide(from_attempts(estimates.mean_time))
    over: Text | None = None
    between: Between | None = None
    estimator = _BySide(Mean())

    @model_validator(mode="after")
    def _whole_search(self) -> Self:
        if self.over and not self.between:
            raise problem_at("between", "missing; give the range of that key, as in [1, 10]")
        if self.between and not self.over:
            raise problem_at("over", "missing; name the key to vary, as in over: motion.stiffness")
        return self

    def for_model(self, model: Model) -> Observable:
        return validate(BestValue, self.settings()) if self.over else self

    def rows(self) -> Columns:
        return {"protocol": np.array(_PROTOCOLS)}

    def ignored(self, model: Model) -> tuple[str, ...]:
        return ("reset",) if model.reset_rate is None else ()

    def relevant(self, model: Model) -> Model:
        model = model.evaluated()
        return model.replace(reset="none") if model.reset_rate is None else model

    def _require(self, model: Model) -> None:
        try:
            if not model.rest.linear:
                with_any_phase(model)
        except SettingError as error:
            problem = (
                f"{error.problem}. The optimum tries reset times of every length, "
                "so the formula must hold for any phase"
            )
            raise SettingError(("model", *error.path), problem) from None

    def theory(self, model: Model) -> Columns:
        model = self.relevant(model)
        if runs := model.motion.measured_runs:
            advice = advise_on(runs, model.rest, in_full=False)
            policies = map(asdict, advice.policies.values())
            return joined([_with_notes(model, row, *advice.warnings) for row in policies])
        unreset = unchecked_mean(model.replace(reset="none"))
        rows = [asdict(theory.optimum(model, protocol)) for protocol in _PROTOCOLS]
        for row in rows:
            speedup = unreset / row["mean_time"] if row["mean_time"] else math.inf
            row |= {"speedup": speedup if row["helps"] else 1.0, "mean_without_resets": unreset}
        return joined([_with_notes(model, row) for row in rows])

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        model = self.relevant(model)
        rows = [{name: column[k] for name, column in exact.items()} for k in range(len(_PROTOCOLS))]
        columns = _trials(model, rows) if is_simulated else {}
        if model.motion.measured_runs:  # their advice is, on purpose, not the least mean
            return columns
        least = [_least_nearby(model, row) for row in rows]
        method = "the least of the mean times at the optimum and 0.1% to each side"
        route = Route(least, 1e-8 * exact["mean_time"], method, is_independent=True)
        return columns | route.columns()

    def contributions(self, paths: Paths) -> Any:
        """A costly policy gets fewer paths."""
        allowed = _cycles_a_trial(paths.model)
        for model in _tried(paths.model, paths.trials):
            n = int(paths.n * min(1, allowed / effort.cycles_to_hit(model.process))) if model else 0
            yield paths._replace(model=model, n=n).passage_times() if model and n else np.empty(0)

    def attempts(self, paths: Paths) -> list[Sums]:
        models = _tried(paths.model, paths.trials)
        usable = [each if each and effort.can_weight(each.process) else None for each in models]
        return [sums for model in usable for sums in paths.attempts(model)]

    def sampling(self, model: Model, n: int) -> Sampling:
        return Sampling(n, n * 3 * _cycles_a_trial(model))  # six policies, at half of that


def _with_notes(model: Model, row: Columns, *warnings: str) -> Columns:
    notes = [] if row["helps"] else ["resetting does not help"]
    if model.reset_rate is not None and row["protocol"] == "exponential":
        kind = "a factor on the given rate"
        kind = "the probability of a reset in a step" if model.motion.step_time else kind
        notes.append(f"the parameter is {kind}")
    others = row.pop("others", ())
    notes += [f"another local minimum, {mean:.6g}, lies at {at:.6g}" for at, mean in others]
    if model.is_scattered or model.reset_rate is not None or model.has_states:
        row["other_parameter"], row["other_mean_time"] = (*others, (math.nan,) * 2)[0]
    return row | {"_notes": "; ".join([*notes, *warnings])}


def _parameters(row: Columns, factor: float) -> list[float]:
    """The optimum, and one on each side. Beside "never", resets come once in a mean time or two."""
    best, mean = row["parameter"], row["mean_time"]
    if row["helps"]:
        best = best if 0 < best < math.inf else math.nan
        return [best, best / factor, best * factor]
    if not 0 < mean < math.inf:
        return [math.nan] * 3
    if row["protocol"] == "exponential":
        return [best, math.nan, 1 / mean]
    return [best, 2 * mean, math.nan]


def _least_nearby(model: Model, row: Columns) -> float:
    """By the route for any law, which shares no derivative and no scan with the optimiser."""
    parameters = [p for p in _parameters(row, _NEAR) if not math.isnan(p)]
    models = [with_policy(model, row["protocol"], p, general=True) for p in parameters]
    return min((unchecked_mean(each) for each in models), default=math.nan)


def _tried(model: Model, parameters: Any) -> list[Model | None]:
    return [
        None if math.isnan(parameter) else with_policy(model, protocol, parameter)
        for protocol, sides in zip(_PROTOCOLS, parameters, strict=True)
        for parameter in sides
    ]


def _moments(model: Model | None) -> Columns:
    mean = variance = third = math.nan
    if model:
        mean, variance, third = central_moments(model, 3)
    return {
        "theory": mean,
        "theory_variance": variance,
        "theory_skewness": skewness(variance, third) if variance else 0.0,
        "_tail_index": tail_index(model) if model else math.inf,
    }


def _trials(model: Model, rows: list[Columns]) -> Columns:
    """The parameters that the simulation is to try, which are all that it learns of the theory."""
    # Rounded, so that the last digits of an optimum do not choose its random numbers.
    parameters = np.array([[float(f"{p:.6g}") for p in _parameters(row, _FAR)] for row in rows])
    if model.motion.measured_runs:  # a cutoff must not fall below the run that it ties with
        parameters[:, 0] = [row["parameter"] for row in rows]
    moments = joined([_moments(each) for each in _tried(model, parameters.tolist())])
    means = moments["theory"].reshape(parameters.shape)
    return dict(zip(_SIDES.values(), means.T, strict=True)) | {
        "parameter_below": parameters[:, 1],
        "parameter_above": parameters[:, 2],
        "_means": moments,
        "_trials": np.where(np.isfinite(means), parameters, np.nan).tolist(),
    }


def _cycles_a_trial(model: Model) -> float:
    return effort.cycles_a_trial(model.process, lambda: with_any_phase(model).process)
