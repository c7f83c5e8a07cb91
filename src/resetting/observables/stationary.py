"""The steady state. With a return trip, the rows of the returning particles follow the others."""

from typing import Any, Self

import numpy as np

from resetting import theory
from resetting.checks.estimators import Columns, Histogram
from resetting.cost import Sampling
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.observables.base import OverSpace
from resetting.observables.bins import bin_means, bins_at
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.simulate import effort
from resetting.simulate.steady_state import steady_positions
from resetting.theory import second_routes
from resetting.theory.quantities.stationary import stationary_bin_probability

# The absolute error of a bin's probability.
_BIN_ERROR = 1e-10
# Of a bin's width, around x_reset: trips of a fixed time have a logarithmic peak there.
_GRADES = np.append(0, np.outer([-1, 1], 4.0 ** -np.arange(1, 7)))


class Stationary(OverSpace):
    name = "stationary"
    plot = PlotSpecification("Stationary density", "stationary density $p(x)$", log_axis="bulk")
    needs = "position", "returning"
    may_use_fewer = True

    def for_model(self, model: Model) -> Self:
        if model.return_trip:
            self._by_model = {"phase": ("propagation", "return")}
        return self

    def theory(self, model: Model) -> Columns:
        columns = {
            "theory": theory.stationary_density(model, self.places),
            "refractory_weight": theory.stationary_refractory_probability(model),
        }
        if model.return_trip:
            returning = theory.stationary_density(model, self.places, "return")
            columns["theory"] = np.append(columns["theory"], returning)
            columns["return_weight"] = theory.stationary_return_probability(model)
        return columns

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        waiting = second_routes.stationary_refractory_probability(model)
        columns = waiting.columns("second_route_refractory_weight")
        if not self.is_by_state:
            moving = np.where(np.arange(self.row_count()) < len(self.x), exact["theory"], np.nan)
            route = second_routes.stationary_density
            columns |= second_routes.columns(route, model, moving, self.places)
        if is_simulated:
            low, high = bins_at(self.places, model)
            inside = stationary_bin_probability(model, low, high)
            if model.return_trip:
                inside = np.append(inside, _returning_within(model, low, high))
            columns |= bin_means(self.estimator_for(model), inside, _BIN_ERROR)
        return columns

    def contributions(self, paths: Paths) -> Any:
        return steady_positions(paths.model.process, paths.stream, paths.n)

    def estimator_for(self, model: Model) -> Histogram:
        low, high = np.stack([bins_at(self.places, model)] * (1 + bool(model.return_trip)), axis=1)
        return Histogram(low, high, model.period)

    def sampling(self, model: Model, n: int) -> Sampling:
        return Sampling(n, n * effort.long_run(model.process).cycles)


def _returning_within(model: Model, low: Array, high: Array) -> Array:
    near = model.reset_position + _GRADES * np.min(high - low)
    edges = np.sort([low, *np.clip(np.c_[[*near, *model.targets]], low, high), high], axis=0)
    x, weights = gauss_rule(edges[:-1], edges[1:], order=4)
    weights[weights > 0] *= theory.stationary_density(model, x[weights > 0], "return")
    return weights.sum(axis=(0, 2))
