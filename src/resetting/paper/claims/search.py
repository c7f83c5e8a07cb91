"""Section 4: the first passage and its optimum, at τ_d = 1."""

from functools import partial

import numpy as np
from numpy import exp, expm1, inf, sqrt

from resetting import theory
from resetting.numerics.special import special
from resetting.paper.claims.claim import Claim, Claims, gap, identity, integral
from resetting.paper.models import paper_model
from resetting.theory import asymptotics

R1, R2 = 1.0, 5.0
searching = partial(paper_model, target=1)
MODEL = searching(R1, R2)


@np.vectorize
def _best(r2: float) -> float:
    return theory.optimal_rate(searching(1, r2))


def survival() -> Claims:
    t, never_reset = np.array([0.2, 1, 5]), MODEL.replace(reset="none")
    left = integral(lambda u: theory.density(never_reset, 1 - u, t[:, None]), end=60)
    yield identity(
        "Survival without resets",
        "section 4.2",
        "erf(½ √(τ_d/t))",
        special.erf(0.5 / sqrt(t)),
        left,
    )
    s = 2.0
    hit = exp(-sqrt(s + R1))
    printed = (s + R1 + R2) * (1 - hit) / (s * (s + R1 + R2) + R1 * R2 * hit)
    numeric = integral(
        lambda t: exp(-s * t) * theory.survival(MODEL, t, method="general"), end=14, tolerance=1e-8
    )
    yield identity("The survival transform", "Eq. (45)", "a closed form in s", printed, numeric)
    mean = expm1(sqrt(R1)) * (1 / R1 + 1 / R2)
    area = integral(lambda t: theory.survival(MODEL, t), end=100)
    yield identity(
        "The mean time is the area under survival",
        "Eq. (48)",
        "(e^√(τ_d r₁) − 1)(1/r₁ + 1/r₂)",
        mean,
        area,
    )
    grid = np.geomspace(0.01, 10, 16)
    farther = np.diff([theory.mean_first_passage(MODEL.replace(target=d)) for d in grid])
    quicker = np.diff([theory.mean_first_passage(searching(R1, r2)) for r2 in grid])
    yield Claim(
        "The mean time rises with τ_d and falls with r₂",
        "section 4.2",
        "monotonic",
        f"rises in {np.sum(farther > 0)} of 15 steps of τ_d, "
        f"falls in {np.sum(quicker < 0)} of 15 of r₂",
        farther.min() > 0 > quicker.max(),
    )


def optimum() -> Claims:
    r2 = np.geomspace(1e-3, 1e3, 25)
    best = _best(r2)
    root = sqrt(best)
    sides = 2 * r2 * expm1(root), root * exp(root) * (best + r2)
    yield identity(
        "The optimum solves the implicit equation", "Eq. (52)", "two terms that cancel", *sides
    )
    yield Claim(
        "The optimal rate rises with r₂",
        "Figure 4's caption",
        "monotonic",
        f"rises in {np.sum(np.diff(best) > 0)} of 24 steps, from {best[0]:.3g} to {best[-1]:.5f}",
        np.diff(best).min() > 0,
    )
    ratio = _best(1e-8) / 1e-8
    yield Claim(
        "For long refractory periods the optimal rate is r₂",
        "section 4.2.2",
        "r₁ ≈ r₂",
        f"r₁/r₂ = {ratio:.5f} at r₂ = 1e-8",
        gap(ratio, 1) < 2e-4,
    )
    small = np.array([1e-3, 1e-4, 1e-5])
    following = (_best(small) - asymptotics.optimal_rate_series(small)) / small**2.5
    yield Claim(
        "The series of the optimal rate",
        "Eq. (54)",
        "r₂ − r₂^(3/2) + (5/6) r₂² + O(r₂^(5/2))",
        f"the remainder over r₂^(5/2) is {', '.join(f'{c:.3f}' for c in following)} "
        "at r₂ = 1e-3, 1e-4, 1e-5",
        gap(following[1], following[2]) < 0.02,
    )
    yield Claim(
        "The optimal rate is the inverse of the refractory time",
        "section 5",
        "r₁ = r₂, with no condition",
        f"r₁/r₂ = {_best(1):.4f} at r₂ = 1 and {_best(5) / 5:.4f} at r₂ = 5",
        gap(_best(1), 1) < 0.05,
        "Section 4.2.2 states the condition r₂τ_d ≪ 1, which the conclusions leave out.",
        gap(ratio, 1) < 2e-4,
        "wording",
    )


def limits() -> Claims:
    quoted, best = 2.53964, theory.optimum(searching(1, inf))
    limit, lambert = asymptotics.optimal_rate_limit(), special.lambertw(-2 * exp(-2)).real
    agrees = round(limit, 5) == quoted and gap(limit, [best.parameter, _best(1e12)]) < 1e-9
    yield Claim(
        "The optimal rate without refractory periods",
        "section 4.2.2",
        f"(2 + W(−2e⁻²))² = {quoted}",
        f"{limit:.8f} by the formula, {best.parameter:.8f} by minimising",
        agrees,
    )
    yield Claim(
        "The same rate in the caption",
        "Figure 4's caption",
        f"(2 − W(−2e⁻²))² = {quoted}",
        f"that expression is {(2 - lambert) ** 2:.4f}",
        round((2 - lambert) ** 2, 5) == quoted,
        "A misprinted sign: the text's (2 + W(−2e⁻²))² gives the number quoted.",
        agrees,
        "misprint",
    )
    yield Claim(
        "What tends to r₁⁽⁰⁾ for short refractory periods",
        "the end of section 4.2.2",
        "the least mean time",
        f"the least mean time tends to {best.mean_time:.5f}, "
        f"the optimal rate to {best.parameter:.5f}",
        gap(best.mean_time, limit) < 1e-3,
        "A slip of one word: it is the optimal rate that does.",
        agrees,
        "misprint",
    )


PARTS = survival, optimum, limits
