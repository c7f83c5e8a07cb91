"""Which sampler a model gets. This is the only place where the simulation chooses one."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from resetting.durations.base import Duration
from resetting.errors import InputError
from resetting.model.boundaries import Boundaries
from resetting.model.landscape.domain import Domain
from resetting.model.motions import Chain, Motion, RunAndTumble
from resetting.model.positions import as_law
from resetting.model.process import Model, Start
from resetting.model.propagator import GaussianSpread
from resetting.model.regions import FieldRegion

if TYPE_CHECKING:
    from resetting.simulate.samplers.base import Sampler
    from resetting.simulate.walking.walker import Walker

# Up to this many values of a discrete reset position each get tables around them.
_MOST_OWN_WALKERS = 8
# Its limits are none of the theory's.
_DOMAIN = Domain(
    farthest=1e90,
    closest=1e-55,
    close=1e-14,
    off_zero=3e-4,
    log_distance=1e60,
    highest=250.0,
    most_panels=4500,
)


class Poissonian(NamedTuple):
    """The paper's case, for which one kernel draws a whole block."""

    levy_scale: float
    mean_phase: float
    mean_rest: float
    coupling: float


def free_hit(model: Model, start: float) -> Duration:
    model.require_completion()
    found = model.motion.hitting_time(start, model.boundaries)
    assert found is not None
    return found


def walker(model: Model, start: float) -> "Walker":
    from resetting.simulate.walking.walker import walker

    return walker(model.landscape(start, _DOMAIN), model.reset_rate)


def regions(model: Model, start: Start) -> list[FieldRegion]:
    return model.regions(start, _DOMAIN)


def sampler(model: Model) -> "Sampler":
    """For any start, time and ending. The closed forms below are faster where they apply."""
    model.require_positions()
    regions: tuple[FieldRegion, ...] = ()
    if model.motion.field:
        atoms = as_law(model.reset_position).atoms
        starts = [*model.starts, *(atoms if 1 < len(atoms) <= _MOST_OWN_WALKERS else ())]
        regions = tuple(
            region for start in dict.fromkeys(starts) for region in model.regions(start, _DOMAIN)
        )
    return _sampler(model.motion, model.boundaries, regions, model.reset_rate)


@lru_cache(maxsize=32)
def _sampler(
    motion: Motion, boundaries: Boundaries, regions: tuple[FieldRegion, ...], rate: Any
) -> "Sampler":
    if isinstance(motion, Chain):
        from resetting.simulate.samplers.chain import ChainSampler

        return ChainSampler(
            motion.network, tuple(map(int, boundaries.targets)), rate, motion.lag or 0.0
        )
    if isinstance(motion, RunAndTumble):
        from resetting.simulate.samplers.tumbling import TumblingSampler

        return TumblingSampler(motion, boundaries, rate)
    from resetting.simulate.samplers.field import FieldSampler

    return FieldSampler(motion, boundaries, regions, rate)


def _is_plain(model: Model) -> bool:
    """Whether resets come by the clock, and go to one place."""
    return not model.is_scattered and model.reset_rate is None


def walks(model: Model) -> bool:
    """Whether positions take the `sampler`, for want of a closed form from one place."""
    motion = model.motion
    return motion.has_positions and not (_is_plain(model) and motion.mover(model.boundaries))


def walks_to_hit(model: Model, start: Start) -> bool:
    """The same for first passages. A hit in closed form does not say where a miss ends."""
    model.require_completion()
    if model.rest.needs_distance or not _is_plain(model):
        return True
    return model.motion.hitting_time(start, model.boundaries) is None


def poissonian(model: Model) -> Poissonian | None:
    if walks_to_hit(model, model.reset_position):
        return None
    scale = free_hit(model, model.reset_position).levy_scale
    rest = model.rest.linear
    if not (scale and model.phase.constant_rate and rest):
        return None
    if not rest.law.constant_rate and rest.law.support[1] > 0:
        return None
    return Poissonian(scale, model.phase.moment(1), rest.law.moment(1), rest.factor)


def for_tails(model: Model) -> GaussianSpread:
    """Importance sampling weights each history by the Gaussian's density."""
    model.require_positions()
    if model.motion.gaussian is None or not model.has_gaussian_tails:
        raise InputError(
            "tail_density needs diffusion or a trap with no target or wall, and resets and "
            "refractory periods that do not depend on the position; use positions"
        )
    return model.motion.gaussian
