"""A table of x and a function of it: a free-energy profile, or a diffusion coefficient."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading.cells import Cells
from resetting.reading.formats import read_cells
from resetting.reading.layout import Table, find_table, is_index, plain
from resetting.reading.numbers import CellError, parse_numbers

MOST_ROWS = 100_000
Quantity = Literal["U", "D"]
_NAMES = {
    "U": re.compile(r"free|energy|pmf|potential|projection|\bfes\b|^(δ|d|delta ?)?[aefguvw]\b"),
    "D": re.compile(r"diff|^d\b"),
}
_AN_ERROR_OR_SLOPE = re.compile(r"^der|^d\S+_|err|std|sigma|uncert|\+/-")
# What PLUMED also writes on a grid.
_NO_FREE_ENERGY = re.compile(r"bias|hist|prob|count|^hh?$")
_A_PROBABILITY = re.compile(r"hist|prob|count|density|^hh?$")
# A step to 0 that is this many times the steps beside it is no part of the profile.
_SUDDEN = 5.0
_ENERGY_UNITS = {
    "kJ/mol": r"kj",
    "kcal/mol": r"kcal",
    "eV": r"ev",
    "meV": r"mev",
    "J/mol": r"j[/ ]mol",
    "hartree": r"hartrees?",
    "pN nm": r"pn[ *·.]?nm",
    "kT": r"k_?b? ?t",
}


@dataclass(frozen=True, eq=False)
class Profile:
    """In the order of rising x."""

    x: Array
    values: Array
    columns: str  # which were read, in words
    notes: tuple[str, ...]
    period: float | None  # if the file says that it is periodic
    unit: str | None  # of energy, if its column names one
    mentioned_unit: str | None  # in its comments


def read_profile(
    path: Path, quantity: Quantity, column: str | None, decimal: str | None
) -> Profile:
    cells = read_cells(path, decimal)
    if len(cells.rows) < 4:
        raise InputError(f"{path}: a profile needs at least 4 rows of x and {quantity}")
    table = find_table(cells, path, [column] if column else [])
    # The index that pandas writes has no name.
    first = int(table.width > 2 and (table.header or "x")[0] == "" and is_index(table.column(0)))
    _refuse_a_surface(cells, table, first, path)
    second = _column_of(quantity, table, first, column, path)
    if quantity == "U" and column is None:
        _refuse_a_probability("".join((table.header or ())[second : second + 1]), path)
    try:
        x, values = (
            parse_numbers(table.column(index), decimal, cells.delimiter)
            for index in (first, second)
        )
        if quantity == "U" and cells.declared.ordinate:
            values = np.where(_empty_bins(values), np.inf, values)
        kept = _sampled(table, x, values, quantity, cells.delimiter)
    except CellError as error:
        raise InputError(f"{path}, line {table.lines[error.index]}: {error.problem}") from None
    if not 4 <= kept.size <= MOST_ROWS + 1:  # so many steps, with both ends
        raise InputError(f"{path}: has {kept.size:,} usable rows; give from 4 to {MOST_ROWS:,}")
    notes, period = list(table.notes), cells.declared.period
    if kept.size < x.size:
        notes.append(f"{x.size - kept.size} unsampled row(s) at the ends skipped")
        period = None  # nothing crosses there
    kept = kept[np.argsort(x[kept])]
    labels = [*(each[second : second + 1] for each in (table.header or (), table.units))]
    unit = _unit_in(
        " ".join([cells.declared.ordinate, *(text for each in labels for text in each)])
    )
    above = [*cells.comments.values(), *table.heading]
    mentioned = _unit_in(" ".join(text for row in above for text in row))
    columns = table.account({"x": first, quantity: second})
    return Profile(x[kept], values[kept], columns, tuple(notes), period, unit, mentioned)


def _refuse_a_probability(label: str, path: Path) -> None:
    if _A_PROBABILITY.search(plain(label)) and not re.search(r"log|ln|free|energy", plain(label)):
        raise InputError(
            f"{path}: holds '{label.strip()[:40]}', which is no energy; give −ln of it, as gmx "
            "wham does without -nolog, or if it is an energy name it under column"
        )


def _empty_bins(values: Array) -> Array:
    """gmx wham leaves exactly 0 where it has no samples: a run of zeros beside a sudden step."""
    is_empty = np.zeros(values.size, bool)
    steps = np.abs(np.diff(values))
    edges = np.flatnonzero(np.diff(np.r_[False, values == 0, False])).reshape(-1, 2)
    for first, stop in edges:
        sides = [steps[: max(first, 0)][::-1][:4], steps[stop - 1 :][:4]]
        is_sudden = [side[0] > _SUDDEN * side[1:].max() > 0 for side in sides if side.size > 1]
        is_empty[first:stop] = any(is_sudden)
    return is_empty


def _unit_in(text: str) -> str | None:
    for unit, pattern in _ENERGY_UNITS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-ln-z])", text.lower()):
            return unit
    return None


def _refuse_a_surface(cells: Cells, table: Table, first: int, path: Path) -> None:
    across, down = (len(set(table.column(first + step))) for step in (0, 1))
    is_a_grid = (
        table.width > first + 2
        and 1 < min(across, down) <= max(across, down) <= len(table.rows) / 2
    )
    if is_a_grid or cells.declared.variables > 1:
        raise InputError(
            f"{path}: is a surface over two variables or more; project it onto one, as "
            "F(x) = −kT ln Σ exp(−F(x, y) / kT) over y, "
            "or with plumed sum_hills --idw NAME --kt KT"
        )


def _column_of(quantity: Quantity, table: Table, first: int, column: str | None, path: Path) -> int:
    names = [plain(name) for name in table.header or ()]
    if table.width < 2:
        raise InputError(f"{path}: a profile needs two columns, x and {quantity}")
    is_wanted = [
        bool(_NAMES[quantity].search(n)) and not _AN_ERROR_OR_SLOPE.search(n) for n in names
    ]
    if is_wanted == [True, False] and names[0] not in ("a", "d", "e"):
        what = "the potential" if quantity == "U" else "D"
        raise InputError(f"{path}: its header puts {what} first; x must come first")
    further = names[first + 2 :]
    has_only_errors = further and all(map(_AN_ERROR_OR_SLOPE.search, further))
    is_second = has_only_errors and quantity == "U" and not _NO_FREE_ENERGY.search(names[first + 1])
    if column is not None:
        numbers = [str(index + 1) for index in range(table.width)]
        found = [i for each in (names, numbers) for i, n in enumerate(each) if n == plain(column)]
    elif table.width == first + 2 or is_second:
        found = [first + 1]
    else:
        found = [index for index, wanted in enumerate(is_wanted) if wanted and index > first]
        is_clear = found == [first + 1] or (quantity == "D" and len(found) == 1)
        found = found if is_clear else []
    if not found or found[0] <= first:
        listed = f" ({', '.join(names)[:100]})" if names else ""
        what = "the potential" if quantity == "U" else "D"
        raise InputError(
            f"{path}: has {table.width} columns{listed}; x must come first, and the key column "
            f"must say which holds {what}, as in column: {first + 2}"
        )
    return found[0]


def _sampled(table: Table, x: Array, values: Array, quantity: Quantity, delimiter: str) -> Array:
    """The rows to use. A simulation leaves inf where it never got to."""
    known, width = np.flatnonzero(values != np.inf), table.width
    rows = np.arange(known[0], known[-1] + 1) if known.size else known
    is_finite = np.isfinite(x) & np.isfinite(values)
    for row in rows.tolist():
        if not is_finite[row] or any(table.rows[row][width:]):
            text = (delimiter or " ").join(table.rows[row])[:60]
            problem = f"'{text}' is not a finite x and {quantity}; correct or remove this row"
            if values[row] == np.inf:
                problem = f"'{text}' is a bin with no samples; sample it, or remove this row"
            raise CellError(row, problem)
        if quantity == "D" and values[row] <= 0:
            raise CellError(row, f"D is {values[row]:g}, and must be above 0; correct or remove it")
    steps = np.sign(np.diff(x[rows]))
    if (back := np.flatnonzero((steps != steps[:1]) | (steps == 0))).size:
        raise CellError(
            rows[back[0] + 1],
            "x repeats or turns back; a profile has one coordinate, and its rows in order",
        )
    return rows
