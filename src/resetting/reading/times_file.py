"""Find the runs in a file. Every row is read, reported as skipped, or refused."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array, ArrayPair, quiet
from resetting.reading.columns import Column, Unused, choose_times, stamp_pair
from resetting.reading.durations import parse_durations, seconds_between
from resetting.reading.layout import join_decimal_commas, read_table, refuse_ragged_rows
from resetting.reading.numbers import CellError
from resetting.reading.other_columns import column_warnings, count_warnings
from resetting.reading.outcomes import OUTCOMES, Outcomes, Selector, looks_like_outcome
from resetting.reading.states import COMPLETED, CUT_OFF, FAILED
from resetting.reading.summaries import (
    require_a_run_a_row,
    require_no_events,
    require_one_measurement,
)
from resetting.reading.table import Table, listed

# The settings of a `Measured` motion, which lies above this package.
MeasuredKeys = Any
_MOST_RUNS = 50_000_000
_UNSAVED = "; in a workbook, a formula has no value until a spreadsheet program saves it"


@dataclass(eq=False)
class Times:
    """A run that was cut off at an unknown time has the time inf."""

    times: Array
    censored: Array
    failed: Array
    groups: Array | None
    lines: Array
    unused: list[int]  # the numbers of the columns that say nothing about the runs
    unit: str | None
    in_order: bool  # whether the rows may be in the order in which the runs were made
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_times(keys: MeasuredKeys) -> Times:
    asked = {
        key: text
        for key in ("column", "start", "end", "count", "by", *OUTCOMES)
        if (text := getattr(keys, key)) and (key, text) != ("count", "none")
    }
    names = [text.partition("=")[0] for text in asked.values()]
    flags = {key: asked.pop(key) for key in OUTCOMES if key in asked}
    table = read_table(Path(keys.file), keys.decimal, names)
    with table.located(), quiet():
        join_decimal_commas(table, has_columns="column" in asked)
        refuse_ragged_rows(table)
        for text in keys.where or ():
            _keep_only(table, text)
        if (is_idle := Outcomes(table, flags).not_started()).all():
            raise InputError("none of these runs has started; export some that have ended")
        table.skip("{count} run(s) that never started", np.flatnonzero(is_idle))
        named = {key: table.column(name, key) for key, name in asked.items()}
        return _runs(table, keys, named, Outcomes(table, flags))


def _keep_only(table: Table, text: str) -> None:
    selector = Selector(table, "where", text)
    if not selector.values:
        values = listed(selector.column.distinct)[:200]
        raise InputError(f"where: no row has {text}; that column holds {values}")
    table.notes.append(f"only the rows with {text}")
    table.keep(np.flatnonzero(selector.rows))


def _runs(table: Table, keys: MeasuredKeys, named: dict[str, Column], outcomes: Outcomes) -> Times:
    sources = [named[key] for key in ("column", "start", "end") if key in named]
    sources = sources or _time_columns(table, named, outcomes.named)
    source, counts = sources[0], named.get("count")
    others = [c for c in table.columns if c not in (*named.values(), *outcomes.named, *sources)]
    if any(each.is_flag and each.column in sources for each in outcomes.given.values()):
        raise InputError(f"{source} is named as the times and as a flag; change one")
    states, warnings = outcomes.read(others), outcomes.warnings
    rows = np.arange(states.size)
    groups = np.array(named["by"].cells) if keys.by else 0 * rows
    if keys.events:
        if outcomes.given or counts or keys.start:
            raise InputError(
                "events cannot go with outcomes, counts or start and end; remove those"
            )
        rows, times = _intervals(table, sources[-1], groups)
        states[:] = COMPLETED
        notes = [f"the intervals between the events in column {sources[-1]}"]
    else:
        times = _parse(table, sources)
        if len(sources) == 1:
            _require_no_axis(source)
            if keys.events is None and not counts:
                require_no_events(times)
        require_one_measurement(source, others)
        _fill_gaps(sources, times, states, has_cutoff=keys.cutoff is not None)
        if not keys.count:
            warnings += count_warnings(others, times[states == COMPLETED])
        warnings += map(Unused, column_warnings(source, others, times, groups))
        is_named = table.header or len(table.columns) > 1
        notes = ["column " + " minus ".join(map(str, sources[::-1]))] if is_named else []
        notes += ["in seconds"] if table.unit else []
        if counts:
            rows = np.repeat(rows, _counts(counts))
            notes.append(f"each row counted {counts} times")
        else:
            require_a_run_a_row(source, others, times)
        times = times[rows] + 0.0  # no −0
        notes += outcomes.notes
    return Times(
        times,
        states[rows] == CUT_OFF,
        states[rows] == FAILED,
        groups[rows] if keys.by else None,
        np.take(table.lines, rows),
        [column.number for column in others if not looks_like_outcome(column)],
        table.unit,
        in_order=not counts,
        notes=(*notes, *table.notes),
        warnings=tuple(warnings),
    )


def _time_columns(table: Table, named: dict[str, Column], flags: list[Column]) -> list[Column]:
    """The column of times, or those of the start and the end."""
    columns = table.columns
    free = [
        column
        for column in columns
        # A column may mark its own cut-off rows, as with -1.
        if (len(column.distinct) > 12 if column in flags else column not in named.values())
        and not looks_like_outcome(column)
        and not (table.header and _is_pandas_index(column))
    ]
    if found := choose_times(free or columns) or stamp_pair(columns):
        return found
    choices = "; ".join(column.shown for column in columns[:20])
    hint = _UNSAVED if any(column.kind == "empty" for column in columns) else ""
    raise InputError(
        f"cannot tell which column holds the run times: {choices}; choose with --column NAME (in "
        f"a study, column: NAME), or for two timestamps with --start NAME --end NAME{hint}"
    )


def _is_pandas_index(column: Column) -> bool:
    return not column.name and column.distinct == column.cells and column.holds_only(r"\d+")


def _require_no_axis(column: Column) -> None:
    if column.kind == "stamp":
        raise InputError(f"{column} holds timestamps; name two with --start and --end")
    if column.rises_evenly and column.is_long:
        raise InputError(
            f"column {column.shown} rises in even steps, so it is a time axis or a counter; give "
            "a file with the completion time of one run in each row"
        )


def _parse(table: Table, sources: list[Column]) -> Array:
    """NaN where a cell is not read. It sets the table's unit. Lone stamps count from the first."""
    first, *ends = sources
    if first.kind == "stamp":
        table.unit = "s"
        starts = first.cells if ends else first.cells[:1] * len(first.cells)
        return seconds_between(starts, sources[-1].cells)
    if first.kind == "duration":
        table.unit = "s"
        *start, end = (parse_durations(column.cells, table.decimal) for column in sources)
    else:
        *start, end = map(Column.parse, sources)
    return end - sum(start)


def _intervals(table: Table, source: Column, groups: Array) -> ArrayPair:
    """The rows of the events that follow another of their group, and the times since that."""
    times = _parse(table, [source])
    source.require(np.isfinite(times), "is not a time; correct it")
    order = np.argsort(groups, kind="stable")
    follows = groups[order[1:]] == groups[order[:-1]]
    rows, intervals = order[1:][follows], np.diff(times[order])[follows]
    for row in rows[intervals < 0]:
        raise CellError(row, "this event is earlier than the one before; sort the rows")
    return rows, intervals


def _fill_gaps(sources: list[Column], times: Array, states: Array, has_cutoff: bool) -> None:
    """Marks the runs that were cut off at an unknown time, and refuses other gaps."""
    states[times == np.inf] = CUT_OFF
    is_gap = (times < 0) | ~np.isfinite(times)
    for row in np.flatnonzero(is_gap & ~((states == CUT_OFF) & has_cutoff)):
        cells = [column.cells[row][:40] for column in sources]
        shown = " to ".join(f"'{cell}'" if cell else "an empty cell" for cell in cells)
        problem = "is negative" if times[row] < 0 else "is not a finite number"
        marker = re.sub(r"[^\w.+-]", "?", cells[-1])
        fixes = {
            CUT_OFF: "give the limit at which such runs were cut off, with --cutoff TIME",
            FAILED: "write how long the run took to fail",
            COMPLETED: "correct it or, if it marks a run that was cut off, give --censored "
            f"{sources[-1].option}={marker} and --cutoff TIME" + ("" if marker else _UNSAVED),
        }
        raise CellError(row, f"{shown} {problem}; {fixes[states[row]]}")
    times[is_gap] = np.inf


def _counts(column: Column) -> Array:
    counts = column.parse()
    column.require((counts >= 0) & (counts % 1 == 0), "must be a whole number of runs")
    if not 0 < counts.sum() <= _MOST_RUNS:
        raise InputError(f"count: the counts must add up to between 1 and {_MOST_RUNS:,}")
    return counts.astype(int)
