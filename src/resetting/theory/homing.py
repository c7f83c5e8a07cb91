"""The rest after a reset from x, which may depend on the way from there to the reset position."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.model.cycles import diffuses_home
from resetting.model.positions import DiscretePosition, as_law
from resetting.model.process import Model
from resetting.model.regions import regions_between
from resetting.model.rests.base import MEANS_ONLY, Rest
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule, gauss_rule_of
from resetting.numerics.quadrature import chunks
from resetting.theory.return_times import AfterDiffusing, way_home

# A ring's kinks are followed for so many times the usual spread of a phase.
_SPREADS = 25
# A side of a target with so small a share of the reset positions gets no nodes, or only a few.
_LEAST_SHARE, _SMALL_SHARE = 1e-10, 1e-3


def rest_from(model: Model, x: Array) -> Rest:
    if model.is_scattered and model.rest.needs_distance:
        return _ToRandomHome(model, x)
    if not model.rest.needs_distance:
        return model.rest
    offset = model.boundaries.offset(x, model.reset_position)
    if diffuses_home(model):
        return AfterDiffusing(model.refractory_period.at(offset), way_home(model), offset)
    return model.rest.at(offset)


def rests_ended(model: Model, x: Array, s: Any) -> Array:
    """E e^(−sR) after resets from x. If x_reset has several values, there is a row for each."""
    if not model.has_correlated_attempts:
        return rest_from(model, x).transform(s, np.ones(x.size))[0]
    if not (homes := list(as_law(model.reset_position).atoms)):
        raise InputError(MEANS_ONLY)
    offsets = model.boundaries.offset(x, np.array(homes)[:, None])
    return model.rest.at(np.abs(offsets)).transform(s, np.ones(offsets.shape))[0]


def with_few_homes(model: Model, count: int) -> Model:
    """A density of x_reset is replaced by its Gauss rule, on each side of each target."""
    homes, shares = [], []
    for region in regions_between(as_law(model.reset_position), model.boundaries):
        if region.share > _LEAST_SHARE:
            cells = np.linspace(region.edges[:-1], region.edges[1:], 3, axis=1)
            x, widths = map(np.ravel, gauss_rule(cells[:, :-1], cells[:, 1:]))
            own = count if region.share > _SMALL_SHARE else count // 4
            nodes, weights = gauss_rule_of(x, widths * region.pdf(x), own)
            homes += nodes.tolist()
            shares += (region.share * weights).tolist()
    law = DiscretePosition(values=homes, weights=[share / sum(shares) for share in shares])
    return model.replace(x_reset=law)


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
