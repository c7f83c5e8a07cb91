"""The steady state."""

from typing import TYPE_CHECKING, Any

import numpy as np

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, OverSpace
from resetting.observables.histogram import (
    SHARE_OF_THE_SPREAD,
    Histogram,
    bins_at,
    count_in_bins,
)
from resetting.validation import SettingError, validate

if TYPE_CHECKING:
    from resetting.simulate.streams import Stream

# The absolute error of a bin's probability.
_BIN_ERROR = 1e-10


class Stationary(Histogram, OverSpace):
    name = "stationary"
    look = Look("Stationary density", "stationary density $p(x)$")
    needs = ("positions",)
    may_use_fewer = True

    def rows(self) -> dict[str, Array]:
        return {"x": self.places}

    def for_model(self, model: Model) -> Any:
        return validate(StationaryByPhase, self.settings()) if model.return_trip else self

    def bins(self, model: Model) -> tuple[Array, Array]:
        return bins_at(self.places, model, lambda: SHARE_OF_THE_SPREAD * model.usual_spread())

    def theory(self, model: Model) -> Columns:
        from resetting.theory import stationary_density, stationary_refractory_probability

        return {
            "theory": stationary_density(model, self.places),
            "refractory_weight": stationary_refractory_probability(model),
        }

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import second_routes
        from resetting.theory.quantities.stationary import stationary_bin_probability

        route = second_routes.stationary_density
        columns = (
            {}
            if self.is_by_state
            else second_routes.columns(route, model, values["theory"], self.places)
        )
        resting = second_routes.stationary_refractory_probability(model)
        columns["second_route_refractory_weight"] = resting
        if is_simulated:
            inside = stationary_bin_probability(model, *self.bins(model))
            columns |= self.binned(model, inside, _BIN_ERROR)
        return columns

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        return Sampling(n, n * effort.long_run(model).cycles)

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import effort
        from resetting.simulate.long_run import steady_positions

        seen = steady_positions(model, stream, n, effort.long_run(model).spacing)
        return Summary(n, count_in_bins(seen, *self.bins(model)))


class StationaryByPhase(Stationary):
    """With a return trip: the rows of the moving particles, and then of the returning ones."""

    @property
    def _moving(self) -> Stationary:
        return validate(Stationary, self.settings())

    def rows(self) -> dict[str, Array]:
        phases = np.repeat(["propagation", "return"], len(self.x))
        return {"x": np.tile(self.places, 2), "phase": phases}

    def require(self, model: Model) -> None:
        super().require(model)
        if model.is_scattered or model.period:
            raise SettingError(
                (),
                "with a return trip, it is not available on a ring or for a random x_reset; remove "
                "one of them",
            )

    def bins(self, model: Model) -> tuple[Array, Array]:
        low, high = np.tile(super().bins(model), 2)
        return low, high

    def theory(self, model: Model) -> Columns:
        from resetting.theory import stationary_density, stationary_return_probability

        columns = self._moving.theory(model)
        returning = stationary_density(model, self.places, "return")
        columns["theory"] = np.append(columns["theory"], returning)
        return columns | {"return_weight": stationary_return_probability(model)}

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import stationary_density

        count = len(self.x)
        columns = self._moving.for_checks(model, {"theory": values["theory"][:count]}, is_simulated)
        for key in [key for key, column in columns.items() if np.ndim(column)]:
            columns[key] = np.append(columns[key], np.full(count, np.nan))
        if is_simulated:
            low, high = self._moving.bins(model)
            kinks = np.clip(np.array([model.reset_position, *model.targets])[:, None], low, high)
            edges = np.sort([low, *kinks, high], axis=0)
            x, weights = gauss_rule(edges[:-1], edges[1:], order=4)
            inside = np.sum(stationary_density(model, x, "return") * weights, axis=(0, 2))
            columns["theory_bin"][count:] = inside / (high - low)
            columns["theory_bin_error"][count:] = _BIN_ERROR
        return columns

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import effort
        from resetting.simulate.long_run import from_many_runs

        seen = from_many_runs(model, stream, n, effort.long_run(model).spacing)
        bins = self._moving.bins(model)
        return Summary(n, np.concatenate([count_in_bins(each, *bins) for each in seen]))
