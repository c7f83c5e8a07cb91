"""How fast the density at a fixed place reaches its steady state.

The transform of the density is that of one phase over 1 − K̃(s). After s = 0, its rightmost
singularity is one of the motion, a branch point of a law, or a root of K̃ = 1, which may be complex.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from resetting.errors import NoLimitError
from resetting.model.field import Field
from resetting.model.landscape.domain import FIRST
from resetting.model.laws import Law
from resetting.model.motions import Chain, Motion
from resetting.model.normal_form import Process
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.model.refusals import require
from resetting.model.regions import regions_of
from resetting.numerics.arrays import Array, quiet
from resetting.theory.dispatch import chain_of, runner_of, solved
from resetting.theory.estimate import Accuracy
from resetting.theory.limits.tails import density_tail, fitted

# Newton's method starts near this many multiples of a cycle's frequency, and takes so many steps.
_HARMONICS = np.append([0.003, 0.1, 0.3, 0.6], np.arange(1, 13))
_STEPS = 40
# A transform by quadrature is trusted up to this share of the way to where it diverges.
_TRUSTED = 0.95
_MOST_STATES = 3000


def relaxation(process: Process) -> float:
    require(process, "position", "relaxation")
    rest = process.delay.linear
    assert rest
    if not process.resets:
        return _gap(process)
    with quiet():
        phases = density_tail(process.clock).rate
        branches = [_branch_point(process.clock) / rest.stretch, _branch_point(rest.law)]
        edge = min(*branches, phases + _gap(process) if phases < math.inf else math.inf)
        return (
            min(edge, _slowest_root(process.clock, rest.stretch, rest.law, edge)) if edge else 0.0
        )


def _branch_point(law: Law) -> float:
    """A pole of a law's transform is no singularity of 1/(1 − K̃)."""
    edges = [math.inf]
    for _, part in law.parts():
        tail = density_tail(part)
        is_pole = _unshifted(part).spectrum_edge and float(round(tail.power, 6)).is_integer()
        edges += [] if is_pole else [tail.rate]
    return min(edges)


def _unshifted(law: Law) -> Law:
    return getattr(law, "base", law)


def _transform(law: Law, s: Array) -> Array:
    """E e^(−sT), continued past the poles of a closed form."""
    total = 0 * s
    for share, part in law.parts():
        if _unshifted(part).spectrum_edge:
            total += share * part.transform(s)[0]
        else:
            usable = np.maximum(s.real, -_TRUSTED * density_tail(part).rate) + 1j * s.imag
            values = part.expect(lambda t, s=usable: np.exp(-s[:, None] * t))  # type: ignore[misc]
            total += share * np.where(usable == s, values, np.nan)
    return total


def _slowest_root(phase: Law, stretch: float, rest: Law, edge: float) -> float:
    """By Newton's method on 1/K̃ − 1, which has no poles where the laws have."""

    def miss(s: Array) -> Array:
        return 1 / (_transform(phase, stretch * s) * _transform(rest, s)) - 1

    cycle = stretch * phase.moment(1) + rest.moment(1)
    frequencies = [
        2 * math.pi / cycle,
        *(1 / law.moment(1) for law in (phase, rest) if law.moment(1)),
    ]
    depths = np.minimum(np.multiply.outer([0.05, 0.5, 1.3], frequencies), 0.8 * edge)
    s = (1j * np.multiply.outer(_HARMONICS, frequencies)[:, None] - depths).ravel()
    found = [math.inf]
    for _ in range(_STEPS):
        nudge = 1e-7 * np.abs(s)
        here, beside = miss(np.concatenate([s, s + nudge])).reshape(2, -1)
        step = here * nudge / (beside - here)
        s = s - step * np.minimum(1, 0.5 * np.abs(s / step))
        is_root = np.abs(step) < 1e-11 * np.abs(s)
        found += list(-s[is_root & (np.abs(s) * cycle > 1e-3)].real)
        is_near = (np.abs(s) * cycle > 1e-3) & (np.abs(s) < 30 * max(frequencies))
        if not (s := s[is_near & ~is_root]).size:
            break
    return float(min(found))


def _gap(process: Process) -> float:
    """The relaxation rate of the motion alone."""
    motion, boundaries = process.motion, process.boundaries
    if chain := chain_of(process):
        return _of_chain(chain)
    width = (
        process.boundaries.period / 2
        if process.boundaries.period
        else boundaries.walls[1] - boundaries.walls[0]
    )
    is_centred = not process.boundaries.period and _is_centred(process, sum(boundaries.walls) / 2)
    wave = math.pi / width * (1 + is_centred)
    if runner := runner_of(process):
        return runner.rate - math.sqrt(max(runner.rate**2 - (runner.speed * wave) ** 2, 0))
    if motion.constant_field and (
        process.boundaries.period or boundaries.walls == (-math.inf, math.inf)
    ):
        D, drift = motion.constant_field
        return D * wave**2 if process.boundaries.period else drift**2 / (4 * D)
    if motion.field is None or process.boundaries.period:
        raise NoLimitError(
            "the relaxation rate is not known for this motion on a ring; use density"
        )
    return _of_diffusion(process)


def _is_centred(process: Process, place: float) -> bool:
    return all(as_law(start).only_position == place for start in process.starts.distinct)


def _of_chain(chain: Chain) -> float:
    rates = chain.network.rates
    if rates.shape[0] > _MOST_STATES:
        raise NoLimitError(f"the relaxation rate is limited to chains of {_MOST_STATES} states")
    generator = rates.toarray() - np.diag(rates.sum(axis=1))
    decays = -np.linalg.eigvals(generator).real
    return float(decays[decays > 1e-12 * decays.max()].min(initial=math.inf))


def _of_diffusion(process: Process) -> float:
    """From the late density at the start. With an equilibrium, that of Siegmund's dual diffusion.

    The dual has the potential ln D − U, absorbs where the motion reflects, and has the same
    spectrum but for the eigenvalue 0.
    """
    field = process.motion.field
    assert field is not None
    regions = regions_of(field, as_law(process.starts.reset), process.boundaries, FIRST)
    land = max(regions, key=lambda region: region.share).landscape
    start = land.start
    free = replace(process, killing=None)
    if land.has_equilibrium:
        walls = np.clip(process.boundaries.walls, *field.extent)
        reach = process.scales.spread()
        if _is_centred(process, start) and _is_mirrored(field, walls, start, reach):
            walls[0] = start  # the odd modes are never excited
        if start in walls:
            start += min(reach, np.ptp(walls) / 2) * (1 if start == walls[0] else -1)
        targets = tuple(walls[np.isfinite(walls)]) or None
        free = Model(motion=_Dual(of=field), reset="none", x0=start, target=targets).process
    density = solved(free, start, Accuracy()).propagator.density
    return fitted(lambda t: np.log(density(np.array(start), t)), land.time_scale, False).rate


def _is_mirrored(field: Field, walls: Array, centre: float, reach: float) -> bool:
    room = np.abs(walls - centre)
    d = min(3 * reach, room.min()) * np.array([0.0137, 0.171, 0.419, 0.93])
    sign = 1 if field.is_potential else -1
    right = [field.D(centre + d), field.force(centre + d)]
    left = [field.D(centre - d), sign * field.force(centre - d)]
    return math.isclose(*room) and np.allclose(right, left, rtol=1e-10, atol=0)


@dataclass(frozen=True)
class _DualForce:
    of: Field

    def __call__(self, values: Array) -> Array:
        D, x = self.of.D, values
        if self.of.is_potential:
            return np.log(D(x)) - self.of.force(x)
        step = 1e-3 * (1e-2 + np.abs(x))
        slope = (8 * (D(x + step) - D(x - step)) - D(x + 2 * step) + D(x - 2 * step)) / (12 * step)
        return np.where(D(x + step) == D(x), 0, slope) - self.of.force(x)

    def break_points(self) -> list[float]:
        return self.of.break_points()

    def identity(self) -> str:
        return f"dual of {self.of.force.identity()}"


class _Dual(Motion):
    of: object

    @property
    def field(self) -> Field:
        assert isinstance(self.of, Field)
        return Field(self.of.D, _DualForce(self.of), self.of.is_potential)
