"""The user's formulas of the results, such as a coefficient of variation."""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, field_validator

from resetting.cost import Sampling
from resetting.formulas.formula import Formula
from resetting.formulas.parsing import FormulaError
from resetting.looks import Look
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.summary import Summary
from resetting.numerics.sums import Sums
from resetting.observables.base import Columns, Observable
from resetting.observables.own_formulas import FormulaText
from resetting.validation import SettingError, Text

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream

_RESULTS = ("mean", "variance", "splitting", "resets", "decay_rate")
# The paths are dealt into so many groups, for standard errors by the jackknife.
_GROUPS = 256
_LEAST_PATHS = 100 * _GROUPS
_MOST_FORMULAS = 12


class Derived(Observable):
    name = "derived"
    look = Look("Derived values", "value", log_axis="whole")
    needs = ("completion",)
    may_use_fewer = True
    # The key is `formulas`, which as an attribute is taken.
    model_config = ConfigDict(serialize_by_alias=True)
    written: Annotated[dict[Text, FormulaText], Field(alias="formulas")]

    @field_validator("written")
    @classmethod
    def _few(cls, given: dict[str, str]) -> dict[str, str]:
        if not 0 < len(given) <= _MOST_FORMULAS:
            example = "{cv: sqrt(variance) / mean}"
            raise ValueError(f"has {len(given)}; give 1 to {_MOST_FORMULAS}, as in {example}")
        return given

    def rows(self) -> dict[str, Array]:
        return {"name": np.array(list(self.written))}

    def _used(self) -> set[str]:
        names = {name for text in self.written.values() for name in Formula.of(text).names}
        return names & set(_RESULTS)

    def _values(self, model: Model, results: dict[str, Any]) -> Array:
        known = dict(model.parameters) | results
        return np.array([Formula.of(text).at(**known) for text in self.written.values()])

    def relevant(self, model: Model) -> Model:
        return model  # its formulas may use the parameters

    def require(self, model: Model) -> None:
        super().require(model)
        for name, text in self.written.items():
            try:
                Formula.of(text).require_names(_RESULTS, model.parameters, is_in_the_model=False)
            except FormulaError as error:
                raise SettingError(("formulas", name), str(error)) from None
        if clash := self._used() & set(model.parameters):
            problem = f"'{min(clash)}' is both a result and a parameter; rename the parameter"
            raise SettingError(("formulas",), problem)
        if "splitting" in self._used() and len(model.targets) < 2:
            raise SettingError(("formulas",), "splitting needs two targets, as in target: [-1, 2]")

    def theory(self, model: Model) -> Columns:
        from resetting import theory

        functions = {
            "mean": theory.mean_first_passage,
            "variance": theory.variance_first_passage,
            "splitting": theory.splitting_probability,
            "resets": theory.mean_resets,
            "decay_rate": theory.asymptotics.decay_rate,
        }
        results = {name: functions[name](model) for name in sorted(self._used())}
        return {"theory": self._values(model, results)}

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory.quantities.moments import NORMAL_TAIL_INDEX, tail_index

        order = 2 if "variance" in self._used() else 1
        return {"_is_normal": tail_index(model) > order * NORMAL_TAIL_INDEX}

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        sampling = effort.passage_sampling(model, n)
        return sampling._replace(cycles=effort.FOLLOWING * sampling.cycles)

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate.searches import follow

        found = follow(model, stream, n)
        measures = found.time, found.resets, 1.0 * (found.target == len(model.targets) - 1)
        dealt = np.minimum(stream.uniform(np.empty(n)) * _GROUPS, _GROUPS - 1).astype(int)
        groups = np.split(np.argsort(dealt), np.cumsum(np.bincount(dealt, minlength=_GROUPS))[:-1])
        sums = [
            Sums.of(each[rows]) if rows.size else Sums() for each in measures for rows in groups
        ]
        return Summary(n, sums=sums)

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        times, resets, ends = (
            _without_each(summary.sums[first : first + _GROUPS])
            for first in range(0, 3 * _GROUPS, _GROUPS)
        )
        results = {
            "mean": [each.mean() for each in times],
            "variance": [each.variance() for each in times],
            "resets": [each.mean() for each in resets],
            "splitting": [each.mean() for each in ends],
            "decay_rate": math.nan,
        }
        with quiet():
            found = self._values(model, results)
            error = np.sqrt((_GROUPS - 1) * found[:, 1:].var(axis=1))
            score = (found[:, 0] - theory["theory"]) / error
        is_tested = theory.get("_is_normal") and summary.paths >= _LEAST_PATHS
        is_random = error > 1e-12 * np.abs(found[:, 0])
        return {
            "simulation": found[:, 0],
            "std_error": error,
            "z_score": np.where(is_random & bool(is_tested), score, np.nan),
        }

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks.statistics import z_checks

        yield from z_checks(rows, where)


def _without_each(groups: list[Sums]) -> list[Sums]:
    """The whole sample, and then the sample without each group in turn."""
    before = list(accumulate(groups, initial=Sums()))
    after = list(accumulate(reversed(groups), initial=Sums()))[::-1]
    return [before[-1], *(a + b for a, b in zip(before, after[1:], strict=False))]
