"""The probability of being in a refractory period."""

from typing import Any

from resetting import theory
from resetting.checks.estimators import Proportion
from resetting.observables.base import OverTime
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.theory import second_routes


class Refractory(OverTime):
    name = "refractory"
    plot = PlotSpecification(
        "Probability of being refractory", "probability of being refractory", log_axis="never"
    )
    needs = "position", "times"
    estimator = Proportion()
    solution = theory.refractory_probability
    route = second_routes.refractory_probability

    def contributions(self, paths: Paths) -> Any:
        return (now.in_delay() & ~now.returning for now in paths.at(self.t))
