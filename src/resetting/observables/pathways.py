"""The probability of each phase after each number of renewals."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from resetting.looks import FEW_TIMES, Look
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, OverTime, with_error
from resetting.validation import Count

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream

_PHASES: tuple[Literal["propagation", "refractory"], ...] = ("propagation", "refractory")


class Pathways(OverTime):
    name = "pathways"
    needs_phases_in_time = True
    look = Look("Pathways", "probability", log_axis="never")
    needs = ("positions",)
    renewals: Annotated[Count, Field(le=200)] = 8

    def rows(self) -> dict[str, Array]:
        t, n, phase = np.meshgrid(self.t, np.arange(self.renewals + 1), _PHASES, indexing="ij")
        return {"t": t.ravel(), "n": n.ravel(), "phase": phase.ravel()}

    def solver_calls(self, is_simulated: bool) -> int:
        return self.renewals + 1

    def has_curve(self, model: Model) -> bool:
        return len(self.times) > FEW_TIMES

    def theory(self, model: Model) -> Columns:
        from resetting.theory import pathway_probability

        terms = [
            pathway_probability(model, self.t, n, phase, with_error=True)
            for n in range(self.renewals + 1)
            for phase in _PHASES
        ]
        value, error = np.transpose(terms, (1, 2, 0))
        return with_error(value.ravel(), error.ravel())

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate.paths import at_times

        cells = 2 * (self.renewals + 1)
        counts = []
        for paths in at_times(model, stream, n, self.t):
            cell = (2 * paths.renewals + paths.resting())[~np.isnan(paths.position)]
            counts.append(np.bincount(cell[cell < cells].astype(int), minlength=cells))
        return Summary(n, np.ravel(counts))

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks import statistics

        for t, now in rows.groupby("t"):
            counts, exact, error = statistics.shares(now)
            yield from statistics.histogram_tests(f"{where}, t = {t:g}", counts, n, exact, error)
