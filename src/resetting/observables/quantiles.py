"""The times by which given shares of the searches are over."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import field_validator

from resetting.looks import Look
from resetting.model.process import Model
from resetting.model.rests.base import MEANS_ONLY
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, Observable, with_error
from resetting.observables.grids import Grid
from resetting.validation import SettingError

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream

# The simulated times are counted between these multiples of the search time, 0.28% apart.
_EDGES = np.geomspace(1e-8, 1e12, 2**14)
# The standard error is the half width of the interval of so many deviations, over this number.
_DEVIATIONS = 2
_LEAST_COUNT = 100


class Quantiles(Observable):
    name = "quantiles"
    is_solved_in_time = True
    look = Look("Quantiles of the first-passage time", "first-passage time", log_axis="whole")
    needs = ("completion",)
    may_use_fewer = True
    q: Grid

    @field_validator("q")
    @classmethod
    def _shares(cls, q: tuple[float, ...]) -> tuple[float, ...]:
        if not 0 < min(q) <= max(q) < 1:
            raise ValueError("must lie between 0 and 1, as in [0.5, 0.95]")
        return q

    def rows(self) -> dict[str, Array]:
        return {"q": np.sort(self.q)}

    def require(self, model: Model) -> None:
        super().require(model)
        if model.has_correlated_attempts:
            raise SettingError((), MEANS_ONLY)
        if problem := model.time_domain_limit(of_positions=False):
            raise SettingError((), problem)

    def solver_calls(self, is_simulated: bool) -> int:
        return 3

    def theory(self, model: Model) -> Columns:
        from resetting.theory import first_passage_quantile

        return with_error(*first_passage_quantile(model, np.sort(self.q), with_error=True))

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import passage

        times = np.sort(passage.draw(model, stream, np.empty(n)))
        done = np.searchsorted(times, _EDGES * model.search_time, side="right")
        return Summary(n, np.diff(done, prepend=0))

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        q, n = np.sort(self.q), summary.paths
        edges = _EDGES * model.search_time
        done = np.cumsum(summary.counts) / n
        spread = np.sqrt(q * (1 - q) / n)

        def quantile(share: Array) -> Array:
            cell = np.clip(np.searchsorted(done, share), 1, edges.size - 1)
            with quiet():
                within = (share - done[cell - 1]) / (done[cell] - done[cell - 1])
            time = edges[cell - 1] + within * (edges[cell] - edges[cell - 1])
            return np.where((done[0] < share) & (share <= done[-1]), time, np.nan)

        # The share that is over is at most q just before the exact time, and at least q after it.
        cell = np.clip(np.searchsorted(edges, theory["theory"]), 2, edges.size - 2)
        miss = np.maximum(q - done[cell + 1], 0) - np.maximum(done[cell - 2] - q, 0)
        is_tested = (n * np.minimum(q, 1 - q) >= _LEAST_COUNT) & np.isfinite(quantile(q))
        reach = quantile(q + _DEVIATIONS * spread) - quantile(q - _DEVIATIONS * spread)
        return {
            "simulation": quantile(q),
            "std_error": reach / (2 * _DEVIATIONS),
            "z_score": np.where(is_tested, miss / spread, np.nan),
        }

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks.statistics import z_checks

        yield from z_checks(rows, where)
