"""A table whose columns are asked for by name or by number."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading.cells import Cells
from resetting.reading.extra_rows import drop_extra_rows
from resetting.reading.formats import read_cells
from resetting.reading.layout import Table, find_table, is_name, plain, repair_rows
from resetting.reading.numbers import CellError, looks_missing, parse_numbers
from resetting.validation import suggest


@dataclass(frozen=True)
class NamedColumns:
    path: Path
    table: Table
    delimiter: str
    decimal: str | None

    @classmethod
    def read(cls, path: Path, names: list[str], decimal: str | None) -> "NamedColumns":
        """`names` are some that its header may hold."""
        cells = read_cells(path, decimal)
        table = find_table(cells, path, names)
        _refuse_rows_of_values(cells, table, path)
        found = cls(path, table, cells.delimiter, decimal)
        try:
            drop_extra_rows(table)
            repair_rows(table, cells.delimiter, decimal, column="")
        except CellError as error:
            raise found.error_at(error.index, error.problem) from None
        return found

    def error_at(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.table.lines[row]}: {problem}")

    def find(self, name: str) -> int | None:
        places = [i for i, each in enumerate(self.table.header or ()) if plain(each) == plain(name)]
        if len(places) > 1:
            numbers = " or ".join(str(place + 1) for place in places)
            raise self.about_the_header(f"several columns are named '{name}'; give {numbers}")
        if not places and name.isdecimal() and 1 <= int(name) <= self.table.width:
            return int(name) - 1
        return places[0] if places else None

    def about_the_header(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.table.header_line}: {problem}")

    def lacks(self, name: str, key: str) -> InputError:
        names = [each for each in self.table.header or () if each]
        choice = suggest(name, names) if names else "the file has no header, so count from 1"
        return self.about_the_header(
            f"no column '{name}'; name the right one as in columns: {{{key}: …}} ({choice})"
        )

    def numbers(self, column: int, may_be_missing: bool = False) -> Array:
        """NaN where a cell is empty."""
        cells = self.table.column(column)
        try:
            numbers = parse_numbers(cells, self.decimal, self.delimiter)
        except CellError as error:
            raise self.error_at(error.index, error.problem) from None
        for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
            if not (may_be_missing and looks_missing(cells[row]) and np.isnan(numbers[row])):
                problem = f"'{cells[row][:40]}' in column {column + 1} is not a finite number"
                raise self.error_at(row, f"{problem}; correct it, or remove the row")
        return numbers


def _refuse_rows_of_values(cells: Cells, table: Table, path: Path) -> None:
    """Such as the times in one row, and the values in the next."""
    rows = [row for row in cells.rows if len(row) == table.width]
    has_names_above = table.header and sum(map(is_name, table.header)) > 1
    if 1 < len(rows) <= 3 < table.width and not has_names_above:
        raise InputError(
            f"{path}: has {len(rows)} rows of {table.width} cells, so each quantity seems to "
            "have a row; give each a column, with its name above it"
        )
