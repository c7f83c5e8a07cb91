"""The probability of each phase after each number of renewals."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from resetting import theory
from resetting.checks.estimators import Columns, Proportion
from resetting.checks.statistics import histogram_tests
from resetting.model.process import Model
from resetting.observables.base import OverTime
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.validation import Count

_PHASES: tuple[Literal["propagation", "refractory"], ...] = ("propagation", "refractory")


class Pathways(OverTime):
    name = "pathways"
    plot = PlotSpecification("Pathways", "probability", log_axis="never")
    needs = "position", "times"
    renewals: Count = Field(default=8, le=200)
    estimator = Proportion(tests=histogram_tests)

    def axes(self) -> Columns:
        return super().axes() | {"n": range(self.renewals + 1), "phase": _PHASES}

    def theory(self, model: Model) -> Columns:
        terms = [
            theory.pathway_probability(model, self.t, n, phase, with_error=True)
            for n in range(self.renewals + 1)
            for phase in _PHASES
        ]
        value, error = np.transpose(terms, (1, 2, 0))
        return {"theory": value.ravel(), "theory_error": error.ravel()}

    def contributions(self, paths: Paths) -> Any:
        for now in paths.at(self.t):
            row = (2 * now.renewals + now.in_delay())[~np.isnan(now.position) & ~now.returning]
            yield from (row == each for each in range(2 * (self.renewals + 1)))
