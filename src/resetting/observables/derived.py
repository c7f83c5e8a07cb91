"""The user's formulas of the results, such as a coefficient of variation."""

import math
from typing import Annotated, Any

import numpy as np

from resetting import theory
from resetting.checks.estimators import GROUPS, Columns, Estimator, Moments, Ratio
from resetting.formulas.formula import Formula
from resetting.formulas.scope import names_used
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.observables.base import Observable
from resetting.observables.own_formulas import FormulaText, require_names
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.simulate import effort
from resetting.theory.quantities.moments import tail_index
from resetting.theory.quantities.named import OF_THE_OPTIMUM, OF_THE_REFRACTORY
from resetting.validation import SettingError, Text, satisfying

_RESULTS = (
    OF_THE_OPTIMUM
    | OF_THE_REFRACTORY
    | {
        "mean": theory.mean_first_passage,
        "variance": theory.variance_first_passage,
        "splitting": theory.splitting_probability,
        "resets": theory.mean_resets,
        "decay_rate": theory.asymptotics.decay_rate,
    }
)
# A sample's variance is skewed, so it takes this many paths to be normal.
_LEAST_PATHS = 100 * GROUPS
_MOST_FORMULAS = 12


class Derived(Observable):
    name = "derived"
    plot = PlotSpecification("Derived values")  # its formulas name the axis
    needs = ("passage",)
    work = effort.FOLLOWING
    may_use_fewer = True
    formulas: Annotated[
        dict[Text, FormulaText],
        satisfying(
            lambda given: 0 < len(given) <= _MOST_FORMULAS,
            f"give 1 to {_MOST_FORMULAS}, as in {{cv: sqrt(variance) / mean}}",
        ),
    ]

    def axes(self) -> Columns:
        return {"name": list(self.formulas)}

    @property
    def _used(self) -> set[str]:
        return names_used(list(self.formulas.values())) & _RESULTS.keys()

    def _values(self, model: Model, exact: Columns, **estimates: Any) -> Array:
        """Of the results that the formulas use, those that are `exact` are computed here."""
        known = {name: exact[name](model) if name in exact else math.nan for name in self._used}
        known |= model.parameters | estimates
        return np.array([Formula.of(text).at(**known) for text in self.formulas.values()])

    def relevant(self, model: Model) -> Model:
        return model  # its formulas may use the parameters

    def _require(self, model: Model) -> None:
        for name, text in self.formulas.items():
            require_names(text, _RESULTS, model, ("formulas", name))
        if clash := self._used & set(model.parameters):
            problem = f"'{min(clash)}' is both a result and a parameter; rename the parameter"
            raise SettingError("formulas", problem)
        if "splitting" in self._used and len(model.targets) < 2:
            raise SettingError("formulas", "splitting needs two targets, as in target: [-1, 2]")
        self._values(model, OF_THE_REFRACTORY)

    def theory(self, model: Model) -> Columns:
        return {"theory": self._values(model, _RESULTS)}

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        return {"_tail_index": tail_index(model) / (2 if "variance" in self._used else 1)}

    def contributions(self, paths: Paths) -> Any:
        found = paths.searches()
        return found.time, found.resets, 1.0 * (found.target == len(paths.model.targets) - 1)

    def estimator_for(self, model: Model) -> Estimator:
        def values(exact: Columns, time: Moments, resets: Moments, is_last: Moments) -> Array:
            counts = {"resets": resets.mean, "splitting": is_last.mean}
            return self._values(model, OF_THE_REFRACTORY, **time._asdict(), **counts)

        return Ratio(values, least_size=0, least_paths=_LEAST_PATHS)
