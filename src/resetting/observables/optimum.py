"""The best exponential and the best sharp resets, tested there and on each side."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from resetting import theory
from resetting.advice.policies import advise_on
from resetting.checks.estimators import Columns, Estimator, Mean
from resetting.checks.statistics import Checks, Rows, z_checks
from resetting.cost import Sampling
from resetting.model.policies import with_any_reset_time, with_policy
from resetting.model.process import Model
from resetting.numerics.summary import Summary
from resetting.numerics.sums import Sums
from resetting.observables.along_a_key import BestValue, Between
from resetting.observables.base import Observable, joined
from resetting.observables.first_passage import skewness
from resetting.observables.paths import Paths, from_attempts
from resetting.plot_specification import PlotSpecification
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
        found = self.means.columns(summary, joined(exact["_means"]))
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
    plot = PlotSpecification("Optimal resetting", figure="optimum")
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
        return validate(BestValue, dict(self)) if self.over else self

    def axes(self) -> Columns:
        return {"protocol": _PROTOCOLS}

    def ignored(self, model: Model) -> tuple[str, ...]:
        return ("reset",) if model.reset_rate is None else ()

    def relevant(self, model: Model) -> Model:
        model = model.evaluated()
        return model.replace(reset="none") if model.reset_rate is None else model

    def _require(self, model: Model) -> None:
        try:
            if not model.delay.linear:
                with_any_reset_time(model)
        except SettingError as error:
            problem = (
                f"{error.problem}. The optimum tries reset times of every length, "
                "so the formula must hold for any phase"
            )
            raise SettingError(("model", *error.path), problem) from None

    def theory(self, model: Model) -> Columns:
        model = self.relevant(model)
        if runs := model.motion.measured_runs:
            advice = advise_on(runs, model.delay, in_full=False)
            policies = map(asdict, advice.policies.values())
            return joined([_with_notes(model, row, *advice.warnings) for row in policies])
        unreset = unchecked_mean(model.replace(reset="none"))
        rows = [asdict(theory.optimum(model, protocol)) for protocol in _PROTOCOLS]
        for row in rows:
            speedup = unreset / row["mean_time"] if row["mean_time"] else math.inf
            row |= {"speedup": speedup if row["helps"] else 1.0, "mean_without_resets": unreset}
        return joined([_with_notes(model, row) for row in rows])

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        model, parts = self.relevant(model), []
        for index in range(len(_PROTOCOLS)):
            row = {name: column[index] for name, column in exact.items()}
            parts.append((_trials(model, row) if is_simulated else {}) | _least_nearby(model, row))
        return joined(parts)

    def contributions(self, paths: Paths) -> Any:
        """A costly policy gets fewer paths."""
        allowed = _cycles_a_trial(paths.model)
        for model in _all_tried(paths):
            if model:
                n = int(paths.n * min(1, allowed / effort.cycles_to_hit(model.process)))
                yield paths._replace(model=model, n=n).passage_times()
            else:
                yield np.empty(0)

    def attempts(self, paths: Paths) -> list[Sums]:
        return [sums for model in _all_tried(paths) for sums in paths.attempts(model)]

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
    if model.has_random_x_reset or model.reset_rate is not None or model.has_states:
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


def _least_nearby(model: Model, row: Columns) -> Columns:
    """By the general route, which shares no derivative and no scan with the optimiser."""
    if model.motion.measured_runs:  # their advice is, on purpose, not the least mean
        return {}
    parameters = [p for p in _parameters(row, _NEAR) if not math.isnan(p)]
    models = [with_policy(model, row["protocol"], p, general=True) for p in parameters]
    least = min(map(unchecked_mean, models), default=math.nan)
    method = "the least of the mean times at the optimum and 0.1% to each side"
    return Route(least, 1e-8 * row["mean_time"], method, is_independent=True).columns()


def _all_tried(paths: Paths) -> Iterator[Model | None]:
    for protocol, parameter in zip(np.repeat(_PROTOCOLS, 3).tolist(), paths.trials, strict=True):
        yield None if math.isnan(parameter) else with_policy(paths.model, protocol, parameter)


def _moments(model: Model, protocol: Any, parameter: float) -> Columns:
    mean = variance = third = index = math.nan
    if not math.isnan(parameter):
        model = with_policy(model, protocol, parameter)
        (mean, variance, third), index = central_moments(model, 3), tail_index(model)
    return {
        "theory": mean,
        "theory_variance": variance,
        "theory_skewness": skewness(variance, third) if variance else 0.0,
        "_tail_index": index,
    }


def _trials(model: Model, row: Columns) -> Columns:
    """The parameters that the simulation is to try, which are all that it learns of the theory."""
    # Rounded, so that the last digits of an optimum do not choose its random numbers.
    best, below, above = (float(f"{p:.6g}") for p in _parameters(row, _FAR))
    # A cutoff must not fall below the measured run that it ties with.
    parameters = [row["parameter"] if model.motion.measured_runs else best, below, above]
    moments = [_moments(model, row["protocol"], each) for each in parameters]
    means = [each["theory"] for each in moments]
    return dict(zip(_SIDES.values(), means, strict=True)) | {
        "parameter_below": below,
        "parameter_above": above,
        "_means": moments,
        "_trials": np.where(np.isfinite(means), parameters, np.nan),
    }


def _cycles_a_trial(model: Model) -> float:
    return effort.cycles_a_trial(model.process, lambda: with_any_reset_time(model).process)
