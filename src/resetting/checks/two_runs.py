"""Do two tables of the same models agree, whatever their seeds, sample sizes and processors?

Each has a column `place`, with the words that name its rows.
"""

import re
from collections.abc import Iterator

import numpy as np
from pandas import DataFrame

from resetting.checks import statistics
from resetting.checks.statistics import Check
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.normality import mean_is_normal
from resetting.numerics.special import special

# These change with the sample or the processor, or are words.
_NOT_THEORY = re.compile(
    r"simulation.*|std_error.*|count|samples|ks_.*|checked_by|not_checked|.*_error|note|place|printed|computed|where|z_score.*|second_.*|.*_below|.*_above|theory_at"
)
# The stated accuracies, relative: see docs/methods.md.
_QUADRATURE, _SOLVER, _MEASURED, _LOOSER = 1e-9, 1e-6, 1e-3, {"parameter": 1e-7}
_LEAST_IN_A_BIN = 20
_SIMULATED = ("simulation", "std_error", "samples", "count", "z_score")


def _numbers(table: DataFrame, column: str) -> Array:
    return table[column].to_numpy(float) if column in table else np.zeros(len(table))


def _allowed(old: DataFrame, new: DataFrame, column: str, measured: bool) -> Array:
    """Each side may be off by its stated accuracy, or by the larger error that it admits to."""
    size = np.abs(_numbers(old, column))
    admitted = _numbers(old, f"{column}_error") + _numbers(new, f"{column}_error")
    relative: Array | float = _LOOSER.get(column, _QUADRATURE)
    if column == "theory":
        relative = np.where(admitted > 0, _MEASURED if measured else _SOLVER, _QUADRATURE)
    elif column == "theory_bin" and "bin_low" in old:
        admitted = admitted + 2e-9 / _numbers(old.eval("w = bin_high - bin_low"), "w")
    elif column.startswith("theory_") and column != "theory_variance":
        return 2 * _SOLVER * (size + 1)  # differences of the theory's values, such as a skewness
    return 2 * relative * size + np.nan_to_num(admitted) + 1e-300


def theory_differences(old: DataFrame, new: DataFrame, measured: bool) -> Iterator[str]:
    for column in (name for name in old if name in new and not _NOT_THEORY.fullmatch(name)):
        a, b = old[column].to_numpy(), new[column].to_numpy()
        same = (a == b) | (old[column].isna() & new[column].isna()).to_numpy()
        if a.dtype.kind in "fi" and b.dtype.kind in "fi":
            with quiet():
                same |= np.isfinite(a) & (np.abs(a - b) <= _allowed(old, new, column, measured))
                row = int(np.argmax(np.where(same, -1, np.nan_to_num(abs(b / a - 1), nan=1))))
                change = f"{a[row]:.12g} and {b[row]:.12g} ({100 * (b[row] / a[row] - 1):+.3g}%)"
        else:
            row = int(np.argmin(same))
            change = f"{a[row]} and {b[row]}"
        if not same.all():
            rows = f"in {np.sum(~same)} of {same.size} row(s)"
            yield f"{column} differs {rows}, most{old.place.iloc[row]}: {change}"


def gaps(side: str, table: DataFrame) -> Iterator[str]:
    """Simulated values that should be there and are not, which would escape every test."""
    present = [name for name in _SIMULATED if name in table and table[name].notna().any()]
    if "samples" in table and not (table.samples > 0).any():
        present = [name for name in present if name != "samples"]
    if not present:
        return
    if lost := [name for name in ("simulation", "std_error", "samples") if name not in present]:
        excused = "note" in table and table.note.notna().all() and all(n in table for n in lost)
        if not excused:
            yield f"{lost[0]} is blank or missing in the {side} table, although paths were drawn"
        return
    drawn = table.samples.ne(0) & table[present].drop(columns="samples").notna().any(axis=1)
    if "note" in table:
        drawn |= (table.samples > 0) & table.note.isna()
    for name in ("simulation", "samples"):
        if (blank := (drawn & table[name].isna()).to_numpy()).any():
            where = table.place[blank].iloc[0]
            yield f"{name} is blank in {blank.sum()} row(s) of the {side} table, first{where}"


def simulation_checks(old: DataFrame, new: DataFrame, keys: list[str]) -> Iterator[Check]:
    if not all("samples" in table and "simulation" in table for table in (old, new)):
        return
    drawn = ((old.samples > 0) & (new.samples > 0)).to_numpy()
    if not drawn.any():
        return
    old, new = old[drawn], new[drawn]
    if "count" in old and "count" in new:
        yield from _count_checks(old, new, keys)
    elif (usable := _has_normal_mean(old) & _has_normal_mean(new)).any():
        yield from _mean_checks(old[usable], new[usable])
    for side, table in (("old", old), ("new", new)):
        # Where the mean is too far from normal to be compared, this still ties both to one law.
        if "ks_distance" in table and table.ks_distance.notna().any():
            row = int(np.nanargmax(_numbers(table, "ks_distance")))
            name = f"the {side} times against the theory{table.place.iloc[row]}"
            distance, n = table.ks_distance.iloc[row], table.samples.iloc[row]
            yield statistics.kolmogorov_smirnov(name, distance, n, len(table))


def _has_normal_mean(table: DataFrame) -> Array:
    usable = np.isfinite(_numbers(table, "simulation") + _numbers(table, "std_error"))
    if "theory_skewness" in table:
        usable &= mean_is_normal(table.samples, table.theory_skewness).to_numpy()
    if "z_score" in table:
        usable &= table.z_score.notna().to_numpy()
    return usable


def _largest(old: DataFrame, new: DataFrame, scores: Array) -> tuple[str, str]:
    row = int(np.argmax(np.abs(scores)))
    a, b = old.simulation.iloc[row], new.simulation.iloc[row]
    gap = statistics.disagreement(b, a, scores[row])
    return f"simulation{old.place.iloc[row]}", f"{a:.6g} and {b:.6g}: {gap}"


def _mean_checks(old: DataFrame, new: DataFrame) -> Iterator[Check]:
    a, b = _numbers(old, "simulation"), _numbers(new, "simulation")
    error = np.hypot(_numbers(old, "std_error"), _numbers(new, "std_error"))
    scores = (b - a) / (error + 1e-12 * np.abs(a) + 1e-300)
    name, detail = _largest(old, new, scores)
    yield statistics.z_test(name, scores, detail)
    if scores.size > 1 and "theory_variance" in old:  # only these rows have streams of their own
        pooled = scores.sum() / np.sqrt(scores.size)
        detail = f"on average {statistics.disagreement(float(np.mean(b / a)), 1, pooled)}"
        yield statistics.z_test("all simulated means together", np.array([pooled]), detail)


def _counts(table: DataFrame) -> Array:
    """From the column that people quote, so that an edit to it shows."""
    width = table.bin_high - table.bin_low if "bin_low" in table else 1
    counts = (table.simulation * table.samples * width).round()
    return counts.fillna(table["count"]).fillna(0).clip(0, table.samples).to_numpy(float)


def _count_checks(old: DataFrame, new: DataFrame, keys: list[str]) -> Iterator[Check]:
    """The likelihood ratio of each row's 2 × 2 table, and of each whole histogram."""
    a, b, m, n = _counts(old), _counts(new), _numbers(old, "samples"), _numbers(new, "samples")
    share = (a + b) / (m + n)
    ratio = sum(statistics.binomial_scores(k, size, share) ** 2 for k, size in ((a, m), (b, n)))
    scores = np.nan_to_num(np.sqrt(ratio))
    name, detail = _largest(old, new, scores)
    yield Check(name, scores.max(), statistics.chernoff_threshold(scores.size), detail)
    if "bin_low" not in old or "x" not in keys:
        return
    others = [key for key in keys if key != "x"]
    for rows in old.groupby(others).indices.values() if others else [np.arange(len(old))]:
        rows = rows[(share * np.minimum(m, n))[rows] >= _LEAST_IN_A_BIN]
        if rows.size > 1:
            # Leaving out the paths in no bin only lowers the statistic.
            total = 2 * sum(
                special.kl_div(k, size * share)[rows].sum() for k, size in ((a, m), (b, n))
            )
            _, detail = _largest(old.iloc[rows], new.iloc[rows], scores[rows])
            name = f"the histogram{statistics.places(old[others], others)[rows[0]]}"
            yield Check(
                name, total, statistics.chi_square_threshold(rows.size), f"worst bin {detail}"
            )
