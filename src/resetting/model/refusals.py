"""What the theory does not give, and why. A study is refused by this before it starts."""

from collections.abc import Callable
from math import inf
from typing import Any, Literal, NamedTuple

from resetting.errors import InputError, NoLimitError
from resetting.model.normal_form import Process
from resetting.model.positions import RandomPosition, as_law

# What a result is about. One result may be about several of these.
Result = Literal[
    "passage",
    "target",
    "position",
    "line",  # positions that are numbers
    "displacement",
    "times",  # any function of time
    "more than survival",  # as a function of time
    "position in time",
    "mean square",
    "returning",
    "passage density",
    "front",
    "relaxation",
    "bins",
    "totals",  # sums over all the cycles of a search
]


class Refusal(NamedTuple):
    result: Result
    holds: Callable[[Process], Any]
    reason: str
    error: type[InputError] = InputError


def _has_states(process: Process) -> bool:
    return process.motion.state_numbers is not None


def is_on_a_lattice(process: Process) -> bool:
    """Whether resets and delays take only separate times, so that cycles keep their rhythm."""
    delay = process.delay
    if not (process.resets and (delay.linear or delay.is_fixed)):
        return False
    laws = process.scales.clock.parts() + (delay.linear.law.parts() if delay.linear else [])
    return all(law.is_atom for _, law in laws)


def _tumbles_under_killing(process: Process) -> bool:
    return process.motion.has_point_masses and process.killing


def _needs_a_double_integral(process: Process) -> bool:
    """For each term of a Fourier series, which would take many minutes."""
    refractory = process.refractory
    has_a_density = process.killing or bool(process.clock.measure().densities)
    return refractory.needs_reset_time and refractory.needs_distance and has_a_density


def has_fronts_in_time(process: Process) -> bool:
    """Whether the resets at each place take an integral over time, with a jump of its own."""
    clock = process.clock
    is_in_time = not clock.is_memoryless or process.refractory.needs_reset_time
    return bool(process.motion.has_point_masses and is_in_time and clock.measure().densities)


def _has_nodes(process: Process) -> bool:
    """Whether the delay depends on the way to a normal or uniform x_reset."""
    is_spread = not as_law(process.starts.reset).atoms
    return is_spread and process.resets and process.delay.needs_distance


def _unrolls_a_field_for_each_node(process: Process) -> bool:
    motion = process.motion
    is_unrolled = process.boundaries.period and motion.field and not motion.constant_field
    return bool(is_unrolled and _has_nodes(process))


def _passes_at_exact_times(process: Process) -> bool:
    """Other than by the fronts of a motion, beside which there is a density."""
    motion = process.motion
    may_have_atoms = process.completes and not (motion.has_point_masses or process.starts.is_random)
    hit = may_have_atoms and motion.hitting_time(process.starts.first, process.boundaries)
    return bool(motion.step_time or (hit and (motion.measured_runs or hit.point_masses())))


_NO_TUMBLING = (
    "for run_and_tumble with a reset rate that depends on x, the theory cannot give positions at a "
    "given time, nor any function of time if the delay depends on distance or on a formula of "
    "phase; use stationary, survival, first_passage_density or resetting.simulate"
)

REFUSALS = (
    Refusal(
        "passage",
        lambda p: not p.completes,
        "needs model.target, but there is no target; add one, as in target: 1",
    ),
    Refusal(
        "position",
        lambda p: not p.motion.has_positions,
        "this motion has no positions; use one on a line, such as diffusion",
    ),
    Refusal(
        "target",
        lambda p: len(p.boundaries.targets) < 2,
        "the model needs two targets; give both, as in target: [-1, 2]",
    ),
    Refusal(
        "line", _has_states, "this needs positions on a line, which a chain lacks; use density"
    ),
    Refusal(
        "mean square",
        lambda p: p.boundaries.targets,
        "the mean square displacement needs a model without a target; remove it",
    ),
    Refusal(
        "displacement",
        _has_states,
        "a chain's states have no positions, and so no displacement; use density",
    ),
    Refusal(
        "displacement",
        lambda p: p.boundaries.period,
        "a displacement on a ring is ambiguous; remove period to get the distance "
        "travelled along it",
    ),
    Refusal(
        "mean square",
        lambda p: isinstance(p.starts.first, RandomPosition),
        "a displacement needs one start; give x0 beside the random x_reset",
    ),
    Refusal(
        "mean square",
        lambda p: p.resets and (p.return_trip or p.delay.needs_distance),
        "with a return trip, or a refractory period that depends on distance, the theory has no "
        "mean square displacement; use density, or resetting.simulate",
    ),
    Refusal(
        "totals",
        lambda p: p.renews and p.delay.tail_index(inf) == 0,
        "the refractory period may be infinite, so the theory cannot sum over all the cycles; use "
        "survival, or success_probability with a finite lifetime",
        NoLimitError,
    ),
    Refusal(
        "passage density",
        _passes_at_exact_times,
        "passages come at exact times, so they have no density; use survival",
    ),
    Refusal(
        "more than survival",
        lambda p: p.motion.measured_runs,
        "for measured times, the only function of time is survival; use that",
    ),
    Refusal(
        "times",
        _needs_a_double_integral,
        "if the refractory period depends on both distance and phase, the theory cannot give a "
        "function of time within minutes, unless the resets are sharp; use stationary, "
        "first_passage or resetting.simulate",
    ),
    Refusal(
        "times",
        lambda p: _has_nodes(p) and has_fronts_in_time(p),
        "for run_and_tumble with a delay that depends on the way to a normal or uniform x_reset, "
        "the theory gives a function of time within a minute only under sharp resets, or under "
        "exponential ones with no formula of phase; use first_passage or resetting.simulate",
    ),
    Refusal("times", lambda p: _tumbles_under_killing(p) and not p.delay.linear, _NO_TUMBLING),
    Refusal("position in time", _tumbles_under_killing, _NO_TUMBLING),
    Refusal(
        "position in time",
        _unrolls_a_field_for_each_node,
        "in a varying force on a ring, with a delay that depends on the way to a normal or uniform "
        "x_reset, the theory cannot give positions at a given time within minutes; use stationary "
        "or resetting.simulate",
    ),
    Refusal(
        "returning",
        lambda p: p.return_trip and (p.starts.is_random or p.boundaries.period),
        "the density of returning particles is not available on a ring or for a random x_reset",
    ),
    Refusal(
        "front",
        lambda p: p.boundaries.targets,
        "the rate function and the front need a model without a target; remove it",
        NoLimitError,
    ),
    Refusal(
        "front",
        lambda p: not p.resets,
        "without resets there is no steady region and no front; give a distribution under reset",
        NoLimitError,
    ),
    Refusal(
        "front",
        lambda p: not (p.motion.field or p.motion.has_point_masses),
        "the rate function needs diffusion in a field, or run_and_tumble",
        NoLimitError,
    ),
    Refusal(
        "bins", _has_states, "a chain has no bins; density gives the probability of each state"
    ),
    Refusal(
        "relaxation",
        lambda p: p.recurs,
        "the relaxation rate is not known with at_target: reset; use density at late times",
    ),
    Refusal(
        "relaxation",
        lambda p: p.boundaries.targets,
        "with a target there is no steady state to relax to; use decay_rate",
        NoLimitError,
    ),
    Refusal(
        "relaxation",
        lambda p: p.killing or not p.delay.linear or p.motion.step_time,
        "the relaxation rate needs continuous time, and resets and refractory periods that "
        "do not depend on the position; use density at late times",
        NoLimitError,
    ),
    Refusal(
        "relaxation",
        is_on_a_lattice,
        "the reset time and the refractory period are both fixed, so the process is periodic "
        "for ever",
        NoLimitError,
    ),
)


def refusal(process: Process, *results: Result) -> Refusal | None:
    """The first that holds for any of those results."""
    return next((each for each in REFUSALS if each.result in results and each.holds(process)), None)


def require(process: Process, *results: Result) -> None:
    if found := refusal(process, *results):
        raise found.error(found.reason)
