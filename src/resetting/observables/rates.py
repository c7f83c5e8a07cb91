"""What a process that goes on for ever does per unit time: its passages, and its costs."""

import math
from typing import Any, ClassVar

import numpy as np

from resetting import theory
from resetting.checks.estimators import Columns, Estimator, Mean, Ratio
from resetting.cost import Sampling
from resetting.errors import InputError
from resetting.model.costs import with_costs_as_delays
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.observables.base import Observable
from resetting.observables.bins import bins_around
from resetting.observables.grids import Times
from resetting.observables.own_formulas import FormulaText
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.simulate import effort
from resetting.simulate.searches import passages, passages_in_bins
from resetting.simulate.steady_state import lengths_and_costs
from resetting.theory.quantities.moments import tail_index
from resetting.theory.quantities.rates import mean_passages
from resetting.validation import SettingError, validate

# A mean count is scored if about so many passages were seen.
_LEAST_COUNT = 300
# Each path keeps a count for each bin, so a block has no more paths than this.
_LARGEST_BLOCK = 2**14


class PassageRate(Observable):
    """In the steady state, or at the `times`."""

    name = "passage_rate"
    plot = PlotSpecification("Rate of passages", "passages per unit time", log_axis="never")
    needs = ("passage",)
    may_use_fewer = True
    solution = theory.passage_rate
    estimator: ClassVar[Estimator] = Mean(test="largest z, {}", least_size=_LEAST_COUNT)
    times: Times | None = None

    def for_model(self, model: Model) -> Observable:
        return self if self.times else validate(_SteadyPassageRate, dict(self))

    @property
    def _bins(self) -> Array:
        t = np.array(self.times)
        return np.maximum(bins_around(t, t[-1] / 20 or 1.0), 0)

    def _require(self, model: Model) -> None:
        if not model.recurs:
            raise InputError(
                "needs a process that continues after a passage; add at_target: reset to the model"
            )
        if self.times and (not model.has_passage_density or model.motion.has_point_masses):
            raise SettingError("times", "some passages come at exact times; remove this key")

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        low, high = edges = self._bins
        counts, errors = mean_passages(model, edges)
        mean, slack = (counts[1] - counts[0]) / (high - low), errors.sum(axis=0) / (high - low)
        return {"bin_low": low, "bin_high": high, "theory_bin": mean, "_slack": slack}

    def contributions(self, paths: Paths) -> Any:
        model, stream, n, *_ = paths
        low, high = self._bins
        return passages_in_bins(model.process, stream, n, low, high) / np.c_[high - low]

    def sampling(self, model: Model, n: int) -> Sampling:
        sampling = effort.passage_sampling(model.process, n, max(self.times or [math.inf]))
        searches = 1 + max(self.times or [0]) / model.search_time
        cycles = effort.FOLLOWING * searches * sampling.cycles
        return Sampling(n, cycles, min(sampling.block, _LARGEST_BLOCK))


class _SteadyPassageRate(PassageRate):
    estimator = Ratio(lambda exact, interval: 1 / interval.mean, least_size=_LEAST_COUNT)

    def theory(self, model: Model) -> Columns:
        return {"theory": theory.passage_rate(model)}

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        return {"_tail_index": min(tail_index(model), model.delay.tail_index(math.inf))}

    def contributions(self, paths: Paths) -> Any:
        search, delay = passages(paths.model.process.renewed, paths.stream, paths.n)
        return [search + delay]


class CostRate(Observable):
    name = "cost_rate"
    plot = PlotSpecification("Cost per unit time", "cost per unit time")
    may_use_fewer = True
    each: FormulaText
    estimator = Ratio(lambda exact, length, cost: cost.mean / length.mean)

    def _require(self, model: Model) -> None:
        if model.completes and not model.recurs:
            raise InputError(
                "needs a process that does not end at a target; "
                "remove the target, add at_target: reset, or use cost"
            )
        if not (model.resets or model.recurs):
            raise InputError("needs resets; give a distribution under reset")
        with_costs_as_delays(model, self.each)

    def relevant(self, model: Model) -> Model:
        return model  # the cost may use the parameters

    def theory(self, model: Model) -> Columns:
        return {"theory": theory.cost_rate(model, self.each)}

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        """A cost may be any power of a time, so it is tested only if the tails are light."""
        index = min(model.usual_clock.tail_index or math.inf, model.refractory_tail_index)
        return {"_tail_index": index if index == math.inf else 0}

    def contributions(self, paths: Paths) -> Any:
        model, stream, n, *_ = paths
        return lengths_and_costs(
            model.process, with_costs_as_delays(model, self.each).process, stream, n
        )

    def sampling(self, model: Model, n: int) -> Sampling:
        return Sampling(n, n * effort.cost_of_a_whole_cycle(model.process))
