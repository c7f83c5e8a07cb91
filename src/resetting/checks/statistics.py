"""Test statistics, each with the threshold that a correct model passes but for a chance `alpha`."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from resetting.arrays import Array, quiet
from resetting.model.special import special

# The chance that any check of one study fails though all is right, split evenly among them.
FALSE_ALARM = 1e-6
_LEAST_EXPECTED = 20
COLUMNS = ("check", "statistic", "threshold", "passed", "detail", "observable")


@dataclass(frozen=True)
class Check:
    name: str
    statistic: float
    threshold: Callable[[float], float]
    detail: str = ""


def bounded(name: str, statistic: float, limit: float, detail: str = "") -> Check:
    """A check with no chance in it."""
    return Check(name, statistic, lambda alpha: limit, detail)


def judge(by_observable: Mapping[str, list[Check]]) -> list[dict[str, object]]:
    checks = [(name, check) for name, group in by_observable.items() for check in group]
    rows = []
    for name, check in checks:
        statistic, threshold = (
            float(check.statistic),
            float(check.threshold(FALSE_ALARM / len(checks))),
        )
        values = check.name, statistic, threshold, statistic <= threshold, check.detail, name
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    return rows


def z_test(name: str, scores: Array, detail: str) -> Check:
    """The largest of some standard normal scores, which may depend on each other."""
    return Check(
        name, np.abs(scores).max(), lambda alpha: -special.ndtri(alpha / 2 / scores.size), detail
    )


def kolmogorov_smirnov(name: str, distance: float, n: int) -> Check:
    """By the Dvoretzky–Kiefer–Wolfowitz bound, which holds for any n, on a grid and with atoms."""
    detail = f"the distribution functions differ by up to {distance:.2g}"
    return Check(
        name, math.sqrt(n) * distance, lambda alpha: math.sqrt(math.log(2 / alpha) / 2), detail
    )


def binomial_scores(counts: Array, n: int, probability: Array) -> Array:
    """The signed root of the likelihood ratio: a z that stays right for small counts."""
    share, probability = counts / n, np.clip(probability, 0, 1)
    divergence = special.rel_entr(share, probability) + special.rel_entr(1 - share, 1 - probability)
    return np.sign(share - probability) * np.sqrt(2 * n * np.maximum(divergence, 0))


def binomial_test(name: str, counts: Array, n: int, probability: Array, error: Array) -> Check:
    """By Chernoff's bound, which holds for any n."""
    scores = np.abs(binomial_scores(counts, n, _nearest(probability, error, counts / n)))
    worst = np.argmax(scores)
    detail = f"{counts[worst]} of {n} paths, where the theory expects {n * probability[worst]:.6g}"
    return Check(
        name, scores[worst], lambda alpha: math.sqrt(2 * math.log(2 * scores.size / alpha)), detail
    )


def histogram_tests(
    name: str, counts: Array, n: int, probability: Array, error: Array
) -> Iterator[Check]:
    """χ² on the well-filled bins, and a binomial test on the others taken together.

    The paths that lie in no bin make one more. The χ² is the likelihood ratio with Williams'
    correction, whose far tail is closer to the χ² law than that of Pearson's sum.
    """
    counts, error = np.append(counts, n - counts.sum()), np.append(error, error.sum())
    probability = np.append(probability, max(1 - probability.sum(), 0))
    filled = n * probability >= _LEAST_EXPECTED
    if (freedom := int(filled.sum()) - 1) > 0:
        seen = counts[filled]
        share = _nearest(probability, error, counts / n)[filled]
        expected = share * max(seen.sum(), 1) / share.sum()
        with quiet():
            ratio = (
                2
                * special.kl_div(seen, expected).sum()
                / (1 + np.sum(1 / expected) / (6 * freedom))
            )
        worst = np.argmax((seen - expected) ** 2 / expected)
        detail = (
            f"{freedom} degrees of freedom; worst bin: "
            f"{seen[worst]} paths, theory {expected[worst]:.6g}"
        )
        yield Check(f"χ², {name}", ratio, lambda alpha: special.chdtri(freedom, alpha), detail)
    if not filled.all():
        rare_counts, rare, rare_error = (
            part[~filled].sum(keepdims=True) for part in (counts, probability, error)
        )
        yield binomial_test(f"binomial z, sparse bins of {name}", rare_counts, n, rare, rare_error)


def _nearest(probability: Array, error: Array, share: Array) -> Array:
    """The theory's value, moved towards what was seen by no more than its own error."""
    slack = error + 1e-13
    return np.clip(share, probability - slack, probability + slack)
