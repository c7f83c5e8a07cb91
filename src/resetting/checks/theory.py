"""Checks that need no simulation: the theory's own error, a second route, the user's formula."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandas import DataFrame

from resetting.checks.statistics import Check, bounded
from resetting.checks.two_runs import place_of, row_keys
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.study.settings import Study
from resetting.theory.accuracy import tolerance, worst_error
from resetting.theory.estimate import NEGLIGIBLE, Estimate

# Each column of a second route, the columns that it may check, and what they hold.
_SECOND_ROUTES = {
    "second_route": (("theory", "mean_time"), ""),
    "second_route_variance": (("theory_variance",), "variance of "),
    "second_domain": (("theory", "mean_time"), ""),
    "second_domain_variance": (("theory_variance",), "variance of "),
    "second_route_refractory_weight": (("refractory_weight",), "refractory weight of "),
}
# The relative accuracy of a closed form or a quadrature, and of the general solver beyond its
# own estimate; and an allowance so wide that the check would tell nothing.
_CLOSED, _SOLVED, _BLUNT = 2e-9, 1e-7, 5e-4


def accuracy_checks(study: Study, name: str, by_point: list[DataFrame]) -> Iterator[Check]:
    pairs = zip(study.points, by_point, strict=True)
    worst, label = max((_solver_error(point.model, rows), point.label) for point, rows in pairs)
    if worst > 0:  # closed forms have no error to estimate
        detail = f"largest at {label}" if label else "estimated, relative"
        yield bounded(f"solver error, {name}", worst, tolerance(study.points[0].model), detail)


def _solver_error(model: Model, rows: DataFrame) -> float:
    """Relative for the theory's values; absolute for the probabilities that checks use."""
    errors = [0.0, *rows.get("ks_error", [])]
    if "theory_error" in rows and rows.theory_error.notna().all():
        errors.append(
            worst_error(model, Estimate(rows.theory.to_numpy(), rows.theory_error.to_numpy()))
        )
    if "theory_bin_error" in rows and "bin_low" in rows:
        errors.append((rows.theory_bin_error * (rows.bin_high - rows.bin_low)).max())
    return float(np.nanmax(errors))


def second_route_checks(study: Study, name: str, table: DataFrame) -> Iterator[Check]:
    for column, (candidates, what) in _SECOND_ROUTES.items():
        is_same_method = column.startswith("second_domain")
        is_usable = pd.notna if is_same_method else np.isfinite
        if column not in table or not (known := table[is_usable(table[column])]).size:
            continue
        first = known[next(each for each in candidates if each in table)].to_numpy()
        allowed = np.asarray(known.get(f"{column}_error", 1e-8))
        if is_same_method:
            allowed = (_SOLVED if "theory_error" in known else _CLOSED) * np.abs(first) + NEGLIGIBLE
        if not what and "theory_error" in known:
            allowed = allowed + (1 + is_same_method) * known.theory_error.to_numpy()
        route = "other domain size" if is_same_method else "independent method"
        keys = row_keys(table, study.swept)
        yield agreement(
            f"{route}, {what}{name}", known, keys, known[column].to_numpy(), first, allowed
        )


def exact_checks(study: Study, name: str, table: DataFrame) -> Iterator[Check]:
    """The user's formula, to the accuracy of the theory and of the formula's own rounding."""
    if "exact" not in table:
        return
    is_timed, error = "t" in table, table.get("theory_error", 0 * table.exact_error).fillna(0)
    # At t = 0 a formula is usually only a limit. A value that the solver missed is no evidence.
    rows = table[(error < np.inf) & ~(table.exact.isna() & (is_timed and table.t == 0))]
    if not len(rows):
        return
    theory = rows.theory.to_numpy()
    relative = np.where(error[rows.index] > 0, _SOLVED, _CLOSED)
    allowed = relative * np.abs(theory) + error[rows.index] + 4 * rows.exact_error + NEGLIGIBLE
    keys = row_keys(table, study.swept)
    check = agreement(
        f"exact formula, {name}", rows, keys, rows.exact.to_numpy(), theory, allowed.to_numpy()
    )
    if (
        not (allowed < _BLUNT * np.abs(theory)).any()
        and (np.isfinite(theory) & (theory != 0)).any()
    ):
        detail = (
            "rounding errors in this formula are too large to check it, "
            "since large terms cancel; write it in another way"
        )
        check = bounded(check.name, np.inf, 1.0, detail)
    yield check


def agreement(
    name: str, rows: DataFrame, keys: list[str], other: Array, theory: Array, allowed: Array
) -> Check:
    """The statistic is the largest gap, in units of the gap allowed."""
    with quiet():
        gaps = np.nan_to_num(
            np.where(other == theory, 0, np.abs(other - theory) / allowed), nan=np.inf
        )
        row = int(np.argmax(gaps))
        percent = 100 * (other[row] / theory[row] - 1) if gaps[row] else 0.0
    detail = (
        f"{other[row]:.10g} against the theory's {theory[row]:.10g}{place_of(rows, keys, row)}: "
        f"{percent:+.3g}%; {np.sum(gaps > 1)} of {gaps.size} value(s) disagree"
    )
    return bounded(name, gaps[row], 1.0, detail)
