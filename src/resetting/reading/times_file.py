"""Find the completion times in a file. Every row is read, reported as skipped, or refused."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading.cells import read_cells
from resetting.reading.layout import Table, find_table, numeric_columns, plain
from resetting.reading.numbers import (
    CellError,
    ambiguous_comma,
    parse_times,
)
from resetting.reading.text import version_of
from resetting.validation import suggest

_TRUE = re.compile(r"1([.,]0*)?([ed][-+]?0+)?|t|true|y|yes", re.IGNORECASE)
_FALSE = re.compile(r"0([.,]0*)?([ed][-+]?0+)?|f|false|n|no", re.IGNORECASE)
_INDEX_NAMES = ("", "index", "unnamed: 0")
_FLAG_NAME = re.compile(r"cens|timed?.?out|killed|event|status|finished|completed|solved")


@dataclass(frozen=True, eq=False)
class Times:
    times: Array
    censored: Array
    notes: tuple[str, ...]


def cached_times(path: Path, *options: str | None) -> Times:
    """`read_times`, so that a sweep reads its file once."""
    return _read_once(version_of(path), path, *options)


@lru_cache(maxsize=8)
def _read_once(version: object, path: Path, *options: str | None) -> Times:
    return read_times(path, *options)


def read_times(
    path: Path, column: str | None = None, censored: str | None = None, decimal: str | None = None
) -> Times:
    cells = read_cells(path, decimal)
    table = find_table(cells, path, [name for name in (column, censored) if name is not None])
    try:
        _join_numbers_split_at_commas(table, cells.delimiter, decimal, column)
        _refuse_ragged_rows(table, cells.delimiter)
        flags = None if censored is None else _named(table, censored, "censored", path)
        chosen = (
            _only_numeric(table, flags) if column is None else _named(table, column, "column", path)
        )
        if chosen == flags:
            raise InputError(
                f"{path}: column and censored both name {table.label(chosen)}; change one"
            )
        times = parse_times(table.column(chosen), decimal, cells.delimiter)
        stopped = np.zeros(times.size, bool) if flags is None else _parse_flags(table.column(flags))
    except CellError as error:
        raise InputError(f"{path}, line {table.lines[error.index]}: {error.problem}") from None
    span = range(table.lines[0], table.lines[-1] + 1)
    if (skipped := len(span) - len(table.rows)) > 0:
        table.notes.append(f"{skipped} blank or comment line(s) among the data skipped")
    if table.header or table.width > 1:
        table.notes.insert(0, f"column {table.label(chosen)}")
    for index, name in enumerate(table.header or ()):
        if flags is None and index != chosen and _FLAG_NAME.search(name.casefold()):
            table.notes.append(
                f"column '{name}' is not used: if it marks runs cut off, name it as censored"
            )
    return Times(times, stopped, tuple(table.notes))


def _join_numbers_split_at_commas(
    table: Table, delimiter: str, decimal: str | None, column: str | None
) -> None:
    """A lone column of 1,5 or 1,234 has the look of two columns."""
    if delimiter != "," or (table.header and len(table.header) > 1):
        return
    if not all(
        re.fullmatch(r"-?\d+(,\d+([eEdD][-+]?\d+)?)?", ",".join(row)) for row in table.rows[:1000]
    ):
        return
    pairs = [(index, row) for index, row in enumerate(table.rows[:1000]) if len(row) == 2]
    if not pairs or (not table.header and (column is not None or _is_index(table.column(0)))):
        return
    # No whole number begins with 0, and no table has rows of two widths.
    certain = len(pairs) < len(table.rows[:1000]) or any(
        re.match(r"0\d", row[1]) for _, row in pairs
    )
    if not (table.header or decimal or certain):
        error = ambiguous_comma(pairs[0][0], ",".join(pairs[0][1]))
        raise CellError(
            error.index, f"{error.problem}, or if these are two columns pick one with --column 2"
        )
    table.rows = [(",".join(row),) for row in table.rows]


def _refuse_ragged_rows(table: Table, delimiter: str) -> None:
    """Where a cell may have slipped into another column."""
    width, by_space = table.width, delimiter in (" ", "  ")
    limit = max(width, len(table.header or ())) if delimiter else np.inf
    if (
        delimiter == ","
        and table.header
        and len(table.header) < width
        and not _is_index(table.column(0))
    ):
        limit = len(table.header)
    for index, row in enumerate(table.rows):
        if (len(row) > limit and any(row[int(limit) :])) or (by_space and len(row) != width):
            raise CellError(
                index,
                f"'{' '.join(row)[:60]}' has {len(row)} fields "
                f"where {min(width, limit)} are expected; "
                "correct or delete this row, and write decimals with a point",
            )


def _named(table: Table, name: str, key: str, path: Path) -> int:
    matches = [index for index, cell in enumerate(table.header or ()) if plain(cell) == plain(name)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        places = " or ".join(str(index + 1) for index in matches)
        raise InputError(
            f"{path}: several columns are named '{name}'; give {key} by number, {places}"
        )
    if name.strip().isdecimal() and 1 <= int(name) <= table.width:
        return int(name) - 1
    fix = suggest(name, filter(None, table.header)) if table.header else "the file has no header"
    raise InputError(
        f"{path}: {key}: no column '{name}'; {fix} (or give a number, 1 to {table.width})"
    )


def _is_index(cells: list[str]) -> bool:
    first = int(cells[0] == "1")
    return len(cells) > 1 and all(cell == str(index) for index, cell in enumerate(cells, first))


def _only_numeric(table: Table, flags: int | None) -> int:
    numeric = [index for index in numeric_columns(table.rows) if index != flags]
    if len(numeric) > 1:
        name, first = (table.header or ())[numeric[0] :][:1], table.column(numeric[0])
        unnamed = bool(name) and name[0].casefold() in _INDEX_NAMES
        if (unnamed and all(map(str.isdecimal, first))) or (not table.header and _is_index(first)):
            numeric.pop(0)
    if len(numeric) == 1:
        return numeric[0]
    if not numeric:
        raise CellError(0, "no column of times is left beside the flags; add one")
    labels = [table.label(index) for index in numeric]
    raise CellError(
        0,
        f"several numeric columns ({', '.join(labels[:8])}); choose one with --column {labels[-1]} "
        "(in a study, column: NAME), and name a flag of runs that were cut off with --censored",
    )


def _parse_flags(cells: list[str]) -> Array:
    meaning = {
        cell: bool(_TRUE.fullmatch(cell))
        for cell in set(cells)
        if _TRUE.fullmatch(cell) or _FALSE.fullmatch(cell)
    }
    flags = [meaning.get(cell) for cell in cells]
    if None in flags:
        index = flags.index(None)
        raise CellError(
            index, f"censored flag '{cells[index][:40]}'; write 1 for a run cut off, else 0"
        )
    return np.array(flags)
