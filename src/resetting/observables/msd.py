"""The mean square displacement from the start."""

from typing import Any

import numpy as np

from resetting import theory
from resetting.checks.estimators import QUADRATURE, Columns, Mean
from resetting.model.process import Model
from resetting.observables.base import OverTime
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.theory import second_routes


class Msd(OverTime):
    name = "msd"
    plot = PlotSpecification("Mean square displacement", "mean square displacement")
    needs = "position", "mean square", "displacement", "times", "position in time"
    estimator = Mean(test="largest z, {}", bias=QUADRATURE)
    solution = theory.mean_square_displacement

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        known = np.where(exact["theory"] > 0, exact["theory"], np.nan)
        route = second_routes.mean_square_displacement
        return {} if is_simulated else second_routes.columns(route, model, known, self.t, known)

    def contributions(self, paths: Paths) -> Any:
        return ((each.located() - paths.model.start) ** 2 for each in paths.at(self.t))
