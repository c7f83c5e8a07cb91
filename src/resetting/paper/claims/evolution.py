"""Sections 2 and 3: the density, its transforms and its limits. Printed formulas are typed anew."""

from functools import partial
from math import factorial, isclose

import numpy as np
from numpy import exp, pi, sinh, sqrt

from resetting import theory
from resetting.model import Proportional
from resetting.numerics.arrays import Array
from resetting.paper.claims.claim import Claim, Claims, identity, integral
from resetting.paper.models import paper_model

R1, R2 = 1.0, 2.0
# The steady weight of the refractory phase, and the steady rate of renewals.
WEIGHT, RENEWALS = R1 / (R1 + R2), R1 * R2 / (R1 + R2)
X = np.array([0.5, 2.0, 6.0])
# The same places, across the nodes of an integral.
ACROSS = X[:, None]
MODEL = paper_model(R1, R2)
density = partial(theory.density, MODEL)
refractory = partial(theory.refractory_probability, MODEL)


def free(x: Array | float, t: Array | float) -> Array:
    return exp(-(x**2) / (4 * t)) / sqrt(4 * pi * t)


def poissonian() -> Claims:
    times, t, s = np.array([0.1, 1.5, 10]), 1.5, 0.7
    total = 2 * integral(lambda x: density(x, times[:, None]), end=200) + refractory(times)
    yield identity(
        "The two phases hold all the probability", "Eq. (27)", "total 1", np.ones(3), total
    )
    printed, closed = density(X, t, method="integral"), density(X, t)
    general = density(X, t, method="general")
    yield identity(
        "The density is the sum over pathways",
        "Eq. (4), Eq. (27a)",
        "an integral over τ",
        printed,
        general,
    )
    ours = identity(
        "That integral equals our closed form", "Eq. (27a)", "an integral over τ", printed, closed
    )
    yield ours._replace(source="ours")
    printed, general = WEIGHT * (1 - exp(-(R1 + R2) * times)), refractory(times, method="general")
    yield identity(
        "The refractory weight", "Eq. (27b)", "r₁/(r₁+r₂) (1 − e^(−(r₁+r₂)t))", printed, general
    )
    root = sqrt(s + R1)
    printed = exp(-root * X) / (2 * root) * (1 + RENEWALS * (1 / s - 1 / (s + R1 + R2)))
    numeric = integral(lambda u: exp(-s * u) * density(ACROSS, u), end=100)
    yield identity("The density's transform", "Eq. (26a)", "a closed form in s", printed, numeric)
    rates = np.reshape([-R1, R2], (2, 1, 1))
    first, second = integral(
        lambda w: exp(rates * t * w - ACROSS**2 / (4 * t * w)) / sqrt(w), end=1
    )
    renewed = RENEWALS * sqrt(t / (4 * pi)) * (first - exp(-(R1 + R2) * t) * second)
    printed = exp(-R1 * t) * free(X, t) + renewed
    yield identity(
        "The density in the variable ω", "Eq. (33)", "two integrals over ω", printed, closed
    )


def limits() -> Claims:
    steady, s, t = R2 / (R1 + R2) * sqrt(R1) / 2 * exp(-sqrt(R1) * X), 1e-12, 1.5
    both = s * theory.density_transform(MODEL, X, s), density(X, 100)
    printed = "½ r₂/(r₁+r₂) √(r₁/D) e^(−√(r₁/D)|x|)"
    yield identity(
        "The steady state, as s → 0 and as t → ∞", "Eq. (32a)", printed, [steady] * 2, both
    )
    both = s * theory.refractory_transform(MODEL, s), refractory(100)
    yield identity(
        "The steady refractory weight, by both limits",
        "Eq. (32b)",
        "r₁/(r₁+r₂)",
        [WEIGHT] * 2,
        both,
    )
    renewed = integral(lambda u: R1 * exp(-R1 * u) * free(ACROSS, u), end=t)
    standard, fast = (
        exp(-R1 * t) * free(X, t) + renewed,
        theory.density(paper_model(R1, 1e12), X, t),
    )
    yield identity(
        "Ordinary resetting returns as r₂ → ∞",
        "after Eq. (27)",
        "the standard density",
        standard,
        fast,
    )


def equal_rates() -> Claims:
    r, t = 1.3, 2.0
    model, decay = paper_model(r, r), exp(-r * t)
    renewed = integral(lambda u: r * sinh(r * (t - u)) * free(ACROSS, u), end=t)
    printed = [*decay * (free(X, t) + renewed), decay * sinh(r * t)]
    computed = [*theory.density(model, X, t), theory.refractory_probability(model, t)]
    yield identity("Both phases at equal rates", "Eq. (28)", "the forms in sinh", printed, computed)
    printed, computed = [], []
    powers = np.reshape([1, 3, 5], (3, 1, 1))
    for n, term in enumerate(integral(lambda u: (t - u) ** powers * free(ACROSS, u), end=t), 1):
        printed += [*r ** (2 * n) * decay * term / factorial(2 * n - 1)]
        printed += [decay * (r * t) ** (2 * n + 1) / factorial(2 * n + 1)]
        computed += [*theory.pathway_density(model, X, t, n)]
        computed += [theory.pathway_probability(model, t, n, "refractory", method="general")]
    yield identity(
        "The terms by number of renewals, at equal rates",
        "after Eq. (28)",
        "pₙ for both phases",
        printed,
        computed,
    )


def correlated() -> Claims:
    factor, s = 0.5, 2.0
    model = paper_model(R1, R2, coupling=Proportional(factor=factor))
    # The joint transform h̃(s, m), at m = 0 and at m = s.
    moving, cycle = (R1 / (R1 + s + factor * m) * R2 / (R2 + m) for m in (0, s))
    printed = (moving - cycle) / (s * (1 - cycle))
    numeric = integral(
        lambda t: exp(-s * t) * theory.refractory_probability(model, t), end=16, tolerance=1e-8
    )
    formula = "(h̃(s,0) − h̃(s,s)) / (s (1 − h̃(s,s)))"
    yield identity(
        "The refractory transform with correlated phases",
        "section 3.1.1",
        formula,
        printed,
        numeric,
    )
    tail = integral(lambda u: MODEL.clock.pdf(1 + u))
    longer = MODEL.clock.sf(np.ones(()))
    shorter = 1 - longer
    yield Claim(
        "What F and W mean",
        "section 3.1.1",
        "the probability that a phase is shorter than t",
        f"at r₁t = 1 the formula gives {tail:.4f}; shorter has {shorter:.4f}, longer {longer:.4f}",
        isclose(tail, shorter),
        "A slip of one word: they are the probabilities of lasting longer, as in section 2.",
        isclose(tail, longer),
        "misprint",
    )


PARTS = poissonian, limits, equal_rates, correlated
