"""Where in a file's rows the data begin, and which row names their columns."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from resetting.errors import InputError
from resetting.reading.cells import Cells, Row
from resetting.reading.numbers import looks_missing, looks_numeric


@dataclass
class Table:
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


def _usual_width(rows: list[Row]) -> int:
    return Counter(map(len, rows[:-500:-1] + rows[:500])).most_common(1)[0][0]


def numeric_columns(rows: list[Row]) -> list[int]:
    sample = rows[-200:] + rows[:200]
    counts = Counter(
        index for row in sample for index, cell in enumerate(row) if looks_numeric(cell)
    )
    return sorted(index for index, count in counts.items() if count >= max(counts.values()) / 2)


def plain(name: str) -> str:
    """A column's name, whatever its case and padding."""
    return unicodedata.normalize("NFC", " ".join(name.split())).casefold()


def find_table(cells: Cells, path: Path, names: list[str]) -> Table:
    """`names` are columns that the user asked for, which point to the header."""
    rows, lines = cells.rows, cells.lines
    with_numbers = [row for row in rows[:500] if any(map(looks_numeric, row))]
    if not with_numbers:
        hint = f" (line {lines[-1]} holds '{' '.join(rows[-1])[:40]}')" if rows else ""
        raise InputError(
            f"{path}: no numbers found{hint}; write one completion time a line, without units"
        )
    if not names and _is_one_line(rows):
        values: list[Row] = [(cell,) for cell in rows[-1][: len(rows[-1]) - (rows[-1][-1] == "")]]
        label = values.pop(0) if _is_name(values[0][0]) else None
        return Table([lines[-1]] * len(values), values, label, _skipped(lines[:-1]))
    width = _usual_width(with_numbers)
    start = _after_named_header(rows, names) or _first_data_row(
        rows, numeric_columns(with_numbers), width
    )
    header = _as_header(rows[start - 1], width, cells.delimiter) if start else None
    above = lines[: start - (header is not None)]
    if header is None and (comment := cells.comments.get(lines[start] - 1)):
        header = comment if len(comment) == width else None  # as numpy.savetxt writes it
    return Table(lines[start:], rows[start:], header, _skipped(above))


def _is_one_line(rows: list[Row]) -> bool:
    """Whether the last row holds all the times, with at most a title or a name above it."""
    if len(rows) > 5 or sum(map(looks_numeric, rows[-1])) < 3:
        return False
    return all(len(row) != len(rows[-1]) and any(map(_is_name, row)) for row in rows[:-1])


def _is_name(cell: str) -> bool:
    """Text that cannot be a mistyped or missing number."""
    mistyped = re.match(r"[-+−.,]?\d+(?!.*[^\W\d]{3})", cell)
    return not (looks_missing(cell) or looks_numeric(cell) or mistyped)


def _after_named_header(rows: list[Row], names: list[str]) -> int:
    wanted = {plain(name) for name in names if not name.strip().isdecimal()}
    for start, (row, below) in enumerate(pairwise(rows[:100]), 1):
        if wanted and wanted <= set(map(plain, row)) and any(map(looks_numeric, below)):
            return start
    return 0


def _first_data_row(rows: list[Row], numeric: list[int], width: int) -> int:
    below_header = False
    for start, (row, below) in enumerate(pairwise([*rows[:500], ()])):
        filled = [row[index] for index in numeric if index < len(row) and row[index]]
        # A first row with an empty or a damaged time must not pass for a second header.
        damaged = re.fullmatch(r"[^=:]*(^| )\d[\d.,]*( [^=:]*)?", " ".join(row))
        if below_header and (damaged or (len(row) == width and not filled)):
            return start
        below_header = len(row) == width and all(map(_is_name, row))
        is_pandas_header = start == 0 and row == ("", "0")
        if filled and not (
            any(map(_is_name, filled)) or is_pandas_header or _is_parameter_line(row, below, width)
        ):
            return start
    return 0


def _is_parameter_line(row: Row, below: Row, width: int) -> bool:
    stands_out = any(map(_is_name, row)) or len(below) == width < len(row)
    return len(row) != width and (stands_out or all(map(_is_name, below)))


def _as_header(row: Row, width: int, delimiter: str) -> Row | None:
    if all(map(looks_numeric, row)) or any("=" in cell for cell in row):
        return None
    if width == 1 and delimiter.isspace():
        return (" ".join(row),)
    if len(row) == width - 1 and delimiter != ",":
        return ("", *row)  # pandas and R leave the index without a name
    fits = len(row) >= width - 1 and (len(row) <= width or not delimiter.isspace())
    return row if fits else None


def _skipped(lines: list[int]) -> list[str]:
    shown = ", ".join(map(str, lines[:5])) + (", …" if len(lines) > 5 else "")
    return [f"{len(lines)} line(s) above the data skipped: {shown}"] if lines else []
