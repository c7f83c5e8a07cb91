"""The rest after a reset from x, which may depend on the way from there to the reset position."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.model.cycles import diffuses_home
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.model.rests.base import MEANS_ONLY, Rest
from resetting.numerics.arrays import Array
from resetting.numerics.quadrature import chunks
from resetting.theory.return_times import AfterDiffusing, way_home

# A ring's kinks are followed for so many times the usual spread of a phase.
_SPREADS = 25


def has_means_only(model: Model) -> bool:
    return model.is_scattered and model.rests_by_distance


def rest_from(model: Model, x: Array) -> Rest:
    if model.is_scattered and model.rest.needs_distance:
        return _ToRandomHome(model, x)
    if not model.rest.needs_distance:
        return model.rest
    offset = model.boundaries.offset(x, model.reset_position)
    if diffuses_home(model):
        return AfterDiffusing(model.refractory_period.at(offset), way_home(model), offset)
    return model.rest.at(offset)


@dataclass(frozen=True, eq=False)
class _ToRandomHome(Rest):
    """Averaged over the reset position. `x` broadcasts with the phases."""

    model: Model
    x: Array

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        if order > 1:
            raise InputError(MEANS_ONLY)
        shape = np.broadcast_shapes(np.shape(phase), self.x.shape)
        if order == 0:
            return np.ones(shape)
        if not self.model.rest.needs_phase:
            return (
                self._mean(self.x.ravel(), np.ones(self.x.size)).reshape(self.x.shape)
                + offset
                + np.zeros(shape)
            )
        x, phases = (np.broadcast_to(each, shape).ravel() for each in (self.x, phase))
        return self._mean(x, phases).reshape(shape) + offset

    def _mean(self, places: Array, phases: Array) -> Array:
        model = self.model
        kinks = _kinks_about_home(model)
        out = np.empty(places.size)
        for some in chunks(places.size, 512):
            x = places[some, None]

            def given(home: Array, x: Array = x, phase: Array = phases[some, None]) -> Array:
                distance = np.abs(model.boundaries.offset(x, home))
                return model.rest.at(distance).moment(1, phase + np.zeros(distance.shape))

            out[some] = model.reset_position.average(given, x + kinks)
        return out

    def transform(self, s: Any, phase: Array) -> tuple[Array, Array]:
        raise InputError(MEANS_ONLY)


def _kinks_about_home(model: Model) -> Array:
    """The offsets from the reset position at which a rest may be no smooth function."""
    kinks = np.append(0, np.outer([-1, 1], model.rest.break_points("distance")))
    if model.return_trip and (potential := model.return_trip.potential):
        kinks = np.union1d(kinks, np.array(potential.break_points()) - model.reset_position)
    if period := model.period:
        turns = 2 if model.targets else math.ceil(_SPREADS * model.usual_spread() / period)
        return np.add.outer(
            period * np.arange(-turns, turns + 1), np.append(kinks, period / 2)
        ).ravel()
    return kinks


def kinks_of_the_rest(model: Model, start: float) -> tuple[float, ...]:
    """The places at which a rest may depend on x in no smooth way."""
    homes = as_law(model.reset_position).jumps
    if model.period:
        homes = start + model.boundaries.offset(homes, start)
    return tuple(np.add.outer(homes, _kinks_about_home(model)).ravel())
