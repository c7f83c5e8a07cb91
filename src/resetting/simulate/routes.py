"""Which sampler a model gets. This is the only place where the simulation chooses one."""

from typing import NamedTuple

from resetting.errors import InputError
from resetting.model.hitting import HittingTime
from resetting.model.motions import GaussianMotion
from resetting.model.motions.base import Mover
from resetting.model.process import Model
from resetting.model.rests import LinearRest


class Poissonian(NamedTuple):
    """The paper's case, for which one kernel draws a whole block."""

    levy_scale: float
    mean_phase: float
    mean_rest: float
    coupling: float


def free_hit(model: Model, start: float) -> HittingTime:
    model.require_completion()
    found = model.motion.hitting_time(start, model.boundaries)
    assert found is not None
    return found


def mover(model: Model) -> Mover:
    model.require_positions()
    found = model.motion.mover(model.boundaries)
    assert found is not None
    return found


def poissonian(model: Model) -> Poissonian | None:
    scale, rest = free_hit(model, model.reset_position).levy_scale, model.rest.linear
    if not (scale and model.phase.constant_rate and rest):
        return None
    if not rest.law.constant_rate and rest.law.support[1] > 0:
        return None
    return Poissonian(scale, model.phase.moment(1), rest.law.moment(1), rest.factor)


def for_tails(model: Model) -> tuple[GaussianMotion, LinearRest]:
    """Importance sampling weights each history by the Gaussian's density."""
    model.require_positions()
    if model.target is not None:
        raise InputError("tail_density is not supported with a target; use positions")
    assert model.motion.gaussian and model.rest.linear
    return model.motion.gaussian, model.rest.linear
