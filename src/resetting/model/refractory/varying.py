"""A refractory period with formulas, checked after every reset that the model can have."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import product
from math import inf
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.model.laws import Exponential, Law, Uniform
from resetting.model.laws.composite import mixture_of
from resetting.model.positions import as_law
from resetting.model.refractory.base import Refractory, coupling
from resetting.model.refractory.components import INSTANT, Component, components_of
from resetting.numerics.arrays import ENDS, ZERO, Array, quiet
from resetting.validation import Fault, SettingError

# A draw whose shape varies inverts its distribution, which costs so many simple cycles.
_COST_OF_A_SHAPE = 100.0


@lru_cache
def varying_refractory(model: Any) -> Refractory:
    """Raises an InputError if it is not valid after some reset time, or from some distance."""
    law = model.refractory
    clock = _attempt_time(model)
    shifts = coupling(model.coupling_factor)
    formulas = (*law.formulas.values(), *shifts)
    refractory = Refractory(
        components=(Component(INSTANT),), formulas=formulas, typical_distance=model.typical_distance
    )
    if refractory.needs_distance and (model.has_states or not model.motion.has_positions):
        raise InputError("depends on distance, but this motion has no positions")
    finite = [part for _, part in clock.parts() if part.support_start < inf]
    if not finite:  # nothing resets, so only the keys are checked
        try:
            law.at(1.0, 1.0)
        except SettingError as error:
            if error.fault is not Fault.VALUE:
                raise
        return replace(refractory, draw_cost=5.0)
    median = clock.median_time()
    count = 100 if refractory.needs_distance else 2000
    with quiet():
        grids = [
            _grid(*each.support, each.median_time(), refractory.break_points(), count)
            for each in finite
        ]
        reset_times = np.unique(np.concatenate(grids))
        distances = ZERO
        if refractory.needs_distance:
            ways = np.subtract.outer(model.reachable(), as_law(model.reset_position).edges())
            farthest = model.period / 2 if model.period else abs(ways).max()
            scale = model.typical_distance(median)
            distances = _grid(0, farthest, scale, refractory.break_points("distance"), 200)
        extremes = law.extremes(reset_times, distances, min(clock.longest_time, 1e6 * median))
        index = min(law.at(*reset).tail_index for reset in extremes)
        components = tuple(components_of(law.written(), (), shifts))
        refractory = replace(refractory, components=components)
        usual = np.array([median, np.median(distances)])
        _refuse_poles(refractory, usual, reset_times, distances)
        index = min(index, _index_from_short_times(refractory, clock))
    corners = np.array(list(product(reset_times[ENDS], distances[ENDS])))
    probes = extremes, corners.clip(1e-5 * usual, 1e5 * usual), corners
    has_a_shape = any("shape" in dict(each.parameters) for each in components)
    cost = _COST_OF_A_SHAPE if has_a_shape else 5 + max(each.law.draw_cost for each in components)
    return replace(refractory, own_index=index, draw_cost=cost, probes=probes)


def _attempt_time(model: Any) -> Law:
    """It covers all the times at which an attempt can end in a refractory period."""
    if runs := model.motion.measured_runs:  # a failure ends one too
        watched = Uniform(low=0, high=runs.watched)
        return mixture_of([(0.5, model.usual_clock), (0.5, watched)]) if model.resets else watched
    if model.recurs and not model.resets:
        return Exponential.model_construct(rate=1 / model.search_time)
    return model.usual_clock


def _grid(low: float, high: float, scale: float, breakpoints: Array, count: int) -> Array:
    """All over the range, and densest near the scale."""
    places = np.r_[
        scale * np.geomspace(1e-12, 1e12, count),
        np.linspace(low, min(high, low + 60 * scale), count),
        breakpoints * (1 - 1e-9),
        breakpoints * (1 + 1e-9),
        low,
        high,
    ]
    return np.unique(places[(places > 0) & (places >= low) & (places <= min(high, 1e300))])


def _index_from_short_times(refractory: Refractory, clock: Law) -> float:
    """If R ~ T^(−β) and P(T < t) ~ t^α as t → 0, it is α/β."""
    times = clock.median_time() * np.array([1e-20, 1e-30])
    chances = clock.cdf(times)
    if not chances[1] > 0 or not (beta := refractory.exponent(times, 1e10)):
        return inf
    return round(math.log(chances[0] / chances[1], 1e10) / beta, 3)


def _refuse_poles(refractory: Refractory, usual: Array, *grids: Array) -> None:
    """`usual` and `grids` are of the reset time, and of the distance."""
    for row, (name, grid) in enumerate(zip(("phase", "distance"), grids, strict=True)):
        places = [place for place in refractory.break_points(name) if grid[0] <= place <= grid[-1]]
        for place in places + [0.0] * (row and refractory.needs_distance):
            inwards = -1 if place * (1 + 1e-8) > grid[-1] else 1
            resets = np.outer(usual, [1, 1])
            resets[row] = place + inwards * np.array([1e-8, 1e-12]) * (place or usual[row])
            reset_times = resets[0]
            near = refractory.at(resets[1])
            if near.exponent(reset_times, 1e4) > 0.01 and near.quantile(0.5, reset_times)[0] > 0:
                raise InputError(
                    f"the refractory period is infinite at {name} = {place:g}; bound it"
                )
