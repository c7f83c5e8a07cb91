"""Limits at long times for any model, and the paper's approximations for its own case."""

from __future__ import annotations

import math
from functools import cache, partial
from math import pi
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError, NoLimitError
from resetting.model.process import Model
from resetting.model.refusals import is_on_a_lattice
from resetting.numerics.arrays import (
    Array,
    Arrays,
    as_finite,
    as_times,
    broadcast,
    require_choice,
)
from resetting.numerics.roots import find_root
from resetting.numerics.special import special
from resetting.theory.accuracy import checked
from resetting.theory.closed.case import papers_case
from resetting.theory.kernel import kernel_of
from resetting.theory.limits.late_survival import TOLERANCE, density_tail, survival_tail
from resetting.theory.limits.relaxation import relaxation
from resetting.theory.limits.spreading import spreading

__all__ = [
    "composite_density",
    "crossover",
    "decay_rate",
    "front_speed",
    "i1",
    "i2",
    "optimal_rate_limit",
    "optimal_rate_series",
    "outer_amplitude",
    "rate_function",
    "relaxation_rate",
    "rough_density",
    "survival",
]
Regime = Literal["i", "ii", "iii", "iv"]


def decay_rate(model: Model) -> float:
    r"""Return the rate at which the survival probability decays at late times.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        λ. It is 0 for a tail that is slower than any exponential, and inf for a faster one.

    Notes
    -----
    .. math:: S(t) - S(\infty) \sim A\, t^{-p} e^{-\lambda t}

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset, target=1)
    >>> print(f"{theory.asymptotics.decay_rate(model):.5g}")
    0.48941
    """
    return checked(kernel_of(model, "passage"), lambda kernel: density_tail(kernel).rate, TOLERANCE)


def survival(model: Model, t: ArrayLike) -> Any:
    r"""Return the leading term of the survival probability at late times.

    Parameters
    ----------
    model : Model
        The process.
    t : array_like
        Times, greater than 0.

    Returns
    -------
    float or ndarray
        The term, without the probability of never arriving.

    Notes
    -----
    .. math:: A\, t^{-p} e^{-\lambda t}

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset, target=1)
    >>> print(f"{theory.asymptotics.survival(model, 10):.5g}")
    0.0058166
    """
    tail = survival_tail(model)
    if math.isnan(tail.amplitude):
        cause = "its tail is of another kind, or cannot be resolved"
        if is_on_a_lattice(model.process):
            cause = "all cycles have fixed lengths, so it keeps oscillating about an exponential"
        raise InputError(
            f"the survival has no leading term A t^−p e^(−λt): {cause}; use theory.survival"
        )
    t = _positive(t)
    return tail.amplitude * np.exp(-tail.rate * t - tail.power * np.log(t))


def relaxation_rate(model: Model) -> float:
    r"""Return the rate at which the density at a fixed place reaches its steady state.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        The rate. It is 0 for a power law.

    Notes
    -----
    .. math:: -\limsup_{t \to \infty} \ln |p(x, t) - p(x)| \,/\, t

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset)
    >>> print(f"{theory.asymptotics.relaxation_rate(model):.5g}")
    1
    """
    return float(relaxation(kernel_of(model, "position", "relaxation", goes_on=True).process))


def front_speed(model: Model, side: Literal["left", "right"] = "right") -> float:
    r"""Return the speed of the front within which the steady state has set in.

    Parameters
    ----------
    model : Model
        The process.
    side : {"right", "left"}, optional
        Of the start.

    Returns
    -------
    float
        The speed, which is positive on both sides. Up to it, `rate_function` is linear.

    Notes
    -----
    For free diffusion under resets at the rate r it is

    .. math:: \sqrt{4 D r}

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{asymptotics.front_speed(model):.5g}")
    2
    """
    require_choice("side", side, "left", "right")
    if math.isnan(speed := spreading(model, 1 if side == "right" else -1).steady_front):
        raise NoLimitError("the resets can stop for good, so no steady region and no front forms")
    return float(speed)


def rate_function(model: Model, y: ArrayLike) -> Any:
    r"""Return the large-deviation function of the density.

    Parameters
    ----------
    model : Model
        The process.
    y : array_like
        Velocities, (x − x0) / t.

    Returns
    -------
    float or ndarray
        I(y).

    Notes
    -----
    .. math:: I(y) = -\lim_{t \to \infty} \ln p(x_0 + y t, t) \,/\, t

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{asymptotics.rate_function(model, 3):.5g}")
    3.25
    """
    y = as_finite("y", y)
    found = np.zeros(y.shape)
    for direction in (1, -1):
        rows = direction * y >= 0
        if y[rows].any() or not y.any():
            found[rows] = spreading(model, direction).rate(abs(y[rows]))
    return found[()]


def rough_density(model: Model, x: ArrayLike, t: ArrayLike) -> Any:
    """Return the steady state inside the front, and the no-reset term outside it.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.
    t : array_like
        Times, at least 0.

    Returns
    -------
    float or ndarray
        The paper's late-time approximation of the density of the moving particles.

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{asymptotics.rough_density(model, 1, 2):.5g}")
    0.12263
    """
    rates, D = papers_case(model.process)
    distance, t = _distance_and_time(model, x, t)
    inner = rates.renewal / front_speed(model)
    amplitude = np.where(distance < front_speed(model) * t, inner, 1 / np.sqrt(4 * pi * D * t))
    return amplitude * np.exp(-t * rate_function(model, distance / t))


def outer_amplitude(model: Model, y: ArrayLike) -> Any:
    r"""Return the factor that `rough_density` lacks outside the front, at long times.

    Parameters
    ----------
    model : Model
        The process.
    y : array_like
        Velocities, (x − x0) / t.

    Returns
    -------
    float or ndarray
        The limit of the exact density over that estimate.

    Notes
    -----
    .. math:: 1 + \frac{r_1 r_2}{r_1 + r_2} \left[\frac{1}{y^2/4D - r_1}
        - \frac{1}{y^2/4D + r_2}\right]

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{asymptotics.outer_amplitude(model, 3):.5g}")
    1.3765
    """
    rates, D = papers_case(model.process)
    energy = as_finite("y", y) ** 2 / (4 * D)
    if (energy <= rates.r1).any():
        raise InputError(f"y must lie outside the front, |y| > {front_speed(model):g}")
    return 1 + rates.renewal * (1 / (energy - rates.r1) - 1 / (energy + rates.r2))


def i1(x: ArrayLike, t: ArrayLike, regime: Regime) -> Any:
    """Return the appendix's integral I₁ in one of its regimes.

    Parameters
    ----------
    x : array_like
        Positions, in units of √(4D/r₁).
    t : array_like
        Times, in units of 1/r₁.
    regime : {"i", "ii", "iii", "iv"}
        As numbered in the appendix.

    Returns
    -------
    float or ndarray
        The approximation.

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> print(f"{asymptotics.i1(1, 2, 'iii'):.5g}")
    0.15628
    """
    x, t = broadcast(abs(as_finite("x", x)), _positive(t))
    require_choice("regime", regime, "i", "ii", "iii", "iv")
    if regime == "ii" and (x <= t).any():
        raise InputError("regime ii holds outside the front only, |x| > t")
    return np.exp(log_i1(x, t, regime))


def i2(x: ArrayLike, t: ArrayLike) -> Any:
    r"""Return the appendix's integral I₂.

    Parameters
    ----------
    x : array_like
        Positions, in units of √(4D/r₂).
    t : array_like
        Times, in units of 1/r₂.

    Returns
    -------
    float or ndarray
        The approximation.

    Notes
    -----
    .. math:: e^{t - x^2/t} \,/\, (t + x^2/t)

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> print(f"{asymptotics.i2(1, 2):.5g}")
    1.7927
    """
    x, t = broadcast(as_finite("x", x), _positive(t))
    return np.exp(log_i2(x, t))


def crossover(model: Model, t: float) -> float:
    """Return the distance from the start at which regimes (iv) and (ii) of I₁ cross.

    Parameters
    ----------
    model : Model
        The process.
    t : float
        The time.

    Returns
    -------
    float
        The distance.

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{asymptotics.crossover(model, 3):.5g}")
    8.1444
    """
    rate = papers_case(model.process)[0].r1
    time = rate * float(_positive(t))

    def log_ratio(x: float) -> float:
        # The two exponents nearly cancel at long times, so their difference is written out.
        gap = x - time
        amplitude = math.sqrt(pi * x) * gap * (x + time) / (2 * time * time)
        return math.log(amplitude * special.erfcx(gap / math.sqrt(x))) + gap**3 / (x * time)

    return find_root(log_ratio, time, 3 * time + 3) * front_speed(model) / rate


def composite_density(model: Model, x: ArrayLike, t: ArrayLike) -> Any:
    """Return the curve of the paper's Figure 3.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.
    t : array_like
        Times, at least 0.

    Returns
    -------
    float or ndarray
        The density by Laplace's method, as in the paper's appendix, with all prefactors.

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{asymptotics.composite_density(model, 1, 2):.5g}")
    0.13858
    """
    rates, D = papers_case(model.process)
    distance, t = _distance_and_time(model, x, t)
    cross = np.vectorize(cache(partial(crossover, model)), [float])(t)
    x1 = distance * rates.r1 / front_speed(model)
    t1 = rates.r1 * t
    regimes = [log_i1(x1, t1, "iii"), log_i1(x1, t1, "iv")]
    first = np.exp(np.select([x1 < t1, distance < cross], regimes, log_i1(x1, t1, "ii")))
    spread = x1**2 / t1
    no_reset = np.exp(-t1 - spread)
    second = no_reset / (rates.r2 * t + spread)  # e^(−(r₁+r₂)t) I₂, which alone overflows
    return (no_reset + rates.renewal * t * (first - second)) / np.sqrt(4 * pi * D * t)


def optimal_rate_limit() -> float:
    r"""Return the best reset rate without a refractory period.

    Returns
    -------
    float
        In units of 1/τ_d.

    Notes
    -----
    .. math:: r_1 \tau_d = \left[2 + W(-2 e^{-2})\right]^2

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> print(f"{asymptotics.optimal_rate_limit():.5g}")
    2.5396
    """
    return float((2 + special.lambertw(-2 * math.exp(-2)).real) ** 2)


def optimal_rate_series(r2: ArrayLike) -> Any:
    r"""Return the best reset rate for long refractory periods, as a series in √r₂.

    Parameters
    ----------
    r2 : array_like
        Small refractory rates, in units of 1/τ_d.

    Returns
    -------
    float or ndarray
        In units of 1/τ_d.

    Notes
    -----
    .. math:: r_2 - r_2^{3/2} + \tfrac{5}{6} r_2^2

    Examples
    --------
    >>> from resetting.theory import asymptotics
    >>> print(f"{asymptotics.optimal_rate_series(0.1):.5g}")
    0.076711
    """
    r2 = as_times("r2", r2)
    return r2 - r2**1.5 + 5 / 6 * r2**2


def log_i1(x: Array, t: Array, regime: Regime) -> Array:
    if regime == "ii":
        return -t - x * x / t - np.log(x * x / t - t)
    whole = np.log(pi / t) / 2 - 2 * x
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


def _distance_and_time(model: Model, x: ArrayLike, t: ArrayLike) -> Arrays:
    if model.process.completes:
        raise InputError("the paper's approximations of the density hold without a target")
    return broadcast(abs(as_finite("x", x) - model.process.starts.first), _positive(t))
