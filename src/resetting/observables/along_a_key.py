"""Searches along one numeric key of the model: a threshold, and the least mean time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator

from resetting.errors import InputError
from resetting.looks import Look
from resetting.model.process import Model
from resetting.observables.base import Columns, Observable
from resetting.validation import Number, SettingError, Text

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check

# The checks look this far to each side, as a share of the value.
_BESIDE = 0.005


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if not ends[0] < ends[1]:
        raise ValueError("must give the lower and then the upper end, as in [1, 10]")
    return ends


Between = Annotated[tuple[Number, Number], AfterValidator(_rising)]


class _Search(Observable):
    needs = ("completion",)
    has_simulation = False
    between: Between

    @property
    def _varied(self) -> tuple[str, str]:
        """The observable's key that names the model's, and the model's."""
        raise NotImplementedError

    def require(self, model: Model) -> None:
        super().require(model)
        own, key = self._varied
        for blamed, values in ((own, [None]), ("between", self.between)):
            try:
                for value in values:
                    model.value_of(key) if value is None else model.replace(**{key: value})
            except InputError as error:
                raise SettingError((blamed,), str(error)) from None

    def solver_calls(self, is_simulated: bool) -> int:
        return 2

    def _beside(self, model: Model, value: float) -> tuple[float, list[Model]]:
        """A step, and the models that far below and above the value."""
        low, high = self.between
        step = min(_BESIDE * max(abs(value), (high - low) / 1000), value - low, high - value)
        return step, [model.replace(**{self._varied[1]: value + k * step}) for k in (-1, 1)]


class Threshold(_Search):
    name = "threshold"
    look = Look("Threshold of resetting", "threshold", log_axis="whole")
    key: Text

    @property
    def _varied(self) -> tuple[str, str]:
        return "key", self.key

    def shown(self) -> Look:
        return replace(self.look, value_key=self.key)

    def ignored(self, model: Model) -> tuple[str, ...]:
        return (self.key, "reset") if model.reset_rate is None else (self.key,)

    def require(self, model: Model) -> None:
        if self.key.split(".")[0] == "reset":
            raise SettingError(("key",), "the threshold tries every reset rate; name another key")
        super().require(model)

    def theory(self, model: Model) -> Columns:
        from resetting.theory.quantities.over_keys import crossing

        value, best, helps_below = crossing(model, self.key, self.between)
        return {
            "theory": value,
            "helps": "below" if helps_below else "above",
            "transition": "jump" if best.rate else "smooth",
            "best_rate": best.rate,
        }

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import optimum
        from resetting.theory.quantities.moments import raw_moments

        def gain(each: Model) -> float:
            return 1 - optimum(each).mean_time / raw_moments(each.replace(reset="none"), 1)[1]

        below, above = map(gain, self._beside(model, values["theory"])[1])
        return {"gain_below": below, "gain_above": above}

    def theory_checks(self, table: "DataFrame") -> Iterator["Check"]:
        from resetting.checks.statistics import bounded

        if len(rows := table[table.theory.notna()]):
            is_below = rows.helps == "below"
            is_wrong = ((rows.gain_below > 0) != is_below) | ((rows.gain_above > 0) == is_below)
            detail = f"resetting helps only on the stated side, at {sum(~is_wrong)} of {len(rows)}"
            yield bounded("sign of the gain on each side, threshold", is_wrong.sum(), 0.5, detail)


class BestValue(_Search):
    """What `optimum` is, if it is `over` a key."""

    look = Look("Optimum", "best value", log_axis="whole")
    over: Text

    @property
    def _varied(self) -> tuple[str, str]:
        return "over", self.over

    def shown(self) -> Look:
        return replace(self.look, value_key=self.over)

    def ignored(self, model: Model) -> tuple[str, ...]:
        return (self.over,)

    def theory(self, model: Model) -> Columns:
        from resetting.theory import optimum

        best = optimum(model, over=self.over, between=self.between)
        return {"theory": best.parameter, "parameter": best.parameter, "mean_time": best.mean_time}

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        """The vertex of a parabola through three mean times."""
        from resetting.theory.quantities.moments import raw_moments

        value = values["theory"]
        step, (lower, upper) = self._beside(model, value)
        here = model.replace(**{self.over: value})
        below, at, above = (raw_moments(each, 1)[1] for each in (lower, here, upper))
        shift = (below - above) / (2 * abs(below - 2 * at + above) or math.nan)
        return {"second_route": value + shift * step, "second_route_error": step}
