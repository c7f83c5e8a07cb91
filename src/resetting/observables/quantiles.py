"""The times by which given shares of the searches are over."""

from typing import Any

import numpy as np
from pydantic import field_validator

from resetting import theory
from resetting.checks.estimators import Columns, Estimator, Quantile
from resetting.looks import Look
from resetting.model.process import Model
from resetting.observables.base import Observable, with_error
from resetting.observables.grids import Grid
from resetting.observables.needs import COMPLETION
from resetting.observables.paths import Paths
from resetting.validation import SettingError

# The simulated times are counted between these multiples of the search time, 0.28% apart.
_EDGES = np.geomspace(1e-8, 1e12, 2**14)


class Quantiles(Observable):
    name = "quantiles"
    look = Look("Quantiles of the first-passage time", "first-passage time", log_axis="whole")
    needs = (COMPLETION,)
    may_use_fewer = True
    q: Grid
    solves = 3

    @field_validator("q")
    @classmethod
    def _shares(cls, q: tuple[float, ...]) -> tuple[float, ...]:
        if not 0 < min(q) <= max(q) < 1:
            raise ValueError("must lie between 0 and 1, as in [0.5, 0.95]")
        return q

    def rows(self) -> Columns:
        return {"q": np.sort(self.q)}

    def require(self, model: Model) -> None:
        super().require(model)
        if problem := model.time_domain_limit(of_positions=False):
            raise SettingError((), problem)

    def theory(self, model: Model) -> Columns:
        return with_error(*theory.first_passage_quantile(model, np.sort(self.q), with_error=True))

    def contributions(self, paths: Paths) -> Any:
        return paths.passage_times()

    def estimator_for(self, model: Model) -> Estimator:
        return Quantile(np.sort(self.q), _EDGES * model.search_time)
