"""What adds up over the resets until the first passage: their cost, and their number."""

import math
from typing import Any

from resetting import theory
from resetting.checks.estimators import Columns
from resetting.model.costs import with_costs_as_delays
from resetting.model.process import Model
from resetting.observables.base import Observable
from resetting.observables.own_formulas import FormulaText
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.simulate import effort
from resetting.theory.kernel import kernel_of
from resetting.theory.quantities.moments import unchecked_mean
from resetting.theory.quantities.totals import cost_tail_index
from resetting.theory.second_routes import Route


class Resets(Observable):
    """Its relevant model has the cost of each reset, here 1, as the refractory period."""

    name = "resets"
    plot = PlotSpecification("Mean number of resets", "mean number of resets")
    needs = ("passage",)
    work = effort.FOLLOWING
    ignores = "refractory", "coupling", "starts_resting"

    @property
    def _each(self) -> str:
        return getattr(self, "each", "1")

    def relevant(self, model: Model) -> Model:
        return with_costs_as_delays(model.replace(at_target="stop"), self._each).evaluated()

    def _require(self, model: Model) -> None:
        self.relevant(model)

    def theory(self, model: Model) -> Columns:
        return {"theory": theory.mean_cost(model, self._each)}

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        paid = self.relevant(model)
        longer, shorter = unchecked_mean(paid), unchecked_mean(with_costs_as_delays(paid, 0.0))
        added = longer - shorter if longer < math.inf else math.nan
        method = "what the costs add to the mean time as refractory periods"
        return Route(added, 4e-9 * longer, method).columns() | {
            "_tail_index": cost_tail_index(kernel_of(paid))
        }

    def contributions(self, paths: Paths) -> Any:
        return [paths.searches().delay]


class Cost(Resets):
    name = "cost"
    plot = PlotSpecification("Mean cost", "mean total cost")
    each: FormulaText
