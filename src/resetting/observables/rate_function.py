"""The large deviations of the position, and the front of the steady region."""

import numpy as np

from resetting.checks.estimators import Columns
from resetting.model.process import Model
from resetting.observables.base import Observable
from resetting.observables.grids import Ascending
from resetting.plot_specification import PlotSpecification
from resetting.theory import asymptotics
from resetting.theory.limits.evidence import decay_of_the_density
from resetting.theory.limits.spreading import spreading
from resetting.theory.second_routes import Route


class RateFunction(Observable):
    name = "rate_function"
    plot = PlotSpecification("Rate function", "rate function $I(y)$", log_axis="never")
    needs = "position", "front", "line"
    has_simulation = False
    y: Ascending
    solves = 4

    def theory(self, model: Model) -> Columns:
        columns: Columns = {"theory": asymptotics.rate_function(model, self.y)}
        if min(self.y) < 0:
            columns["front_left"] = -spreading(model, -1).steady_front
        if max(self.y) > 0:
            columns["front_right"] = spreading(model, 1).steady_front
        return columns

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        value, error = decay_of_the_density(model, np.array(self.y), exact["theory"])
        method = "−ln p(yt, t)/t at four growing times"
        return Route(value, error, method, is_independent=True).columns()
