"""Test statistics, each with the threshold that a correct model passes but for a chance `alpha`."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from resetting.checks.labels import equations
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.special import special

# The chance that any check of one study fails though all is right, split evenly among them.
FALSE_ALARM = 1e-6
# A bin enters a χ² if it expects this many paths.
LEAST_EXPECTED = 20
# With this many paths in a row, the simulation would show an error of about 10%.
LEAST_COUNT = 100
COLUMNS = ("check", "statistic", "threshold", "passed", "detail", "observable")
ROW_KEYS = ("t", "x", "y", "q", "name", "n", "phase", "protocol", "claim", "ends_at")
# A pandas DataFrame. Planning a run must not pay for importing pandas.
Rows = Any
Threshold = Callable[[float], float]


class Check(NamedTuple):
    name: str
    statistic: float
    threshold: Threshold
    detail: str = ""


Checks = Iterator[Check]


def bounded(name: str, statistic: float, limit: float, detail: str) -> Check:
    """A check with no chance in it."""
    return Check(name, statistic, lambda alpha: limit, detail)


def judge(by_observable: dict[str, list[Check]], alpha: float = FALSE_ALARM) -> list[dict]:
    count, rows = sum(map(len, by_observable.values())), []
    for observable, checks in by_observable.items():
        for name, statistic, threshold, detail in checks:
            numbers = float(statistic), float(threshold(alpha / count))
            values = name, *numbers, numbers[0] <= numbers[1], detail, observable
            rows.append(dict(zip(COLUMNS, values, strict=True)))
    return rows


@quiet()
def percent_off(found: float, expected: float) -> str:
    return f"{100 * (np.divide(found, expected) - 1) if found != expected else 0:+.3g}%"


def disagreement(found: float, expected: float, score: float) -> str:
    return f"{percent_off(found, expected)}, {abs(score):.1f} standard errors"


def row_keys(table: Rows, swept: Sequence[str] = ()) -> list[str]:
    return [key for key in table if key in (*swept, *ROW_KEYS)]


def places(table: Rows, swept: Sequence[str] = ()) -> list[str]:
    """For each row, as in " at t = 2, x = 0.5". Empty if the table has no such columns."""
    rows = table[row_keys(table, swept)].to_dict("records")
    return [f" at {equations(row)}" for row in rows if row] or [""] * len(table)


def chernoff_threshold(tests: int) -> Threshold:
    """For the largest of some `binomial_scores`. It holds for any n."""
    return lambda alpha: math.sqrt(2 * math.log(2 * tests / alpha))


def chi_square_threshold(freedom: int) -> Threshold:
    return lambda alpha: special.chdtri(freedom, alpha)


def z_test(name: str, scores: Any, detail: str) -> Check:
    """The largest of some standard normal scores, which may depend on each other."""
    sides = 2 * np.size(scores)
    return Check(name, np.abs(scores).max(), lambda alpha: -special.ndtri(alpha / sides), detail)


def pooled_test(name: str, scores: Any, ratios: Any) -> Check:
    """Of independent scores: a bias too small for each shows in all together."""
    pooled = scores.sum() / math.sqrt(scores.size)
    gap = disagreement(ratios.mean(), 1, pooled)
    return z_test(name, pooled, f"the {scores.size} means together: {gap}")


def z_checks(name: str, rows: Rows, where: Sequence[str]) -> Checks:
    """Of the rows that have a `z_score`. `where` has words for each row."""
    columns = rows["simulation"], rows["std_error"], rows.get("theory_bin", rows["theory"])
    scores = np.array(rows["z_score"], float)
    if (is_scored := ~np.isnan(scores)).any():
        worst = int(np.nanargmax(np.abs(scores)))
        found, error, theory = np.array(columns, float)[:, worst]
        gap = disagreement(found, theory, scores[worst])
        detail = f"{where[worst]}: simulation {found:.6g} ± {error:.2g}, theory {theory:.6g}: {gap}"
        yield z_test(name, scores[is_scored], detail.lstrip(": "))


def kolmogorov_smirnov(name: str, distance: float, n: int, among: int = 1) -> Check:
    """By the Dvoretzky–Kiefer–Wolfowitz bound, which holds for any n, on a grid and with atoms.

    `distance` may be the largest `among` several.
    """
    statistic = math.sqrt(n) * distance
    detail = (
        f"the distribution functions differ by up to {100 * distance:.2g}% of the paths, "
        f"at least {2 * statistic:.1f} standard errors"
    )
    return Check(name, statistic, lambda alpha: chernoff_threshold(among)(alpha) / 2, detail)


def binomial_scores(counts: Any, n: Any, probability: Any) -> Any:
    """The root of the likelihood ratio: the size of a z that stays right for small counts."""
    share, probability = counts / n, np.clip(probability, 0, 1)
    divergence = special.rel_entr(share, probability) + special.rel_entr(1 - share, 1 - probability)
    return np.sqrt(2 * n * np.maximum(divergence, 0))


def _nearest(counts: Array, n: int, probability: Array, error: Array) -> Array:
    """The theory's value, moved towards what was observed by no more than its own error."""
    slack = error + 1e-13
    return np.clip(counts / n, probability - slack, probability + slack)


def _worst(counts: Array, n: int, probability: Array) -> tuple[float, str]:
    scores = binomial_scores(counts, n, probability)
    observed, expected, score = (
        each[np.argmax(scores)] for each in (counts, n * probability, scores)
    )
    return (
        score,
        f"{observed:.0f} paths, theory {expected:.6g}: {disagreement(observed, expected, score)}",
    )


def binomial_tests(name: str, counts: Array, n: int, *theory: Array) -> Checks:
    """The `theory` is the probabilities and their errors."""
    score, detail = _worst(counts, n, _nearest(counts, n, *theory))
    yield Check(f"binomial z, {name}", score, chernoff_threshold(counts.size), detail)


def histogram_tests(name: str, counts: Array, n: int, probability: Array, error: Array) -> Checks:
    """χ² on the well-filled bins, and a binomial test on the others taken together.

    The paths that lie in no bin make one more. The χ² is the likelihood ratio with Williams'
    correction, whose far tail is closer to the χ² distribution than that of Pearson's sum.
    """
    outside = n - counts.sum(), max(1 - probability.sum(), 0), error.sum()
    counts, probability, error = bins = np.c_[[counts, probability, error], outside]
    is_filled = n * probability >= LEAST_EXPECTED
    if (freedom := is_filled.sum() - 1) > 0:
        observed, share = counts[is_filled], _nearest(counts, n, probability, error)[is_filled]
        expected = share * max(observed.sum(), 1) / share.sum()
        with quiet():
            correction = 1 + np.sum(1 / expected) / (6 * freedom)
        ratio = 2 * special.kl_div(observed, expected).sum() / correction
        detail = f"{freedom} degrees of freedom; worst bin: {_worst(observed, n, expected / n)[1]}"
        yield Check(f"χ², {name}", ratio, chi_square_threshold(freedom), detail)
    if not is_filled.all():
        observed, *theory = bins[:, ~is_filled].sum(axis=1, keepdims=True)
        yield from binomial_tests(f"sparse bins of {name}", observed, n, *theory)


def survival_tests(name: str, above: Array, n: int, exact: Array, error: Array) -> Checks:
    """Of the counts above some rising limits: their largest gap, and the histogram between them."""
    distance = max(0.0, np.max(np.abs(above / n - exact) - error))
    yield kolmogorov_smirnov(f"Kolmogorov–Smirnov, {name}", distance, n)
    between = np.maximum(-np.diff(exact, prepend=1), 0)
    error = error + np.append(0, error[:-1])
    yield from histogram_tests(name, -np.diff(above, prepend=n), n, between, error)
