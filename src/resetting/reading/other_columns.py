"""Do the other columns say that the rows are not draws from one law?"""

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.ranks import association, group_effect, rank_scores
from resetting.reading.columns import Column
from resetting.reading.outcomes import looks_like_outcome

# The chance of a warning on clean data, over all columns, and the least share of the variance of
# the ranks that is worth one.
_FALSE_ALARM, _LEAST_SHARE = 0.004, 0.03
# A sample of this size finds any effect of that size.
_MOST_ROWS = 20_000


def column_warnings(
    source: Column, others: list[Column], times: Array, groups: Array | None, counted: bool
) -> list[str]:
    found = []
    if source.is_stamp and np.ptp(times) < 0.5 * times.min() and times.min() > 9e8:
        found.append(
            f"column {source.label} looks like timestamps; name two with --start and --end"
        )
    counts = [c for c in others if c.has_a_counts_name and np.all(c.numbers % 1 == 0)]
    if counts and not counted:
        found.append(
            f"column {counts[0].label} looks like counts; if a row stands for that many runs, give "
            f"--count {counts[0].option}"
        )
    rows = np.arange(times.size)
    if rows.size > _MOST_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False))
    candidates = [column for column in others if column not in counts and _may_be_a_cause(column)]
    scores = rank_scores(times[rows], None if groups is None else groups[rows])
    effects = [(*_effect(column, rows, scores), column) for column in candidates]
    strong = [
        (share, column)
        for share, chance, column in effects
        if share > _LEAST_SHARE and chance < _FALSE_ALARM / len(effects)
    ]
    if strong:
        share, column = max(strong, key=lambda pair: pair[0])
        found.append(
            f"column {column.label} explains {share:.0%} of the spread of the times; if a restart "
            f"keeps its value, this advice is wrong: give --by {column.option}, or "
            f"--where {column.option}=VALUE"
        )
    return found


def _may_be_a_cause(column: Column) -> bool:
    """Other times and outcomes follow from the run. Stamps and counters follow the row."""
    follows = column.has_a_times_name or column.kind in ("duration", "empty") or column.is_stamp
    return not follows and len(column.distinct) > 1 and not looks_like_outcome(column)


def _effect(column: Column, rows: Array, scores: Array) -> tuple[float, float]:
    codes = np.unique([column.cells[row] for row in rows], return_inverse=True)[1]
    if codes.max() < 0.7 * rows.size:
        return group_effect(scores, codes)
    if column.kind != "number" or column.rises_evenly or np.isnan(column.numbers).any():
        return 0.0, 1.0
    correlation, chance = association(scores, rank_scores(column.numbers[rows]))
    return correlation**2, chance
