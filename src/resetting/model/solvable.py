"""Whether a model's motion, starts, targets and resets go together."""

import math
from itertools import product

from resetting.durations.consistency import is_users_class, require_consistent
from resetting.errors import InputError
from resetting.model.geometry import Geometry
from resetting.model.laws import Geometric
from resetting.model.laws.by_position import ByPosition
from resetting.model.layout import is_periodic, require_a_known_side, require_periodic
from resetting.model.motions import Chain, RunAndTumble
from resetting.model.network import Network
from resetting.model.positions import as_law
from resetting.model.regions import regions_between
from resetting.model.states import is_misspelling
from resetting.validation import SettingError, blaming, problem_at

_OF_A_LINE = ("wall", "reactivity", "period")
# A chain with more pairs of names to compare was not typed by hand.
_MOST_PAIRS = 10_000


def require_a_solvable_layout(model: Geometry) -> None:
    is_stepping = model.motion.step_time is not None
    if isinstance(model.reset, Geometric) and not is_stepping:
        raise problem_at("reset.law", "geometric needs a chain with a lag; use law: exponential")
    if isinstance(model.reset, ByPosition) and is_stepping:
        raise problem_at(
            "reset.rate", "cannot depend on the state in a chain with a lag; give a number"
        )
    if not model.motion.has_positions:
        _without_positions(model)
    elif isinstance(model.motion, Chain):
        _in_a_chain(model)
        _refuse_misspelt_states(model, model.motion.network)
    elif isinstance(model.motion, RunAndTumble):
        _when_tumbling(model)
    elif model.motion.field:
        _in_a_field(model)
    else:
        _in_closed_form(model)
    if model.completes and is_users_class(model.motion) and not model.has_states:
        for start in (x for each in model.starts for x in as_law(each).atoms):
            if hit := model.motion.hitting_time(start, model.boundaries):
                with blaming("motion"):
                    require_consistent(hit)


def _refuse_keys(model: Geometry, keys: tuple[str, ...], problem: str) -> None:
    for key in keys:
        if getattr(model, key) is not None:
            raise problem_at(key, problem)


def _without_positions(model: Geometry) -> None:
    problem = "this motion has no positions; remove this key"
    _refuse_keys(model, ("target", *_OF_A_LINE), problem)
    for key in ("x_reset", "x0"):
        if getattr(model, key):
            raise problem_at(key, problem)
    if isinstance(model.reset, ByPosition):
        raise problem_at("reset.rate", "this motion has no positions; give a number")


def _in_a_chain(model: Geometry) -> None:
    _refuse_keys(model, _OF_A_LINE, "a chain has states, not positions; remove this key")
    if isinstance(model.start, float):
        raise problem_at("x0", "missing; name the state in which the chain starts")
    for key, start in (("x0", model.start), ("x_reset", model.reset_position)):
        for name in set(as_law(start).atoms) & set(model.targets):
            blamed = key if getattr(model, key) is not None else "x_reset"
            raise problem_at(blamed, f"'{name}' is a target; start in another state")


def _refuse_misspelt_states(model: Geometry, network: Network) -> None:
    """A slip makes a new state, which would be a dead end or never be entered."""
    named = {*model.targets, *(name for start in model.starts for name in as_law(start).atoms)}
    loose = [name for name in network.loose_ends if name not in named]
    if len(loose) * len(network.names) > _MOST_PAIRS:
        return
    for name, other in product(loose, network.names):
        if is_misspelling(name, other):
            key, fix = "rates", f"list it under rates, as in {name}: {{}}"
            if model.motion.data_files():
                key, fix = "file", "give it an edge to itself, with the rate 0"
            problem = (
                f"the state '{name}' has no transition into it, or none out of it; "
                f"did you mean '{other}'?"
            )
            raise problem_at(f"motion.{key}", f"{problem} If not, {fix}")


def _in_closed_form(model: Geometry) -> None:
    if isinstance(model.reset, ByPosition):
        raise problem_at("reset.rate", "cannot depend on x with this motion; give a number")
    if model.is_scattered:
        raise problem_at("x_reset", "cannot be random with this motion; give one position")
    if any(model.motion.propagator(start, model.boundaries) is None for start in model.starts):
        problem = "not supported with this motion; remove it"
        _refuse_keys(model, _OF_A_LINE, problem)
        raise problem_at("target", problem)


def _require_known_ground(model: Geometry, extent: tuple[float, float]) -> None:
    """A table must cover all that the particle can reach."""
    boundaries = model.boundaries
    stops = list(boundaries.walls)
    if not model.is_scattered:
        stops = [boundaries.stop(x, side).position for x in model.starts for side in (-1, 1)]
    low = max(min(stops), extent[0])
    high = min(max(stops), extent[1])
    if model.motion.own_period and high - low == math.inf:
        problem = "the file is periodic, so one side has no end; give two walls, or none for a ring"
        raise problem_at("wall", problem)
    model.motion.require_defined(low, high)


def _in_a_field(model: Geometry) -> None:
    motion = model.motion
    assert motion.field is not None
    boundaries = model.boundaries
    require_periodic(motion.field, boundaries)
    if model.period is None:
        _require_known_ground(model, motion.field.extent)
    if model.is_scattered:
        _refuse_values_on_a_target(model)
    else:
        require_a_known_side(motion.field, boundaries, model.start, model.reset_position)
    is_by_position = isinstance(model.reset, ByPosition)
    is_closed = motion.gaussian and not (model.is_scattered or is_by_position)
    for key, start in (("x0", model.start), ("x_reset", model.reset_position)):
        key = "x_reset" if model.x0 is None else key
        if is_closed and motion.propagator(start, boundaries):
            continue
        try:
            model.regions(start)
        except SettingError as error:
            blamed = ".".join(map(str, error.path))
            raise problem_at(key if blamed == "x0" else blamed, error.problem) from None
        except InputError as error:
            raise problem_at(key, str(error)) from None
    _require_a_valid_rate(model)


def _when_tumbling(model: Geometry) -> None:
    _refuse_values_on_a_target(model)
    for key, start in (("x0", model.start), ("x_reset", model.reset_position)):
        with blaming("x_reset" if model.x0 is None else key):
            regions_between(as_law(start), model.boundaries)
    _require_a_valid_rate(model)


def _refuse_values_on_a_target(model: Geometry) -> None:
    boundaries = model.boundaries
    for x in as_law(model.reset_position).atoms if model.is_scattered else ():
        if any(not boundaries.offset(x, target) for target in boundaries.targets):
            raise problem_at("x_reset", f"has the value {x:g}, on a target; move it to a side")


def _require_a_valid_rate(model: Geometry) -> None:
    boundaries = model.boundaries
    with blaming("reset", "rate"):
        rate = model.reset_rate
        if rate and model.period and not is_periodic(model.reset.rate, boundaries):  # type: ignore[attr-defined]
            raise InputError(f"does not have the period {model.period:.10g}; use mod(x, …)")
