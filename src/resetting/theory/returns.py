"""A rest that depends on the distance, averaged over where the phase before it ended."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.model.process import Model
from resetting.model.propagator import Focus, Propagator
from resetting.model.rests import Rest
from resetting.numerics.arrays import Array
from resetting.theory.routes import propagator


@dataclass(frozen=True)
class AveragedRest(Rest):
    """Its law given only the phase, among the paths that no target has absorbed."""

    rest: Rest
    free: Propagator
    home: float
    focus: Focus

    def landmarks(self, variable: str = "phase") -> Array:
        return self.rest.landmarks(variable)

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        if order == 0:
            return np.ones(np.shape(phase))
        offsets = np.broadcast_to(offset, np.shape(phase))

        def given(x: Array, t: Array) -> Array:
            return self.rest.at(np.abs(x - self.home)).moment(order, t, offsets.reshape(t.shape))

        return self.free.average(given, np.ravel(phase), self.focus).reshape(np.shape(phase))

    def transform(self, s: Any, phase: Array) -> tuple[Array, Array]:
        def given(x: Array, t: Array) -> Array:
            return np.array(self.rest.at(np.abs(x - self.home)).transform(s, t))

        phases = np.minimum(np.ravel(phase), self.focus.longest)  # later ones have no weight
        going, lasting = self.free.average(given, phases, self.focus)
        return going.reshape(np.shape(phase)), lasting.reshape(np.shape(phase))


def rest_after(model: Model, start: float, times: tuple[float, float] | None = None) -> Rest:
    """The rest after a phase from `start`. Its `times` are by default those of the reset law."""
    rest, home = model.rest, model.reset_position
    if not rest.needs_distance or not (model.resets or times):
        return rest
    if times is None:
        phase = model.phase
        longest = float(phase.isf(np.array(phase.never + 1e-18)))
        search = model.landscape(start).search_time if model.needs_solver else math.inf
        times = 1e-7 * min(phase.median_time(), search), min(longest, 1e30 * phase.median_time())
    kinks = home + np.append(0, np.outer([-1, 1], rest.landmarks("distance")))
    return AveragedRest(rest, propagator(model, start), home, Focus(tuple(kinks), *times, power=4))
