"""What adds up over the resets until the first passage: their cost, and their number."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.costs import paying
from resetting.model.process import Model
from resetting.numerics.normality import sample_score, weighted_score
from resetting.numerics.summary import Summary
from resetting.numerics.sums import Sums
from resetting.observables.base import Columns, Observable
from resetting.observables.own_formulas import FormulaText

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream


class _Total(Observable):
    """Its model has the cost of each reset as the rest after it."""

    needs = ("completion",)

    @property
    def _each(self) -> str:
        return "1"

    def ignored(self, model: Model) -> tuple[str, ...]:
        return "refractory", "coupling", "starts_resting"

    def relevant(self, model: Model) -> Model:
        return paying(model.replace(at_target="stop"), self._each).evaluated()

    def require(self, model: Model) -> None:
        super().require(model)
        self.relevant(model)

    def theory(self, model: Model) -> Columns:
        from resetting.theory import mean_cost

        return {"theory": mean_cost(model, self._each)}

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        """The second route is the mean time with such rests, less that with none."""
        from resetting.theory.quantities.moments import NORMAL_TAIL_INDEX, raw_moments
        from resetting.theory.quantities.totals import cost_tail_index

        paid = self.relevant(model)
        index = cost_tail_index(paid)
        longer, shorter = (raw_moments(each, 1)[1] for each in (paid, paying(paid, 0.0)))
        return {
            "second_route": longer - shorter if longer < math.inf else math.nan,
            "second_route_error": 4e-9 * longer,
            "_has_variance": index > 2,
            "_is_normal": index > NORMAL_TAIL_INDEX,
        }

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        sampling = effort.passage_sampling(model, n)
        return sampling._replace(cycles=effort.FOLLOWING * sampling.cycles)

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate.searches import follow

        return Summary(n, sums=[Sums.of(follow(model, stream, n).resting)])

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        (sums,) = summary.sums
        return {
            "simulation": sums.mean(),
            "std_error": sums.std_error() if theory.get("_has_variance") else math.nan,
            "z_score": sample_score(sums, theory["theory"])
            if theory.get("_is_normal")
            else math.nan,
        }

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks import statistics

        row = rows.iloc[0]
        if np.isfinite(row.z_score):
            z = weighted_score(row.simulation, row.std_error, row.theory)
            detail = statistics.beside(row.simulation, row.std_error, row.theory, z)
            yield statistics.z_test(f"z, mean of {where}", np.array([z]), detail)


class Resets(_Total):
    name = "resets"
    look = Look("Mean number of resets", "mean number of resets", log_axis="whole")


class Cost(_Total):
    name = "cost"
    look = Look("Mean cost", "mean total cost", log_axis="whole")
    each: FormulaText

    @property
    def _each(self) -> str:
        return self.each
