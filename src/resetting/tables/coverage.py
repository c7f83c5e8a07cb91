"""What has checked a row's value: every published value is tested, or says why it is not."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from resetting.checks.statistics import LEAST_COUNT
from resetting.tables.files import Row

# A check tells something if it would show an error of this share of the value.
_LARGEST_ALLOWANCE = 0.1
_NO_VARIANCE = (
    "the variance is not checked: the distribution's tail is too heavy, or its spread too small"
)


def is_telling(allowed: Any, value: Any) -> Any:
    return allowed <= _LARGEST_ALLOWANCE * np.abs(value)


def kind_of_route(is_independent: Any) -> str:
    return "independent method" if is_independent else "consistency check"


def coverage(given: Row, sample_size: int) -> tuple[str, str]:
    """The columns `checked_by` and `not_checked`."""
    row = defaultdict(lambda: math.nan, given)

    def tells(name: str, value: float) -> bool:
        return math.isfinite(row[name]) and is_telling(row[f"{name}_error"], value)

    value = given.get("theory", row["mean_time"])
    if math.isnan(value):  # nothing is published
        return "", ""
    is_counted = row["count"] >= LEAST_COUNT or value == row["count"] == 0
    is_scored = not (math.isnan(row["z_score"]) and math.isnan(row["ks_distance"]))
    checks = {
        "simulation": is_counted or is_scored,
        kind_of_route(row["second_route_is_independent"]): tells("second_route", value)
        or "gain_below" in given,
        "exact formula": tells("exact", value),
    }
    if checked_by := "; ".join(name for name, is_made in checks.items() if is_made):
        variance = row["theory_variance"]
        is_tested = tells("second_route_variance", variance) or math.isfinite(
            row["z_score_variance"]
        )
        return checked_by, _NO_VARIANCE if 0 < variance < math.inf and not is_tested else ""
    if value == math.inf:
        second = "an infinite value cannot be confirmed by another method"
    elif math.isfinite(row["second_route"]):
        second = "the second method is not accurate enough here"
    else:
        second = "no second method gives this value"
    if not sample_size:
        drawn = "nothing is simulated; raise samples"
    elif row["count"] >= 0:
        drawn = f"only {row['count']} simulated path(s) fall in this row; raise samples"
    elif row["samples"] > 0:
        drawn = "the simulated mean is too skewed or too rare to be tested with this many samples"
    else:
        drawn = "it is not simulated"
    return "", f"not checked: {second}, and {drawn}"
