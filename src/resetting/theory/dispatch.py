"""Which method a model gets. This is the only place where the theory chooses one."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache, partial

from resetting.durations.consistency import is_users_class
from resetting.errors import InputError
from resetting.model.boundaries import Boundaries
from resetting.model.field import Field
from resetting.model.landscape.domain import FIRST, SECOND
from resetting.model.laws import Sharp
from resetting.model.laws.by_position import RateField
from resetting.model.laws.resolving import split
from resetting.model.motions import Chain, RunAndTumble
from resetting.model.positions import RandomPosition, as_law
from resetting.model.process import Model, Start
from resetting.model.propagator import Propagator
from resetting.model.regions import FieldRegion, Region, regions_between, regions_of
from resetting.numerics.log_table import is_pessimistic
from resetting.theory.attempt import Attempt, OpeningRest
from resetting.theory.engines.base import Engine, Features, NoExit
from resetting.theory.engines.closed import ClosedEngine
from resetting.theory.engines.diffusion.engine import ConstantDriftEngine, DiffusionEngine
from resetting.theory.engines.diffusion.source_mesh import COARSE, FINE, Resolution
from resetting.theory.engines.mixture import MixtureEngine
from resetting.theory.engines.ring import OnCutRing, OnWholeRing
from resetting.theory.measured.attempt import MeasuredAttempt

# After so many of its slowest time scales, a particle on a ring has forgotten its start.
_SETTLING = 40.0
_NO_CLOCK = Sharp.model_construct(time=math.inf)
_AT_ONCE = Sharp.model_construct(time=0.0)
_DOMAIN = ContextVar("domain", default=FIRST)


def attempt_from(model: Model, start: Start) -> Attempt:
    phase = model.phase
    if isinstance(model.motion, Chain):
        engine = _chain(model, start)
        if engine.features.reset_rate or not model.resets:
            return Attempt(model, start, engine, _NO_CLOCK)
        return (MeasuredAttempt if model.motion.lag else Attempt)(model, start, engine, phase)
    kind = MeasuredAttempt if is_measured(model) else Attempt
    return kind(model, start, engine_from(model, start), phase)


def attempts_of(model: Model) -> tuple[Attempt, Attempt]:
    """The first, and each later one. They are the same object if they begin alike."""
    first = attempt_from(model, model.start)
    if model.opening_rest:
        return OpeningRest(model, model.start, first.engine, _AT_ONCE), first
    is_alike = model.start == model.reset_position or not model.renews
    return first, first if is_alike else attempt_from(model, model.reset_position)


def features_of(model: Model) -> Features:
    """Those of the less accurate engine."""
    found = [attempt.engine.features for attempt in attempts_of(model)]
    return max(found, key=lambda each: (not each.is_exact, each.negligible))


def engine_from(model: Model, start: Start) -> Engine:
    """For any motion but a chain. A start with several values is the sum of an engine for each."""
    law = as_law(start)
    if len(law.atoms) > 1:
        return MixtureEngine(list(law.atoms.values()), [engine_from(model, x) for x in law.atoms])
    motion = model.motion
    boundaries = model.boundaries
    if isinstance(motion, RunAndTumble):
        return _tumbling(motion, law, boundaries, model.reset_rate)
    general = partial(solved, model, start) if motion.field else None
    if general and (model.reset_rate or not law.atoms):
        return general()
    free = motion.propagator(start, boundaries)
    hit = motion.hitting_time(start, boundaries) if model.completes else NoExit()
    if hit and is_users_class(hit) and hit.point_masses():
        hit = split(hit)
    is_open = free is None and (hit is None or not model.completes)
    return general() if general and is_open else ClosedEngine(hit, free, general)


def solved(model: Model, start: Start) -> Engine:
    """The engine for any diffusion, whether or not there is a closed form."""
    is_second = _DOMAIN.get() != FIRST
    resolution: Resolution | None = COARSE if is_second or is_pessimistic() else FINE
    resolution = None if as_law(start).atoms else resolution
    regions = model.regions(start, _DOMAIN.get() if is_second and is_cut(model) else FIRST)
    settings = model.boundaries, model.reset_rate, resolution, model.motion.constant_field
    return _over_regions(regions, [_diffusion(region, *settings) for region in regions])


def _over_regions(regions: list[Region] | list[FieldRegion], engines: list[Engine]) -> Engine:
    if len(engines) == 1:
        return engines[0]
    return MixtureEngine([region.share for region in regions], engines)


@lru_cache(maxsize=256)
def _diffusion(
    region: FieldRegion,
    boundaries: Boundaries,
    rate: RateField | None,
    resolution: Resolution | None,
    constants: tuple[float, float] | None = None,
) -> Engine:
    """Cached, so that a sweep over the laws solves the free motion once."""

    def cycle() -> Engine:
        return _once_round(region.landscape.field, region.start, boundaries.period or 0.0)

    def settling_time() -> float:
        engine = cycle()
        return _SETTLING * max(1 / engine.decay_rate, engine.exit_time.break_points().max() / 10)

    def steady() -> Propagator:
        return OnWholeRing(cycle().propagator, region.start, boundaries.period or 0.0)

    on_ring = _on_ring(region, boundaries, None if rate else (settling_time, steady))
    arguments = region, len(boundaries.targets), rate, resolution, on_ring
    is_between = None not in region.targets and boundaries.reactivity == math.inf
    if constants and is_between and not (rate or resolution):
        return ConstantDriftEngine(*arguments, *constants)
    return DiffusionEngine(*arguments)


def _once_round(field: Field, start: float, period: float) -> Engine:
    """Until the particle has gone round a ring, either way. Such rounds give its steady state."""
    boundaries = Boundaries((start - period, start + period))
    return _diffusion(
        regions_of(field, as_law(start), boundaries, FIRST)[0], boundaries, None, None
    )


def _on_ring(
    region: Region,
    boundaries: Boundaries,
    settling: tuple[Callable[[], float], Callable[[], Propagator]] | None,
) -> Callable[[Propagator], Propagator]:
    if (period := boundaries.period) is None:
        return lambda line: line
    if boundaries.targets:
        return lambda line: OnCutRing(line, region.low, period)
    return lambda line: OnWholeRing(line, region.start - period / 2, period, *settling or ())


@lru_cache(maxsize=256)
def _tumbling(
    motion: RunAndTumble, law: RandomPosition, boundaries: Boundaries, rate: RateField | None
) -> Engine:
    from resetting.theory.engines.tumbling.engine import TumblingEngine
    from resetting.theory.engines.tumbling.slabs import Telegraph

    period = boundaries.period or 0.0

    def steady() -> Propagator:
        """It is uniform, as between two walls."""
        box = _tumbling(motion, as_law(period / 2), Boundaries(walls=(0.0, period)), None)
        return OnCutRing(box.propagator, 0.0, period)

    def engine(region: Region) -> Engine:
        lower, upper = (motion.uptake(boundaries) * (n is not None) for n in region.targets)
        line = Telegraph(motion.speed, motion.rate, region, (lower, upper), rate)
        settling = None if rate else (lambda: _SETTLING / line.mixing_rate(period / 2), steady)
        return TumblingEngine(line, len(boundaries.targets), _on_ring(region, boundaries, settling))

    regions = regions_between(law, boundaries)
    return _over_regions(regions, [engine(region) for region in regions])


def _chain(model: Model, start: Start) -> Engine:
    from resetting.theory.engines.chain.engine import chain_engine

    assert isinstance(model.motion, Chain)
    layout = model.motion.network, tuple(as_law(start).atoms.items()), model.boundaries.targets
    if lag := model.motion.lag:
        from resetting.theory.engines.chain.stepping import stepping_engine

        chance = model.reset_rate or 0.0
        return stepping_engine(chain_engine(*layout, chance, math.inf, 1 - chance), lag)
    # With a constant rate among its exits, every moment is one more linear solution.
    rate = model.phase.constant_rate
    horizon = model.phase.longest_time if rate is None else math.inf
    return chain_engine(*layout, model.reset_rate or rate or 0.0, horizon)


def runner_of(model: Model) -> RunAndTumble | None:
    return model.motion if isinstance(model.motion, RunAndTumble) else None


def chain_of(model: Model) -> Chain | None:
    return model.motion if isinstance(model.motion, Chain) else None


def hits_on_atoms(model: Model) -> bool:
    """Whether hits come only at separate times: those of measured runs, or of a chain's steps."""
    return is_measured(model) or model.motion.step_time is not None


def is_measured(model: Model) -> bool:
    return model.motion.measured_runs is not None


@contextmanager
def second_domain() -> Iterator[None]:
    """Within this, a diffusion is solved again with every far end cut at another place."""
    token = _DOMAIN.set(SECOND)
    try:
        yield
    finally:
        _DOMAIN.reset(token)


def is_cut(model: Model) -> bool:
    """Whether the diffusion engine has to choose where its domain ends, or a mesh."""
    if model.motion.field is None or (model.is_in_closed_form and not model.rest.needs_distance):
        return False
    regions = [region for start in model.starts for region in model.regions(start)]
    return any(region.landscape.is_cut or not region.law.atoms for region in regions)


@dataclass(frozen=True)
class Rates:
    """The paper's r₁ and r₂. Without a refractory period r₂ is infinite."""

    r1: float
    r2: float

    @property
    def renewal(self) -> float:
        """Renewals per unit time in the steady state, r₁r₂ / (r₁ + r₂)."""
        return 1 / (1 / self.r1 + 1 / self.r2)


def rates_of(model: Model) -> Rates | None:
    """eq:Distribution_Resetting and eq:Distribution_Refractory, if both hold."""
    rest = model.rest.independent
    if rest is None or not model.phase.constant_rate or model.opening_rest:
        return None
    r2 = math.inf if model.rest.is_zero else rest.constant_rate
    return Rates(model.phase.constant_rate, r2) if r2 else None


def rates_without_target(model: Model) -> Rates | None:
    """With these, eq:p_final holds."""
    is_gaussian = model.motion.gaussian and model.is_in_closed_form
    return rates_of(model) if is_gaussian and not model.completes else None


def is_papers_case(model: Model) -> bool:
    """Free diffusion, exponential laws, resets to the start, and at most one target."""
    is_free = model.motion.free_diffusivity is not None and model.is_in_closed_form
    return is_free and len(model.starts) == 1 and rates_of(model) is not None


def papers_case(model: Model) -> tuple[Rates, float]:
    """The rates and D, for formulas that hold for nothing else."""
    rates = rates_of(model)
    D = model.motion.free_diffusivity
    if rates is None or D is None or not is_papers_case(model):
        raise InputError(
            "this formula needs diffusion without drift, exponential resets to x0, "
            "exponential or no refractory periods, no coupling, no wall and at most one target"
        )
    return rates, D


def is_periodic(model: Model) -> bool:
    """Both phases have a fixed length, or there are no resets: only one pathway leads to t."""
    return not (model.can_fail or model.opening_rest) and (
        not model.resets or (model.usual_phase.is_atom and model.rest.is_fixed)
    )
