"""Rows among the data that are no runs. Each kind is taken out with a note."""

import re
from collections.abc import Callable

from resetting.reading.cells import Row
from resetting.reading.durations import looks_like_duration
from resetting.reading.layout import Table, listed
from resetting.reading.numbers import CellError

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|st(d|dev|ddev)"
    r"|sd|count|aggregated|overall|summe|gesamt|mittelwert|moyenne)( \w+)?\s*(:.*|=.*)?",
    re.IGNORECASE,
)
_SUBTOTAL = re.compile(r"(\S+ )?(grand |sub)?total", re.IGNORECASE)
_JOB_STEP = re.compile(r"[\d_+]+\.(batch|extern|ba(tc?)?\+|ex(te?)?\+)")
# Summaries stand within this many rows of the end.
_FOOT = 8


def is_summary_label(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(cell))


def drop_extra_rows(table: Table) -> None:
    if table.heading:
        _drop(table, "repeated header", lambda index, row: row in table.heading)
    first_foot = len(table.rows) - _FOOT
    body = {cell for row in table.rows[: max(first_foot, 1)][:1000] for cell in row[:2]}

    def is_summary(index: int, row: Row) -> bool:
        labels = [cell for cell in row[:2] if cell[:1].isalpha()]
        if index >= first_foot and any(_SUMMARY.fullmatch(c) and c not in body for c in labels):
            return True
        return has_subtotals and any(map(_SUBTOTAL.fullmatch, labels))

    totals = sum("otal" in row[0] or "OTAL" in row[0] for row in table.rows)
    has_subtotals = 0 < totals < len(table.rows) / 3
    _drop(table, "total or average", is_summary, 0 if has_subtotals else max(first_foot, 0))
    names = [name.casefold() for name in table.header or ()]
    places = [index for index, name in enumerate(names) if name in ("jobid", "jobidraw")]
    steps = {
        i for row in table.rows[:200] for i, cell in enumerate(row) if _JOB_STEP.fullmatch(cell)
    }
    for place in places or sorted(steps)[:1]:
        _drop_job_steps(table, table.column(place))


def _drop_job_steps(table: Table, ids: list[str]) -> None:
    """Slurm lists JOB.STEP after its job, and ends in + an ID that is too long for its column."""
    jobs = set(ids)
    steps: set[int] = set()
    unclear = []
    job = ""
    for index, cell in enumerate(ids):
        is_cut = cell.endswith("+")
        if ("." in cell and cell.partition(".")[0] in jobs) or (
            is_cut and job.startswith(cell[:-1])
        ):
            steps.add(index)
        else:
            job = "" if is_cut else cell
            unclear += [index] if is_cut else []
    # A step takes as long as its job.
    repeats = [i for i in unclear if i and ids[i] == ids[i - 1] and _share_a_time(table, i)]
    if unclear and (steps or len(repeats) > len(unclear) / 4):
        raise CellError(
            unclear[0],
            f"the job ID '{ids[unclear[0]]}' is cut short, so jobs cannot be told from their "
            "steps; export them again with sacct -X -P",
        )
    _drop(table, "Slurm job step", lambda index, row: index in steps)


def _share_a_time(table: Table, index: int) -> bool:
    pairs = zip(table.rows[index - 1], table.rows[index], strict=False)
    return any(one == other and looks_like_duration(one) for one, other in pairs)


def _drop(table: Table, what: str, is_extra: Callable[[int, Row], bool], first: int = 0) -> None:
    extra = [i for i, row in enumerate(table.rows[first:], first) if is_extra(i, row)]
    if extra and len(extra) < len(table.rows):
        lines = listed([table.lines[index] for index in extra])
        table.notes.append(f"{len(extra)} {what} row(s) skipped: {lines}")
        table.keep(sorted(set(range(len(table.rows))) - set(extra)))
