"""The rate function of the position, on one side: I(y) = sup over s ≥ θ of k(s) y − (s − θ).

Far from the start, the transform of the free density falls as e^(−k(s) |x|). So k is the inverse
of the scaled cumulant generating function Λ. Attempts outlast t with a chance of e^(−θt).

If the resets can stop for good, the density near the start decays at a rate c, and s ≥ θ − c.
"""

import math
from math import inf, nan, pi
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from resetting.errors import NoLimitError
from resetting.model.field import walls_of
from resetting.model.normal_form import Process
from resetting.model.positions import mean_place
from resetting.model.process import Model
from resetting.numerics.arrays import ENDS, Array, ArrayFunction
from resetting.numerics.chebyshev import composite_rule, panel_ends
from resetting.numerics.riccati import BASIS
from resetting.numerics.roots import first_true
from resetting.theory.backward import BackwardEquation
from resetting.theory.dispatch import run_and_tumble_of
from resetting.theory.engines.base import EXACTLY
from resetting.theory.kernel import kernel_of
from resetting.theory.limits.late_survival import known

# Multiples of the usual spread at which a field has to be constant, to count as constant far away.
_FAR = np.array([1e11, 3.7e12, 1e14])
# A field that keeps varying is averaged under a bell curve, on these panels of its width.
_EDGES = np.linspace(-6.5, 6.5, 257)
# The centres of two such curves, in their own widths.
_CENTRES = 100.0, 1037.3
_DOUBLINGS = 8
_SETTLED = 1e-9


class Spreading(NamedTuple):
    """For speeds y ≥ 0 away from the start: I is linear up to the `front`, and then `beyond`."""

    slope: float
    front: float
    beyond: ArrayFunction
    at_rest: float = 0.0  # I(0)
    steady_front: float = nan  # NaN if no steady region forms

    def rate(self, y: Array) -> Array:
        found = self.at_rest + self.slope * y
        if (outside := y > self.front).any():
            found[outside] = self.beyond(y[outside])
        return found


def spreading(model: Model, direction: int) -> Spreading:
    kernel = kernel_of(model, "position", "displacement", "front")
    process = kernel.process
    if math.isfinite(walls_of(process)[direction > 0]):
        raise NoLimitError("a wall stops the particle on this side, so no front moves there")
    rate = _clock_decay(process, direction)
    is_steady = not kernel.may_stall
    at_rest = 0.0 if is_steady else kernel.singularity(EXACTLY).rate
    if particle := run_and_tumble_of(process):
        found = _of_run_and_tumble(particle.speed, particle.rate, rate, rate - at_rest)
    else:
        found = _in_field(process, direction, rate, at_rest)
    return found._replace(at_rest=at_rest, steady_front=found.front if is_steady else nan)


def _clock_decay(process: Process, direction: int) -> float:
    """θ."""
    if process.killing:
        if math.isnan(rate := process.killing.limit(direction)):
            raise NoLimitError("there is no rate function: the reset rate has no limit far away")
        return rate
    if (rate := 0.0 if process.clock.never else known(process.clock.tail).rate) == inf:
        raise NoLimitError(
            "there is no rate function: long times between resets are rarer than under any "
            "exponential distribution, so the density at x = yt does not decay exponentially in t"
        )
    return rate


def _of_run_and_tumble(speed: float, tumbles: float, rate: float, least: float) -> Spreading:
    """k = √(s (s + 2γ)) / v, from the `least` s on."""

    def beyond(y: Array) -> Array:
        inside = rate + tumbles * (1 - np.sqrt(np.maximum(1 - (y / speed) ** 2, 0)))
        return np.where(y <= speed, inside, inf)

    root = math.sqrt(least * (least + 2 * tumbles))
    return Spreading(root / speed, speed * root / (least + tumbles), beyond)


def _in_field(process: Process, direction: int, rate: float, at_rest: float) -> Spreading:
    x_reset = mean_place(process.starts.reset)
    scale = process.scales.spread()
    assert process.motion.field
    line = BackwardEquation(process.motion.field, x_reset, direction, (0.0, inf))
    D, drift, _ = line.on_panel(scale * _FAR, 2 * scale * _FAR)
    last_D = D[-1, 0]
    speed = math.sqrt(last_D * rate) + abs(drift[-1, 0]) + last_D / scale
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


def _bell(z: Array) -> Array:
    return np.exp(-z * z / 2) / math.sqrt(2 * pi)


def _means(line: BackwardEquation, centre: float, width: float) -> Array:
    """Of A/D, of its square, and of 1/D, under a bell curve."""
    edges = centre + width * _EDGES
    D, drift, _ = line.on_panel(*panel_ends(edges))
    weights = _bell(BASIS.between(_EDGES)) * np.outer(np.diff(_EDGES), BASIS.weights)
    return np.sum([drift / D, (drift / D) ** 2, 1 / D] * weights, axis=(1, 2))


def _in_varying_field(line: BackwardEquation, scale: float, rate: float) -> Spreading:
    """For a periodic field, k is Floquet's exponent: the mean of w − A/D."""
    for width in scale * 2.0 ** np.arange(_DOUBLINGS):
        means, other = (_means(line, far * width, width) for far in _CENTRES)
        pull, square, slowness = means
        sizes = np.array([math.sqrt(square) + 1 / scale, square + scale**-2, slowness])
        if (abs(other - means) < _SETTLED * sizes).all():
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
    wider = 2 * width
    first, last = wider * (_CENTRES[0] + _EDGES[ENDS])
    # The solution first has to forget where it began.
    window = line._replace(ends=(first, last + 12 / math.sqrt(rate * slowness)))
    z, weights = composite_rule(_EDGES)

    def exponent(s: Array) -> Array:
        """By parts, since the solution gives the integral of w."""
        integral = window.decay(s).primitive(wider * (_CENTRES[0] + z))
        return integral @ (weights * _bell(z) * z) / wider - pull

    def beyond(y: Array) -> Array:
        highest = 2 * rate + y.max() ** 2 * slowness + square / slowness
        span = np.log([rate, highest])
        k = Chebyshev.interpolate(lambda u: exponent(np.exp(u)), 14 + int(4 * np.ptp(span)), span)
        steepness = k.deriv()  # in ln s

        def is_past(s: Array) -> Array:
            return (s >= rate) & ((s >= highest) | (y * steepness(np.log(s)) < s))

        s = first_true(is_past, y.shape)
        return k(np.log(s)) * y - (s - rate)

    (stepped,) = exponent(np.array([rate * (1 + 1e-20j)]))
    return Spreading(stepped.real, 1e-20 * rate / stepped.imag, beyond)
