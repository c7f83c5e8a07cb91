"""Whether the keys of a model go together."""

from itertools import product
from math import inf
from typing import Any

import numpy as np

from resetting.durations.consistency import is_users_class, require_consistent
from resetting.errors import InputError
from resetting.model.cycles import trip_tail_index
from resetting.model.field import WHOLE_LINE
from resetting.model.geometry import Geometry
from resetting.model.laws import Geometric
from resetting.model.laws.by_position import ByPosition
from resetting.model.layout import is_periodic, require_a_known_side, require_periodic
from resetting.model.motions import Chain, RunAndTumble
from resetting.model.part import Conflict
from resetting.model.positions import as_law, is_a_law
from resetting.model.refractory.written import Varying
from resetting.model.regions import regions_between
from resetting.model.states import is_misspelling
from resetting.validation import blaming, problem_at

# `process.Model`, which imports this module.
Model = Any
# A chain with more pairs of names to compare was not typed by hand.
_MOST_PAIRS = 10_000


def _is_by_position(model: Geometry) -> bool:
    return isinstance(model.reset, ByPosition)


def _has_only_closed_forms(model: Geometry) -> bool:
    motion = model.motion
    return motion.has_positions and not (motion.field or isinstance(motion, Chain | RunAndTumble))


_NO_POSITIONS = "this motion has no positions; remove this key"
# A conflict may list several keys. It is only a problem of those that are set.
_OF_THE_MOTION = (
    Conflict(
        "reset.time",
        lambda m: m.clock.support_end == 0,
        "must be greater than 0; for no resetting use law: none",
    ),
    Conflict(
        "reset.law",
        lambda m: isinstance(m.reset, Geometric) and not m.motion.step_time,
        "geometric needs a chain with a lag; use law: exponential",
    ),
    Conflict(
        "reset.rate",
        lambda m: _is_by_position(m) and m.motion.step_time,
        "cannot depend on the state in a chain with a lag; give a number",
    ),
    Conflict("target wall reactivity period", lambda m: not m.motion.has_positions, _NO_POSITIONS),
    Conflict(
        "x_reset x0", lambda m: not m.motion.has_positions and (m.x0 or m.x_reset), _NO_POSITIONS
    ),
    Conflict(
        "reset.rate",
        lambda m: _is_by_position(m) and not m.motion.has_positions,
        "this motion has no positions; give a number",
    ),
    Conflict(
        "wall reactivity period",
        lambda m: m.has_states,
        "a chain has states, not positions; remove this key",
    ),
    Conflict(
        "x0",
        lambda m: m.has_states and isinstance(m.start, float),
        "missing; name the state in which the chain starts",
    ),
    Conflict(
        "reset.rate",
        lambda m: _is_by_position(m) and _has_only_closed_forms(m),
        "cannot depend on x with this motion; give a number",
    ),
    Conflict(
        "x_reset",
        lambda m: m.has_random_x_reset and _has_only_closed_forms(m),
        "cannot be random with this motion; give one position",
    ),
    Conflict("reactivity", lambda m: not m.targets, "needs a target; add one, or remove this key"),
    Conflict(
        "wall", lambda m: m.period, "cannot go with period, since a ring has no ends; remove one"
    ),
    Conflict(
        "period",
        lambda m: m.motion.field and m.motion.field.extent != WHOLE_LINE,
        "this motion has ends, and cannot lie on a ring; remove it",
    ),
    Conflict(
        "wall",
        lambda m: m.motion.own_period and np.ptp(m.reachable()) == inf,
        "the file is periodic, so one side has no end; give two walls, or none for a ring",
    ),
    Conflict(
        "wall reactivity period target",
        lambda m: (
            _has_only_closed_forms(m)
            and not all(m.motion.propagator(start, m.boundaries) for start in m.starts)
        ),
        "not supported with this motion; remove it",
    ),
)
_OF_THE_CYCLE = (
    Conflict(
        "starts_resting",
        lambda m: m.motion.step_time or m.motion.measured_runs,
        "is not available for measured times or a chain with a lag; remove it",
    ),
    Conflict(
        "starts_resting",
        lambda m: isinstance(m.refractory, Varying),
        "no reset comes before the first refractory period, "
        "so it cannot depend on phase or distance; remove those from refractory",
    ),
    Conflict(
        "starts_resting",
        lambda m: len(m.starts) > 1,
        "a refractory particle is at x_reset, so it cannot start at another x0; remove one",
    ),
    Conflict(
        "at_target",
        lambda m: m.recurs and not m.completes,
        "needs a target; add one, as in target: 1",
    ),
    Conflict(
        "return_trip",
        lambda m: m.has_states,
        "a chain has no distances, and so no return trip; use refractory for the delay",
    ),
    Conflict(
        "return_trip",
        lambda m: not m.motion.has_positions,
        "this motion has no distances, and so no return trip; use refractory for the delay",
    ),
    Conflict(
        "return_trip.potential",
        lambda m: (
            m.return_trip.potential and (not m.motion.field or m.period or m.has_random_x_reset)
        ),
        "needs a diffusion on a line, and one x_reset; use speed for this model",
    ),
    Conflict(
        "return_trip.potential",
        lambda m: (
            (curve := m.return_trip.potential)
            and not np.isfinite(curve(np.array(m.reset_position)))
        ),
        "must be finite at x_reset",
    ),
    Conflict(
        "at_target",
        lambda m: (
            m.recurs
            and (m.delay.needs_reset_time or (m.delay.needs_distance and m.has_random_x_reset))
        ),
        "with at_target: reset, the refractory period cannot depend on phase, or on the "
        "distance to a random x_reset; remove that from refractory",
    ),
)


def require_solvable(model: Model) -> None:
    with blaming("reset"):
        _ = model.clock
    if model.x0 is None and not is_a_law(model.x_reset):
        raise problem_at("x0", "is empty; give a place, or remove this key")
    _refuse(model, _OF_THE_MOTION)
    if model.has_states:
        _in_a_chain(model)
    elif model.motion.has_positions and not _has_only_closed_forms(model):
        _on_a_line(model)
    if model.completes and is_users_class(model.motion):
        for start in model.start_atoms:
            if hit := model.motion.hitting_time(start, model.boundaries):
                with blaming("motion"):
                    require_consistent(hit)
    with blaming("refractory"):
        _ = model.refractory_period
    _refuse(model, _OF_THE_CYCLE)
    if model.return_trip and model.return_trip.potential:
        trip_tail_index(model)  # which refuses too weak a potential


def _refuse(model: Model, conflicts: tuple[Conflict, ...]) -> None:
    for keys, holds, problem in conflicts:
        for key in keys.split():
            value = getattr(model, key.partition(".")[0])
            if value is not None and value is not False and holds(model):
                raise problem_at(key, problem)


def _in_a_chain(model: Model) -> None:
    """A misspelling makes a new state, which would be a dead end or never be entered."""
    for name in model.start_atoms.keys() & model.targets:
        raise problem_at(model.start_atoms[name], f"'{name}' is a target; start in another state")
    network = model.motion.network
    named = {*model.targets, *model.start_atoms}
    loose = [name for name in network.loose_ends if name not in named]
    if len(loose) * len(network.names) > _MOST_PAIRS:
        return
    for name, other in product(loose, network.names):
        if is_misspelling(name, other):
            key = "rates"
            fix = f"list it under rates, as in {name}: {{}}"
            if model.motion.file:
                key = "file"
                fix = "give it an edge to itself, with the rate 0"
            raise problem_at(
                f"motion.{key}",
                f"the state '{name}' has no transition into it, or none out of it; "
                f"did you mean '{other}'? If not, {fix}",
            )


def _on_a_line(model: Model) -> None:
    motion = model.motion
    field = motion.field
    boundaries = model.boundaries
    if field and model.period:
        require_periodic(field, boundaries)
    elif field:
        _require_known_ground(model)
    if model.has_random_x_reset:
        for x in filter(boundaries.is_at_a_target, as_law(model.reset_position).atoms):
            raise problem_at("x_reset", f"has the value {x:g}, on a target; move it to a side")
    elif field:
        require_a_known_side(field, boundaries, model.start, model.reset_position)
    is_closed = motion.gaussian and not (model.has_random_x_reset or _is_by_position(model))
    for start in model.starts:
        if not field:
            regions_between(as_law(start), boundaries)
        elif not (is_closed and motion.propagator(start, boundaries)):
            model.regions(start)
    with blaming("reset", "rate"):
        if model.reset_rate and model.period and not is_periodic(model.reset.rate, boundaries):
            raise InputError(f"does not have the period {model.period:.10g}; use mod(x, …)")


def _require_known_ground(model: Model) -> None:
    """The field must cover all that the particle can reach."""
    first, last = model.motion.field.extent
    for x, key in (model.start_atoms | dict.fromkeys(model.targets, "target")).items():
        if not first <= x <= last:
            problem = f"{x:g} lies outside the motion's range, {first:g} to {last:g}; move it"
            raise problem_at(key, problem)
    model.motion.require_defined(*model.reachable())
