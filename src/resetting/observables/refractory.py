"""The probability of resting."""

from typing import Any

from resetting import theory
from resetting.checks.estimators import Columns, Proportion
from resetting.looks import Look
from resetting.model.process import Model
from resetting.observables.base import OverTime, with_error
from resetting.observables.paths import Paths
from resetting.theory import second_routes


class Refractory(OverTime):
    name = "refractory"
    look = Look("Probability of resting", "probability of resting", log_axis="never")
    needs = "position", "times"
    estimator = Proportion()

    def theory(self, model: Model) -> Columns:
        return with_error(theory.refractory_probability, model, self.t)

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        route = second_routes.refractory_probability
        return {} if is_simulated else second_routes.columns(route, model, exact["theory"], self.t)

    def contributions(self, paths: Paths) -> Any:
        return (now.resting() & ~now.returning for now in paths.at(self.t))
