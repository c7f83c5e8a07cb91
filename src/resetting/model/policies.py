"""A model under one of the reset distributions that an optimum chooses among."""

from math import inf
from typing import Any

import numpy as np

from resetting.model.laws import Exponential, Geometric, Weibull
from resetting.model.laws.bounded import fixed
from resetting.model.laws.by_position import ByPosition
from resetting.model.process import Model


def with_policy(model: Model, protocol: str, parameter: float, general: bool = False) -> Model:
    """With `general`, exponential resets are written so that no closed form is taken for them."""
    reset: Any = Exponential.model_construct(rate=parameter)
    if parameter in (0, inf):
        reset = "none"
    elif protocol == "sharp":
        reset = fixed(parameter)
    elif isinstance(model.reset, Geometric):  # the parameter is then its probability
        reset = Geometric.model_construct(probability=min(parameter, 1 - 1e-9))
    elif isinstance(model.reset, ByPosition):  # the parameter is then a factor on its rate
        reset = model.reset.times(float(parameter))
    elif general and not model.has_states:  # a large chain has no route for any distribution
        reset = Weibull.model_construct(shape=1.0, scale=1 / parameter)
    return model.replace(reset=reset)


def with_any_reset_time(model: Model) -> Model:
    """With resets that can come at any time. Its delay is then valid under every policy."""
    rate = float(np.clip(1 / model.search_time, 1e-40, 1e40))
    return model.replace(reset=Exponential(rate=rate))
