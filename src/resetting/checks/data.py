"""Whether the user's data agree with the theory."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resetting.checks.estimators import Columns
from resetting.measured.curve import SurvivalCurve
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.special import special

# The chance that a data set is said to disagree though the model and the errors are right.
LEVEL = 1e-3
# The distribution is compared at this many of the runs' times, evenly spread by rank.
_MOST_TIMES = 2000
# The relative rounding of a written time, which must not move it across a point mass.
_WRITTEN = 1e-4


class Verdict(NamedTuple):
    """The last columns of a table of data."""

    verdict: str
    test: str = ""
    statistic: float = math.nan
    threshold: float = math.nan
    p_value: float = math.nan


def _in_words(p_value: float, level: float, evidence: str) -> str:
    chance = f"p = {p_value:.2g}" if p_value > 1e-300 else "p < 1e-300"
    return (
        f"{'agree' if p_value >= level else 'do not agree'} with the theory: {evidence}, {chance}"
    )


def scores_of(columns: Columns) -> Array:
    error = np.atleast_1d(columns["data_error"])
    with quiet():
        return np.where(error > 0, (columns["data"] - columns["theory"]) / error, np.nan)


def chi_square(columns: Columns) -> Verdict:
    """No parameter was fitted, so each point is a degree of freedom."""
    scores, data, theory = (np.atleast_1d(columns[key]) for key in ("z_score", "data", "theory"))
    is_scored = ~np.isnan(scores)
    if not (freedom := int(is_scored.sum())):
        is_finite = np.isfinite(data) & np.isfinite(theory) & (theory != 0)
        if not is_finite.any():
            return Verdict("cannot be tested: no point has both a value and a finite theory")
        gap = np.median(np.abs(data[is_finite] / theory[is_finite] - 1))
        return Verdict(
            f"cannot be tested without errors; they lie a median {gap:.2%} off the theory"
        )
    total = float(np.sum(scores[is_scored] ** 2))
    p_value = float(special.chdtrc(freedom, total))
    words = _in_words(p_value, LEVEL, f"χ² = {total:.4g} for {freedom} point(s)")
    if special.chdtr(freedom, total) < LEVEL:
        words += "; they scatter less than their errors, which may be too large or correlated"
    if left_out := scores.size - freedom:
        words += f"; {left_out} point(s) with no error or no theory are not tested"
    return Verdict(words, "χ²", total, float(special.chdtri(freedom, LEVEL)), p_value)


def whole_distribution(
    curve: SurvivalCurve, survival: Callable[[Array], tuple[Array, Array]], among: int
) -> Verdict:
    """Kolmogorov and Smirnov's test, in Hall and Wellner's form for runs that were cut off.

    Times that were rounded, as to a camera's frames, are compared at the frames' edges. All were
    rounded in the same way, and the way that fits best is taken.
    """
    runs = curve.runs
    ordered = np.sort(runs.times)
    t = np.unique(ordered[np.linspace(0, ordered.size - 1, _MOST_TIMES).round().astype(int)])
    # The true times lie up to a step before the recorded ones, or around them, or after them.
    ahead = runs.resolution * np.array([[0], [0.5], [1]] if runs.resolution else [[0]])
    ends = np.array([t + ahead - runs.resolution - _WRITTEN * t, t + ahead + _WRITTEN * t])
    blur = 2 * _WRITTEN * t
    values, errors = survival(np.maximum([ends[0], ends[0] + blur, ends[1] - blur, ends[1]], 0))
    before, after = curve.at(np.nextafter(t, -1)), curve.at(t)
    high, low = values + errors, values - errors
    each = np.max([before - high[0], low[1] - before, after - high[2], low[3] - after], axis=0)
    gaps = each[np.argmin(np.max(each / curve.band_shape(t), axis=1))]
    distance = max(float(np.max(gaps / curve.band_shape(t))), 0.0)
    statistic = math.sqrt(ordered.size) * distance
    p_value = float(special.kolmogorov(statistic))
    evidence = (
        f"the distributions differ by up to {max(gaps.max(), 0):.2%} "
        f"over {ordered.size} runs (Kolmogorov–Smirnov)"
    )
    level = LEVEL / among
    words = _in_words(p_value, level, evidence)
    return Verdict(words, "Kolmogorov–Smirnov", statistic, float(special.kolmogi(level)), p_value)
