"""Numbers as spreadsheets, Fortran and other languages write them."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from resetting.errors import DataWarning, InputError
from resetting.numerics.arrays import Array

_NUMERIC = re.compile(r"[-+−]?(\d[\d.,' ]*|[.,]\d+)([eEdD][-+−]?\d+)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_THOUSANDS = re.compile(r"(?<=\d)[ '](?=\d{3}\b)")
# Whole numbers with points for thousands would look like this: some have one, and some have none.
_MAY_BE_GROUPED = re.compile(r"(?=.*\.)(?=(.* )?\d+( |$))((\d{1,3}|[1-9]\d{0,2}\.\d{3})( |$))+")
_SPELLING = str.maketrans({"d": "e", "D": "e", "−": "-"})
_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|na|#?n/a|null|none|[-?]?|#[a-z/0]+[!?]", re.IGNORECASE
)


class CellError(InputError):
    """A fault in a row, whose line the table adds."""

    def __init__(self, row: Any, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def mark_of(decimal: str | None) -> str:
    """The decimal mark that the key `decimal` names; by default the point."""
    return "," if decimal == "comma" else "."


def looks_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def looks_missing(cell: str) -> bool:
    """Empty, or what a program writes where it has no number."""
    return _MISSING.fullmatch(cell) is not None


def parse_numbers(cells: list[str], decimal: str | None, delimiter: str) -> Array:
    """NaN for a cell that is no number."""
    mark = mark_of(decimal or _decimal_in(cells, delimiter))
    if mark == ".":
        with suppress(ValueError):
            return np.array([float(cell) for cell in cells])
    return np.array([_parse(cell, mark) for cell in cells])


def _decimal_in(cells: list[str], delimiter: str) -> str:
    """The key `decimal` as the cells tell it."""
    if not (commas := [cell for cell in cells if "," in cell]):
        if delimiter == ";" and _MAY_BE_GROUPED.fullmatch(" ".join(cells)):
            warnings.warn(
                "5.000 is read as 5, not 5000; to be sure, give --decimal comma or --decimal point",
                DataWarning,
                stacklevel=2,
            )
        return "point"
    points = sum("." in cell for cell in cells)
    if not all(map(_GROUPED[","].fullmatch, commas)):
        # The odd one out is the one to blame, in a column that mixes both marks.
        return "comma" if len(commas) >= points else "point"
    if any(re.search(r",.*[,.]", cell) for cell in commas):
        return "point"
    if delimiter == ";" and not points:
        return "comma"
    raise CellError(cells.index(commas[0]), ambiguous_comma(commas[0]))


def ambiguous_comma(text: str) -> str:
    return (
        f"'{text}' may be {text.replace(',', '.')} or {text.replace(',', '')}; say which mark is "
        "the decimal one with --decimal comma or --decimal point (in a study, decimal: comma)"
    )


def _parse(cell: str, mark: str) -> float:
    text, other = cell.translate(_SPELLING), "." if mark == "," else ","
    text = _THOUSANDS.sub("", text)
    if other in text and not _GROUPED[other].fullmatch(text):
        return np.nan
    try:
        return float(text.replace(other, "").replace(mark, "."))
    except ValueError:
        return np.nan
