"""Free diffusion, with or without a constant drift."""

import math
from dataclasses import dataclass
from math import inf, pi
from typing import Any, Literal

import numpy as np
from numpy.polynomial import legendre

from resetting.durations.base import TransformPair, integrated_decay
from resetting.durations.source import Source
from resetting.durations.tail import Tail
from resetting.formulas.formula import Formula
from resetting.model.field import Field
from resetting.model.hitting import HittingTime
from resetting.model.motions.gaussian import GaussianMotion
from resetting.numerics.arrays import Array, ArrayPair, FloatPair
from resetting.numerics.special import special
from resetting.validation import Number, Positive

_GAUSS = legendre.leggauss(5)


class Diffusion(GaussianMotion):
    r"""Free diffusion, with a constant drift.

    Parameters
    ----------
    D : float
        The diffusion coefficient.
    drift : float
        v; by default 0.

    Notes
    -----
    .. math:: dx = v\, dt + \sqrt{2D}\, dW

    Examples
    --------
    >>> from resetting import Model, theory
    >>> model = Model(motion=Diffusion(D=1, drift=2), reset="none", target=1)
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    0.5
    """

    kind: Literal["diffusion"] = "diffusion"
    D: Positive
    drift: Number = 0.0

    @property
    def field(self) -> Field:
        D, drift = (Formula(str(each), float(each)) for each in self.constant_field)
        return Field(D, drift, False)

    def centre(self, start: Any, t: Array) -> Array:
        return start + self.drift * t if self.drift else start

    def variance(self, t: Array) -> Array:
        return 2 * self.D * t

    def crossing_exponent(self, start: Any, end: Array, t: Array, target: float) -> Array:
        return (target - start) * (target - end) / (self.D * t)

    def image(self, start: float, target: float) -> FloatPair:
        return 2 * target - start, self.drift * (target - start) / self.D

    def break_points(self, x: Array, start: float) -> Array:
        return (x[(x - start) * self.drift > 1000 * self.D] - start) / self.drift

    @property
    def constant_field(self) -> FloatPair:
        return self.D, self.drift

    @property
    def free_diffusivity(self) -> float | None:
        return None if self.drift else self.D

    def transform(self, x: Array, s: Any, start: float, target: float | None) -> Array:
        """exp((v y − |y| √(v² + 4Ds)) / 2D) / √(v² + 4Ds), without cancellation downstream.

        Here y = x − start. The target's image takes away the share e^(−√(v² + 4Ds) × gap / D).
        """
        root = np.sqrt(self.drift**2 + 4 * self.D * s)
        along = self.drift * np.sign(x - start)
        decay = np.where(along > 0, 2 * s / (root + along), (root - along) / (2 * self.D))
        free = np.exp(-decay * abs(x - start)) / root
        if target is None:
            return free
        gap = np.clip((target - x) * np.sign(target - start), 0, abs(target - start))
        return -free * np.expm1(-root * gap / self.D)

    def hit(self, start: float, target: float) -> "DiffusiveHit":
        speed = self.drift * math.copysign(1, target - start)
        return DiffusiveHit(abs(target - start), self.D, speed)


@dataclass(frozen=True)
class DiffusiveHit(HittingTime):
    """Lévy, or with a drift inverse Gaussian. `speed` is positive towards the target.

    Only the `share` of the paths can hit at all, and then there is no drift.
    """

    distance: float
    D: float
    speed: float
    share: float = 1.0

    @property
    def diffusion_time(self) -> float:
        return self.distance**2 / self.D

    @property
    def _log_ever(self) -> float:
        return min(self.speed, 0) * self.distance / self.D + math.log(self.share)

    @property
    def never(self) -> float:
        """The probability that the target is never hit."""
        return -math.expm1(self._log_ever)

    @property
    def tail(self) -> Tail:
        amplitude = self.share * math.sqrt(self.diffusion_time / (4 * pi))
        peclet = self.speed * self.distance / (2 * self.D)
        return Tail(self.speed**2 / (4 * self.D), 1.5, math.log(amplitude) + peclet)

    @property
    def tail_index(self) -> float:
        return 0.5 if self.levy_scale else super().tail_index

    @property
    def levy_scale(self) -> float | None:
        return None if self.speed or self.never else self.diffusion_time / 2

    def _scaled(self, t: Array) -> ArrayPair:
        """The drift's reach and the distance, in units of √(4Dt)."""
        root = np.sqrt(t)
        unit = math.sqrt(4 * self.D)
        return abs(self.speed) / unit * root, self.distance / unit / root

    def _pdf(self, t: Array) -> Array:
        """L exp(−(L − vt)² / 4Dt) / √(4πDt³)."""
        reach, gap = self._scaled(t)
        log = self._log_ever - (gap - reach) ** 2 + np.log(gap) - np.log(t)
        return np.where(t > 0, np.exp(log) / math.sqrt(pi), 0.0)

    def _cdf(self, t: Array) -> Array:
        reach, gap = self._scaled(t)
        if self.speed == 0 and t.size < 500:  # enough to cost a study, without importing SciPy
            return self.share * np.vectorize(math.erfc, otypes=[float])(gap)
        image = np.exp(-((gap - reach) ** 2)) * special.erfcx(gap + reach)
        return math.exp(self._log_ever) * (special.erfc(gap - reach) + image) / 2

    def _sf(self, t: Array) -> Array:
        reach, gap = self._scaled(t)
        if self.speed == 0:
            return self.never + self.share * special.erf(gap)
        weight = np.exp(-((gap - reach) ** 2))
        direct = special.erfc(reach - gap) - weight * special.erfcx(reach + gap)
        # Where those two terms cancel, integrate the slope of erfcx between them instead.
        nodes, weights = _GAUSS
        y = reach[..., None] + gap[..., None] * nodes
        slope = 2 / math.sqrt(pi) - 2 * y * special.erfcx(y)
        close = gap < 0.02 * np.maximum(reach, 1)
        left = np.where(close, weight * gap * np.maximum(slope @ weights, 0), direct) / 2
        return self.never + math.exp(self._log_ever) * left

    def _moment(self, order: int) -> float:
        if self.speed <= 0:
            return inf
        mean, spread = np.divide([self.distance, self.D / self.distance], self.speed)
        terms = (
            math.perm(order - 1 + k, 2 * k) / math.factorial(k) * spread**k for k in range(order)
        )
        return mean**order * sum(terms)

    def central_moment(self, order: int) -> float:
        if order == 2 and self.speed > 0:
            return 2 * self.D * self.distance / self.speed**3
        return super().central_moment(order)

    def transform(self, s: Any) -> TransformPair:
        """E e^(−sH) = exp(−L (√(v² + 4Ds) − v) / 2D)."""
        root = np.sqrt(self.speed**2 + 4 * self.D * s)
        if self.speed > 0:
            time = 2 * self.distance / (root + self.speed)
        else:
            time = self.distance * (root - self.speed) / (2 * self.D * s)
        survival = self.share * integrated_decay(s, time) + (self.share < 1 and self.never / s)
        return self.share * np.exp(-s * time), survival

    def transform_with_trip(self, s: Array, decay: Array) -> Array:
        """∫ G̃(x, s) e^(−decay |x|) dx, for the resolvent G̃ from a start at x = 0."""
        root = np.sqrt(self.speed**2 + 4 * self.D * s)
        ahead, behind = ((root + drift) / (2 * self.D) for drift in (-self.speed, self.speed))
        image, there = np.exp(-self.distance * (ahead + np.array([behind, decay])))
        free = (1 - image) / (behind + decay) + (1 - there) / (ahead + decay)
        return (free - (there - image) / (behind - decay)) / root

    def break_points(self) -> Array:
        breakpoints = self.diffusion_time * np.array([1e-3, 1e-2, 0.1, 1])
        if abs(self.speed) * self.distance < 1e-30 * self.D:
            return breakpoints
        travel = self.distance / abs(self.speed)
        width = 2 * self.D / self.speed**2
        front = travel + math.sqrt(travel * width) * np.array([-8, -4, -1, 0, 1, 4, 8])
        return np.r_[breakpoints, front[front > 0], width]

    def draw(self, source: Source, out: Array) -> None:
        source.levy(out, self.diffusion_time / 2)
        drifts = abs(self.speed) * self.distance >= 1e-100 * self.D  # else no draw would change
        if drifts:
            source.inverse_gaussian(out, self.distance / abs(self.speed))
        if self.share < 1 or (drifts and self.speed < 0):
            out /= source.uniform(out.size) < math.exp(self._log_ever)
