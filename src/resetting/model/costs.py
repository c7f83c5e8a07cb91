"""A cost that is paid at each reset, as the refractory period of another model."""

from math import inf
from typing import Any

import numpy as np

from resetting.formulas.scope import formula_of, names_in, parameters_in_scope
from resetting.model.blame import reading
from resetting.model.laws import Law
from resetting.model.laws.composite import law_from
from resetting.model.laws.resolving import resolve
from resetting.model.process import Model
from resetting.model.return_trips import Payment
from resetting.validation import SettingError


def with_costs_as_delays(model: Model, each: Any) -> Model:
    """The same resets, each followed by a delay as long as its cost. Delays change no cost."""
    plain = {"coupling": None, "starts_resting": False}
    if "work" in names_in(each) and "work" not in model.parameters:
        return model.replace(refractory="none", return_trip=_payment(model, each), **plain)
    try:
        return model.replace(refractory={"law": "sharp", "time": each}, return_trip=None, **plain)
    except SettingError as error:
        problem = error.problem.replace("the refractory period", "the cost").removesuffix(
            " from refractory"
        )
        if "x" in names_in(each):
            problem = "can depend on phase and distance, but not on x; use those"
        raise SettingError("each", problem) from None


def _payment(model: Model, each: str) -> Payment:
    if not (model.return_trip and model.return_trip.potential):
        problem = "work needs a return potential; add one, as in return_trip: {potential: x^2}"
        raise SettingError("each", problem)
    with reading("each"), parameters_in_scope(model.parameters):
        formula = formula_of(each, ("work", "distance", "phase"))
    if np.isinf(formula.at(work=0.0, distance=0.0, phase=1.0)):
        raise SettingError("each", "the cost is infinite at work = 0; bound it")
    return Payment.model_construct(potential=model.return_trip.potential, each=formula.text)


def lifetime_from(given: Any, model: Model) -> Law:
    """Its numbers may be formulas of the model's parameters. The distribution `none` never ends."""
    with reading("lifetime"), parameters_in_scope(model.parameters):
        return resolve(law_from(given), inf)
