"""Section 3.2.3 and the appendix: the front, and the long-time approximations."""

from typing import Any

import numpy as np
from numpy import exp, log, pi, sqrt

from resetting import theory
from resetting.numerics.arrays import Array
from resetting.numerics.quadrature import integrate
from resetting.numerics.roots import find_root
from resetting.numerics.special import special
from resetting.paper.claims.claim import Claim, Claims, gap, identity
from resetting.paper.claims.evolution import MODEL, R1, R2, density, free
from resetting.paper.models import paper_model
from resetting.theory import asymptotics
from resetting.theory.asymptotics import Regime


def front() -> Claims:
    D, r1, t = 0.75, 3.0, 1e6
    model, speed = paper_model(r1, R2, D), sqrt(4 * D * r1)

    def rate(y: Any) -> Any:
        return -theory.log_density(model, y * t, t) / t

    def half_relaxed(y: float) -> float:
        steady = log(theory.stationary_density(model, 0)) - sqrt(r1 / D) * y * t
        return steady + rate(y) * t - log(2)

    found = find_root(half_relaxed, 0.1, 10)
    yield Claim(
        "The front moves at √(4 D r₁)",
        "Eq. (36)",
        f"{speed:g} at D = {D}, r₁ = {r1:g}",
        f"the density is half its steady value at |x|/t = {found:.6f} (t = 1e6)",
        gap(found, speed) < 1e-4,
    )
    y = speed * np.array([0.3, 0.8, 1.2, 2])
    yield identity(
        "The exponents on both sides of the front",
        "Eq. (36)",
        "−ln p / t",
        asymptotics.rate_function(model, y),
        rate(y),
        1e-5,
    )
    step = 0.05
    near = rate(speed + step * np.outer([-1, 1], [1, 2, 3]))
    curvatures = near @ [1, -2, 1] / step**2
    slopes = near @ [-2.5, 4, -1.5] / step * [-1, 1]  # each side's parabola, taken to the front
    yield Claim(
        "The transition is of second order",
        "section 3.2.3",
        "the rate function's second derivative jumps at the front",
        f"slope {slopes[0]:.3f} to {slopes[1]:.3f}; curvature {abs(curvatures[0]):.3f} "
        f"to {curvatures[1]:.3f}, and 1/(2D) = {1 / (2 * D):.3f}",
        gap(*slopes) < 1e-3 and np.allclose(curvatures, [0, 1 / (2 * D)], atol=1e-3),
    )
    x = np.array([0, 50, 150])
    yield identity(
        "The inner branch is the long-time density",
        "Eq. (36)",
        "the steady state",
        asymptotics.rough_density(MODEL, x, 200),
        density(x, 200),
    )


def outer_region() -> Claims:
    y, times = 3.0, np.array([50, 200, 1e6])
    log_branch = -R1 * times - y * y * times / 4 - log(4 * pi * times) / 2
    ratios = exp(theory.log_density(MODEL, y * times, times) - log_branch)
    limit = asymptotics.outer_amplitude(MODEL, y)
    yield Claim(
        "Outside the front the two integrals are subdominant",
        "section 3.2.3, Eq. (A.7) and Figure 3's caption",
        "exact / outer branch → 1",
        f"at x/t = 3: {ratios[0]:.3f} at t = 50, "
        f"{ratios[1]:.3f} at t = 200, {ratios[2]:.4f} at t = 1e6",
        gap(ratios[-1], 1) < 1e-3,
        "With their prefactor √t the integrals are of the same order as the no-reset term. The "
        "exponent is right, and the ratio tends to 1 + [r₂/(r₁+r₂)] / (y²/(4Dr₁) − 1) − "
        f"[r₁/(r₁+r₂)] / (1 + y²/(4Dr₂)), here {limit:.4f}.",
        gap(ratios[-1], limit) < 1e-4,
        "substance",
    )


def integrals() -> Claims:
    t = np.array([100.0, 10_000.0])
    places: dict[Regime, Array] = {
        "i": 0.7 * t,
        "ii": 1.7 * t,
        "iii": t - sqrt(t) / 2,
        "iv": t + sqrt(t) / 2,
    }
    for regime, x in places.items():
        formula = asymptotics.log_i1(x, t, regime)
        claim = _asymptotic(f"I₁ in regime ({regime})", -1, x, t, formula)
        # Near the front (iii) and (iv) agree to leading order, so the limit cannot tell them apart.
        is_as_printed = np.allclose(formula, _printed_log_i1(x, t, regime), rtol=0, atol=1e-9)
        yield claim._replace(holds=claim.holds and is_as_printed)
    yield _asymptotic("I₂", 1, t / 2, t, asymptotics.log_i2(t / 2, t))


def _printed_log_i1(x: Array, t: Array, regime: str) -> Array:
    if regime == "ii":
        return -t * (1 + (x / t) ** 2) - log(t * ((x / t) ** 2 - 1))
    amplitudes = {
        "i": sqrt(pi / t),
        "iii": sqrt(pi / t) / 2 * (1 + special.erf((t - x) / sqrt(x))),
        "iv": sqrt(pi * x) / (2 * t) * special.erfc((x - t) / sqrt(x)),
    }
    return log(amplitudes[regime]) - 2 * x


def _asymptotic(name: str, sign: int, x: Array, t: Array, log_printed: Array) -> Claim:
    x, t, log_printed = np.array([x, t, log_printed])[..., None]
    ratios = integrate(
        lambda w: exp(sign * w * t - x * x / (w * t) - log_printed) / sqrt(w),
        np.linspace(0.1, 1, 10),
        1,
    )
    early, late = np.abs(1 / ratios - 1)
    return Claim(
        name,
        "appendix A",
        "asymptotic for long times",
        f"relative error {early:.0e} at t = 100 and {late:.0e} at t = 10000",
        late < min(early / 2, 0.05),
    )


def composite() -> Claims:
    x, t = 1.0, 3.0
    first = asymptotics.i1(x / sqrt(4 / R1), R1 * t, "iii")
    printed = free(x, t) + first - asymptotics.i2(x / sqrt(4 / R2), R2 * t)
    exact, restored = density(x, t), asymptotics.composite_density(MODEL, x, t)
    yield Claim(
        "The formula of Figure 3's curve",
        "the appendix's last equation",
        "p_free + I₁ − I₂",
        f"at x = 1, t = 3: {printed:.4g} as printed, "
        f"{restored:.4f} with the prefactors, {exact:.4f} exactly",
        gap(printed, exact) < 0.05,
        "It is shorthand, and the text says to evaluate Eq. (33): that has the prefactors, and "
        "e^(−r₁t) on the free propagator. I₁ is in units of r₁, and I₂ in units of r₂.",
        gap(restored, exact) < 0.05,
        "wording",
    )
    times = np.array([1.5, 3, 30])
    cross = np.array([asymptotics.crossover(MODEL, t) for t in times])
    excess = asymptotics.composite_density(MODEL, cross, times) / density(cross, times) - 1
    yield Claim(
        "The approximation matches the density",
        "Figure 3",
        "close agreement",
        "; ".join(
            f"{e:+.1%} at x_cross = {x:.5f}, t = {t:g}"
            for e, x, t in zip(excess, cross, times, strict=True)
        ),
        excess.max() < 0.05,
        "It does on the paper's log axis, and the threshold of 5% is ours. At the crossover it is "
        "about a quarter too high, even at t = 30.",
        0.2 < min(excess) <= max(excess) < 0.3,
        "wording",
    )


PARTS = front, outer_region, integrals, composite
