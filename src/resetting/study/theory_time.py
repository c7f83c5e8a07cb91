"""Roughly how long the theory takes, for sharing out work and for the resolution of a curve."""

from resetting.cost import SECONDS_A_SOLVE
from resetting.model.normal_form import is_in_closed_form
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.observables import Observable

# How many times longer than for the simplest model the theory takes: with the free-motion solver,
# with a rate r(x), with a refractory period that depends on the distance or on the reset time, and
# for functions of time with each of those two.
_SOLVED = 3
_BY_POSITION = 3
_BY_DISTANCE, _BY_DISTANCE_IN_TIME = 6, 50
_BY_RESET_TIME, _BY_RESET_TIME_IN_TIME = 2, 12
# The nodes at which the theory solves for a normal or uniform x_reset.
_NODES_OF_A_DENSITY = 12
# A chain of so many states takes twice as long as a small one.
_STATES = 1000


def theory_seconds(observable: Observable, model: Model, is_simulated: bool) -> float:
    rows, delay = observable.rows(), model.delay
    calls = observable.solves or (is_simulated or "t" in rows) * (1 + max(rows.get("n", [0])))
    slower = 1 + len(model.motion.state_numbers or ()) / _STATES
    if model.motion.has_positions and not (is_in_closed_form(model.process) or model.has_states):
        slower = _SOLVED * (_BY_POSITION if model.reset_rate else 1)
    by_distance, by_reset_time = _BY_DISTANCE, _BY_RESET_TIME
    if "t" in rows or observable.name in ("quantiles", "decay_rate"):
        nodes = len(as_law(model.reset_position).atoms) or _NODES_OF_A_DENSITY
        by_distance, by_reset_time = _BY_DISTANCE_IN_TIME * nodes, _BY_RESET_TIME_IN_TIME
    if delay.needs_distance:
        slower *= by_distance
    elif not delay.linear:
        slower *= by_reset_time
    law = delay.independent
    is_closed = model.clock.constant_rate and law and (law.constant_rate or delay.is_zero)
    if not calls or (is_closed and slower == calls == 1 and not observable.solves):
        return SECONDS_A_SOLVE / 10 * slower
    return SECONDS_A_SOLVE * slower * calls * (1 + observable.row_count() / 1000)
