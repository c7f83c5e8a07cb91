"""Any user's file as numbered rows of text cells, and the one way to find a column in it."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from statistics import mode
from typing import Any

from resetting.errors import InputError
from resetting.reading.columns import Column
from resetting.reading.declared import Declared
from resetting.reading.numbers import CellError, mark_of
from resetting.reading.text import naming
from resetting.validation import suggest

MAX_ROWS = 5_000_000

Row = tuple[str, ...]


@dataclass
class Table:
    """Rows that are neither blank nor comments, with the line on which each stands.

    A format fills it, and a layout then takes the header and all that is no data out of its rows.
    """

    path: Path
    decimal: str | None = None
    is_chain: bool = False  # then it may hold no number, and holds no durations
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    comments: dict[int, Row] = field(default_factory=dict)  # by their lines
    delimiter: str = ""
    header: Row = ()
    units: Row = ()  # from a row of their own
    heading: Sequence[Row] = ()  # the rows above the data, which joined files repeat
    header_line: int = 1
    holds_only_data: bool = False  # as its format says
    declared: Declared = Declared()  # noqa: RUF009 - it is immutable
    unit: str | None = None  # of its times, where the format fixes that

    @contextmanager
    def located(self) -> Iterator[None]:
        """An error within names the file, and that of a cell its line too."""
        with naming(self.path):
            try:
                yield
            except CellError as error:
                raise InputError(f"line {self.lines[error.row]}: {error}") from None

    @property
    def way_out(self) -> str:
        """Of a limit on its size."""
        if self.is_chain:
            return "save the matrix in a sparse form, as scipy.sparse.save_npz does"
        return "keep only the columns that are needed, or a random part of the rows"

    def limit_rows(self, count: int) -> None:
        if count > MAX_ROWS:
            raise InputError(f"more than the limit of {MAX_ROWS:,} rows or entries; {self.way_out}")

    def add_rows(self, numbered: Iterable[tuple[int, Row]]) -> None:
        for line, row in numbered:
            # A text line of just "" is how pandas writes a missing value in a lone column.
            if any(row) or (self.delimiter and len(row) == 1):
                self.lines.append(line)
                self.rows.append(row)
        self.limit_rows(len(self.rows))

    def as_text(self, value: Any) -> str:
        """A number gets the decimal mark that the user named, so that it is read back unchanged."""
        if isinstance(value, float):
            text = repr(value).removesuffix(".0")
        elif hasattr(value, "total_seconds"):
            text = f"{value.total_seconds():.9f} s"
        else:
            return "" if value is None else " ".join(str(value).split())
        return text.replace(".", mark_of(self.decimal))

    def keep(self, rows: Any) -> None:
        self.lines = [self.lines[row] for row in rows]
        self.rows = [self.rows[row] for row in rows]
        vars(self).pop("columns", None)

    def skip(self, what: str, rows: Iterable[int]) -> None:
        """With a note, so that no row goes missing unseen. If they are all the rows, none."""
        if 0 < len(skipped := set(rows)) < len(self.rows):
            lines = listed([self.lines[row] for row in sorted(skipped)])
            self.notes.append(f"{what.format(count=len(skipped))} skipped: {lines}")
            self.keep([row for row in range(len(self.rows)) if row not in skipped])

    def take_header(self) -> None:
        self.header, self.header_line = self.rows.pop(0), self.lines.pop(0)

    def cells(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    @cached_property
    def columns(self) -> list[Column]:
        """Those that have a name or a value."""
        names = self.header + ("",) * (usual_width(self.rows) - len(self.header))
        columns = (
            Column(index + 1, name, self.cells(index), self.decimal, self.delimiter)
            for index, name in enumerate(names)
        )
        return [column for column in columns if column.name or any(column.cells)]

    @property
    def data_columns(self) -> list[Column]:
        """Without the row numbers that pandas and R write, under no name."""
        first, *others = self.columns
        is_numbered = self.header and not first.name and is_index(first.cells)
        return others if is_numbered and len(others) > 1 else self.columns

    def find(self, name: str) -> Column | None:
        """By its name as it is written, or else in any case, or else by its number from 1."""
        matches = [column for column in self.columns if column.name == name]
        matches = matches or [c for c in self.columns if plain(c.name) == plain(name)]
        matches = matches or [c for c in self.columns if str(c.number) == name.strip()]
        if len(matches) > 1:
            numbers = " or ".join(str(column.number) for column in matches)
            problem = f"several columns are named '{name}'; give its number, {numbers}"
            raise InputError(f"line {self.header_line}: {problem}")
        return next(iter(matches), None)

    def column(self, name: str, key: str) -> Column:
        """`key` is where the user names it."""
        if found := self.find(name):
            return found
        fix = suggest(name, filter(None, self.header)) if self.header else "the file has no header"
        raise InputError(
            f"line {self.header_line}: no column '{name}'; name the right one with {key}, or give "
            f"its number, 1 to {self.columns[-1].number} ({fix})"
        )

    def account(self, roles: Mapping[str, Column]) -> str:
        """The column that gave each quantity, and those that gave none."""
        used = ", ".join(f"{role} from column {column.title}" for role, column in roles.items())
        others = [column.title for column in self.columns if column not in roles.values()]
        return f"{used} (not used: {listed(others)})" if others else used


def usual_width(rows: list[Row]) -> int:
    return mode(map(len, rows[:-500:-1] + rows[:500]))


def plain(name: str) -> str:
    """A column's name, whatever its case and padding."""
    return unicodedata.normalize("NFC", " ".join(name.split())).casefold()


def listed(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:5])) + ", …" * (len(items) > 5)


def is_index(cells: Sequence[str]) -> bool:
    """Whether they count from 0 or from 1."""
    first = int(cells[0] == "1")
    return len(cells) > 1 and all(cell == str(index) for index, cell in enumerate(cells, first))
