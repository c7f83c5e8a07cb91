"""The probability that the first passage has not happened yet."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics.arrays import Array
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, OverTime, asymptote, with_error
from resetting.validation import Flag

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.measured.curve import SurvivalCurve
    from resetting.simulate.streams import Stream


class Survival(OverTime):
    name = "survival"
    look = Look("Survival probability", "survival probability $S(t)$")
    needs = ("completion",)
    optional_keys = ("asymptotic",)
    asymptotic: Flag | None = None

    def theory(self, model: Model) -> Columns:
        from resetting.theory import asymptotics, success_probability, survival

        columns = with_error(*survival(model, self.t, with_error=True))
        if not self.asymptotic:
            return columns
        never = 1 - success_probability(model, "none")

        def leading_term() -> Array:
            return asymptotics.survival(model, self.t[self.t > 0]) + never * (never > 1e-12)

        return columns | asymptote(leading_term, self.t > 0)

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import second_routes

        if is_simulated or not model.motion.has_positions:
            return {}
        return second_routes.columns(second_routes.survival, model, values["theory"], self.t)

    def of_passages(self, model: Model, curve: "SurvivalCurve") -> Columns:
        from resetting.theory import survival

        t = self.t[~np.isnan(curve.at(self.t))]
        t = t if t.size else np.array([curve.runs.watched])
        return {
            "t": t,
            "data": curve.at(t),
            "data_error": curve.error(t),
            "theory": survival(model, t),
        }

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        return effort.passage_sampling(model, n, max(self.times))

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import passage

        t = self.t * (1 + SIMULTANEOUS)
        times = np.sort(passage.draw(model, stream, np.empty(n), horizon=t[-1]))
        return Summary(n, n - np.searchsorted(times, t, side="right"))

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks import statistics

        alive, exact, error = statistics.shares(rows)
        distance = max(0.0, np.max(np.abs(alive / n - exact) - error))
        yield statistics.kolmogorov_smirnov(f"Kolmogorov–Smirnov, {where}", distance, n)
        ended = -np.diff(alive, prepend=n)
        expected = np.maximum(-np.diff(exact, prepend=1), 0)
        error = error + np.append(0, error[:-1])
        yield from statistics.histogram_tests(where, ended, n, expected, error)
