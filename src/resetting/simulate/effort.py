"""What a simulation will cost, in cycles: from the distributions, or from a short pilot run."""

import math
from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from resetting.cost import BLOCK, Sampling, in_words, seconds
from resetting.errors import InputError
from resetting.model.geometry import Start
from resetting.model.normal_form import Process, field_regions
from resetting.model.positions import as_law
from resetting.numerics.arrays import Array, FloatPair, quiet
from resetting.simulate import routes
from resetting.simulate.pilot import cycle_lengths, pilot
from resetting.simulate.samplers.field import DOMAIN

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
# Importance sampling: its block, the cost of a birth–death chain and of a sample, and a sample
# that checks a mean to under 1%.
WEIGHTED_BLOCK = 2**15
_CYCLES_A_CHAIN = 3e7
_CYCLES_A_WEIGHT = 500
_CHAINS_FOR_A_DENSITY = 5
_MOST_WEIGHTED = 6 * WEIGHTED_BLOCK
# In steps: an attempt that a birth–death chain draws faster, and one that is not worth walking.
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

# The midpoint rule in y = −ln(tail probability), out to the rare long attempts that may hit.
_DEPTHS = np.append(0, np.geomspace(1e-3, 700, 300))
_WEIGHTS = -np.diff(np.exp(-_DEPTHS))
_TAILS = np.exp(-(_DEPTHS[1:] + _DEPTHS[:-1]) / 2)


def cycles_until(process: Process, t: float) -> float:
    """Cycles that a path begins by time t, within a small factor."""
    if not 0 < t < inf:
        return 1 + t
    with quiet():
        return 1 + t / float(_WEIGHTS @ np.minimum(process.scales.cycle_quantile(_TAILS), t))


def cycles_to_hit(process: Process, horizon: float = inf) -> float:
    """Cycles that a path takes to its first passage, or to the horizon if that comes first."""
    if parts := process.quenched_mixture:
        return sum(share * cycles_to_hit(part, horizon) for share, part in parts)
    if (hit := routes.free_hit(process, process.starts.reset)) is None:
        return math.prod(_walked(process, horizon))
    if not process.renews:
        return 1.0
    with quiet():
        reset_times = np.minimum(np.nan_to_num(process.clock.isf(_TAILS)), _FOREVER)
        cycles = float(1 / (_WEIGHTS @ hit.completed_by(reset_times)))
    if not hit.can_fail:
        cycles = min(cycles, cycles_until(process, horizon))
    return cycles * (1 + hit.draw_cost + _cost_of_draws(process))


def _diffuses_back(process: Process) -> bool:
    return bool(process.return_trip and process.return_trip.potential)


def _cost_of_draws(process: Process) -> float:
    """What slow ones add to a cycle."""
    trip = _CYCLES_A_TRIP * _diffuses_back(process)
    return process.clock.draw_cost + process.delay.draw_cost + trip


def _steps(process: Process, start: Start, horizon: float = inf) -> float:
    """Of one attempt."""
    return pilot(routes.sampler(process), start, process.clock, horizon, 1.0).steps_per_attempt


def _walked(process: Process, horizon: float) -> FloatPair:
    """The attempts that a path makes, and the cost of each."""
    sampler = routes.sampler(process)
    first, reset = process.starts
    attempts = 1.0
    steps = 0.0
    if process.resets:
        most = cycles_until(process, horizon)
        later = pilot(sampler, reset, process.clock, horizon, most)
        attempts = min(later.attempts_per_hit, most)
        steps = later.steps_per_attempt
    if first != reset or not process.resets:
        steps += _steps(process, first, horizon) / attempts
    each = sampler.move_cost + sampler.position_cost * process.delay.needs_distance
    return attempts, each + _CYCLES_A_STEP * steps + _cost_of_draws(process)


def cycles_a_trial(process: Process, with_any_clock: Callable[[], Process]) -> float:
    """What a path may cost under one of the policies that `optimum` tries."""
    if hit := routes.free_hit(process, process.starts.reset):
        return _CYCLES_A_TRIAL * (1 + hit.draw_cost + process.delay.draw_cost)
    return max(_CYCLES_A_TRIAL, 2 * min(map(cycles_to_hit, (process, with_any_clock()))))


def batch_size(process: Process, paths: int, horizon: float) -> int:
    """Cycles that take steps are too costly to draw many more than `paths` need."""
    return int(min(BATCH, 0.7 * paths * _walked(process, horizon)[0] + 1))


def _cost_of_moving(process: Process, horizon: float = inf) -> float:
    """Of a cycle whose positions are followed."""
    if not routes.walks(process):
        return 1 + (process.completes or process.delay.needs_distance) + _cost_of_draws(process)
    steps = max(_steps(process, start, horizon) for start in process.starts)
    return _cost_of_a_position(process) + _CYCLES_A_STEP * steps + _cost_of_draws(process)


def cost_of_a_whole_cycle(process: Process) -> float:
    """With its end point and its time."""
    if not process.motion.has_positions:
        return 1 + _cost_of_draws(process)
    return _cost_of_moving(process) + _cost_of_a_position(process) * process.completes


def _cost_of_a_position(process: Process) -> float:
    return _CYCLES_A_SNAPSHOT + routes.sampler(process).position_cost


def passage_sampling(process: Process, n: int, horizon: float = inf) -> Sampling:
    """Costly paths come in smaller blocks, so that a few of them can still be shared out."""
    cycles = cycles_to_hit(process, horizon)
    halvings = math.ceil(math.log2(min(1e30, cycles) * BLOCK / _BLOCK_CYCLES))
    return Sampling(n, cycles * max(n, _LEAST_PATHS), max(BLOCK >> max(halvings, 0), 1))


def _needs_whole_attempts(process: Process) -> bool:
    """Whether the position decides when a reset comes, or how long the delay is."""
    return bool(process.killing or (process.resets and process.delay.needs_distance))


def can_draw_attempts(process: Process, start: Start) -> bool:
    """Whether single attempts are short enough to be followed, or else have to be."""
    is_certain = bool(routes.free_hit(process, start)) or _needs_whole_attempts(process)
    return is_certain or _steps(process, start) < _LONG_ATTEMPT


def can_weight(process: Process) -> bool:
    """Whether importance sampling applies. Where a reset finds the path takes a whole attempt."""
    if process.motion.field is None or process.initial_delay:
        return False
    return all(
        all(each.tabulated_field.has_target for each in field_regions(process, start, DOMAIN))
        and (not _needs_whole_attempts(process) or _steps(process, start) < _LONGEST_ATTEMPT)
        for start in process.starts
    )


def weighted_sampling(process: Process, n: int, models: int) -> Sampling:
    """For so many `models` like this one, if it `can_weight`."""
    n = min(n, _MOST_WEIGHTED // models)
    chains = len(as_law(process.starts.reset).atoms) or _CHAINS_FOR_A_DENSITY
    cycles = models * chains * (_CYCLES_A_CHAIN + n * _CYCLES_A_WEIGHT)
    return Sampling(n, cycles, WEIGHTED_BLOCK, is_weighted=True)


def path_cost(process: Process, n: int, times: Array, places: int = 0) -> float:
    """An observation counts as a cycle. A target, or the places of a tail, make each cost more."""
    horizon = float(times.max(initial=0))
    cycles = cycles_until(process, horizon)
    each = _cost_of_moving(process, horizon)
    if routes.walks(process):
        return (cycles * each + _cost_of_a_position(process) * times.size) * max(n, _LEAST_PATHS)
    return (cycles + times.size) * (each + places / 2) * max(n, _LEAST_PATHS_IN_STEP)


class LongRun(NamedTuple):
    """The least time between two snapshots, and their cost. Both are inf if no spacing will do."""

    spacing: float = inf
    cycles: float = inf


def follows_whole_paths(process: Process) -> bool:
    """Whether a long run has to, since the path decides how long an attempt or a trip is."""
    return bool(process.killing or process.completes or process.return_trip)


def long_run(process: Process) -> LongRun:
    """Snapshots so far apart seldom share a cycle."""
    recurs = process.recurs
    index = process.scales.clock.tail_index
    if not recurs and (
        process.completes or not process.resets or min(index, process.delay.tail_index(index)) <= 2
    ):
        return LongRun()
    is_followed = follows_whole_paths(process)
    with quiet():
        length = (
            cycle_lengths(process, _TAILS) if is_followed else process.scales.cycle_quantile(_TAILS)
        )
        mean = _WEIGHTS @ length
        relative = length / mean
        # Cycles of nearly one length keep their rhythm for long.
        least = max(3, 0.5 / (_WEIGHTS @ (relative - 1) ** 2)) if is_followed else 3
        for cycles in np.geomspace(least, _LONGEST_SPACING, 30 * (least < _LONGEST_SPACING)):
            shared = _WEIGHTS @ (np.maximum(relative - cycles, 0) * relative) / cycles
            if shared < _SHARED_SNAPSHOTS:
                moves = 1 + 2 * cycles * (process.delay.needs_distance or is_followed)
                each = _cost_of_moving(process) if routes.walks(process) else 0
                each += _CYCLES_A_TRIP * (recurs + 2 * _diffuses_back(process))
                spacing = float(f"{cycles * mean:.3g}")
                return LongRun(spacing, (2 + _cost_of_draws(process)) * cycles + moves * each)
    return LongRun()


def refuse_beyond(cycles: float, limit: float, n: int) -> None:
    if not cycles <= limit:
        raise InputError(
            f"{refusal(cycles, limit, cycles, n)}; use the theory (samples: 0 in a study), "
            "draw fewer paths, or pass a higher max_cycles"
        )


def refusal(cycles: float, limit: float, costliest: float, n: int) -> str:
    if cycles == inf:
        return "a path almost never completes, or takes too many steps, to be simulated"
    return (
        f"the simulation needs about {cycles:.1e} cycles, {in_words(seconds(cycles))} on one core, "
        f"and the limit is {limit:.1e}: a path costs up to {costliest / max(n, _LEAST_PATHS):.1e}"
    )
