"""The probability of a first passage within a lifetime, or by a deadline."""

import math
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from resetting import theory
from resetting.checks.estimators import Columns, Proportion
from resetting.formulas.scope import names_used
from resetting.model.costs import lifetime_from
from resetting.model.process import SIMULTANEOUS, Model
from resetting.observables.base import Observable, with_error
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.theory import second_routes
from resetting.validation import as_mapping

# A search is followed no longer than the lifetimes that have this chance.
_UNSEEN = 1e-15


class Success(Observable):
    name = "success"
    plot = PlotSpecification("Probability of success", "probability of success")
    needs = ("passage",)
    solves = 2
    # As it was written, since it may have formulas of the parameters.
    lifetime: Annotated[Any, BeforeValidator(as_mapping)]
    estimator = Proportion()

    def relevant(self, model: Model) -> Model:
        return model if names_used(self.lifetime) & set(model.parameters) else model.evaluated()

    def _require(self, model: Model) -> None:
        lifetime_from(self.lifetime, model)

    def theory(self, model: Model) -> Columns:
        return with_error(theory.success_probability, model, self.lifetime)

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        route = partial(second_routes.success, lifetime=lifetime_from(self.lifetime, model))
        return second_routes.columns(route, model, exact["theory"])

    def horizon(self, model: Model) -> float:
        lifetime = lifetime_from(self.lifetime, model)
        return math.inf if lifetime.never else float(lifetime.isf(_UNSEEN)) * (1 + SIMULTANEOUS)

    def contributions(self, paths: Paths) -> Any:
        times = paths.passage_times()
        lifetime_from(self.lifetime, paths.model).draw(paths.stream, lives := np.empty(paths.n))
        return [(times <= lives * (1 + SIMULTANEOUS)) & (times < math.inf)]
