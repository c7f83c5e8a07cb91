"""The steady state."""

from typing import TYPE_CHECKING, Any

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, OverSpace
from resetting.observables.histogram import (
    SHARE_OF_THE_SPREAD,
    Histogram,
    bins_at,
    count_in_bins,
)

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
