"""The probability of a first passage within a lifetime, or by a deadline."""

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from resetting.cost import Sampling
from resetting.formulas.scope import names_used
from resetting.looks import Look
from resetting.model.costs import lifetime_from
from resetting.model.process import SIMULTANEOUS, Model
from resetting.model.rests.base import MEANS_ONLY
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, Observable, with_error
from resetting.validation import SettingError, as_mapping

if TYPE_CHECKING:
    from resetting.simulate.streams import Stream

# A search is followed no longer than the lifetimes that have this chance.
_UNSEEN = 1e-15


class Success(Observable):
    name = "success"
    look = Look("Probability of success", "probability of success")
    needs = ("completion",)
    # As it was written, since it may have formulas of the parameters.
    lifetime: Annotated[Any, BeforeValidator(as_mapping)]

    def relevant(self, model: Model) -> Model:
        return model if names_used(self.lifetime) & set(model.parameters) else model.evaluated()

    def require(self, model: Model) -> None:
        super().require(model)
        lifetime_from(self.lifetime, model)
        if model.has_correlated_attempts:
            raise SettingError(("lifetime",), MEANS_ONLY)

    def solver_calls(self, is_simulated: bool) -> int:
        """An exponential lifetime takes only a transform."""
        is_exponential = (
            isinstance(self.lifetime, dict) and self.lifetime.get("law") == "exponential"
        )
        return 0 if is_exponential else 3

    def theory(self, model: Model) -> Columns:
        from resetting.theory import success_probability

        return with_error(*success_probability(model, self.lifetime, with_error=True))

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import second_routes

        route = partial(second_routes.success, lifetime=lifetime_from(self.lifetime, model))
        return second_routes.columns(route, model, values["theory"])

    def _horizon(self, model: Model) -> float:
        lifetime = lifetime_from(self.lifetime, model)
        return math.inf if lifetime.never else float(lifetime.isf(_UNSEEN)) * (1 + SIMULTANEOUS)

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        return effort.passage_sampling(model, n, self._horizon(model))

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import passage

        times = passage.draw(model, stream, np.empty(n), self._horizon(model))
        lifetime_from(self.lifetime, model).draw(stream, lifetimes := np.empty(n))
        is_in_time = (times <= lifetimes * (1 + SIMULTANEOUS)) & (times < math.inf)
        return Summary(n, np.array([np.count_nonzero(is_in_time)]))
