"""The rate at which the survival probability decays at late times."""

import math
from typing import Any

import numpy as np

from resetting.checks.estimators import Columns, Moments, Ratio
from resetting.checks.statistics import LEAST_COUNT
from resetting.model.process import Model
from resetting.observables.base import Observable
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.theory.limits.evidence import decay_of_the_survival
from resetting.theory.limits.late_survival import survival_tail
from resetting.theory.second_routes import Route

# The simulated tail begins where the leading term is this close, and lasts so many e-foldings.
_CLOSE = 0.01
_E_FOLDINGS = 2.0


def _slope(exact: Columns, early: Moments, late: Moments) -> Any:
    """Of S(t) = A t^(−power) e^(−λt)."""
    start, end = exact["_trials"]
    decay = np.log(early.mean / late.mean) - exact["power"] * math.log(end / start)
    return np.where(late.mean > 0, decay / (end - start), np.nan)


class DecayRate(Observable):
    name = "decay_rate"
    plot = PlotSpecification("Late decay rate", r"decay rate $\lambda$")
    needs = ("passage",)
    may_use_fewer = True
    follows_theory = True
    estimator = Ratio(_slope, least_size=LEAST_COUNT)
    solves = 2

    def theory(self, model: Model) -> Columns:
        tail = survival_tail(model)
        return {"theory": tail.rate, "power": tail.power, "amplitude": tail.amplitude}

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        found = decay_of_the_survival(model, exact["theory"], exact["power"], _CLOSE)
        method = "the late slope of the exact survival"
        columns = Route(found.rate, found.error, method, is_independent=True).columns()
        if (start := found.settled_from) < math.inf:
            span = _E_FOLDINGS / exact["theory"]
            columns |= {"_trials": [start, start + span], "_slack": 2 * _CLOSE / span}
        return columns

    def contributions(self, paths: Paths) -> Any:
        """Whether it survives each of the two times."""
        return 1.0 * (
            paths._replace(horizon=paths.trials[-1]).passage_times() > np.c_[paths.trials]
        )
