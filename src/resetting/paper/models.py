"""The paper's model, in its own terms."""

import math
from typing import Any

from resetting.model import Diffusion, Exponential, Model, NoLaw


def paper_model(r1: float, r2: float, D: float = 1.0, **others: Any) -> Model:
    refractory = NoLaw() if r2 == math.inf else Exponential(rate=r2)
    return Model(motion=Diffusion(D=D), reset=Exponential(rate=r1), refractory=refractory, **others)


def departures(model: Model) -> list[str]:
    """The keys in which a model is more than the paper's."""
    law = model.delay.independent
    is_the_papers = {
        "motion": model.motion.free_diffusivity is not None,
        "reset": not model.resets or bool(model.clock.constant_rate and not model.reset_rate),
        "refractory": model.delay.is_zero or bool(law and law.constant_rate),
        "x_reset": len(model.starts) == 1 and not model.has_random_x_reset,
    } | {key: getattr(model, key) is None for key in ("wall", "period", "reactivity")}
    return [key for key, is_same in is_the_papers.items() if not is_same]
