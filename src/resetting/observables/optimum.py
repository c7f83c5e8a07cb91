"""The best exponential and the best sharp resets, tested there and on each side."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.policies import with_policy
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.normality import mean_score
from resetting.numerics.summary import Summary
from resetting.numerics.sums import Sums
from resetting.observables.along_a_key import BestValue, Between
from resetting.observables.base import Columns, Observable
from resetting.validation import SettingError, Text, problem_at, validate

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream

_PROTOCOLS: tuple[Literal["exponential", "sharp"], ...] = ("exponential", "sharp")
# The columns for the simulation at the optimum, and on each side of it.
_SUFFIXES = ("", "_below", "_above")
# The second route looks this close to the optimum, and the simulation this many times away.
_NEAR = 1.001
_FAR = 2.0


class BestReset(Observable):
    name = "optimum"
    look = Look("Optimal resetting", figure="optimum")
    needs = ("completion",)
    has_theory_column = False
    may_use_fewer = True
    follows_theory = True
    optional_keys = ("over", "between")
    over: Text | None = None
    between: Between | None = None

    @model_validator(mode="after")
    def _whole_search(self) -> Self:
        if self.over and not self.between:
            raise problem_at("between", "missing; give the range of that key, as in [1, 10]")
        if self.between and not self.over:
            raise problem_at("over", "missing; name the key to vary, as in over: motion.stiffness")
        return self

    def for_model(self, model: Model) -> Any:
        return validate(BestValue, self.settings()) if self.over else self

    def rows(self) -> dict[str, Array]:
        return {"protocol": np.array(_PROTOCOLS)}

    def ignored(self, model: Model) -> tuple[str, ...]:
        return ("reset",) if model.reset_rate is None else ()

    def relevant(self, model: Model) -> Model:
        model = model.evaluated()
        return model.replace(reset="none") if model.reset_rate is None else model

    def require(self, model: Model) -> None:
        super().require(model)
        try:
            if not model.rest.linear:
                model.with_any_phase()
        except SettingError as error:
            problem = (
                f"{error.problem}. The optimum tries reset times of every length, "
                "so the formula must hold for any phase"
            )
            raise SettingError(("model", *error.path), problem) from None

    def solver_calls(self, is_simulated: bool) -> int:
        return 1

    def has_curve(self, model: Model) -> bool:
        return model.motion.measured_runs is None

    def theory(self, model: Model) -> Columns:
        from resetting.advice.policies import advise_on
        from resetting.theory import optimum
        from resetting.theory.quantities import moments

        model = self.relevant(model)
        notes: list[str] = []
        if runs := model.motion.measured_runs:
            advice = advise_on(runs, model.rest, in_full=False)
            rows = [asdict(policy) for policy in advice.policies.values()]
            notes = list(advice.warnings)
        else:
            unreset = moments.raw_moments(model.replace(reset="none"), 1)[1]
            rows = [asdict(optimum(model, protocol)) for protocol in _PROTOCOLS]
            for row in rows:
                speedup = unreset / row["mean_time"] if row["mean_time"] else math.inf
                row["speedup"] = speedup if row["helps"] else 1.0
                row["mean_without_resets"] = unreset
        for row in rows:
            own = [] if row["helps"] else ["resetting does not help"]
            if model.reset_rate is not None and row["protocol"] == "exponential":
                is_chance = model.motion.step_time
                kind = (
                    "the probability of a reset in a step"
                    if is_chance
                    else "a factor on the given rate"
                )
                own.append(f"the parameter is {kind}")
            others = row.pop("others", ())
            own += [f"another local minimum, {mean:.6g}, lies at {at:.6g}" for at, mean in others]
            if model.is_scattered or model.reset_rate is not None or model.has_states:
                row["other_parameter"], row["other_mean_time"] = (*others, (math.nan,) * 2)[0]
            row["_notes"] = "; ".join([*own, *notes])
        return _as_columns(rows)

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        model = self.relevant(model)
        rows = []
        for index in range(len(_PROTOCOLS)):
            row = {name: column[index] for name, column in values.items()}
            rows.append(_probes(model, row) if is_simulated else {})
            if self.has_curve(model):  # whose advice is, on purpose, not the least mean
                rows[-1]["second_route"] = _least_nearby(model, row)
                rows[-1]["second_route_error"] = 1e-8 * row["mean_time"]
        return _as_columns(rows)

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        return Sampling(n, n * 3 * effort.cycles_a_trial(model))  # six policies, at half of that

    def weighted_sampling(self, model: Model, n: int) -> Sampling | None:
        from resetting.simulate import effort

        return effort.weighted_sampling(model, n, models=6)

    def simulate_weighted(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import effort
        from resetting.simulate.rare.attempts import attempt_sums
        from resetting.simulate.rare.estimates import MOST_SUMS

        sums = []
        for protocol, parameters in zip(_PROTOCOLS, trials, strict=True):
            for parameter in parameters:
                tried = None if math.isnan(parameter) else with_policy(model, protocol, parameter)
                found = attempt_sums(tried, stream, n) if tried and effort.can_weight(tried) else []
                sums += found + [Sums()] * (MOST_SUMS - len(found))
        return Summary(n, sums=sums, is_weighted=True)

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        """`trials` are the parameters to try. They are all that it learns of the theory."""
        from resetting.simulate import effort, passage

        sums = []
        allowed = effort.cycles_a_trial(model)
        for protocol, parameters in zip(_PROTOCOLS, trials, strict=True):
            for parameter in parameters:
                count = 0
                if not math.isnan(parameter):
                    tried = with_policy(model, protocol, parameter)
                    count = int(n * min(1, allowed / effort.cycles_to_hit(tried)))
                sums.append(
                    Sums.of(passage.draw(tried, stream, np.empty(count))) if count else Sums()
                )
        return Summary(n, sums=sums)

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        if summary.is_weighted:
            return _weighted_columns(summary, theory)
        rows: list[Columns] = [{} for _ in _PROTOCOLS]
        for index, sums in enumerate(summary.sums):
            row, side = divmod(index, len(_SUFFIXES))
            suffix = _SUFFIXES[side]
            variance = theory["_variances"][row][side]
            skewness = theory["_skewnesses"][row][side]
            mean = sums.mean() if sums.count > 1 else math.nan
            expected = theory[f"theory{suffix or '_at'}"][row]
            rows[row] |= {
                f"simulation{suffix}": mean,
                f"std_error{suffix}": sums.std_error() if variance != math.inf else math.nan,
                f"z_score{suffix}": mean_score(mean, sums.count, expected, variance, skewness),
            }
            rows[row].setdefault("samples", sums.count)
        return _as_columns(rows)

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks import statistics

        for _, row in rows.iterrows():
            if not (sides := [each for each in _SUFFIXES if np.isfinite(row[f"z_score{each}"])]):
                continue
            scores = np.array([row[f"z_score{suffix}"] for suffix in sides])
            worst = sides[np.argmax(np.abs(scores))]
            found = row[f"simulation{worst}"]
            error = row[f"std_error{worst}"]
            expected = row[f"theory{worst or '_at'}"]
            detail = statistics.beside(found, error, expected, row[f"z_score{worst}"])
            place = f"{worst.strip('_') or 'at'} the optimum"
            name = f"largest z, at and beside the {row.protocol} {where}"
            yield statistics.z_test(name, scores, f"{place}: {detail}")


def _weighted_columns(summary: Summary, theory: Columns) -> Columns:
    from resetting.simulate.rare import estimates

    rows: list[Columns] = [{} for _ in _PROTOCOLS]
    for index, first in enumerate(range(0, len(summary.sums), estimates.MOST_SUMS)):
        row, side = divmod(index, len(_SUFFIXES))
        suffix = _SUFFIXES[side]
        found = estimates.Estimate(math.nan, math.nan, False)
        if sums := [e for e in summary.sums[first : first + estimates.MOST_SUMS] if e.count]:
            found = estimates.mean_time(sums)
        has_a_variance = theory["_variances"][row][side] < math.inf
        found = found._replace(is_trusted=found.is_trusted and has_a_variance)
        rows[row] |= found.columns(theory[f"theory{suffix or '_at'}"][row], suffix)
        rows[row]["_notes"] = "; ".join(filter(None, [theory["_notes"][row], estimates.NOTE]))
    return _as_columns(rows) | {"weighted": True}


def _as_columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: [row[name] for row in rows] for name in rows[0]}


def _parameters(row: dict[str, Any], factor: float) -> list[float]:
    """The optimum, and one on each side. Beside "never", resets come once in a mean time or two."""
    best = row["parameter"]
    mean = row["mean_time"]
    if row["helps"]:
        best = best if 0 < best < math.inf else math.nan
        return [best, best / factor, best * factor]
    if not 0 < mean < math.inf:
        return [math.nan] * 3
    return (
        [best, math.nan, 1 / mean]
        if row["protocol"] == "exponential"
        else [best, 2 * mean, math.nan]
    )


def _least_nearby(model: Model, row: dict[str, Any]) -> float:
    """By the route for any law, which shares no derivative and no scan with the optimiser."""
    from resetting.theory.quantities.moments import raw_moments

    parameters = [p for p in _parameters(row, _NEAR) if not math.isnan(p)]
    models = [with_policy(model, row["protocol"], p, general=True) for p in parameters]
    return min((raw_moments(each, 1)[1] for each in models), default=math.nan)


def _probes(model: Model, row: dict[str, Any]) -> dict[str, Any]:
    from resetting.theory.quantities.moments import central_moments, skewness_if_normal

    # Rounded, so that the last digits of an optimum do not choose its random numbers.
    parameters = [float(f"{p:.6g}") for p in _parameters(row, _FAR)]
    if model.motion.measured_runs:  # a cutoff must not fall below the run that it ties with
        parameters[0] = row["parameter"]
    columns: dict[str, Any] = {"_trials": parameters, "_variances": [], "_skewnesses": []}
    for suffix, parameter in zip(_SUFFIXES, parameters, strict=True):
        mean = variance = skewness = math.nan
        if not math.isnan(parameter):
            probed = with_policy(model, row["protocol"], parameter)
            if probed.has_correlated_attempts:
                mean = central_moments(probed, 1)[0]
            else:
                mean, variance, _ = moments = central_moments(probed, 3)
                skewness = skewness_if_normal(probed, moments)
        if suffix:
            columns[f"parameter{suffix}"] = parameter
        columns[f"theory{suffix or '_at'}"] = mean
        columns["_variances"].append(variance)
        columns["_skewnesses"].append(skewness)
    means = np.array([columns[f"theory{suffix or '_at'}"] for suffix in _SUFFIXES])
    columns["_trials"] = np.where(np.isfinite(means), parameters, np.nan).tolist()
    return columns
