"""The probability that the first passage has not happened yet."""

from resetting import theory
from resetting.checks.estimators import Columns, Estimator, ProportionAbove
from resetting.looks import Look
from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics.arrays import Array
from resetting.observables.base import OverTime, asymptote, with_error
from resetting.theory import asymptotics, second_routes
from resetting.validation import Flag


class Survival(OverTime):
    name = "survival"
    look = Look("Survival probability", "survival probability $S(t)$", log_axis="bulk")
    needs = "passage", "times"
    asymptotic: Flag | None = None

    def theory(self, model: Model) -> Columns:
        columns = with_error(theory.survival, model, self.t)
        if not self.asymptotic:
            return columns
        never = 1 - theory.success_probability(model, "none")

        def leading_term() -> Array:
            return asymptotics.survival(model, self.t[self.t > 0]) + never * (never > 1e-12)

        return columns | asymptote(leading_term, self.t > 0)

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        route = second_routes.survival
        return {} if is_simulated else second_routes.columns(route, model, exact["theory"], self.t)

    def horizon(self, model: Model) -> float:
        return max(self.times) * (1 + SIMULTANEOUS)

    def estimator_for(self, model: Model) -> Estimator:
        return ProportionAbove(limits=self.t * (1 + SIMULTANEOUS))
