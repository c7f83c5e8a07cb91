"""Do two tables of the same models agree, whatever their seeds, sample sizes and processors?

Each has a column `place`, with the words that name its rows.
"""

import re
from collections.abc import Iterator

import numpy as np
from pandas import DataFrame, Series

from resetting.checks import statistics
from resetting.checks.statistics import Check, Checks
from resetting.numerics.normality import mean_is_normal
from resetting.numerics.special import special

# These change with the sample or the processor, or are words.
_NOT_THEORY = re.compile(
    r"simulation.*|std_error.*|count|samples|ks_.*|.*_error|note|place|checked_by|not_checked"
    r"|printed|computed|where|z_score.*|second_.*|.*_below|.*_above|theory_at"
)
# The stated accuracies, relative: see docs/methods.md.
_QUADRATURE, _SOLVER, _MEASURED, _OPTIMUM = 1e-9, 1e-6, 1e-3, 1e-7
_SIMULATED = ["simulation", "std_error", "samples", "count", "z_score"]


def _allowed(old: DataFrame, new: DataFrame, column: str, measured: bool) -> Series:
    """Each side may be off by its stated accuracy, or by the larger error that it admits to."""
    size = old[column].abs()
    admitted = Series(old.get(f"{column}_error", 0) + new.get(f"{column}_error", 0), old.index)
    relative = _OPTIMUM if column == "parameter" else _QUADRATURE
    if column == "theory":
        size *= np.where(admitted > 0, _MEASURED if measured else _SOLVER, relative) / relative
    elif column == "theory_bin" and "bin_low" in old:
        size += 1 / (old.bin_high - old.bin_low)
    elif column.startswith("theory_") and column != "theory_variance":
        return 2 * _SOLVER * (size + 1)  # differences of the theory's values, such as a skewness
    return 2 * relative * size + admitted.fillna(0) + 1e-300


def theory_differences(old: DataFrame, new: DataFrame, measured: bool) -> Iterator[str]:
    for column in (name for name in old if name in new and not _NOT_THEORY.fullmatch(name)):
        a, b = old[column], new[column]
        differs = (a != b) & (a.notna() | b.notna())
        if is_numeric := {a.dtype.kind, b.dtype.kind} <= {"f", "i"}:
            differs &= np.isinf(a) | ~((a - b).abs() <= _allowed(old, new, column, measured))
        if not differs.any():
            continue
        if is_numeric:
            row = (b / a - 1)[differs].abs().fillna(1).idxmax()
            change = f"{a[row]:.12g} and {b[row]:.12g} ({statistics.percent_off(b[row], a[row])})"
        else:
            row = differs.idxmax()
            change = f"{a[row]} and {b[row]}"
        rows = f"in {differs.sum()} of {len(old)} row(s)"
        yield f"{column} differs {rows}, most{old.place[row]}: {change}"


def gaps(side: str, table: DataFrame) -> Iterator[str]:
    """Simulated values that should be there and are not, which would escape every test."""
    columns = table.reindex(columns=[*_SIMULATED, "note"])
    has = columns.notna().assign(samples=columns.samples > 0)
    is_drawn = columns.samples.ne(0) & has[_SIMULATED].drop(columns="samples").any(axis=1)
    is_drawn |= has.samples & ~has.note
    for name in _SIMULATED[:3] if has[_SIMULATED].any(axis=None) else ():
        if not has[name].any():
            if not (name in table and has.note.all()):
                yield f"{name} is blank or missing in the {side} table, although paths were drawn"
        elif name != "std_error" and len(blank := table.place[is_drawn & ~has[name]]):
            where = f"{len(blank)} row(s) of the {side} table, first{blank.iloc[0]}"
            yield f"{name} is blank in {where}"


def simulation_checks(old: DataFrame, new: DataFrame, keys: list[str]) -> Checks:
    if not {"samples", "simulation", "std_error"} <= set(old) & set(new):
        return
    is_drawn = (old.samples > 0) & (new.samples > 0)
    old, new = old[is_drawn], new[is_drawn]
    if "count" in old and "count" in new and is_drawn.any():
        yield from _count_checks(old, new, keys)
    elif (is_usable := _has_normal_mean(old) & _has_normal_mean(new)).any():
        yield from _mean_checks(old[is_usable], new[is_usable])
    for side, table in (("old", old), ("new", new)):
        # Where the mean is too far from normal to be compared, this ties both to one distribution.
        if "ks_distance" in table and table.ks_distance.notna().any():
            row = table.loc[table.ks_distance.idxmax()]
            name = f"the {side} times against the theory{row.place}"
            yield statistics.kolmogorov_smirnov(name, row.ks_distance, row.samples, len(table))


def _has_normal_mean(table: DataFrame) -> Series:
    is_usable = np.isfinite(table.simulation + table.std_error + table.get("z_score", 0))
    if "theory_skewness" in table:
        is_usable &= mean_is_normal(table.samples, table.theory_skewness)
    return is_usable


def _largest(old: DataFrame, new: DataFrame, scores: Series) -> tuple[str, str]:
    """The name of the row with the largest score, and what differs there."""
    row = scores.abs().idxmax()
    a, b = old.simulation[row], new.simulation[row]
    return (
        f"simulation{old.place[row]}",
        f"{a:.6g} and {b:.6g}: {statistics.disagreement(b, a, scores[row])}",
    )


def _mean_checks(old: DataFrame, new: DataFrame) -> Checks:
    a, b = old.simulation, new.simulation
    scores = (b - a) / (np.hypot(old.std_error, new.std_error) + 1e-12 * a.abs() + 1e-300)
    name, detail = _largest(old, new, scores)
    yield statistics.z_test(name, scores, detail)
    if len(old) > 1 and "theory_variance" in old:  # only these rows have streams of their own
        yield statistics.pooled_test("all simulated means together", scores, b / a)


def _counts(table: DataFrame) -> Series:
    """From the column that people quote, so that an edit to it shows."""
    width = table.get("bin_high", 1) - table.get("bin_low", 0)
    counts = (table.simulation * table.samples * width).round()
    return counts.fillna(table["count"]).fillna(0).clip(0, table.samples)


def _count_checks(old: DataFrame, new: DataFrame, keys: list[str]) -> Checks:
    """The likelihood ratio of each row's 2 × 2 table, and of each whole histogram."""
    sides = [(_counts(table), table.samples) for table in (old, new)]
    share = (_counts(old) + _counts(new)) / (old.samples + new.samples)
    scores = np.hypot(*(statistics.binomial_scores(k, n, share) for k, n in sides)).fillna(0)
    name, detail = _largest(old, new, scores)
    yield Check(name, scores.max(), statistics.chernoff_threshold(len(old)), detail)
    if "bin_low" in old and "x" in keys:
        # Leaving out the paths in no bin only lowers the statistic.
        terms = 2 * np.add(*(special.kl_div(k, n * share) for k, n in sides))
        is_filled = share * np.minimum(old.samples, new.samples) >= statistics.LEAST_EXPECTED
        places = Series(statistics.places(old.drop(columns="x"), keys), old.index)
        for place, some in scores[is_filled].groupby(places):
            threshold = statistics.chi_square_threshold(len(some))
            detail = f"worst bin {_largest(old, new, some)[1]}"
            yield Check(f"the histogram{place}", terms[some.index].sum(), threshold, detail)
