"""A model under one of the reset laws that an optimum chooses among."""

import math

import numpy as np

from resetting.model.laws import Exponential, Geometric, Sharp, Weibull
from resetting.model.laws.by_position import ByPosition
from resetting.model.process import Model


def with_policy(model: Model, protocol: str, parameter: float, general: bool = False) -> Model:
    """With `general`, an exponential law is written so that no closed form is taken for it."""
    if parameter in (0, math.inf):
        return model.replace(reset="none")
    if protocol == "sharp":
        return model.replace(reset=Sharp.model_construct(time=parameter))
    if isinstance(model.reset, Geometric):  # the parameter is then its probability
        return model.replace(reset=Geometric.model_construct(probability=min(parameter, 1 - 1e-9)))
    if isinstance(model.reset, ByPosition):  # the parameter is then a factor on its rate
        return model.replace(reset=model.reset.times(float(parameter)))
    if general and not model.has_states:  # a large chain has no route for any law
        return model.replace(reset=Weibull.model_construct(shape=1.0, scale=1 / parameter))
    return model.replace(reset=Exponential.model_construct(rate=parameter))


def with_any_phase(model: Model) -> Model:
    """With resets that can come at any time. Its rest is then valid under every policy."""
    rate = float(np.clip(1 / model.search_time, 1e-40, 1e40))
    return model.replace(reset={"law": "exponential", "rate": rate})
