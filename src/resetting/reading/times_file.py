"""Find the completion times in a file. Every row is read, reported as skipped, or refused."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from resetting.arrays import Array
from resetting.errors import InputError
from resetting.reading.cells import Cells, Row, read_cells
from resetting.reading.numbers import (
    MISSING,
    CellError,
    ambiguous_comma,
    looks_numeric,
    parse_times,
)
from resetting.validation import suggest

_FLAGS = dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n"), False)
_INDEX_NAMES = ("", "index", "unnamed: 0")
_FLAG_NAME = re.compile(r"cens|timed?.?out|killed|event|status|finished|completed|solved")


@dataclass(frozen=True)
class Times:
    times: Array
    censored: Array
    notes: tuple[str, ...]


@dataclass
class _Table:
    lines: list[int]
    rows: list[Row]
    header: Row | None
    notes: list[str]

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    @property
    def width(self) -> int:
        return _usual_width(self.rows)

    def label(self, index: int) -> str:
        named = self.header and index < len(self.header) and self.header[index]
        return f"'{named}'" if named else str(index + 1)


def read_times(
    path: Path, column: str | None = None, censored: str | None = None, decimal: str | None = None
) -> Times:
    cells = read_cells(path, decimal)
    table = _find_table(cells, path, by_name=column is not None or censored is not None)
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
    if table.header or table.width > 1:
        table.notes.insert(0, f"column {table.label(chosen)}")
    for index, name in enumerate(table.header or ()):
        if flags is None and index != chosen and _FLAG_NAME.search(name.casefold()):
            table.notes.append(
                f"column '{name}' is not used: if it marks runs cut off, name it as censored"
            )
    return Times(times, stopped, (*table.notes, *cells.notes))


def _usual_width(rows: list[Row]) -> int:
    return Counter(map(len, rows[:-500:-1] + rows[:500])).most_common(1)[0][0]


def _numeric_columns(rows: list[Row]) -> list[int]:
    sample = rows[-200:] + rows[:200]
    counts = Counter(
        index for row in sample for index, cell in enumerate(row) if looks_numeric(cell)
    )
    return sorted(index for index, count in counts.items() if count >= max(counts.values()) / 2)


def _find_table(cells: Cells, path: Path, by_name: bool) -> _Table:
    """Split the rows into what stands above the data, its header, and the data."""
    rows, lines = cells.rows, cells.lines
    with_numbers = [row for row in rows[:500] if any(map(looks_numeric, row))]
    if not with_numbers:
        hint = f" (line {lines[-1]} holds '{' '.join(rows[-1])[:40]}')" if rows else ""
        raise InputError(
            f"{path}: no numbers found{hint}; write one completion time a line, without units"
        )
    if len(rows[-1]) > 2 and not by_name and _is_one_line(rows):
        values: list[Row] = [(cell,) for cell in rows[-1][: len(rows[-1]) - (rows[-1][-1] == "")]]
        label = values.pop(0) if _is_name(values[0][0]) else None
        return _Table([lines[-1]] * len(values), values, label, _skipped(lines[:-1]))
    numeric, width = _numeric_columns(with_numbers), _usual_width(with_numbers)

    def is_data(row: Row) -> bool:
        filled = [row[index] for index in numeric if index < len(row) and row[index]]
        if cells.delimiter.isspace() and cells.delimiter != "\t" and len(row) != width:
            return False
        if (
            row[0] == ""
            and numeric[:1] == [0]
            and rows[1:2]
            and row is rows[0]
            and rows[1][0] == "0"
        ):
            return False  # the header ",0" of an unnamed pandas series
        return bool(filled) and not any(map(_is_name, filled))

    start = next((index for index, row in enumerate(rows) if is_data(row)), 0)
    header, above = None, lines[:start]
    if start and (len(rows[start - 1]) >= width - 1 or cells.delimiter != ","):
        header = _as_header(rows[start - 1], width, cells.delimiter)
        above = lines[: start - (header is not None)]
    elif start:
        header, above = rows[start - 1], lines[: start - 1]
    if header is None and (comment := cells.comments.get(lines[start] - 1)):
        header = comment if len(comment) == width else None
    return _Table(lines[start:], rows[start:], header, _skipped(above))


def _is_one_line(rows: list[Row]) -> bool:
    """Whether the last row holds all the times, with at most a title or a name above it."""
    many = sum(map(looks_numeric, rows[-1])) > 2
    above = all(len(row) != len(rows[-1]) and any(map(_is_name, row)) for row in rows[:-1])
    return many and len(rows) <= 5 and above


def _is_name(cell: str) -> bool:
    """Text that cannot be a mistyped or missing number."""
    return (
        bool(cell)
        and cell.lower() not in MISSING
        and not re.match(r"[-+−.,]?\d+(?!.*\w{3})", cell)
        and not looks_numeric(cell)
    )


def _as_header(row: Row, width: int, delimiter: str) -> Row | None:
    if width == 1 and delimiter == " ":
        return (" ".join(row),)
    if len(row) == width - 1 and delimiter != ",":
        return ("", *row)  # pandas and R leave the index without a name
    return row if len(row) >= width - 1 and (len(row) <= width or not delimiter.isspace()) else None


def _skipped(lines: list[int]) -> list[str]:
    shown = ", ".join(map(str, lines[:5])) + ", …" * (len(lines) > 5)
    return [f"{len(lines)} line(s) above the data skipped: {shown}"] if lines else []


def _join_numbers_split_at_commas(
    table: _Table, delimiter: str, decimal: str | None, column: str | None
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


def _refuse_ragged_rows(table: _Table, delimiter: str) -> None:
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


def _named(table: _Table, name: str, key: str, path: Path) -> int:
    def plain(text: str) -> str:
        return unicodedata.normalize("NFC", " ".join(text.split())).casefold()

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


def _only_numeric(table: _Table, flags: int | None) -> int:
    numeric = [index for index in _numeric_columns(table.rows) if index != flags]
    if len(numeric) > 1 and numeric[0] == 0:
        unnamed = table.header is not None and table.header[0].casefold() in _INDEX_NAMES
        first = table.column(0)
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
    flags = [_FLAGS.get(cell.lower()) for cell in cells]
    if None in flags:
        index = flags.index(None)
        raise CellError(
            index, f"censored flag '{cells[index][:40]}'; write 1 for a run cut off, else 0"
        )
    return np.array(flags)
