"""Exponential resets with exponential or no rests: the paper's case, without a target."""

import math
from dataclasses import dataclass

import numpy as np

from resetting.arrays import Array
from resetting.errors import InputError
from resetting.model.laws import Exponential, NoLaw
from resetting.model.motions import Diffusion
from resetting.model.process import Model
from resetting.model.special import special
from resetting.theory.quadrature import chunks, integrate


@dataclass(frozen=True)
class Rates:
    """The paper's r₁ and r₂. Without a refractory period r₂ is infinite."""

    r1: float
    r2: float

    @property
    def renewal(self) -> float:
        """Renewals per unit time in the steady state, r₁r₂ / (r₁ + r₂)."""
        return 1 / (1 / self.r1 + 1 / self.r2)

    def relaxed(self, t: Array) -> Array:
        return np.where(t > 0, -np.expm1(-(self.r1 + self.r2) * t), 0.0)


def rates_of(model: Model) -> Rates | None:
    if not isinstance(model.reset, Exponential) or model.stretch != 1:
        return None
    if isinstance(model.refractory, Exponential):
        return Rates(model.reset.rate, model.refractory.rate)
    return Rates(model.reset.rate, math.inf) if isinstance(model.refractory, NoLaw) else None


def is_papers_case(model: Model) -> bool:
    driftless = isinstance(model.motion, Diffusion) and model.motion.drift == 0
    return driftless and model.x0 == model.reset_position and rates_of(model) is not None


def papers_case(model: Model) -> tuple[Rates, float]:
    """The rates and D, for formulas that hold for nothing else."""
    rates = rates_of(model)
    if rates is None or not is_papers_case(model):
        raise InputError(
            "this formula needs diffusion without drift, exponential resets to x0, "
            "exponential or no refractory periods, and no coupling"
        )
    assert isinstance(model.motion, Diffusion)
    return rates, model.motion.D


def refractory_weight(rates: Rates, t: Array) -> Array:
    """eq:prefr_final."""
    return rates.relaxed(t) / (1 + rates.r2 / rates.r1)


def log_density(model: Model, x: Array, t: Array) -> Array:
    """eq:pdiff_final with its integral done, for t > 0. See docs/methods.md.

    The no-reset term is factored out: where the rest cancels, that term outweighs it.
    """
    rates, D = papers_case(model)
    z, a = np.abs(x - model.x0) / np.sqrt(4 * D * t), np.sqrt(rates.r1 * t)
    # Inside the front, z < a, the steady state is the scale to factor out instead.
    excess = np.maximum(a - z, 0) ** 2
    no_reset = np.exp(-excess)
    near = special.erfcx(np.abs(z - a)) * no_reset
    renewed = (np.where(z < a, 2 - near, near) - special.erfcx(z + a) * no_reset) / (2 * a)
    if rates.r2 < math.inf:
        b = np.sqrt(rates.r2 * t)
        renewed -= no_reset * special.wofz(b + 1j * z).imag / b
    total = no_reset + rates.renewal * t * math.sqrt(math.pi) * renewed
    exponent = np.where(z < a, 2 * a * z, z * z + a * a)
    return np.log(total) - exponent - np.log(4 * math.pi * D * t) / 2


def log_density_by_integral(model: Model, x: Array, t: Array) -> Array:
    """eq:pdiff_final by quadrature, for any motion and t > 0."""
    out = np.empty(t.size)
    for time in np.unique(t):
        rows = np.flatnonzero(t == time)
        for chunk in chunks(rows.size, 64):
            out[rows[chunk]] = _log_integral(model, x.ravel()[rows[chunk], None], float(time))
    return out.reshape(t.shape)


def _log_integral(model: Model, x: Array, t: float) -> Array:
    rates, motion, start = rates_of(model), model.spatial_motion(), model.reset_position
    assert rates is not None

    def log_term(age: Array, renewed_at: Array) -> Array:
        weight = np.log(rates.renewal * rates.relaxed(renewed_at)) - rates.r1 * age
        return weight + motion.log_density(x, age, start)

    def log_halves(s: Array) -> Array:
        return np.logaddexp(log_term(s, t - s), log_term(t - s, s))

    # Each x is scaled by its peak, found by zooming in, so that nothing underflows.
    low, high = np.full_like(x, math.log(min(t, 1 / rates.r1) * 1e-30)), math.log(t / 2) + 0 * x
    for _ in range(4):
        s = np.exp(low + (high - low) * np.linspace(0, 1, 65))
        logs = log_halves(s) + np.log(s)
        best, step = np.take_along_axis(s, logs.argmax(1)[:, None], 1), (high - low) / 64
        low, high = np.log(best) - step, np.minimum(np.log(best) + step, math.log(t / 2))
    peak = logs.max(axis=1)
    marks = np.append(best, [1 / rates.r1, 1 / (rates.r1 + rates.r2)])
    # An exponent of size L is known to L ulp, and its exponential no better.
    tolerance = 1e-10 + 1e-14 * np.abs(peak).max()
    renewed = integrate(lambda s: np.exp(log_halves(s) - peak[:, None]), marks, t / 2, tolerance)
    no_reset = motion.log_density(x[:, 0], np.array(t), model.x0) - rates.r1 * t
    return np.logaddexp(no_reset, peak + np.log(renewed))


def equal_rate_probability(rate: float, t: Array, events: int) -> Array:
    """With r₁ = r₂ the phase changes are one Poisson process: P(that many by time t)."""
    return np.exp(special.xlogy(events, rate * t) - rate * t - math.lgamma(events + 1))
