"""The rate function of the position, on one side: I(y) = sup over s ≥ θ of k(s) y − (s − θ).

Far from the start, the transform of the free density falls as e^(−k(s) |x|). So k is the inverse
of the scaled cumulant generating function Λ. Attempts outlast t with a chance of e^(−θt).

If the resets can stop for good, the density near the start decays at a rate c, and s ≥ θ − c.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from resetting.errors import NoLimitError
from resetting.model.normal_form import Process
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.numerics.arrays import Array, ArrayFunction
from resetting.numerics.chebyshev import composite_rule
from resetting.numerics.riccati import BASIS
from resetting.numerics.roots import first_true
from resetting.theory.backward import BackwardEquation
from resetting.theory.dispatch import run_and_tumble_of
from resetting.theory.engines.base import EXACTLY
from resetting.theory.kernel import kernel_of
from resetting.theory.limits.late_survival import known

# Multiples of the usual spread at which a field has to be constant, to count as constant far away.
_FAR = np.array([1e11, 3.7e12, 1e14])
# A field that keeps varying is averaged under a bell curve, cut at so many standard deviations.
_DEVIATIONS = 6.5
_PANELS = 256
_DOUBLINGS = 8
_SETTLED = 1e-9


class Spreading(NamedTuple):
    """For speeds y ≥ 0 away from the start: I is linear up to the `front`, and then `beyond`."""

    slope: float
    front: float
    beyond: ArrayFunction
    at_rest: float = 0.0  # I(0)
    steady_front: float = math.nan  # NaN if no steady region forms

    def rate(self, y: Array) -> Array:
        found = self.at_rest + self.slope * y
        if (outside := y > self.front).any():
            found[outside] = self.beyond(y[outside])
        return found


def spreading(model: Model, direction: int) -> Spreading:
    kernel = kernel_of(model, "position", "displacement", "front")
    process, motion = kernel.process, kernel.process.motion
    wall = np.clip(
        process.boundaries.walls, *(motion.field.extent if motion.field else (None, None))
    )
    if math.isfinite(wall[int(direction > 0)]):
        raise NoLimitError("a wall stops the particle on this side, so no front moves there")
    rate = _clock_decay(process, direction)
    is_steady = not kernel.may_stall
    at_rest = 0.0 if is_steady else kernel.singularity(EXACTLY).rate
    if particle := run_and_tumble_of(process):
        found = _of_run_and_tumble(particle.speed, particle.rate, rate, rate - at_rest)
    else:
        found = _in_field(process, direction, rate, at_rest)
    return found._replace(at_rest=at_rest, steady_front=found.front if is_steady else math.nan)


def _clock_decay(process: Process, direction: int) -> float:
    """θ."""
    if process.killing is not None:
        if math.isnan(rate := process.killing.limit(direction)):
            raise NoLimitError("there is no rate function: the reset rate has no limit far away")
        return rate
    if (rate := 0.0 if process.clock.never else known(process.clock.tail).rate) == math.inf:
        raise NoLimitError(
            "there is no rate function: long times between resets are rarer than under any "
            "exponential distribution, so the density at x = yt does not decay exponentially in t"
        )
    return rate


def _of_run_and_tumble(speed: float, tumbles: float, rate: float, least: float) -> Spreading:
    """k = √(s (s + 2γ)) / v, from the `least` s on."""

    def beyond(y: Array) -> Array:
        inside = rate + tumbles * (1 - np.sqrt(np.maximum(1 - (y / speed) ** 2, 0)))
        return np.where(y <= speed, inside, np.inf)

    root = math.sqrt(least * (least + 2 * tumbles))
    return Spreading(root / speed, speed * root / (least + tumbles), beyond)


def _in_field(process: Process, direction: int, rate: float, at_rest: float) -> Spreading:
    x_reset, scale = as_law(process.starts.reset).moments[0], process.scales.spread()
    assert process.motion.field
    line = BackwardEquation(process.motion.field, x_reset, direction, (0.0, math.inf))
    D, drift, _ = line.on_panel(scale * _FAR, 2 * scale * _FAR)
    speed = math.sqrt(D[-1, 0] * rate) + abs(drift[-1, 0]) + D[-1, 0] / scale
    near = line.on_panel(_FAR[0] * scale, (_FAR[0] + 10) * scale)[1]  # a ripple averages out above
    is_constant = np.ptp(D) < _SETTLED * D.min() and np.ptp(drift) < _SETTLED * speed
    if not (is_constant and np.ptp(near) < 0.01 * speed):
        return _in_varying_field(line, scale, rate * (not at_rest))
    far_D, outwards = (float(f"{each[-1].mean():.12g}") for each in (D, drift))
    outwards *= abs(outwards) > _SETTLED * speed
    least = rate - at_rest
    front = math.sqrt(max(outwards**2 + 4 * far_D * least, 0))
    slope = 2 * least / (front + outwards) if outwards > 0 else (front - outwards) / (2 * far_D)
    return Spreading(slope, front, lambda y: rate + (y - outwards) ** 2 / (4 * far_D))


class _Window(NamedTuple):
    """A stretch far out, with weights for the mean over it."""

    line: BackwardEquation
    centre: float
    width: float

    @property
    def edges(self) -> Array:
        return self.centre + self.width * np.linspace(-_DEVIATIONS, _DEVIATIONS, _PANELS + 1)

    def _bell(self, d: Array) -> Array:
        z = (d - self.centre) / self.width
        return np.exp(-z * z / 2) / (self.width * math.sqrt(2 * math.pi))

    def means(self) -> Array:
        """Of A/D, of its square, and of 1/D."""
        inner, outer = self.edges[:-1], self.edges[1:]
        D, drift, _ = self.line.on_panel(inner, outer)
        weights = self._bell(BASIS.on(inner, outer)) * BASIS.weights * (outer - inner)[:, None]
        return np.sum([drift / D, (drift / D) ** 2, 1 / D] * weights, axis=(1, 2))

    def decay(self, s: Array, slowest: float) -> Array:
        """The mean of w = −φ′/φ. The solution first has to forget where it began."""
        edges = self.edges
        ends = edges[0], edges[-1] + 12 / slowest
        found = BackwardEquation(
            self.line.field, self.line.origin, self.line.direction, ends
        ).decay(s)
        d, weights = composite_rule(edges)
        # By parts, since the solution gives the integral of w.
        return found.primitive(d) @ (weights * self._bell(d) * (d - self.centre) / self.width**2)


def _in_varying_field(line: BackwardEquation, scale: float, rate: float) -> Spreading:
    """For a periodic field, k is Floquet's exponent: the mean of w − A/D."""
    for width in scale * 2.0 ** np.arange(_DOUBLINGS):
        window, other = (_Window(line, far * width, width) for far in (100.0, 1037.3))
        means = window.means()
        sizes = np.array([math.sqrt(means[1]) + 1 / scale, means[1] + scale**-2, means[2]])
        if (np.abs(other.means() - means) < _SETTLED * sizes).all():
            break
    else:
        raise NoLimitError(
            "there is no rate function: far from the start the force is neither constant nor "
            "periodic, so no front moves at a constant speed"
        )
    if not rate:
        raise NoLimitError(
            "in a periodic force the rate function needs reset times with an exponential tail"
        )
    pull, square, slowness = means
    window = _Window(line, 200 * width, 2 * width)
    slowest = math.sqrt(rate * slowness)

    def table(highest: float) -> Chebyshev:
        """k, by ln s."""
        span = math.log(rate), math.log(highest)
        terms = 14 + int(4 * (span[1] - span[0]))
        return Chebyshev.interpolate(
            lambda u: window.decay(np.exp(u), slowest) - pull, terms, domain=span
        )

    def beyond(y: Array) -> Array:
        k = table(2 * rate + (y.max() ** 2 * slowness + square / slowness))
        low, high = np.exp(k.domain)
        steepness = k.deriv()

        def is_past(s: Array) -> Array:
            within = np.clip(s, low, high)
            return (s >= low) & ((s >= high) | (y * steepness(np.log(within)) < within))

        s = first_true(is_past, y.shape)
        return k(np.log(s)) * y - (s - rate)

    stepped = window.decay(np.array([rate * (1 + 1e-20j)]), slowest)[0]
    return Spreading(stepped.real - pull, 1e-20 * rate / stepped.imag, beyond)
