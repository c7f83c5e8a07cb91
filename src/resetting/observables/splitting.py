"""At which of two targets the search ends."""

from typing import Any

from resetting import theory
from resetting.checks.estimators import Columns, Proportion
from resetting.model.process import Model
from resetting.observables.base import Observable
from resetting.observables.paths import Paths, from_attempts
from resetting.plot_specification import PlotSpecification
from resetting.simulate.rare import estimates
from resetting.theory import second_routes


class Splitting(Observable):
    name = "splitting"
    plot = PlotSpecification("Splitting probability", "splitting probability", log_axis="never")
    needs = "position", "target"
    weighted = from_attempts(estimates.splitting, test="z, {}")
    estimator = Proportion()

    def relevant(self, model: Model) -> Model:
        return model.evaluated().replace(refractory="none", coupling=None)

    def theory(self, model: Model) -> Columns:
        return {"theory": theory.splitting_probability(model)}

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        return second_routes.columns(second_routes.splitting_probability, model, exact["theory"])

    def contributions(self, paths: Paths) -> Any:
        return [paths.searches().target == len(paths.model.targets) - 1]
