"""The density of the first-passage time."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import PrivateAttr

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics.arrays import Array
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, OverTime, with_error
from resetting.observables.histogram import (
    Histogram,
    bins_around,
    count_in_bins,
    nearest_masses,
)
from resetting.validation import Flag, SettingError

if TYPE_CHECKING:
    from resetting.measured.curve import SurvivalCurve
    from resetting.simulate.streams import Stream

# At least this many bins would fit between 0 and a bin's own time.
_BINS_A_TIME = 5


class FirstPassageDensity(Histogram, OverTime):
    name = "first_passage_density"
    look = Look("First-passage density", "first-passage density")
    needs = ("completion",)
    may_use_fewer = True
    by_target: Flag = False
    _names: tuple[str, ...] = PrivateAttr(default=("first", "last"))  # of the targets

    def settings(self) -> dict[str, Any]:
        return {key: v for key, v in super().settings().items() if key != "by_target" or v}

    def for_model(self, model: Model) -> Self:
        if model.has_states:
            self._names = model.targets
        elif model.period is None:
            self._names = ("lower", "upper")
        return self

    def rows(self) -> dict[str, Array]:
        if not self.by_target:
            return {"t": self.t}
        return {
            "t": np.tile(self.t, len(self._names)),
            "ends_at": np.repeat(self._names, self.t.size),
        }

    def _each_target(self, model: Model) -> tuple[Any, ...]:
        return model.targets if self.by_target else (None,)

    def require(self, model: Model) -> None:
        super().require(model)
        if self.by_target and len(model.targets) < 2:
            raise SettingError(("by_target",), "needs two targets, as in target: [-1, 2]")
        if not model.has_passage_density:
            raise SettingError(
                (), "passages come at exact times, so they have no density; use survival"
            )

    def bins(self, model: Model) -> tuple[Array, Array]:
        """The bin at 0 reaches towards the next time."""
        t = self.t
        scale = np.where(t > 0, t, t[min(1, t.size - 1)] or 1)
        low, high = bins_around(t, scale / _BINS_A_TIME)
        count = len(self._each_target(model))
        return np.tile(np.maximum(low, 0), count), np.tile(high, count)

    def _joined(self, model: Model, of_target: Callable[[Any], Columns]) -> Columns:
        found = [of_target(target) for target in self._each_target(model)]
        shared = [key for key in found[0] if all(key in each for each in found)]
        return {key: np.concatenate([each[key] for each in found]) for key in shared}

    def theory(self, model: Model) -> Columns:
        from resetting.theory import first_passage_density, first_passage_masses

        def of_target(target: Any) -> Columns:
            found = first_passage_density(model, self.t, target=target, with_error=True)
            if not model.motion.has_point_masses:
                return with_error(*found)
            masses = first_passage_masses(model, self.bins(model)[1][-1], target=target)
            return with_error(*found) | nearest_masses(masses, self.t)

        return self._joined(model, of_target)

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import second_routes

        targets = self._each_target(model)
        known = dict(zip(targets, np.split(values["theory"], len(targets)), strict=True))
        low, high = (edges[: self.t.size] for edges in self.bins(model))

        def of_target(target: Any) -> Columns:
            route = partial(second_routes.first_passage_density, target=target)
            columns = second_routes.columns(route, model, known[target], self.t)
            if is_simulated:
                inside, error = second_routes.hitting_probability(model, low, high, target)
                columns |= {
                    "theory_bin": inside / (high - low),
                    "theory_bin_error": error / (high - low),
                }
            return columns

        return self._joined(model, of_target)

    def takes_passages(self) -> bool:
        return not self.by_target

    def of_passages(self, model: Model, curve: "SurvivalCurve") -> Columns:
        """Both are means over a bin."""
        from resetting.theory import survival

        low, high = self.bins(model)
        return {
            "t": self.t,
            "data": (curve.at(low) - curve.at(high)) / (high - low),
            "data_error": curve.error_of_the_drop(low, high) / (high - low),
            "theory": (survival(model, low) - survival(model, high)) / (high - low),
        }

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        _, high = self.bins(model)
        return effort.passage_sampling(model, n, high[-1])

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import passage, searches

        # A bin holds its upper edge, as a survival has it, so a point mass there is not split.
        low, high = (edges[: self.t.size] * (1 + SIMULTANEOUS) for edges in self.bins(model))
        if not self.by_target:
            times = passage.draw(model, stream, np.empty(n), horizon=high[-1])
            return Summary(n, count_in_bins(times, low, high))
        found = searches.follow(model, stream, n, horizon=high[-1])
        each = [found.time[found.target == number] for number in range(len(model.targets))]
        return Summary(n, np.ravel([count_in_bins(times, low, high) for times in each]))
