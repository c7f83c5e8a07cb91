"""What starts_resting, at_target and return_trip ask of a model, and the rest that a trip makes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from resetting.formulas.formula import Formula
from resetting.model.laws import Law, Sharp
from resetting.model.laws.base import Shifted
from resetting.model.rests.base import Rest
from resetting.model.rests.returning import ReturningRest
from resetting.model.rests.written import Varying
from resetting.model.return_trips import Payment
from resetting.numerics.arrays import Array, quiet
from resetting.validation import problem_at

# `process.Model`, which imports this module.
Model = Any
# Resets are followed out to so many spreads of a phase that is as long as this rare one.
_SPREADS = 12
_RAREST = 1e-20


def require_valid_cycles(model: Model) -> None:
    if model.starts_resting:
        _at_the_start(model)
    if model.recurs:
        _at_a_target(model)
    if model.return_trip:
        _on_the_way_back(model)


def _at_the_start(model: Model) -> None:
    if model.motion.measured_runs or model.motion.step_time:
        problem = "is not available for measured times or a chain with a lag; remove it"
        raise problem_at("starts_resting", problem)
    if isinstance(model.refractory, Varying):
        problem = (
            "no reset comes before the first refractory period, "
            "so it cannot depend on phase or distance; remove those from refractory"
        )
        raise problem_at("starts_resting", problem)
    if len(model.starts) > 1:
        problem = "a particle rests at x_reset, so it cannot start at another x0; remove one"
        raise problem_at("starts_resting", problem)


def _at_a_target(model: Model) -> None:
    if not model.completes:
        raise problem_at("at_target", "needs a target; add one, as in target: 1")
    if model.rest.needs_phase or (model.rest.needs_distance and model.is_scattered):
        raise problem_at(
            "at_target",
            "with at_target: reset, the refractory period cannot depend on phase, or on the "
            "distance to a random x_reset; remove that from refractory",
        )


def _on_the_way_back(model: Model) -> None:
    assert model.return_trip
    if model.has_states or not model.motion.has_positions:
        kind = "a chain" if model.has_states else "this motion"
        problem = f"{kind} has no distances, and so no return trip; use refractory for the delay"
        raise problem_at("return_trip", problem)
    if model.return_trip.potential is None:
        return
    if model.motion.field is None or model.period or model.is_scattered:
        problem = "needs a diffusion on a line, and one x_reset; use speed for this model"
        raise problem_at("return_trip.potential", problem)
    if not np.isfinite(model.return_trip.potential(np.array(model.reset_position))):
        raise problem_at("return_trip.potential", "must be finite at x_reset")
    for direction in (-1, 1):
        if math.isinf(farthest(model, direction)) and model.return_trip.tail_index(direction) <= 1:
            raise problem_at(
                "return_trip.potential",
                f"does not bring the particle back from {'above' if direction > 0 else 'below'} "
                "x_reset in a finite mean time; it must grow faster than ln |x|, as abs(x) does",
            )


def farthest(model: Model, direction: int) -> float:
    """The distance from x_reset to the wall on that side, or inf."""
    field = model.motion.field
    walls = np.clip(model.boundaries.walls, *field.extent) if field else model.boundaries.walls
    return abs(float(walls[int(direction > 0)]) - model.reset_position)


def with_return_trip(model: Model, then: Rest) -> Rest:
    trip, home = model.return_trip, model.reset_position
    assert trip
    if trip.time and (linear := then.linear):
        return replace(linear, law=_later(linear.law, trip.time))
    if trip.potential is None:
        return ReturningRest(then, lambda x, _: trip.duration(x), model.typical_distance)
    if isinstance(trip, Payment):
        cost = Formula.of(trip.each)

        def paid(offset: Array, phase: Array) -> Array:
            return cost.at(work=trip.work(home, offset), distance=np.abs(offset), phase=phase)

        return ReturningRest(then, paid, model.typical_distance, math.inf, "phase" in cost.names)
    assert model.motion.field
    D = float(model.motion.field.D(np.array(home))) or 1.0

    def roughly(offset: Array, _: Array) -> Array:
        with quiet():
            return offset**2 / (D * (1 + np.nan_to_num(np.abs(trip.work(home, offset)))))

    open_sides = [side for side in (-1, 1) if math.isinf(farthest(model, side))]
    index = min(map(trip.tail_index, open_sides), default=math.inf)
    return ReturningRest(then, roughly, model.typical_distance, index)


def _later(law: Law, time: float) -> Law:
    return Sharp(time=law.support[0] + time) if law.is_atom else Shifted(shift=time, base=law)


def farthest_reset(model: Model) -> float:
    """A distance from x_reset beyond which resets have no weight."""
    longest = float(model.usual_phase.isf(np.array(_RAREST))) if model.resets else 0.0
    reach = float(model.typical_distance(np.array(min(longest, 1e30)))) if longest else 0.0
    others = [abs(x - model.reset_position) for x in (model.start, *model.targets)]
    return _SPREADS * reach + 2 * max(others) or 1.0
