"""The probability of resting."""

from typing import TYPE_CHECKING, Any

import numpy as np

from resetting.looks import Look
from resetting.model.process import Model
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, OverTime, with_error

if TYPE_CHECKING:
    from resetting.simulate.streams import Stream


class Refractory(OverTime):
    name = "refractory"
    needs_phases_in_time = True
    look = Look("Probability of resting", "probability of resting", log_axis="never")
    needs = ("positions",)

    def theory(self, model: Model) -> Columns:
        from resetting.theory import refractory_probability

        return with_error(*refractory_probability(model, self.t, with_error=True))

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import second_routes

        route = second_routes.refractory_probability
        return {} if is_simulated else second_routes.columns(route, model, values["theory"], self.t)

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate.paths import at_times

        counts = [np.count_nonzero(paths.resting()) for paths in at_times(model, stream, n, self.t)]
        return Summary(n, np.array(counts))
