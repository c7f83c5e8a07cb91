"""The times by which given shares of the searches are over."""

from typing import Annotated

import numpy as np

from resetting import theory
from resetting.checks.estimators import Estimator, Quantile
from resetting.model.process import Model
from resetting.observables.base import Observable
from resetting.observables.grids import Ascending
from resetting.plot_specification import PlotSpecification
from resetting.validation import satisfying

# The simulated times are counted between these multiples of the search time, 0.28% apart.
_EDGES = np.geomspace(1e-8, 1e12, 2**14)


class Quantiles(Observable):
    name = "quantiles"
    plot = PlotSpecification("Quantiles of the first-passage time", "first-passage time")
    needs = "passage", "times"
    may_use_fewer = True
    q: Annotated[
        Ascending,
        satisfying(
            lambda q: 0 < min(q) <= max(q) < 1, "must lie between 0 and 1, as in [0.5, 0.95]"
        ),
    ]
    solves = 3
    solution = theory.first_passage_quantile

    def estimator_for(self, model: Model) -> Estimator:
        return Quantile(np.array(self.q), _EDGES * model.search_time)
