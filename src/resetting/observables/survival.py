"""The probability that the first passage has not happened yet."""

import numpy as np

from resetting import theory
from resetting.checks.estimators import Columns, Estimator, ProportionAbove
from resetting.measured.curve import SurvivalCurve
from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics.arrays import Array
from resetting.observables.base import OverTime, asymptote
from resetting.plot_specification import PlotSpecification
from resetting.theory import asymptotics, second_routes
from resetting.validation import Flag


class Survival(OverTime):
    name = "survival"
    plot = PlotSpecification("Survival probability", "survival probability $S(t)$", log_axis="bulk")
    needs = "passage", "times"
    solution = theory.survival
    route = second_routes.survival
    asymptotic: Flag | None = None

    def theory(self, model: Model) -> Columns:
        columns = super().theory(model)
        if not self.asymptotic:
            return columns
        never = 1 - theory.success_probability(model, "none")

        def leading_term() -> Array:
            return asymptotics.survival(model, self.t[self.t > 0]) + never * (never > 1e-12)

        return columns | asymptote(leading_term, self.t > 0)

    def from_passages(self, model: Model, curve: SurvivalCurve) -> Columns:
        t = self.t[~np.isnan(curve.at(self.t))]
        t = t if t.size else np.array([curve.runs.watched])
        exact = theory.survival(model, t)
        return {"t": t, "data": curve.at(t), "data_error": curve.error(t), "theory": exact}

    def horizon(self, model: Model) -> float:
        return max(self.times) * (1 + SIMULTANEOUS)

    def estimator_for(self, model: Model) -> Estimator:
        return ProportionAbove(limits=self.t * (1 + SIMULTANEOUS))
