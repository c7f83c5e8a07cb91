"""The rate at which the survival probability decays at late times."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from resetting.looks import Look
from resetting.model.process import Model
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, Observable
from resetting.validation import SettingError

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream

# The simulated tail begins where the leading term is this close, and is followed for two e-folds.
_CLOSE = 0.01
_FOLDS = 2.0
_LEAST_COUNT = 100


class DecayRate(Observable):
    name = "decay_rate"
    is_solved_in_time = True
    look = Look("Late decay rate", r"decay rate $\lambda$", log_axis="whole")
    needs = ("completion",)
    may_use_fewer = True
    follows_theory = True

    def require(self, model: Model) -> None:
        super().require(model)
        if model.motion.step_time or model.motion.longest_watched:
            raise SettingError((), "needs continuous time; use survival at late times")

    def solver_calls(self, is_simulated: bool) -> int:
        return 2

    def theory(self, model: Model) -> Columns:
        from resetting.theory.limits.late_survival import survival_tail

        tail = survival_tail(model)
        return {"theory": tail.rate, "power": tail.power, "amplitude": tail.amplitude}

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory.limits.evidence import decay_of_the_survival

        found = decay_of_the_survival(model, values["theory"], values["power"], _CLOSE)
        start = found.settled_from
        return {
            "second_route": found.rate,
            "second_route_error": found.error,
            "_trials": [start, start + _FOLDS / values["theory"]] if start < math.inf else [],
        }

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import passage

        if not trials:
            return Summary(n, np.zeros(2, int))
        times = passage.draw(model, stream, np.empty(n), horizon=trials[-1])
        return Summary(n, np.sum(times[:, None] > trials, axis=0))

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        early, late = summary.counts
        if late < _LEAST_COUNT:
            return {"z_score": math.nan}
        start, end = theory["_trials"]
        rate = (math.log(early / late) - theory["power"] * math.log(end / start)) / (end - start)
        error = math.sqrt(1 / late - 1 / early) / (end - start)
        miss = rate - theory["theory"]
        beyond = max(abs(miss) - 2 * _CLOSE / (end - start), 0)  # what is left of the transient
        return {
            "simulation": rate,
            "std_error": error,
            "z_score": math.copysign(beyond, miss) / error,
        }

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks.statistics import z_checks

        yield from z_checks(rows, where)
