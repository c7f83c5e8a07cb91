"""Searches along one numeric key of the model: a threshold, and the least mean time."""

import math
from dataclasses import replace
from typing import Annotated, ClassVar

from resetting import theory
from resetting.checks.estimators import Columns
from resetting.errors import InputError
from resetting.model.process import Model
from resetting.observables.base import Observable
from resetting.plot_specification import PlotSpecification
from resetting.theory.quantities.moments import unchecked_mean
from resetting.theory.quantities.over_keys import crossing
from resetting.theory.second_routes import Route
from resetting.validation import KeyPath, Number, SettingError, Text, satisfying

# The checks look this far to each side, as a share of the value.
_BESIDE = 0.005


Between = Annotated[
    tuple[Number, Number],
    satisfying(
        lambda ends: ends[0] < ends[1], "must give the lower and then the upper end, as in [1, 10]"
    ),
]


class _Search(Observable):
    needs = ("passage",)
    has_simulation = False
    naming: ClassVar[str]  # its own key that names the model's
    between: Between
    solves = 2

    @property
    def varied(self) -> str:
        return getattr(self, self.naming)

    def shown(self) -> PlotSpecification:
        return replace(self.plot, value_key=self.varied)

    def ignored(self, model: Model) -> KeyPath:
        return (self.varied,)

    def _require(self, model: Model) -> None:
        blamed = self.naming
        try:
            model.value_of(self.varied)
            blamed = "between"
            for end in self.between:
                model.replace(**{self.varied: end})
        except InputError as error:
            raise SettingError(blamed, str(error)) from None

    def _around(self, model: Model, value: float) -> tuple[float, list[Model]]:
        """A step, and the models that far below the value, at it and above it."""
        low, high = self.between
        step = min(_BESIDE * max(abs(value), (high - low) / 1000), value - low, high - value)
        return step, [model.replace(**{self.varied: value + k * step}) for k in (-1, 0, 1)]


class Threshold(_Search):
    name = "threshold"
    plot = PlotSpecification("Threshold of resetting", "threshold")
    naming = "key"
    key: Text

    def ignored(self, model: Model) -> KeyPath:
        return (self.key, "reset") if model.reset_rate is None else (self.key,)

    def _require(self, model: Model) -> None:
        if self.key.split(".")[0] == "reset":
            raise SettingError("key", "the threshold tries every reset rate; name another key")
        super()._require(model)

    def theory(self, model: Model) -> Columns:
        value, best, helps_below = crossing(model, self.key, self.between)
        return {
            "theory": value,
            "helps": "below" if helps_below else "above",
            "transition": "jump" if best.rate else "smooth",
            "best_rate": best.rate,
        }

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        def gain(each: Model) -> float:
            unreset = unchecked_mean(each.replace(reset="none"))
            return 1 - theory.optimum(each).mean_time / unreset

        _, (below, _, above) = self._around(model, exact["theory"])
        return {"gain_below": gain(below), "gain_above": gain(above)}


class BestValue(_Search):
    """What `optimum` is, if it is `over` a key."""

    name = "optimum"
    plot = PlotSpecification("Optimum", "optimum")
    naming = "over"
    over: Text

    def theory(self, model: Model) -> Columns:
        best = theory.optimum(model, over=self.over, between=self.between)
        return {"theory": best.parameter, "parameter": best.parameter, "mean_time": best.mean_time}

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        step, models = self._around(model, exact["theory"])
        below, at, above = map(unchecked_mean, models)
        shift = (below - above) / (2 * abs(below - 2 * at + above) or math.nan)
        method = "the vertex of a parabola through three mean times"
        return Route(exact["theory"] + shift * step, step, method, is_independent=True).columns()
