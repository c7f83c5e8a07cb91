"""The density of the first-passage time."""

from functools import partial
from typing import Any, Self

import numpy as np

from resetting import theory
from resetting.checks.estimators import Columns, Histogram
from resetting.measured.curve import SurvivalCurve
from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics.arrays import Array
from resetting.observables.base import OverTime, joined, with_error
from resetting.observables.bins import bin_means, bins_around, nearest_masses
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.theory import second_routes
from resetting.validation import Flag, SettingError

# At least this many bins would fit between 0 and a bin's own time.
_BINS_A_TIME = 5


class FirstPassageDensity(OverTime):
    name = "first_passage_density"
    plot = PlotSpecification("First-passage density", "first-passage density", log_axis="bulk")
    needs = "passage", "passage density", "times"
    may_use_fewer = True
    by_target: Flag | None = None

    def for_model(self, model: Model) -> Self:
        if self.by_target:
            names = ("first", "last") if model.period else ("lower", "upper")
            self._by_model = {"ends_at": model.targets if model.has_states else names}
        return self

    def _each_target(self, model: Model) -> tuple[Any, ...]:
        return model.targets if self.by_target else (None,)

    @property
    def bins(self) -> Array:
        """The bin at 0 reaches towards the next time."""
        t = self.t
        scale = np.where(t > 0, t, t[min(1, t.size - 1)] or 1)
        return np.maximum(bins_around(t, scale / _BINS_A_TIME), 0)

    def _require(self, model: Model) -> None:
        if self.by_target and len(model.targets) < 2:
            raise SettingError("by_target", "needs two targets, as in target: [-1, 2]")

    def theory(self, model: Model) -> Columns:
        parts = []
        for target in self._each_target(model):
            parts.append(with_error(theory.first_passage_density, model, self.t, target=target))
            if model.motion.has_point_masses:
                masses = theory.first_passage_masses(model, self.bins.max(), target=target)
                parts[-1] |= nearest_masses(masses, self.t)
        return joined(parts)

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        targets, parts = self._each_target(model), []
        low, high = self.bins
        for target, values in zip(targets, np.split(exact["theory"], len(targets)), strict=True):
            route = partial(second_routes.first_passage_density, target=target)
            parts.append(second_routes.columns(route, model, values, self.t))
            if is_simulated:
                inside = second_routes.hitting_probability(model, low, high, target)
                parts[-1] |= bin_means(Histogram(low, high), *inside)
        return joined(parts)

    def from_passages(self, model: Model, curve: SurvivalCurve) -> Columns:
        """The data and the theory are both means over a bin."""
        low, high = self.bins
        return {
            "t": self.t,
            "data": (curve.at(low) - curve.at(high)) / (high - low),
            "data_error": curve.error_of_the_drop(low, high) / (high - low),
            "theory": (theory.survival(model, low) - theory.survival(model, high)) / (high - low),
        }

    def horizon(self, model: Model) -> float:
        return self.bins.max() * (1 + SIMULTANEOUS)

    def contributions(self, paths: Paths) -> Any:
        """A bin holds its upper edge, as a survival has it, so a point mass there is not split."""
        if not self.by_target:
            return [paths.passage_times() / (1 + SIMULTANEOUS)]
        found = paths.searches()
        times = found.time / (1 + SIMULTANEOUS)
        return [times[found.target == number] for number in range(len(paths.model.targets))]

    def estimator_for(self, model: Model) -> Histogram:
        return Histogram(*np.stack([self.bins for _ in self._each_target(model)], axis=1))
