"""What a simulation will cost, in cycles, estimated from the laws or from a short pilot run."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from resetting.cost import BLOCK, Sampling, in_words, seconds
from resetting.errors import InputError
from resetting.model.cycles import diffuses_home
from resetting.model.positions import as_law
from resetting.model.process import Model, Start
from resetting.numerics.arrays import Array, quiet
from resetting.simulate import routes

if TYPE_CHECKING:
    from resetting.simulate.pilot import Pilot

# Cycles drawn at a time: three arrays of them stay in the second-level cache.
BATCH = 2**15
# A step of a sampler, and keeping track of a path that it moves, cost as much as this many cycles.
_CYCLES_A_STEP = 0.7
_CYCLES_A_SNAPSHOT = 10
_CYCLES_A_TRIP = 120
# Keeping track of each whole search takes so many times as long as adding up its times.
FOLLOWING = 4
# A block is kept to about a second.
_BLOCK_CYCLES = 2**26
# Importance sampling: its block, the cost of its tables and of a sample, and a sample that checks a
# mean to under 1%.
WEIGHTED_BLOCK = 2**15
_CYCLES_A_LADDER = 3e7
_CYCLES_A_WEIGHT = 500
_LADDERS_FOR_A_DENSITY = 5
_MOST_WEIGHTED = 6 * WEIGHTED_BLOCK
# In steps: an attempt that a ladder draws faster than the walk, and one that is not worth walking.
_LONG_ATTEMPT = 500
_LONGEST_ATTEMPT = 1e5
# Few paths fill no vector, so they are charged as this many.
_LEAST_PATHS = 100
_LEAST_PATHS_IN_STEP = 5000
# Longer than any time that matters, and short enough that no product with a setting overflows.
_FOREVER = 1e150
# A policy tried for `optimum` gets fewer paths if each takes more cycles than this.
_CYCLES_A_TRIAL = 30
# The share of a long run's snapshots that may fall into the cycle of the one before, and the most
# cycles that are waited to get there.
_SHARED_SNAPSHOTS = 0.005
_LONGEST_SPACING = 300
_PILOT_CYCLES = 20_000
_PILOT_STEPS = 10**7

# The midpoint rule in y = −ln(tail probability), out to the rare long phases that may hit.
_DEPTHS = np.append(0, np.geomspace(1e-3, 700, 300))
_WEIGHTS = -np.diff(np.exp(-_DEPTHS))
_TAILS = np.exp(-(_DEPTHS[1:] + _DEPTHS[:-1]) / 2)


def cycles_until(model: Model, t: float) -> float:
    """Cycles that a path begins by time t, within a small factor."""
    with quiet():
        length = model.cycle_quantile(_TAILS)
        return 1 + t / float(_WEIGHTS @ np.minimum(length, t)) if t > 0 else 1.0


def cycles_to_hit(model: Model, horizon: float = math.inf) -> float:
    """Cycles that a path takes to its first passage, or to the horizon if that comes first."""
    if strata := model.strata:
        return sum(share * cycles_to_hit(part, horizon) for share, part in strata)
    if routes.walks_to_hit(model, model.reset_position):
        attempts, each = _walked(model, horizon)
        return attempts * each
    hit = routes.free_hit(model, model.reset_position)
    if not model.renews:
        return 1.0
    with quiet():
        phases = np.nan_to_num(model.phase.isf(_TAILS), nan=0.0, posinf=1e300)
        cycles = float(1 / (_WEIGHTS @ hit.completed_by(np.minimum(phases, _FOREVER))))
    if horizon < math.inf and not model.can_fail:
        cycles = min(cycles, cycles_until(model, horizon))
    return cycles * (1 + hit.draw_cost + _cost_of_laws(model))


def _cost_of_laws(model: Model) -> float:
    """What slow draws add to a cycle."""
    return model.phase.draw_cost + model.rest.draw_cost + _CYCLES_A_TRIP * diffuses_home(model)


def _walked(model: Model, horizon: float) -> tuple[float, float]:
    """The attempts that a path makes, and the cost of each."""
    most = cycles_until(model, horizon) if horizon < math.inf else math.inf
    most = most if model.resets else 1.0
    later = _pilot(model, model.reset_position, horizon, most)
    attempts = min(later.attempts_per_hit, most)
    steps = later.steps_per_attempt if model.resets else 0.0
    if len(model.starts) > 1 or not model.resets:
        steps += _pilot(model, model.start, horizon).steps_per_attempt / attempts
    sampler = routes.sampler(model)
    each = sampler.move_cost + sampler.position_cost * model.rest.needs_distance
    return attempts, each + _CYCLES_A_STEP * steps + _cost_of_laws(model)


def _pilot(model: Model, start: Start, horizon: float, most_attempts: float = 1.0) -> "Pilot":
    from resetting.simulate.pilot import pilot

    return pilot(routes.sampler(model), start, model.phase, horizon, most_attempts)


def cycles_a_trial(model: Model) -> float:
    """What a path may cost under one of the policies that `optimum` tries."""
    if not routes.walks_to_hit(model, model.reset_position):
        return _CYCLES_A_TRIAL * (
            1 + routes.free_hit(model, model.start).draw_cost + model.rest.draw_cost
        )
    usual = min(cycles_to_hit(each) for each in (model, model.with_any_phase()))
    return max(_CYCLES_A_TRIAL, 2 * usual)


def batch_size(model: Model, paths: int, horizon: float) -> int:
    """Cycles that take steps are too costly to draw many more than `paths` need."""
    return int(min(BATCH, 0.7 * paths * _walked(model, horizon)[0] + 1))


def _cost_of_moving(model: Model, horizon: float) -> float:
    """Of a cycle whose positions are followed."""
    if not routes.walks(model):
        return 1 + (model.target is not None or model.rest.needs_distance) + _cost_of_laws(model)
    steps = max(_pilot(model, start, horizon).steps_per_attempt for start in model.starts)
    return _cost_of_a_position(model) + _CYCLES_A_STEP * steps + _cost_of_laws(model)


def cost_of_a_whole_cycle(model: Model) -> float:
    """With its end point and its time."""
    if not model.motion.has_positions:
        return 1 + _cost_of_laws(model)
    return _cost_of_moving(model, math.inf) + _cost_of_a_position(model) * model.recurs


def _cost_of_a_position(model: Model) -> float:
    return _CYCLES_A_SNAPSHOT + routes.sampler(model).position_cost


def passage_cost(model: Model, n: int, horizon: float = math.inf) -> float:
    return cycles_to_hit(model, horizon) * max(n, _LEAST_PATHS)


def passage_block(model: Model, horizon: float = math.inf) -> int:
    """Costly paths come in smaller blocks, so that a few of them can still be shared out."""
    halvings = math.ceil(
        math.log2(min(cycles_to_hit(model, horizon), 1e30) * BLOCK / _BLOCK_CYCLES)
    )
    return max(BLOCK >> max(halvings, 0), 1)


def passage_sampling(model: Model, n: int, horizon: float = math.inf) -> Sampling:
    return Sampling(n, passage_cost(model, n, horizon), passage_block(model, horizon))


def _needs_whole_attempts(model: Model) -> bool:
    """Whether the position decides when a reset comes, or how long the rest is."""
    return model.rests_by_distance or model.reset_rate is not None


def can_draw_attempts(model: Model, start: Start) -> bool:
    """Whether single attempts are short enough to be followed, or else have to be."""
    if not routes.walks_to_hit(model, start) or _needs_whole_attempts(model):
        return True
    return _steps_an_attempt(model, start) < _LONG_ATTEMPT


def _steps_an_attempt(model: Model, start: Start) -> float:
    return _pilot(model, start, math.inf).steps_per_attempt


def can_weight(model: Model) -> bool:
    """Whether importance sampling applies. Where a reset finds the path takes a whole attempt."""
    if model.motion.field is None or model.opening_rest:
        return False
    starts = model.starts
    if not all(each.landscape.has_target for at in starts for each in routes.regions(model, at)):
        return False
    return not _needs_whole_attempts(model) or all(
        _steps_an_attempt(model, start) < _LONGEST_ATTEMPT for start in starts
    )


def weighted_sampling(model: Model, n: int, models: int = 1) -> Sampling | None:
    """For so many `models` like this one."""
    if not can_weight(model):
        return None
    n = min(n, _MOST_WEIGHTED // models)
    ladders = len(as_law(model.reset_position).atoms) or _LADDERS_FOR_A_DENSITY
    cycles = models * ladders * (_CYCLES_A_LADDER + n * _CYCLES_A_WEIGHT)
    return Sampling(n, cycles, WEIGHTED_BLOCK, is_weighted=True)


def path_cost(model: Model, n: int, times: Array, places: int = 0) -> float:
    """An observation counts as a cycle. A target, or the places of a tail, make each cost more."""
    horizon = float(times.max(initial=0))
    cycles = cycles_until(model, horizon)
    each = _cost_of_moving(model, horizon)
    if routes.walks(model):
        return (cycles * each + _cost_of_a_position(model) * times.size) * max(n, _LEAST_PATHS)
    return (cycles + times.size) * (each + places / 2) * max(n, _LEAST_PATHS_IN_STEP)


class LongRun(NamedTuple):
    """The least time between two snapshots, and the mean cycles between them."""

    spacing: float
    cycles: float


def follows_whole_paths(model: Model) -> bool:
    """Whether a long run has to, since the path decides how long a phase or a trip is."""
    return model.reset_rate is not None or model.recurs or model.return_trip is not None


def long_run(model: Model) -> LongRun:
    """Snapshots so far apart seldom share a cycle. The cycles are inf if no spacing will do."""
    index = min(model.usual_phase.tail_index, model.rest_tail_index)
    if (model.completes or index <= 2) and not model.recurs:
        return LongRun(math.inf, math.inf)
    is_followed = follows_whole_paths(model)
    with quiet():
        length = _seen_cycles(model) if is_followed else model.cycle_quantile(_TAILS)
        mean = float(_WEIGHTS @ length)
        # Cycles of nearly one length keep their rhythm for long.
        least = max(3, 0.5 / (_WEIGHTS @ (length / mean - 1) ** 2)) if is_followed else 3
        for cycles in np.geomspace(least, _LONGEST_SPACING, 30 * int(least < _LONGEST_SPACING)):
            shared = _WEIGHTS @ (np.maximum(length / mean - cycles, 0) * length / mean) / cycles
            if shared < _SHARED_SNAPSHOTS and (model.resets or model.recurs):
                moves = 1 + 2 * cycles * (model.rest.needs_distance or is_followed)
                moving = moves * _cost_of_moving(model, math.inf) if routes.walks(model) else 0
                moving += moves * _CYCLES_A_TRIP * (model.recurs + 2 * diffuses_home(model))
                return LongRun(
                    float(f"{cycles * mean:.3g}"), (2 + _cost_of_laws(model)) * cycles + moving
                )
    return LongRun(math.inf, math.inf)


def _seen_cycles(model: Model) -> Array:
    """Their quantiles, from a run with a seed of its own."""
    from resetting.simulate.samplers.base import GOING, Wanted
    from resetting.simulate.streams import Stream

    stream = Stream("pilot")
    sampler = routes.sampler(model)
    x = sampler.starts(model.reset_position, stream, _PILOT_CYCLES)
    model.phase.draw(stream, clock := np.empty(x.size))
    moved = sampler.move(x, clock.copy(), stream, Wanted(time=True), _PILOT_STEPS)
    if not np.isfinite(times := np.where(moved.ending == GOING, clock, moved.time)).all():
        return np.full(_TAILS.size, math.inf)
    phase = np.quantile(times, 1 - _TAILS)
    return phase + np.nan_to_num(model.rest.quantile(_TAILS, phase), posinf=1e300)


def refuse_beyond(cycles: float, limit: float, n: int) -> None:
    if not cycles <= limit:
        raise InputError(
            f"{refusal(cycles, limit, cycles, n)}; use the theory (samples: 0 in a study), "
            "draw fewer paths, or pass a higher max_cycles"
        )


def refusal(cycles: float, limit: float, costliest: float, n: int) -> str:
    if cycles == math.inf:
        return "a path almost never completes, or takes too many steps, to be simulated"
    return (
        f"the simulation needs about {cycles:.1e} cycles, {in_words(seconds(cycles))} on one core, "
        f"and the limit is {limit:.1e}: a path costs up to {costliest / max(n, _LEAST_PATHS):.1e}"
    )
