"""The delay that a return trip makes, and how far from x_reset a reset can come."""

import math
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from resetting.formulas.formula import Formula
from resetting.model.field import walls_of
from resetting.model.laws.composite import shifted
from resetting.model.refractory.base import LinearRefractory, Refractory
from resetting.model.return_trips import Payment
from resetting.numerics.arrays import Array, quiet
from resetting.validation import problem_at

# `process.Model`, which imports this module.
Model = Any
# Resets are followed out to so many spreads of an attempt that is as long as this rare one.
_SPREADS = 12
_RAREST = 1e-20


def trip_tail_index(model: Model) -> float:
    """Of the way back in the return potential. Raises an InputError if its mean is infinite."""
    index = inf
    for open_end in filter(math.isinf, walls_of(model)):
        index = min(index, model.return_trip.tail_index(np.sign(open_end)))
        if index <= 1:
            raise problem_at(
                "return_trip.potential",
                f"does not bring the particle back from {'above' if open_end > 0 else 'below'} "
                "x_reset in a finite mean time; it must grow faster than ln |x|, as abs(x) does",
            )
    return index


def with_return_trip(model: Model, then: Refractory) -> Refractory:
    trip = model.return_trip
    reset_position = model.reset_position
    if trip.time and (linear := then.linear):
        return LinearRefractory(shifted(linear.law, trip.time), linear.factor)
    if trip.time:
        time = Formula.of(str(trip.time))
        components = (each._replace(shifts=(*each.shifts, time)) for each in then.components)
        return replace(then, components=tuple(components))
    delay = Refractory(
        components=then.components,
        formulas=(*then.formulas, Formula.of("distance")),
        draw_cost=1 + then.draw_cost,
        own_index=then.tail_index(inf),
        typical_distance=model.typical_distance,
        probes=then.probes,
    )
    if trip.potential is None:
        return replace(delay, travel=lambda offset, _: trip.duration(offset))
    if isinstance(trip, Payment):
        cost = Formula.of(trip.each)

        def paid(offset: Array, reset_time: Array) -> Array:
            return cost.at(
                work=trip.work(reset_position, offset), distance=abs(offset), phase=reset_time
            )

        kinks = trip.kinks(reset_position, cost.switches("work"))
        return replace(delay, travel=paid, formulas=(*delay.formulas, cost), kinks=kinks)
    D = model.motion.field.D(np.array(reset_position)) or 1.0

    def roughly(offset: Array, _: Array) -> Array:
        with quiet():
            return offset**2 / D / (1 + abs(np.nan_to_num(trip.work(reset_position, offset))))

    return replace(delay, travel=roughly, own_index=min(delay.own_index, trip_tail_index(model)))


def farthest_reset(model: Model) -> float:
    """A distance from x_reset beyond which resets have no weight."""
    longest = min(model.usual_clock.isf(_RAREST), 1e30)
    reach = model.typical_distance(longest) if model.resets else 0.0
    others = [abs(x - model.reset_position) for x in (model.start, *model.targets)]
    return _SPREADS * reach + 2 * max(others) or 1.0
