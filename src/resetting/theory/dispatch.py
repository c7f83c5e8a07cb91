"""Which engine a process gets."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from math import inf, pi
from typing import Any

from resetting.measured.empirical import Empirical
from resetting.model.boundaries import Boundaries
from resetting.model.field import Field
from resetting.model.geometry import Start
from resetting.model.laws.bounded import fixed
from resetting.model.laws.by_position import NO_RATE, RateField
from resetting.model.motions import Chain, RunAndTumble
from resetting.model.normal_form import Process, field_regions, is_in_closed_form
from resetting.model.positions import RandomPosition, as_law
from resetting.model.propagator import Propagator
from resetting.model.regions import FieldRegion, Region, regions_between, regions_of
from resetting.model.tabulated_field.domain import FIRST
from resetting.numerics.arrays import AnyFunction, FloatPair
from resetting.theory.engines.base import Engine, NoExit
from resetting.theory.engines.closed import ClosedEngine, MeasuredEngine
from resetting.theory.engines.mixture import MixtureEngine
from resetting.theory.engines.ring import OnCutRing, OnWholeRing
from resetting.theory.estimate import Accuracy

# After so many of its slowest time scales, a particle on a ring has forgotten its start.
_SETTLING = 40.0
NO_CLOCK = fixed(inf)


def engine_from(process: Process, start: Start, accuracy: Accuracy) -> Engine:
    """A start with several values is the sum of an engine for each."""
    law = as_law(start)
    motion = process.motion
    boundaries = process.boundaries
    if isinstance(motion, Chain):
        return _chain(process, motion, law, accuracy)
    if len(law.atoms) > 1:
        return MixtureEngine(
            [(share, engine_from(process, x, accuracy)) for x, share in law.atoms.items()]
        )
    if isinstance(motion, RunAndTumble):
        return _tumbling(motion, law, boundaries, process.killing, accuracy)
    general = partial(solved, process, start, accuracy) if motion.field else None
    if general and (process.killing or not law.atoms):
        return general()
    free = motion.propagator(start, boundaries)
    hit = motion.hitting_time(start, boundaries) if process.completes else NoExit()
    if isinstance(hit, Empirical):
        return MeasuredEngine(hit, None)
    return general() if general and not (free and hit) else ClosedEngine(hit, free, general)


def solved(process: Process, start: Start, accuracy: Accuracy) -> Engine:
    """The engine for any diffusion, whether or not there is a closed form."""
    domain = accuracy.domain if accuracy.domain != FIRST and is_cut(process) else FIRST
    rate = process.killing
    constants = process.motion.constant_field
    engine = partial(_diffusion, rate, accuracy, constants)
    return _over_regions(field_regions(process, start, domain), engine)


def _over_regions(regions: Sequence[Region], engine: Callable[[Any], Engine]) -> Engine:
    if len(regions) == 1:
        return engine(*regions)
    return MixtureEngine([(region.share, engine(region)) for region in regions])


@lru_cache(maxsize=256)
def _diffusion(
    rate: RateField,
    accuracy: Accuracy,
    constants: FloatPair | None,
    region: FieldRegion,
) -> Engine:
    from resetting.theory.engines.diffusion.engine import ConstantDriftEngine, DiffusionEngine

    start = region.start
    period = region.boundaries.period or 0.0

    def cycle() -> Engine:
        """Until the particle has gone round a ring. Such rounds give its steady state."""
        ends = start - period, start + period
        return in_field(region.tabulated_field.field, start, Boundaries(ends))

    def settling_time() -> float:
        engine = cycle()
        return _SETTLING * max(1 / engine.decay_rate, engine.exit_time.break_points().max() / 10)

    def steady() -> Propagator:
        return OnWholeRing(cycle().propagator, start, period)

    is_between = None not in region.targets and region.boundaries.reactivity == inf
    if constants and is_between and region.law.atoms and not rate:
        return _on_ring(ConstantDriftEngine(region, rate, accuracy, *constants), region)
    return _on_ring(DiffusionEngine(region, rate, accuracy), region, settling_time, steady)


def in_field(field: Field, start: float, boundaries: Boundaries) -> Engine:
    """For a diffusion that is no model's own."""
    (region,) = regions_of(field, as_law(start), boundaries, FIRST)
    return _diffusion(NO_RATE, Accuracy(), None, region)


def _on_ring(engine: Engine, region: Region, *settling: AnyFunction) -> Engine:
    """Wraps the propagator of a new engine round the ring, if the region lies on one."""
    if region.period:
        engine.propagator = OnCutRing(engine.propagator, region.low, region.period)
    elif period := region.boundaries.period:
        settling = () if engine.features.reset_rate else settling
        cut = region.start - period / 2
        engine.propagator = OnWholeRing(engine.propagator, cut, period, *settling)
    return engine


@lru_cache(maxsize=256)
def _tumbling(
    motion: RunAndTumble,
    law: RandomPosition,
    boundaries: Boundaries,
    rate: RateField,
    accuracy: Accuracy,
) -> Engine:
    from resetting.theory.engines.tumbling.engine import TumblingEngine
    from resetting.theory.engines.tumbling.propagator import WavePropagator

    period = boundaries.period or 0.0

    def settling_time() -> float:
        return _SETTLING / motion.mixing_rate(2 * pi / period)

    def steady() -> Propagator:
        """It is uniform, as between two walls."""
        box = _tumbling(
            motion, as_law(period / 2), Boundaries(walls=(0.0, period)), NO_RATE, accuracy
        )
        return OnCutRing(box.propagator, 0.0, period)

    def engine(region: Region) -> Engine:
        on_the_line = TumblingEngine(WavePropagator(motion, region, rate, accuracy))
        return _on_ring(on_the_line, region, settling_time, steady)

    return _over_regions(regions_between(law, boundaries), engine)


def _chain(process: Process, chain: Chain, law: RandomPosition, accuracy: Accuracy) -> Engine:
    from resetting.theory.engines.chain.engine import chain_engine
    from resetting.theory.engines.chain.stepping import stepping_engine

    layout = chain.network, law, process.boundaries.targets
    if chain.lag:
        chance = process.killing or 0.0
        return stepping_engine(chain_engine(*layout, chance, inf, 1 - chance), chain.lag)
    # With a constant rate among its exits, every moment is one more linear solution.
    rate = process.clock.constant_rate
    horizon = process.clock.longest_time if rate is None else inf
    engine = chain_engine(*layout, process.killing or rate or 0.0, horizon)
    return engine.perturbed if accuracy.is_perturbed else engine


def run_and_tumble_of(process: Process) -> RunAndTumble | None:
    return process.motion if isinstance(process.motion, RunAndTumble) else None


def chain_of(process: Process) -> Chain | None:
    return process.motion if isinstance(process.motion, Chain) else None


def hits_on_atoms(process: Process) -> bool:
    """Whether hits come only at separate times: those of measured runs, or of a chain's steps."""
    return bool(process.motion.measured_runs or process.motion.step_time)


def is_cut(process: Process) -> bool:
    """Whether the diffusion engine has to choose where its domain ends, or a mesh."""
    is_closed = is_in_closed_form(process) and not process.delay.needs_distance
    if is_closed or not process.motion.field:
        return False
    regions = (each for start in process.starts for each in field_regions(process, start))
    return any(region.tabulated_field.is_cut or not region.law.atoms for region in regions)
