"""A table of x and a function of it: a free-energy profile, or a diffusion coefficient."""

import re
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Literal

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array, quiet
from resetting.reading.columns import Column
from resetting.reading.empty_bins import empty_bins
from resetting.reading.layout import read_table
from resetting.reading.numbers import CellError
from resetting.reading.table import Table, listed, plain, usual_width
from resetting.validation import as_list

MOST_ROWS = 100_000
Quantity = Literal["U", "D"]
_NAMES = {
    "U": r"free|energy|pmf|potential|projection|\bfes\b|^(δ|d|delta ?)?[aefguvw]\b",
    "D": r"diff|^d\b",
}
_IN_WORDS = {"U": "the potential", "D": "D"}
_AN_ERROR_OR_SLOPE = r"^der|^d\S+_|err|std|sigma|uncert|\+/-"
# What PLUMED also writes on a grid.
_NO_FREE_ENERGY = r"bias|hist|prob|count|^hh?$"
_A_PROBABILITY = r"^(?!.*(log|ln|free|energy))(.*(hist|prob|count|density)|hh?$)"
# How gmx wham prints a number, which tells its files even without their header.
_AS_IN_GROMACS = r"-?\d\.\d{6}e[-+]\d\d"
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


@dataclass(eq=False)
class Profile:
    """In the order of rising x."""

    x: Array
    values: Array
    columns: str  # which were read, in words
    notes: list[str]
    period: float | None  # if the file says that it is periodic
    unit: str | None  # of energy, if its column names one
    mentioned_unit: str | None  # in its comments


def read_profile(
    path: Path, quantity: Quantity, column: str | None, decimal: str | None, flat: bool | None
) -> Profile:
    """`flat` says that equal values are meant, and are no empty bins."""
    table = read_table(path, decimal, as_list(column))
    with table.located(), quiet():
        if len(table.rows) < 4 or len(table.columns) < 2:
            raise InputError(f"a profile needs two columns, x and {quantity}, and at least 4 rows")
        _refuse_a_surface(table)
        first = table.data_columns[0]
        second = table.column(column, "column") if column else _column_of(quantity, table)
        if second.number <= first.number:
            raise InputError(f"x must come first, and {_IN_WORDS[quantity]} after it")
        x, values = first.parse(), second.parse()
        is_gromacs = table.declared.ordinate or second.holds_only(_AS_IN_GROMACS)
        if quantity == "U" and is_gromacs and not flat:
            values[empty_bins(values, bool(table.declared.ordinate))] = np.inf
        kept = _sampled(table, x, values, quantity)
    period = table.declared.period
    if kept.size < x.size:
        table.notes.append(f"{x.size - kept.size} unsampled row(s) at the ends skipped")
        period = None  # nothing crosses there
    kept = kept[np.argsort(x[kept])]
    unit = _unit_in(table.declared.ordinate, second.name, *table.units[second.number - 1 :][:1])
    mentioned = _unit_in(*chain(*table.comments.values(), *table.heading, table.units))
    columns = table.account({"x": first, quantity: second})
    return Profile(x[kept], values[kept], columns, table.notes, period, unit, mentioned)


def _unit_in(*texts: str) -> str | None:
    for unit, pattern in _ENERGY_UNITS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-ln-z])", " ".join(texts).lower()):
            return unit
    return None


def _refuse_a_surface(table: Table) -> None:
    fewer, more = sorted(len(column.distinct) for column in table.data_columns[:2])
    is_a_grid = len(table.data_columns) > 2 and fewer > 1 and more <= len(table.rows) / 2
    if is_a_grid or table.declared.variables > 1:
        raise InputError(
            "is a surface over two variables or more; project it onto one, as "
            "F(x) = −kT ln Σ exp(−F(x, y) / kT) over y, "
            "or with plumed sum_hills --idw NAME --kt KT"
        )


def _column_of(quantity: Quantity, table: Table) -> Column:
    """The one that leaves no doubt."""
    first, second, *further = columns = table.data_columns
    values = [column for column in columns if not re.search(_AN_ERROR_OR_SLOPE, plain(column.name))]
    wanted = [column for column in values if re.search(_NAMES[quantity], plain(column.name))]
    if wanted == [first] and not further and not first.is_called("^[ade]$"):
        return first
    wanted = [column for column in wanted if column is not first]
    if quantity == "D" and len(wanted) == 1:
        return wanted[0]
    has_only_errors = set(further).isdisjoint(values) and not second.is_called(_NO_FREE_ENERGY)
    if further and wanted != [second] and not (quantity == "U" and has_only_errors):
        raise InputError(
            f"has {len(columns)} columns, {listed([column.title for column in columns])}; x must "
            f"come first, and the key column must say which holds {_IN_WORDS[quantity]}, as in "
            f"column: {second.number}"
        )
    if quantity == "U" and second.is_called(_A_PROBABILITY):
        raise InputError(
            f"holds {second}, which is no energy; give −ln of it, as gmx wham does without "
            "-nolog, or if it is an energy name it under column"
        )
    return second


def _sampled(table: Table, x: Array, values: Array, quantity: Quantity) -> Array:
    """The rows to use. A simulation leaves inf where it never got to."""
    is_known = values != np.inf
    rows = np.flatnonzero(np.cumsum(is_known) * np.cumsum(is_known[::-1])[::-1])
    width = usual_width(table.rows)
    for row in rows:
        text = " ".join(table.rows[row])[:60]
        if not is_known[row]:
            fix = "sample it, or remove this row (if equal values are meant, give flat: true)"
            raise CellError(row, f"'{text}' is a bin with no samples; {fix}")
        if not np.isfinite(x[row] + values[row]) or any(table.rows[row][width:]):
            raise CellError(row, f"'{text}' is not a finite x and {quantity}; correct or remove it")
        if quantity == "D" and values[row] <= 0:
            raise CellError(row, f"D is {values[row]:g}, and must be above 0; correct or remove it")
    steps = np.sign(np.diff(x[rows]))
    for row in rows[1:][(steps != steps[:1]) | (steps == 0)]:
        problem = "x repeats or turns back; a profile has one coordinate, and its rows in order"
        raise CellError(row, problem)
    if not 4 <= rows.size <= MOST_ROWS + 1:  # so many steps, with both ends
        raise InputError(f"has {rows.size:,} usable rows; give from 4 to {MOST_ROWS:,}")
    return rows
