"""The steady state: the time one cycle spends at x, over the cycle's mean length."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.arrays import as_finite, quiet
from resetting.errors import AccuracyWarning, NoSteadyStateError
from resetting.model.process import Model
from resetting.theory.transforms import occupation


def stationary_density(model: Model, x: ArrayLike) -> Any:
    """The long-time limit of `density`. Raises NoSteadyStateError, with the reason, if none."""
    x, motion = as_finite("x", x), model.spatial_motion()
    with quiet():
        period = _mean_period(model)
        if period == math.inf:
            return motion.density(x, np.array(math.inf), model.x0)[()]
        return (occupation(model, model.reset_position, x.ravel(), 0.0) / period).reshape(x.shape)[
            ()
        ]


def stationary_refractory_probability(model: Model) -> float:
    """The long-time limit of `refractory_probability`."""
    model.spatial_motion()
    period = _mean_period(model)
    if period == math.inf:
        return 0.0
    return ((model.stretch - 1) * model.phase.moment(1) + model.rest.moment(1)) / period


def _mean_period(model: Model) -> float:
    """Infinite only where the particle ends up in the equilibrium of its trap."""
    phase, rest = model.phase, model.rest
    if model.target is not None:
        raise NoSteadyStateError("no steady state: the target absorbs the particle")
    if model.resets and rest.tail_index <= min(1, phase.tail_index):
        raise NoSteadyStateError(
            "no steady state: the refractory period has an infinite mean, so the particle "
            "ends up resting"
        )
    if phase.moment(1) == math.inf:
        if model.spatial_motion().is_confining and (model.stretch == 1 or not model.resets):
            return math.inf
        cause = "the time between resets has an infinite mean" if model.resets else "nothing resets"
        raise NoSteadyStateError(f"no steady state: {cause}, so the cycles never settle")
    if phase.is_atom and rest.is_atom:
        warnings.warn(
            "no steady state: both phases have a fixed length, so the process is periodic; "
            "the values are averages over one period",
            AccuracyWarning,
            stacklevel=3,
        )
    return model.stretch * phase.moment(1) + rest.moment(1)
