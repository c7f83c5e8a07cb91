"""The relaxation rate of a motion that is never reset: its slowest mode that the starts excite."""

import math
from dataclasses import dataclass
from functools import reduce
from math import inf, pi

import numpy as np

from resetting.errors import NoLimitError
from resetting.model.boundaries import Boundaries
from resetting.model.field import WHOLE_LINE, Field, walls_of
from resetting.model.normal_form import Process, field_regions
from resetting.model.positions import RandomPosition, as_law, mean_place
from resetting.model.tabulated_field import TabulatedField, tabulated_field
from resetting.model.tabulated_field.survey import Panels
from resetting.numerics.arrays import ENDS, Array
from resetting.numerics.chebyshev import composite_rule
from resetting.numerics.warning import warn
from resetting.theory.dispatch import chain_of, engine_from, in_field, run_and_tumble_of
from resetting.theory.engines.base import EXACTLY
from resetting.theory.estimate import Accuracy
from resetting.validation import SettingError

# As in a chain, a mode with less weight is not excited. On a ring, so many are tried.
_EXCITED = 1e-12
_HARMONICS = np.arange(1, 202)
# Elsewhere it must show at these multiples of its lifetime, with at least that share of the size
# which the earlier times leave it, and above the rounding.
_LIFETIMES = np.array([6, 12, 18])
_LEAST_SHARE = 0.1 * math.exp(-6)
_ROUNDING = 1e-11
# A field is symmetric if its two sides agree to this share, at these shares of the way out.
_MIRRORED = 1e-10
_UNROUND = np.array([0.0137, 0.171, 0.419, 0.93])
# In kT.
_HIGH_UP = 300.0
# Over the upper half of the potential that is tabulated. In a harmonic trap it is 2.
_STEEPER = 1.5


def spectral_gap(process: Process) -> float:
    motion = process.motion
    boundaries = process.boundaries
    period = boundaries.period
    laws = map(as_law, process.starts.distinct)
    if chain := chain_of(process):
        from resetting.theory.engines.chain.modes import slowest_mode

        return min(slowest_mode(chain.network, law) for law in laws)
    low, high = boundaries.walls
    if period:
        wave = min(_longest_wave(law, period) for law in laws)
    else:
        wave = pi / (high - low) * (1 + _is_centred(process, (low + high) / 2))
    if particle := run_and_tumble_of(process):
        gap = particle.mixing_rate(wave)
    elif motion.constant_field and (period or boundaries.walls == WHOLE_LINE):
        D, drift = motion.constant_field
        return D * wave**2 if period else drift**2 / (4 * D)
    elif motion.field and not period:
        gap = _of_diffusion(process, motion.field)
    else:
        raise NoLimitError(
            "the relaxation rate needs a motion with a field, which on a ring must be constant; "
            "use density"
        )
    is_in_doubt = not period and (process.starts.is_random or motion.field)
    if gap and (wave == inf or (is_in_doubt and _may_miss(process, gap))):
        warn("the starts may not excite the slowest mode, so the relaxation rate is a lower bound")
    return gap


def _longest_wave(law: RandomPosition, period: float) -> float:
    """The least wave number on a ring that such starts excite."""
    low, high = law.edges()[ENDS]
    x, widths = composite_rule(np.linspace(low, high, _HARMONICS.size))
    weights = np.append(widths * law.pdf(x), list(law.atoms.values()))
    waves = 2 * pi / period * _HARMONICS
    amplitudes = np.exp(1j * np.outer(waves, np.append(x, list(law.atoms)))) @ weights
    return waves[abs(amplitudes) > _EXCITED].min(initial=inf)


def _may_miss(process: Process, rate: float) -> bool:
    """Whether the density from each start settles faster than at that rate."""
    starts = process.starts.distinct
    x = np.concatenate([as_law(start).edges() for start in starts])[:, None]
    engines = (engine_from(process, start, Accuracy()) for start in starts)
    densities = np.vstack([each.propagator.density(x, _LIFETIMES / rate) for each in engines])
    early, late = abs(np.diff(densities)).max(axis=0)
    return late < _LEAST_SHARE * early + _ROUNDING * densities.max()


def _is_centred(process: Process, place: float) -> bool:
    """Whether every start is distributed symmetrically about that place."""

    def is_even(law: RandomPosition) -> bool:
        distances = np.outer([1 - 1e-9, 1 + 1e-9], abs(law.edges() - place)).ravel()
        ways = distances[distances > 0]
        return np.allclose(law.probability(place + ways, inf), law.probability(-inf, place - ways))

    return all(map(is_even, map(as_law, process.starts.distinct)))


def _of_diffusion(process: Process, field: Field) -> float:
    """The edge of its spectrum. With an equilibrium, that of Siegmund's dual diffusion.

    The dual has the potential ln D − U, absorbs where the motion reflects, and has the same
    spectrum but for the eigenvalue 0.
    """
    (region,) = field_regions(process, process.starts.reset)
    tabulated = region.tabulated_field
    centre = mean_place(process.starts.reset)
    if not tabulated.has_equilibrium:
        return in_field(field, centre, process.boundaries).edge(EXACTLY)

    walls = np.array(walls_of(process))
    reach = process.scales.spread()
    room = abs(walls - centre)
    is_mirrored = field.is_mirrored(centre, min(3 * reach, room.min()) * _UNROUND, _MIRRORED)

    # From high up, the dual would not see past its barrier, which is the motion's well. Of two
    # wells that are alike the upper is taken, since a mirror image keeps that side.
    start = centre
    upper_first = (side.panels for side in tabulated.sides[::-1])
    panels = min(upper_first, key=lambda each: round(each.potentials.min()))
    if panels.potentials.min() < -_HIGH_UP:
        start = panels.edges[panels.potentials.argmin()]
        tabulated = tabulated_field(field, start, process.boundaries)
    for index, side in enumerate(tabulated.sides):
        if side.end.is_singular or _is_ever_steeper(side.panels):
            walls[index] = side.end.position
    if is_mirrored and math.isclose(*room) and _is_centred(process, centre):
        walls[0] = centre  # the odd modes are never excited
    if start in walls:
        start += min(reach, np.ptp(walls) / 2) * np.sign(np.sum(walls - start))

    dual = Field(field.D, _DualForce(tabulated), field.is_potential)
    try:
        return in_field(dual, start, Boundaries(tuple(walls[np.isfinite(walls)]))).edge(EXACTLY)
    except SettingError:
        raise NoLimitError(
            "the relaxation rate needs the force much farther out than its formula can be "
            "followed; add walls high up the potential, or use density at late times"
        ) from None


def _is_ever_steeper(panels: Panels) -> bool:
    """Whether A²/D keeps growing. Then the dual may run off to infinity, but no mode gets far."""
    if not panels.widths.size:
        return False
    rates = (panels.node_D * panels.node_slopes**2).ravel()
    highest_potentials = np.maximum.accumulate(panels.node_potentials.ravel())
    return rates[-1] > _STEEPER * np.interp(highest_potentials[-1] / 2, highest_potentials, rates)


@dataclass(frozen=True)
class _DualForce:
    of: TabulatedField

    def __call__(self, values: Array) -> Array:
        field = self.of.field
        x = values
        D = field.D
        if field.is_potential:
            return np.log(D(x)) - field.force(x)
        to_singular = (abs(x - side.end.position) for side in self.of.sides if side.end.is_singular)
        step = 1e-3 * reduce(np.minimum, to_singular, self.of.scale + abs(x - self.of.start))
        near, far = (D(x + n * step) - D(x - n * step) for n in (1, 2))
        return np.where(D(x + step) == D(x), 0, (8 * near - far) / (12 * step)) - field.force(x)

    def break_points(self) -> list[float]:
        return self.of.field.break_points()

    def identity(self) -> str:
        return f"dual of {self.of.field.force.identity()}"
