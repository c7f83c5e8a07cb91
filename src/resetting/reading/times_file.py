"""Find the runs in a file. Every row is read, reported as skipped, or refused."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading import cells as limits
from resetting.reading.columns import (
    LEAST_FOR_AN_AXIS,
    Column,
    choose_times,
    describe_choice,
    stamp_pair,
)
from resetting.reading.durations import parse_durations, seconds_between
from resetting.reading.extra_rows import drop_extra_rows
from resetting.reading.formats import read_cells
from resetting.reading.layout import Table, find_table, listed, plain, repair_rows
from resetting.reading.numbers import CellError, parse_numbers
from resetting.reading.other_columns import column_warnings
from resetting.reading.outcomes import (
    Selector,
    looks_like_outcome,
    not_started,
    read_outcomes,
)
from resetting.reading.states import COMPLETED, CUT_OFF, FAILED
from resetting.reading.summaries import require_single_runs
from resetting.reading.text import version_of
from resetting.validation import suggest

# Fewer times than this may rise by chance. In the last third of sorted durations, the gaps are
# usually this many times as wide as in the middle.
_LEAST_EVENTS = 7
_THINNING = 2.0
_OUTCOMES = ("completed", "censored", "failed")


@dataclass(frozen=True)
class Options:
    """Those of `resetting advise`. Each names a column, by its name or from 1."""

    column: str | None = None
    censored: str | None = None
    decimal: str | None = None
    completed: str | None = None
    failed: str | None = None
    count: str | None = None
    by: str | None = None
    start: str | None = None
    end: str | None = None
    where: tuple[str, ...] = ()
    has_cutoff: bool = False
    events: bool | None = None  # the times are those of successive events, and no durations


@dataclass(frozen=True, eq=False)
class Times:
    """A run that was cut off at an unknown time has the time inf."""

    times: Array
    censored: Array
    failed: Array
    groups: Array | None = None
    unit: str | None = None
    in_order: bool = True  # whether the rows may be in the order in which the runs were made
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def cached_times(path: Path, options: Options) -> Times:
    """So that a sweep reads its file once."""
    return _read_once(version_of(path), path, options)


@lru_cache(maxsize=8)
def _read_once(version: object, path: Path, options: Options) -> Times:
    return read_times(path, options)


def read_times(path: Path, options: Options) -> Times:
    cells = read_cells(path, options.decimal)
    asked = [getattr(options, key) for key in ("column", "count", "by", "start", "end", *_OUTCOMES)]
    table = find_table(cells, path, [name.partition("=")[0] for name in asked if name is not None])
    try:
        drop_extra_rows(table)
        repair_rows(table, cells.delimiter, options.decimal, options.column)
        return _Reader(table, options, cells.delimiter, cells.is_workbook, cells.unit).read()
    except CellError as error:
        raise InputError(f"{path}, line {table.lines[error.index]}: {error.problem}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@dataclass
class _Reader:
    table: Table
    options: Options
    delimiter: str
    is_workbook: bool
    unit: str | None  # if the format fixes it
    columns: list[Column] = field(default_factory=list)
    used: list[Column] = field(default_factory=list)

    def read(self) -> Times:
        options, table = self.options, self.table
        self._keep_wanted_rows()
        self._keep_started_runs()
        given = self._outcome_options()
        counts, groups = (self._named(key, getattr(options, key)) for key in ("count", "by"))
        sources = self._time_columns([each.column for each in given.values()])
        others = [column for column in self.columns if column not in self.used + sources]
        if any(each.column in sources and each.values is None for each in given.values()):
            raise InputError(f"{sources[0].label} is named as the times and as a flag; change one")
        outcomes = read_outcomes(given, others, len(table.rows))
        if options.events:
            return self._intervals(sources[-1], groups)
        times, unit = self._parse(sources)
        if (
            options.events is None
            and len(sources) == 1
            and counts is None
            and _may_be_events(times)
        ):
            raise InputError(
                "the times only rise, so they may be those of successive events; give events: true "
                "(--events yes) to take their intervals, or events: false (--events no) if they "
                "are sorted durations"
            )
        require_single_runs(sources[0], others, times, counts is not None)
        states = self._vetted(times, outcomes.states, sources)
        labels = None if groups is None else np.array(groups.cells)
        if counts is None and _is_an_unlabelled_total(times):
            raise CellError(
                times.size - 1,
                "this is the sum of all the rows above it; if it is a total, label it Total",
            )
        warnings = outcomes.warnings + column_warnings(
            sources[0], others, times, labels, counts is not None
        )
        repeats = 1 if counts is None else _counts(counts)
        times, states = np.repeat(times + 0.0, repeats), np.repeat(states, repeats)
        labels = None if labels is None else np.repeat(labels, repeats)
        named = " minus ".join(column.label for column in reversed(sources))
        notes = [f"column {named}"] if table.header or table.width > 1 else []
        notes += ["in seconds"] if unit else []
        notes += [f"each row counted {counts.label} times"] if counts else []
        notes += outcomes.notes + table.notes
        ends = states == CUT_OFF, states == FAILED
        return Times(times, *ends, labels, unit, counts is None, tuple(notes), tuple(warnings))

    def _intervals(self, source: Column, groups: Column | None) -> Times:
        """Between successive events, within each group."""
        options = self.options
        if self._outcome_options() or options.count or options.start:
            raise InputError(
                "events cannot go with outcomes, counts or start and end; remove those"
            )
        if source.kind == "stamp":
            times, unit = seconds_between([source.cells[0]] * len(source.cells), source.cells), "s"
        else:
            times, unit = self._parse([source])  # type: ignore[assignment]
        for index in np.flatnonzero(~np.isfinite(times))[:1]:
            raise CellError(index, f"'{source.cells[index][:40]}' is not a time; correct it")
        labels = np.array(groups.cells) if groups else np.zeros(times.size)
        order = np.argsort(labels, kind="stable")
        follows = labels[order][1:] == labels[order][:-1]
        rows, intervals = order[1:][follows], np.diff(times[order])[follows]
        for index in rows[intervals < 0][:1]:
            raise CellError(index, "this event is earlier than the one before; sort the rows")
        notes = f"the intervals between the events in column {source.label}", *self.table.notes
        none = np.zeros(intervals.size, bool)
        return Times(intervals, none, none, labels[rows] if groups else None, unit, notes=notes)

    def _split_into_columns(self) -> None:
        table, header = self.table, self.table.header or ()
        names = [header[i] if i < len(header) else "" for i in range(max(table.width, len(header)))]
        columns = [
            Column(index, name, table.column(index), self.options.decimal, self.delimiter)
            for index, name in enumerate(names)
        ]
        self.columns, self.used = [c for c in columns if c.name or any(c.cells)], []

    def _keep_wanted_rows(self) -> None:
        self._split_into_columns()
        for text in self.options.where:
            selector = self._selector("where", text)
            if not (rows := np.flatnonzero(selector.rows())).size:
                values = ", ".join(selector.column.distinct[:8])[:200]
                raise InputError(f"where: no row has {text}; that column holds {values}")
            self.table.notes.append(f"only the rows with {text}")
            self.table.keep(rows.tolist())
            self._split_into_columns()

    def _outcome_options(self) -> dict[str, Selector]:
        texts = {key: getattr(self.options, key) for key in _OUTCOMES}
        return {key: self._selector(key, text) for key, text in texts.items() if text}

    def _keep_started_runs(self) -> None:
        is_idle = not_started(self.columns, self._outcome_options())
        if is_idle.all():
            raise InputError("none of these runs has started; export some that have ended")
        if lines := [self.table.lines[row] for row in np.flatnonzero(is_idle)]:
            self.table.notes.append(
                f"{len(lines)} run(s) that never started skipped: {listed(lines)}"
            )
            self.table.keep(np.flatnonzero(~is_idle).tolist())
            self._split_into_columns()

    def _find(self, name: str) -> list[Column]:
        named = [
            column for column in self.columns if column.name and plain(column.name) == plain(name)
        ]
        return named or [column for column in self.columns if str(column.index + 1) == name.strip()]

    def _named(self, key: str, name: str | None) -> Column | None:
        return None if name is None else self._column(key, name)

    def _column(self, key: str, name: str) -> Column:
        if len(matches := self._find(name)) == 1:
            self.used += matches
            return matches[0]
        if matches:
            places = " or ".join(str(column.index + 1) for column in matches)
            raise InputError(f"several columns are named '{name}'; give {key} by number, {places}")
        names = [column.name for column in self.columns if column.name]
        fix = suggest(name, names) if names else "the file has no header"
        raise InputError(
            f"{key}: no column '{name}'; {fix} (or give a number, 1 to {self.table.width})"
        )

    def _selector(self, key: str, text: str) -> Selector:
        name, equals, values = text.partition("=")
        if not equals or self._find(text):
            return Selector(self._column(key, text), None)
        column = self._column(key, name)
        whole = values in column.distinct  # a value may hold a comma itself
        return Selector(column, (values,) if whole else tuple(map(str.strip, values.split(","))))

    def _time_columns(self, flags: list[Column]) -> list[Column]:
        """The column of times, or those of the start and the end."""
        options = self.options
        if options.start is not None and options.end is not None:
            return [self._column("start", options.start), self._column("end", options.end)]
        if options.column is not None:
            chosen = self._column("column", options.column)
        else:
            # A column may mark its own cut-off rows, as with -1.
            free = [
                c
                for c in self.columns
                if c not in self.used or (c in flags and len(c.distinct) > 12)
            ]
            free = [
                c for c in free if not looks_like_outcome(c) and not _is_pandas_index(c, self.table)
            ]
            free, pair = free or self.columns, stamp_pair(self.columns)
            if (found := choose_times(free)) is None and pair:
                return list(pair)
            if found is None:
                raise InputError(describe_choice(self.columns) + self._formula_hint())
            chosen = found
        if options.events:
            return [chosen]
        if chosen.kind == "stamp":
            raise InputError(f"{chosen.label} holds timestamps; name two with --start and --end")
        if chosen.rises_evenly and len(chosen.cells) >= LEAST_FOR_AN_AXIS:
            raise InputError(
                f"column {chosen.shown()} rises in even steps, so it is a time axis or a "
                "counter; give a file with the completion time of one run in each row"
            )
        return [chosen]

    def _formula_hint(self) -> str:
        if self.is_workbook and any(column.kind == "empty" for column in self.columns):
            return "; a formula has no value until the workbook is saved by a spreadsheet program"
        return ""

    def _parse(self, sources: list[Column]) -> tuple[Array, str | None]:
        """NaN where a cell is not read."""
        if len(sources) == 2 and sources[0].kind == "stamp":
            return seconds_between(sources[0].cells, sources[1].cells), "s"
        if in_seconds := sources[0].kind == "duration":
            values = [parse_durations(c.cells, c.decimal) for c in sources]
        else:
            values = [parse_numbers(c.cells, c.decimal, c.delimiter) for c in sources]
        return values[0] if len(values) == 1 else values[1] - values[
            0
        ], "s" if in_seconds else self.unit

    def _vetted(self, times: Array, states: Array, sources: list[Column]) -> Array:
        """Marks in `times` the runs cut off at an unknown time, and refuses other gaps."""
        states = np.where(times == np.inf, CUT_OFF, states)
        unread = ~((times >= 0) & (times < np.inf))
        at_the_cutoff = unread & (states == CUT_OFF) & self.options.has_cutoff
        for index in np.flatnonzero(unread & ~at_the_cutoff)[:1]:
            raise CellError(index, self._about_a_gap(sources, index, times[index], states[index]))
        times[at_the_cutoff] = np.inf
        return states

    def _about_a_gap(self, sources: list[Column], index: int, time: float, state: int) -> str:
        cell = sources[-1].cells[index]
        shown = f"'{cell[:40]}'" if cell else "an empty cell"
        if len(sources) == 2:
            shown = f"the time from '{sources[0].cells[index][:40]}' to {shown}"
        problem = f"{shown} is negative" if time < 0 else f"{shown} is not a finite number"
        if state == CUT_OFF:
            return f"{problem}; give the limit at which such runs were cut off, with --cutoff TIME"
        if state != COMPLETED:
            return f"{problem}; write how long the run took to fail"
        marker = re.sub(r"[^\w.+-]", "?", cell[:20])
        return (
            f"{problem}; correct it or, if it marks a run that was cut off, give --censored "
            f"{sources[-1].option}={marker} and --cutoff TIME{self._formula_hint()}"
        )


def _is_pandas_index(column: Column, table: Table) -> bool:
    unnamed = bool(table.header) and not column.name and table.width > 1
    return (
        unnamed
        and all(map(str.isdecimal, column.cells))
        and len(column.distinct) == len(column.cells)
    )


def _may_be_events(times: Array) -> bool:
    """They rise, and unlike sorted durations they do not thin out towards the end."""
    gaps = np.diff(times)
    if times.size < _LEAST_EVENTS or not np.isfinite(times).all() or (gaps < 0).any():
        return False
    thirds = [part.mean() for part in np.array_split(gaps, 3)]
    is_even = thirds[2] < _THINNING * thirds[1] * (1 + 10 / times.size**0.5)
    return bool(is_even and np.mean(gaps > 0) > 0.8)


def _is_an_unlabelled_total(times: Array) -> bool:
    others = times[:-1].sum()
    return times.size > 10 and 0 < others < np.inf and abs(times[-1] / others - 1) < 1e-5


def _counts(column: Column) -> Array:
    counts = parse_numbers(column.cells, column.decimal, column.delimiter)
    for index in np.flatnonzero(~((counts >= 0) & (counts == np.floor(counts))))[:1]:
        raise CellError(index, f"the count '{column.cells[index][:40]}' must be a whole number")
    if not 0 < counts.sum() <= (limit := 10 * limits.MAX_ROWS):
        raise InputError(f"count: the counts must add up to between 1 and {limit:,}")
    return counts.astype(int)
