"""The large deviations of the position, and the front of the steady region."""

from typing import TYPE_CHECKING

import numpy as np

from resetting.looks import Look
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.observables.base import Columns, Observable
from resetting.observables.grids import Grid

if TYPE_CHECKING:
    pass


class RateFunction(Observable):
    name = "rate_function"
    look = Look("Rate function", "rate function $I(y)$", log_axis="never")
    needs = ("positions", "line", "no target")
    has_simulation = False
    y: Grid

    def rows(self) -> dict[str, Array]:
        return {"y": np.sort(self.y)}

    def solver_calls(self, is_simulated: bool) -> int:
        return 4

    def theory(self, model: Model) -> Columns:
        from resetting.theory import asymptotics

        y = np.sort(self.y)
        columns: Columns = {"theory": asymptotics.rate_function(model, y)}
        if y[0] < 0:
            columns["front_left"] = -asymptotics.front_speed(model, "left")
        if y[-1] > 0:
            columns["front_right"] = asymptotics.front_speed(model, "right")
        return columns

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory.limits.evidence import decay_of_the_density

        value, error = decay_of_the_density(model, np.sort(self.y), values["theory"])
        return {"second_route": value, "second_route_error": error}
