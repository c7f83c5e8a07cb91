"""A table of x and a potential, such as a free-energy profile."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading.formats import read_cells
from resetting.reading.layout import Table, find_table, is_index, plain
from resetting.reading.numbers import CellError, parse_numbers

MOST_ROWS = 2000
_ENERGY = re.compile(r"free|energy|pmf|potential|\bfes\b|^(δ|d|delta ?)?[ufgvw]\b")
_NOT_ENERGY = re.compile(r"^der|err|std|sigma|uncert")


@dataclass(frozen=True, eq=False)
class Profile:
    """In the order of rising x."""

    x: Array
    energy: Array
    notes: tuple[str, ...]


def read_profile(path: Path, column: str | None, decimal: str | None) -> Profile:
    cells = read_cells(path, decimal)
    if len(cells.rows) < 4:
        raise InputError(f"{path}: a profile needs at least 4 rows of x and U")
    table = find_table(cells, path, [column] if column else [])
    first, second = _columns(table, column, path)
    try:
        x, energy = (
            parse_numbers(table.column(index), decimal, cells.delimiter)
            for index in (first, second)
        )
        kept = _sampled(table, x, energy, cells.delimiter)
    except CellError as error:
        raise InputError(f"{path}, line {table.lines[error.index]}: {error.problem}") from None
    if not 4 <= kept.size <= MOST_ROWS:
        raise InputError(f"{path}: has {kept.size} usable rows; give from 4 to {MOST_ROWS}")
    notes = [f"U from column {second + 1}", *table.notes]
    if kept.size < x.size:
        notes.append(f"{x.size - kept.size} row(s) with U = inf at the ends skipped")
    kept = kept[np.argsort(x[kept])]
    return Profile(x[kept], energy[kept], tuple(notes))


def _columns(table: Table, column: str | None, path: Path) -> tuple[int, int]:
    names = [plain(name) for name in table.header or ()]
    if table.width < 2:
        raise InputError(f"{path}: a profile needs two columns, x and U")
    if table.width == 2 and [bool(_ENERGY.search(name)) for name in names] == [True, False]:
        raise InputError(f"{path}: its header puts the potential first; x must come first")
    # The index that pandas writes has no name.
    first = int(table.width > 2 and names[:1] == [""] and is_index(table.column(0)))
    if column is not None:
        numbers = [str(index + 1) for index in range(table.width)]
        found = [i for each in (names, numbers) for i, n in enumerate(each) if n == plain(column)]
    elif table.width == first + 2:
        found = [first + 1]
    else:
        found = [i for i, n in enumerate(names) if _ENERGY.search(n) and not _NOT_ENERGY.search(n)]
        found = found if found == [first + 1] else []
    if not found or found[0] <= first:
        listed = f" ({', '.join(names)[:100]})" if names else ""
        raise InputError(
            f"{path}: has {table.width} columns{listed}; x must come first, and the key column "
            f"must say which holds the potential, as in column: {first + 2}"
        )
    return first, found[0]


def _sampled(table: Table, x: Array, energy: Array, delimiter: str) -> Array:
    """The rows to use. A simulation leaves inf where it never got to."""
    known, width = np.flatnonzero(energy != np.inf), table.width
    rows = np.arange(known[0], known[-1] + 1) if known.size else known
    for row in rows.tolist():
        if not np.isfinite(x[row] + energy[row]) or any(table.rows[row][width:]):
            text = (delimiter or " ").join(table.rows[row])[:60]
            raise CellError(row, f"'{text}' is not a finite x and U; correct or remove this row")
    steps = np.sign(np.diff(x[rows]))
    if (back := np.flatnonzero((steps != steps[:1]) | (steps == 0))).size:
        raise CellError(
            rows[back[0] + 1],
            "x repeats or turns back; a profile has one coordinate, and its rows in order",
        )
    return rows
