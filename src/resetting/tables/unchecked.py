"""Why a row's value has no check, if it has none: every published value is tested, or says so."""

import math
from typing import Any

# A check tells something if it would show an error of this share of the value.
_LARGEST_ALLOWANCE = 0.1
# With this many paths in a row, the same holds for the simulation, roughly.
_LEAST_COUNT = 100


def unchecked(row: dict[str, Any], sample_size: int) -> str:
    def number(name: str) -> float:
        return math.nan if row.get(name) is None else float(row[name])

    def agrees_closely(name: str, value: float) -> bool:
        allowed = number(f"{name}_error")
        return math.isfinite(number(name)) and allowed <= _LARGEST_ALLOWANCE * abs(value)

    value = number("theory" if "theory" in row else "mean_time")
    if math.isnan(value):  # nothing is published
        return ""
    is_counted = number("count") >= _LEAST_COUNT
    is_scored = any(math.isfinite(number(name)) for name in ("z_score", "ks_distance"))
    is_weighted = "count" not in row and "z_score" not in row and "x" in row
    is_estimated = is_weighted and number("std_error") <= _LARGEST_ALLOWANCE * value
    is_certain = value == 0 and number("count") == 0
    is_simulated = "gain_below" in row or is_counted or is_scored or is_estimated or is_certain
    if agrees_closely("exact", value) or agrees_closely("second_route", value) or is_simulated:
        variance = number("theory_variance")
        has_own_check = agrees_closely("second_route_variance", variance) or math.isfinite(
            number("z_score_variance")
        )
        if 0 < variance < math.inf and not has_own_check:
            return (
                "the variance is not checked: the distribution's tail is too heavy, "
                "or its spread too small"
            )
        return ""
    if value == math.inf:
        second = "an infinite value cannot be confirmed by another method"
    elif math.isfinite(number("second_route")):
        second = "the independent method is not accurate enough here"
    else:
        second = "no independent method gives this value"
    if not sample_size:
        drawn = "nothing is simulated; raise samples"
    elif number("count") >= 0:
        drawn = f"only {number('count'):.0f} simulated path(s) fall in this row; raise samples"
    elif number("samples") > 0:
        drawn = "the simulated mean is too skewed or too rare to be tested"
    else:
        drawn = "it is not simulated"
    return f"not checked: {second}, and {drawn}"
