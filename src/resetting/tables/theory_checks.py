"""Checks that need no simulation: the theory's own error, a second route, the user's formula."""

import numpy as np
from pandas import DataFrame, Series

from resetting.checks.statistics import Check, Checks, bounded, percent_off, places
from resetting.study.settings import Study
from resetting.tables.coverage import is_telling, kind_of_route
from resetting.theory.accuracy import tolerance, worst_error
from resetting.theory.estimate import NEGLIGIBLE, Estimate
from resetting.theory.kernel import RenewalKernel, kernel_of

# How the names of a second route's columns end, with the column that it checks and its words.
_CHECKED = {
    "": ("theory", ""),
    "_variance": ("theory_variance", "variance of "),
    "_refractory_weight": ("refractory_weight", "refractory weight of "),
}
# The relative accuracy of a closed form or a quadrature, and of the general solver beyond its
# own estimate; and an allowance so wide that the check would tell nothing.
_CLOSED, _SOLVED, _BLUNT = 2e-9, 1e-7, 5e-4
_CANCELS = (
    "rounding errors in this formula are too large to check it, "
    "since large terms cancel; write it in another way"
)


def theory_checks(study: Study, name: str, table: DataFrame) -> Checks:
    theory = table.get("theory", table.get("mean_time"))
    table = table.assign(place=places(table, study.swept), theory=theory)
    if "gain_below" in table:
        yield _sides_of_a_threshold(table[table.theory.notna()])
    yield from _accuracy_checks(study, name, table)
    for suffix, (column, words) in _CHECKED.items():
        if column in table:
            error = table.get(f"{column}_error", 0.0)
            rows = table.assign(theory=table[column], error=error).fillna({"error": 0})
            yield from _route_checks(rows, suffix, words + name)
    if "exact" in table:
        yield from _formula_checks(table, f"exact formula, {name}")


def _sides_of_a_threshold(rows: DataFrame) -> Check:
    is_below = rows.helps == "below"
    is_wrong = ((rows.gain_below > 0) != is_below) | ((rows.gain_above > 0) == is_below)
    detail = f"resetting helps only on the stated side, at {sum(~is_wrong)} of {len(rows)}"
    return bounded("sign of the gain on each side, threshold", is_wrong.sum(), 0.5, detail)


def _accuracy_checks(study: Study, name: str, table: DataFrame) -> Checks:
    """Each point is held to its own tolerance, and the one that comes closest is reported."""
    found = []
    for point, rows in zip(study.points, np.split(table.index, len(study.points)), strict=True):
        kernel = kernel_of(point.model, goes_on=True)
        if error := _solver_error(kernel, table.loc[rows]):  # closed forms have none
            detail = f"largest at {point.label}" if point.label else "estimated, relative"
            found.append((error, tolerance(kernel).relative, detail))
    if found:
        yield bounded(f"solver error, {name}", *max(found, key=lambda each: each[0] / each[1]))


def _solver_error(kernel: RenewalKernel, rows: DataFrame) -> float:
    """Relative for the theory's values; absolute for the probabilities that checks use."""
    width = rows.get("bin_high", 0) - rows.get("bin_low", 0)
    errors = [0.0, rows.get("ks_error", 0), width * rows.get("theory_bin_error", 0)]
    if "theory_error" in rows and rows.theory_error.notna().all():
        errors.append(worst_error(kernel, Estimate(*rows[["theory", "theory_error"]].to_numpy().T)))
    return float(np.nanmax(np.hstack(errors)))


def _route_checks(rows: DataFrame, suffix: str, what: str) -> Checks:
    if (route := f"second_route{suffix}") in rows:
        known = rows[np.isfinite(rows[route])]
        for is_independent, some in known.groupby(f"{route}_is_independent"):
            name = f"{kind_of_route(is_independent)}, {what}"
            method = " or ".join(some[f"{route}_method"].unique())
            yield _agreement(name, some[route], some[f"{route}_error"] + some.error, rows, method)
    if (domain := f"second_domain{suffix}") in rows and len(some := rows.dropna(subset=domain)):
        relative = _SOLVED if "theory_error" in rows else _CLOSED
        allowed = relative * some.theory.abs() + 2 * some.error + NEGLIGIBLE
        method = "the same method on another domain"
        yield _agreement(f"other domain size, {what}", some[domain], allowed, rows, method)


def _formula_checks(table: DataFrame, name: str) -> Checks:
    """The user's formula, to the accuracy of the theory and of the formula's own rounding."""
    error = table.get("theory_error", 0 * table.exact_error).fillna(0)
    allowed = np.where(error > 0, _SOLVED, _CLOSED) * table.theory.abs()
    allowed += error + 4 * table.exact_error + NEGLIGIBLE
    # At t = 0 a formula is usually only a limit. A value that the solver missed is no evidence.
    is_used = (error < np.inf) & ~(table.exact.isna() & (table.get("t") == 0))
    size, allowed = table.theory[is_used].abs(), allowed[is_used]
    if size.between(0, np.inf, "neither").any() and not (allowed < _BLUNT * size).any():
        yield bounded(name, np.inf, 1.0, _CANCELS)
    elif is_used.any():
        yield _agreement(name, table.exact[is_used], allowed, table, "your formula")


def _agreement(name: str, other: Series, allowed: Series, table: DataFrame, method: str) -> Check:
    """Of the rows that `other` has. The statistic is the largest gap over the gap allowed."""
    theory = table.theory[other.index]
    gaps = ((other - theory).abs() / allowed).where(other != theory, 0).fillna(np.inf)
    row = gaps.idxmax()
    count = (is_telling(allowed, theory) | (gaps > 1)).sum()
    detail = (
        f"{count} of {len(table)} value(s) are checked by {method}, and {sum(gaps > 1)} disagree; "
        f"the furthest is {other[row]:.10g} against the theory's {theory[row]:.10g}"
        f"{table.place[row]}: {percent_off(other[row], theory[row])}"
    )
    return bounded(name, gaps[row], 1.0, detail)
