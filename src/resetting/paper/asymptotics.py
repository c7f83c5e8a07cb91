"""The paper's approximations. They hold for its own case only, and refuse any other."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_finite, as_times, broadcast, quiet
from resetting.numerics.roots import find_root
from resetting.numerics.special import special
from resetting.theory.routes import papers_case

__all__ = [
    "composite_density",
    "crossover",
    "front_speed",
    "i1",
    "i2",
    "optimal_rate_limit",
    "optimal_rate_series",
    "outer_amplitude",
    "rate_function",
    "rough_density",
]
Regime = Literal["i", "ii", "iii", "iv"]


def front_speed(model: Model) -> float:
    """√(4 D r₁): the steady state has set in where |x − x0| / t is smaller."""
    rates, D = papers_case(model)
    return math.sqrt(4 * D * rates.r1)


def rate_function(model: Model, y: ArrayLike) -> Any:
    """The limit of −ln p / t at fixed y = (x − x0) / t."""
    w = np.abs(as_finite("y", y)) / front_speed(model)
    return papers_case(model)[0].r1 * np.where(w < 1, 2 * w, 1 + w * w)[()]


def rough_density(model: Model, x: ArrayLike, t: ArrayLike) -> Any:
    """eq:Approximation_NESS: the steady state inside the front, the no-reset term outside."""
    rates, D = papers_case(model)
    distance, t = _distance_and_time(model, x, t)
    inner = rates.renewal / front_speed(model)
    amplitude = np.where(distance < front_speed(model) * t, inner, 1 / np.sqrt(4 * math.pi * D * t))
    return (amplitude * np.exp(-t * rate_function(model, distance / t)))[()]


def outer_amplitude(model: Model, y: ArrayLike) -> Any:
    """The long-time limit of exact / `rough_density` outside the front, which is not 1."""
    rates, D = papers_case(model)
    energy = as_finite("y", y) ** 2 / (4 * D)
    if (energy <= rates.r1).any():
        raise InputError(f"y must lie outside the front, |y| > {front_speed(model):g}")
    return 1 + rates.renewal * (1 / (energy - rates.r1) - 1 / (energy + rates.r2))


def i1(x: ArrayLike, t: ArrayLike, regime: Regime) -> Any:
    """The appendix's I₁ in one regime, in its units: x / √(4D/r₁) and r₁t."""
    x, t = broadcast(np.abs(as_finite("x", x)), _positive(t))
    if regime not in ("i", "ii", "iii", "iv"):
        raise InputError(f"regime must be 'i', 'ii', 'iii' or 'iv', not {regime!r}")
    if regime == "ii" and (x <= t).any():
        raise InputError("regime ii holds outside the front only, |x| > t")
    with quiet():
        return np.exp(log_i1(x, t, regime))[()]


def i2(x: ArrayLike, t: ArrayLike) -> Any:
    """The appendix's I₂, in its units: x / √(4D/r₂) and r₂t."""
    x, t = broadcast(as_finite("x", x), _positive(t))
    with quiet():
        return (np.exp(log_i2(x, t)))[()]


def crossover(model: Model, t: float) -> float:
    """The distance |x − x0| at which regimes (iv) and (ii) of I₁ cross."""
    rate = papers_case(model)[0].r1
    time = rate * float(_positive(t))

    def log_ratio(x: float) -> float:
        # The two exponents nearly cancel at long times, so their difference is written out.
        gap = x - time
        amplitude = math.sqrt(math.pi * x) * gap * (x + time) / (2 * time * time)
        return math.log(amplitude * special.erfcx(gap / math.sqrt(x))) + gap**3 / (x * time)

    return find_root(log_ratio, time, 3 * time + 3) * front_speed(model) / rate


def composite_density(model: Model, x: ArrayLike, t: ArrayLike) -> Any:
    """Figure 3's curve: the appendix's last formula, with the prefactors of eq:preLap."""
    rates, D = papers_case(model)
    distance, t = _distance_and_time(model, x, t)
    times, index = np.unique(t, return_inverse=True)
    cross = np.array([crossover(model, time) for time in times])[index].reshape(t.shape)
    x1, t1 = distance * rates.r1 / front_speed(model), rates.r1 * t
    with quiet():
        regimes = [log_i1(x1, t1, "iii"), log_i1(x1, t1, "iv")]
        first = np.exp(np.select([x1 < t1, distance < cross], regimes, log_i1(x1, t1, "ii")))
        spread = distance**2 / (4 * D * t)
        no_reset = np.exp(-t1 - spread)
        second = no_reset / (rates.r2 * t + spread)  # e^(−(r₁+r₂)t) I₂, which alone overflows
        return ((no_reset + rates.renewal * t * (first - second)) / np.sqrt(4 * math.pi * D * t))[
            ()
        ]


def optimal_rate_limit() -> float:
    """r₁τ_d at the optimum without a refractory period: (2 + W(−2e⁻²))²."""
    return float((2 + special.lambertw(-2 * math.exp(-2)).real) ** 2)


def optimal_rate_series(r2: ArrayLike) -> Any:
    """eq:expansion_r1(r2), for small r₂, in units of 1/τ_d."""
    r2 = as_times("r2", r2)
    return r2 - r2**1.5 + 5 / 6 * r2**2


def log_i1(x: Array, t: Array, regime: Regime) -> Array:
    if regime == "ii":
        return -t - x * x / t - np.log(x * x / t - t)
    whole = np.log(math.pi / t) / 2 - 2 * x
    if regime == "i":
        return whole
    cut = whole + special.log_ndtr((t - x) * np.sqrt(2 / x))
    return cut if regime == "iii" else cut + np.log(x / t) / 2


def log_i2(x: Array, t: Array) -> Array:
    return t - x * x / t - np.log(t + x * x / t)


def _positive(t: ArrayLike) -> Array:
    times = as_times("t", t)
    if (times == 0).any():
        raise InputError("t must be greater than 0 in a long-time approximation")
    return times


def _distance_and_time(model: Model, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array]:
    if model.target is not None:
        raise InputError("the paper's approximations of the density hold without a target")
    return broadcast(np.abs(as_finite("x", x) - model.x0), _positive(t))
