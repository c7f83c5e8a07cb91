"""The paper's case without a target: exponential resets and refractory periods."""

import math
from math import inf, pi
from typing import Any

import numpy as np

from resetting.model.normal_form import Process
from resetting.numerics.arrays import Array
from resetting.numerics.groups import chunks
from resetting.numerics.quadrature import integrate
from resetting.numerics.special import special
from resetting.theory.closed.case import Rates, is_papers_case, papers_case, rates_of
from resetting.theory.dispatch import engine_from
from resetting.theory.estimate import Accuracy

# A peak is looked for so many times, each time in a range narrower by that factor.
_ZOOMS = 4
_ZOOM = 48
_ROWS_AT_ONCE = 64


def _relaxed(rates: Rates, t: Array) -> Array:
    """1 − e^(−(r₁ + r₂) t)."""
    return np.where(t > 0, -np.expm1(-(rates.r1 + rates.r2) * t), 0.0)


def refractory_weight(rates: Rates, t: Array) -> Array:
    """eq:prefr_final: r₁ (1 − e^(−(r₁ + r₂) t)) / (r₁ + r₂)."""
    return _relaxed(rates, t) / (1 + rates.r2 / rates.r1)


def log_density(process: Process, x: Array, t: Array) -> Array:
    """eq:pdiff_final with its integral done, for t > 0. See docs/methods.md.

    The no-reset term is factored out: where the rest cancels, that term outweighs it.
    """
    rates, D = papers_case(process)
    z = abs(x - process.starts.first) / np.sqrt(4 * D * t)
    a = np.sqrt(rates.r1 * t)
    # Inside the front, z < a, the steady state is the scale to factor out instead.
    excess = np.maximum(a - z, 0) ** 2
    no_reset = np.exp(-excess)
    near = special.erfcx(abs(z - a)) * no_reset
    renewed = (np.where(z < a, 2 - near, near) - special.erfcx(z + a) * no_reset) / (2 * a)
    if rates.r2 < inf:
        b = np.sqrt(rates.r2 * t)
        renewed -= no_reset * special.wofz(b + 1j * z).imag / b
    total = no_reset + rates.renewal * t * math.sqrt(pi) * renewed
    exponent = np.where(z < a, 2 * a * z, z * z + a * a)
    return np.log(total) - exponent - np.log(4 * pi * D * t) / 2


def _log_integral(process: Process, x: Array, t: Array) -> Array:
    """eq:pdiff_final by quadrature, for any Gaussian motion. x and t > 0 are columns."""
    rates = rates_of(process)
    first, later = (engine_from(process, each, Accuracy()).propagator for each in process.starts)
    assert rates
    r1, r2 = rates

    def log_visits(free: Any, age: Array) -> Array:
        return free.log_density(x, age) - r1 * age

    def log_term(age: Array, renewed_at: Array) -> Array:
        return np.log(rates.renewal * t * _relaxed(rates, renewed_at)) + log_visits(later, age)

    def log_halves(share: Array) -> Array:
        """Of t, counted from either of its ends."""
        near = share * t
        far = (1 - share) * t
        return np.logaddexp(log_term(near, far), log_term(far, near))

    # Each row is scaled by its peak, found by zooming in, so that nothing underflows.
    best = np.array(0.5)
    reach = np.log(1e30 * np.maximum(r1 * t, 1))
    for _ in range(_ZOOMS):
        shares = np.minimum(best * np.exp(reach * np.linspace(-1, 1, 2 * _ZOOM + 1)), 0.5)
        logs = log_halves(shares) + np.log(shares)
        best = np.take_along_axis(shares, logs.argmax(1)[:, None], 1)
        reach = reach / _ZOOM
    peak = logs.max(axis=1, keepdims=True)
    breakpoints = np.append(best, 1 / np.outer(t, [r1, r1 + r2]))
    # An exponent of size L is known to L ulp, and its exponential no better.
    tolerance = 1e-10 + 1e-14 * abs(peak)
    renewed = integrate(lambda share: np.exp(log_halves(share) - peak), breakpoints, 0.5, tolerance)
    return np.logaddexp(log_visits(first, t), peak + np.log(renewed)[:, None])


def poissonian_log_density(
    process: Process, x: Array, t: Array, by_integral: bool = False
) -> Array:
    later = np.where(t > 0, t, 1.0)
    if is_papers_case(process) and not by_integral:
        logs = log_density(process, x, later)
    else:
        logs = np.empty(t.shape)
        order = np.argsort(t, axis=None)  # equal times share their breakpoints
        for some in chunks(t.size, _ROWS_AT_ONCE):
            rows = order[some, None]
            logs.flat[rows] = _log_integral(process, x.flat[rows], later.flat[rows])
    return np.where(t > 0, logs, np.where(x == process.starts.first, inf, -inf))
