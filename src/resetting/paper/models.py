"""The paper's model, in its own terms."""

import math
from typing import Any

from resetting.model import Diffusion, Exponential, Model, NoLaw


def paper_model(r1: float, r2: float, D: float = 1.0, **others: Any) -> Model:
    rest = NoLaw() if r2 == math.inf else Exponential(rate=r2)
    return Model(motion=Diffusion(D=D), reset=Exponential(rate=r1), refractory=rest, **others)
