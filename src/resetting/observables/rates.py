"""What a process that goes on for ever does per unit time: its passages, and its costs."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.costs import paying
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.normality import sample_is_normal
from resetting.numerics.summary import Summary
from resetting.numerics.sums import Sums
from resetting.observables.base import Columns, Observable, with_error
from resetting.observables.grids import Times
from resetting.observables.histogram import bins_around
from resetting.observables.own_formulas import FormulaText
from resetting.validation import SettingError

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream

# A mean count is scored if so many passages were seen.
_LEAST_COUNT = 300


class PassageRate(Observable):
    """In the steady state, or at the `times`."""

    name = "passage_rate"
    look = Look("Rate of passages", "passages per unit time", log_axis="never")
    needs = ("completion",)
    may_use_fewer = True
    optional_keys = ("times",)
    times: Times | None = None

    def rows(self) -> dict[str, Array]:
        return {"t": np.sort(self.times)} if self.times else {}

    def _bins(self) -> tuple[Array, Array]:
        t = self.rows()["t"]
        low, high = bins_around(t, t[-1] / 20 or 1.0)
        return np.maximum(low, 0), high

    def require(self, model: Model) -> None:
        super().require(model)
        if not model.recurs:
            raise SettingError(
                (),
                "needs a process that continues after a passage; add at_target: reset to the model",
            )
        if self.times and (not model.has_passage_density or model.motion.has_point_masses):
            raise SettingError(("times",), "some passages come at exact times; remove this key")

    def theory(self, model: Model) -> Columns:
        from resetting.theory import passage_rate

        if self.times:
            return with_error(*passage_rate(model, self.rows()["t"], with_error=True))
        return {"theory": passage_rate(model)}

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory.quantities.moments import NORMAL_TAIL_INDEX, tail_index
        from resetting.theory.quantities.passage_times import completion
        from resetting.theory.quantities.rates import later_passages

        if not self.times:
            index = min(tail_index(model), model.rest.tail_index(math.inf))
            return {"_is_normal": index > NORMAL_TAIL_INDEX}
        edges = np.array(self._bins())
        counts, errors = np.add(completion(model, edges), later_passages(model, edges, True))
        width = edges[1] - edges[0]
        return {"theory_bin": (counts[1] - counts[0]) / width, "_error": errors.sum(axis=0) / width}

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        sampling = effort.passage_sampling(model, n, max(self.times or [math.inf]))
        searches = 1 + max(self.times or [0]) / model.search_time
        block = min(sampling.block, 2**14)  # each path keeps a count for each bin
        return Sampling(n, effort.FOLLOWING * searches * sampling.cycles, block)

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import recurring

        if self.times:
            counts = recurring.passages_in_bins(model, stream, n, *self._bins())
            return Summary(n, sums=[Sums.of(row.astype(float)) for row in counts])
        found = recurring.passages(model.from_a_reset(), stream, n)
        return Summary(n, sums=[Sums.of(found.search + found.rest)])

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        mean, error = np.transpose([(each.mean(), each.std_error()) for each in summary.sums])
        with quiet():
            if not self.times:
                score = (1 / np.float64(theory["theory"]) - mean) / error
                score = score if theory.get("_is_normal") else math.nan
                return {"simulation": 1 / mean, "std_error": error / mean**2, "z_score": score}
            low, high = self._bins()
            rate, error = mean / (high - low), error / (high - low)
            miss = rate - theory["theory_bin"]
            score = np.sign(miss) * np.maximum(np.abs(miss) - theory["_error"], 0) / error
        score[mean * summary.paths < _LEAST_COUNT] = np.nan
        return {
            "simulation": rate,
            "std_error": error,
            "z_score": score,
            "bin_low": low,
            "bin_high": high,
        }

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks.statistics import z_checks

        yield from z_checks(rows, where)


class CostRate(Observable):
    name = "cost_rate"
    look = Look("Cost per unit time", "cost per unit time", log_axis="whole")
    may_use_fewer = True
    each: FormulaText

    def require(self, model: Model) -> None:
        super().require(model)
        if model.completes and not model.recurs:
            fix = "remove the target, add at_target: reset, or use cost"
            raise SettingError((), f"needs a process that does not end at a target; {fix}")
        if not (model.resets or model.recurs):
            raise SettingError((), "needs resets; give a distribution under reset")
        paying(model, self.each)

    def relevant(self, model: Model) -> Model:
        return model  # the cost may use the parameters

    def theory(self, model: Model) -> Columns:
        from resetting.theory import cost_rate

        return {"theory": cost_rate(model, self.each)}

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        return Sampling(n, n * effort.cost_of_a_whole_cycle(model))

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate.recurring import cycles_and_costs

        length, cost = cycles_and_costs(model, paying(model, self.each), stream, n)
        # `Sums` takes no negative values. These give both variances, and the covariance.
        gains, losses = np.maximum(cost, 0), np.maximum(-cost, 0)
        parts = length, gains, losses, length + gains, length + losses
        return Summary(n, sums=[Sums.of(each) for each in parts])

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        """A ratio of two means, with its standard error by the delta method."""
        length, gains, losses, with_gains, with_losses = summary.sums
        rate = (gains.mean() - losses.mean()) / length.mean()
        of_cost = gains.variance() + losses.variance() + 2 * gains.mean() * losses.mean()
        twice_the_covariance = with_gains.variance() - gains.variance()
        twice_the_covariance -= with_losses.variance() - losses.variance()
        variance = of_cost - rate * twice_the_covariance + rate**2 * length.variance()
        error = math.sqrt(max(variance, 0) / summary.paths) / length.mean()
        is_tested = error > 1e-7 * abs(rate) and all(map(sample_is_normal, (length, with_gains)))
        is_tested = (
            is_tested
            and min(model.usual_phase.tail_index or math.inf, model.rest_tail_index) == math.inf
        )
        score = (rate - theory["theory"]) / error if is_tested else math.nan
        return {"simulation": rate, "std_error": error, "z_score": score}

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks.statistics import z_checks

        yield from z_checks(rows, where)
