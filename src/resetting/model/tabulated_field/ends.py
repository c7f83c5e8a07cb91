"""What happens where a side ends, by Feller's classification of boundaries.

Towards a singular point or infinity, the scale and the mass of each further octave grow by the
factors 2^σ and 2^μ. The end is reached in a finite time if σ < 0 and σ + μ < 0.
"""

import math
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import numpy as np

from resetting.model.tabulated_field.survey import Panels
from resetting.numerics.arrays import Array

# Beyond this exponent, a field is steeper than any power that matters.
_STEEP = 40.0
# Exponents that change by less than these are a power law: exactly, and in the limit.
EXACT = 2e-12
_ROUGH = 1e-3


@dataclass(frozen=True)
class End:
    """The panels may stop short of a singular `position`. Power laws bridge that gap."""

    kind: Literal["target", "wall", "open"]
    position: float
    is_singular: bool = False
    scale: float = 0.0  # ∫ e^Φ across the gap, with Φ = 0 at the last edge
    mass: float = 0.0  # ∫ u e^(−Φ)/D likewise, with u = 1 at a wall and a flux of 1 into a target
    density_exponent: float = 0.0
    is_transient: bool = False
    tail_index: float = inf  # ν, of the time that an excursion towards it takes
    index_error: float = 0.0
    bessel_index: float | None = None  # if the field is a power law; negative where paths escape
    # ln A, if P(an excursion outlasts t) → A t^(−ν) × ∫ e^Φ from the target to the start
    log_amplitude: float | None = None

    @property
    def absorbs(self) -> bool:
        return self.kind == "target"


@dataclass(frozen=True)
class Growth:
    """σ and σ + μ, and by how much they still change from one octave to a later one."""

    scale: float
    time: float
    change: float = 0.0

    @property
    def mass(self) -> float:
        return snapped(self.time - self.scale, EXACT)

    @property
    def is_power_law(self) -> bool:
        return self.change < _ROUGH

    @property
    def is_accessible(self) -> bool:
        return self.scale < 0 and self.time < 0


def snapped(exponent: float, error: float) -> float:
    """A round number if one lies within the error, so that a critical case is told exactly."""
    for digits in range(7):
        if abs(round(exponent, digits) - exponent) <= error:
            return round(exponent, digits) + 0.0
    return exponent


def growth(panels: Panels, octaves: Array, origin: float, noise: float) -> Growth | None:
    """From the last of the `octaves`, whose distance from `origin` doubles or halves."""
    breakpoints = np.flatnonzero(np.isin(panels.edges, octaves))
    if breakpoints.size < 4:
        return None

    def exponents(logs: Array) -> Array:
        peaks = logs.max(axis=1)
        each = peaks + np.log(panels.integrals(np.exp(logs - peaks[:, None])))
        by_octave = np.logaddexp.reduceat(each[: breakpoints[-1]], breakpoints[:-1])
        return np.diff(by_octave) / math.log(2)

    log_D = np.log(panels.node_D)
    scale = exponents(panels.node_potentials)
    time = scale + exponents(-panels.node_potentials - log_D)
    if not abs(scale[-1]) < _STEEP and not abs(scale[-1] - scale[-2]) < _ROUGH:
        # The drift outruns diffusion, so an octave takes ∫ dx / |A|.
        pace = abs(panels.node_slopes) + 1 / abs(panels.nodes - origin)
        time = exponents(-log_D - np.log(pace))
        return Growth(float(scale[-1]), round(time[-1], 2), inf)
    # Over many octaves the rounding of Φ averages out, if the law holds that far back.
    both = np.array([scale, time])
    for count in (scale.size // 4 or 1, 1):
        late = both[:, -2 * count :]
        earlier, latest = np.mean(np.hsplit(late, 2), axis=2)
        if (change := float(abs(latest - earlier).max())) < EXACT:
            break
    error = max(noise, min(3 * change, 1e-6))
    return Growth(snapped(float(latest[0]), error), snapped(float(latest[1]), error), change)


def closure(
    law: Growth, position: float, absorbs: bool, length: float, D: float, potential: float
) -> End:
    """At the last edge, where the coordinate changes by `length` in each further e-fold."""
    if law.is_accessible and absorbs:
        resistance = length / -law.scale
        mass = resistance * length / D / -law.time
        return End("target", position, True, resistance, mass, -law.time - 1)
    has_finite_mass = law.mass < 0 and (law.is_power_law or law.scale > 0)
    end = End(
        "wall" if has_finite_mass else "open",
        position,
        math.isfinite(position),
        mass=length / D / -law.mass if has_finite_mass else 0.0,
        density_exponent=-law.mass - 1,
        is_transient=law.scale < 0 and not law.is_accessible,
    )
    return with_excursions(end, law, length, D, potential)


def with_excursions(end: End, law: Growth, length: float, D: float, potential: float) -> End:
    """The end, with the tail of the time that an excursion towards it takes.

    A path gets to the last edge with a chance in proportion to σ e^(−Φ) / length. From there it is
    a Bessel process, which outlasts t with the probability (τ/t)^ν / Γ(ν + 1), where
    τ = (length / (σ + μ))² / D.
    """
    bessel = 0.5 if law.scale == law.time == 0 else None
    if law.is_power_law and law.time > 0:
        bessel = snapped(law.scale / law.time, EXACT)
    index = inf if bessel is None else bessel
    if law.scale < 0 and not law.is_accessible:
        index = 0.0
    log_amplitude = None
    if index > 0 and law.time > 0 and law.change < EXACT:
        log_time = 2 * math.log(length / law.time) - math.log(D)
        log_amplitude = (
            math.log(law.scale / length) - potential + index * log_time - math.lgamma(index + 1)
        )
    error = law.change if EXACT <= law.change < _ROUGH else 0.0
    return replace(
        end, tail_index=index, index_error=error, bessel_index=bessel, log_amplitude=log_amplitude
    )
