"""Which sampler a process gets. This is the only place where the simulation chooses one."""

from functools import lru_cache
from typing import Any

import numpy as np

from resetting.durations.base import Duration
from resetting.model.boundaries import Boundaries
from resetting.model.geometry import Start
from resetting.model.motions import Chain, Motion, RunAndTumble
from resetting.model.normal_form import Process, Starts
from resetting.model.positions import as_law
from resetting.numerics.arrays import Array
from resetting.simulate.samplers.base import Sampler
from resetting.simulate.samplers.chain import ChainSampler
from resetting.simulate.samplers.field import FieldSampler
from resetting.simulate.samplers.tumbling import TumblingSampler

# Up to this many values of a discrete reset position each get tables around them.
_MOST_OWN_WALKERS = 8


def sampler(process: Process) -> Sampler:
    """For any start, time and ending. The closed forms below are faster where they apply."""
    motion = process.motion
    return _sampler(motion, process.boundaries, process.starts, process.killing, motion.field)


@lru_cache(maxsize=32)
def _sampler(motion: Motion, boundaries: Boundaries, starts: Starts, rate: Any, _: Any) -> Sampler:
    """The last only keys the cache: a field changes with the file that it is read from."""
    if isinstance(motion, Chain):
        return ChainSampler(motion, boundaries.targets, rate)
    if isinstance(motion, RunAndTumble):
        return TumblingSampler(motion, boundaries, rate)
    atoms = as_law(starts.reset).atoms
    own = dict.fromkeys([*starts, *(atoms if len(atoms) <= _MOST_OWN_WALKERS else ())])
    return FieldSampler(motion, boundaries, list(own), rate)


def walks(process: Process) -> bool:
    """Whether positions take the `sampler`, for want of a closed form from one place."""
    motion = process.motion
    return motion.has_positions and not (process.is_plain and motion.mover(process.boundaries))


def follows_each_reset(process: Process) -> bool:
    """Whether positions take the `sampler`, for that reason or to tell where an attempt ends."""
    needs_ends = process.delay.needs_distance or process.return_trip or process.recurs
    return bool(walks(process) or needs_ends)


def free_hit(process: Process, start: Start) -> Duration | None:
    """The time of a hit, if its closed form will do. That does not say where a miss ends."""
    if process.completes and process.is_plain and not process.delay.needs_distance:
        return process.motion.hitting_time(start, process.boundaries)
    return None


def poissonian(process: Process, hit: Duration) -> Array | None:
    """In the paper's case, the scales with which one kernel draws a whole block."""
    delay = process.delay.linear
    if not (hit.levy_scale and process.clock.constant_rate and delay):
        return None
    if not delay.law.constant_rate and delay.law.support_end > 0:
        return None
    return np.array([hit.levy_scale, process.clock.moment(1), delay.law.moment(1), delay.factor])
