"""Text, .xlsx and .npy files as numbered rows of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from resetting.errors import InputError
from resetting.reading.numbers import looks_numeric
from resetting.reading.text import decode, read_bytes

MAX_BYTES = 100_000_000
MAX_ROWS = 5_000_000
_WAY_OUT = "keep one column, or a random part of the rows"
_COMMENT = ("#", "%", "//", "!", "@")
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")
_QUOTED_ROW = re.compile(r'^[^"\n#]*+(?:(?<![^,;\t\n"])"[^"]{0,10000}+"[^"\n]*+)++$', re.MULTILINE)

Row = tuple[str, ...]


@dataclass
class Cells:
    """Rows that are neither blank nor comments, with the line on which each stands."""

    lines: list[int] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    delimiter: str = ""
    comments: dict[int, Row] = field(default_factory=dict)

    def extend(self, numbered: Iterable[tuple[int, Iterable[str]]], path: Path) -> "Cells":
        for line, cells in numbered:
            # A text line of just "" is how pandas writes a missing value in a lone column.
            if any(row := tuple(map(str.strip, cells))) or (self.delimiter and len(row) == 1):
                self.lines.append(line)
                self.rows.append(row)
            _limit_rows(len(self.rows), path)
        return self


def read_cells(path: Path, decimal: str | None) -> Cells:
    content = read_bytes(path, MAX_BYTES, _WAY_OUT)
    if content.startswith(b"\x93NUMPY"):
        return _from_npy(content, path)
    if content.startswith(b"PK\x03\x04"):
        return _from_xlsx(content, path)
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            f"{path}: .xls and compressed files are not read; save it as .csv or .xlsx"
        )
    return _from_text(decode(content, path), path, decimal)


def _limit_rows(count: int, path: Path) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows; {_WAY_OUT}")


def _from_npy(content: bytes, path: Path) -> Cells:
    try:
        array = np.atleast_1d(np.load(io.BytesIO(content), allow_pickle=False).squeeze())
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"{path}: not a plain array ({error}); save one of numbers") from None
    if array.ndim > 2:
        raise InputError(f"{path}: has {array.ndim} dimensions; save a flat array of times")
    _limit_rows(len(array), path)
    rows = array.tolist() if array.dtype.names or array.ndim == 2 else zip(array.tolist())
    cells = Cells().extend([(0, array.dtype.names or ())], path)
    return cells.extend(((line, map(str, row)) for line, row in enumerate(rows, 1)), path)


def _from_xlsx(content: bytes, path: Path) -> Cells:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > 2 * MAX_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than {2 * MAX_BYTES / 1e6:g} MB; save it as .csv"
                )
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            filled = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows = (
                    ("" if v is None else " ".join(str(v).split()) for v in row)
                    for row in sheet.values
                )
                cells = Cells().extend(enumerate(rows, 1), path)
                if any(looks_numeric(cell) for row in cells.rows for cell in row):
                    filled[sheet.title] = cells
    except InputError:
        raise
    except Exception as error:  # openpyxl lets any error of its XML and zip readers through
        raise InputError(
            f"{path}: not a readable .xlsx workbook ({error}); save it as .csv"
        ) from None
    if len(filled) > 1:
        raise InputError(f"{path}: several sheets hold numbers ({', '.join(filled)}); keep one")
    return next(iter(filled.values()), Cells())


def _from_text(text: str, path: Path, decimal: str | None) -> Cells:
    _limit_rows(text.count("\n") - 1, path)
    if '"' in text:  # a quoted cell may hold line ends; those after it keep the count of lines
        text = _QUOTED_ROW.sub(
            lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text
        )
    numbered = [
        (n, line) for n, line in enumerate(text.split("\n"), 1) if line and not line.isspace()
    ]
    comments = {
        n: line
        for n, line in numbered
        if line.lstrip().startswith(_COMMENT) and not _SPREADSHEET_ERROR.match(line)
    }
    numbered = [entry for entry in numbered if entry[0] not in comments]
    delimiter = _delimiter([line for _, line in numbered], decimal)
    cells = Cells(delimiter=delimiter)
    for n, line in list(comments.items())[:100]:
        cells.comments[n] = tuple(map(str.strip, _split(line.lstrip("#%/!@ "), delimiter)))
    return cells.extend(((n, _split(line, delimiter)) for n, line in numbered), path)


def _split(line: str, delimiter: str) -> list[str]:
    if "#" in line:
        line = re.sub(r"(?<=\d)\s+#\s.*", "", line)
    if '"' in line:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter[0], skipinitialspace=True))
    if delimiter == "  ":
        return re.split(r" {2,}", line.strip())
    return line.split() if delimiter == " " else line.split(delimiter)


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Judged on the data, since a title may hold anything."""
    sample = [re.sub(r'"[^"]*"', "0", line) for line in lines[:200] + lines[-200:]]
    sample = [line for line in sample if re.search(r"\d", line)]
    sample = [
        line for line in sample if any(map(looks_numeric, re.split(r"[\s;,|]", line)))
    ] or sample
    if len(lines) <= 5:
        sample = sample[-1:]

    def usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in sample) > len(sample) / 2

    for delimiter in "\t;|":
        if usual(re.escape(delimiter)):
            return delimiter
    spaced_decimals = usual(r"^\s*[-\d,]+( +[-\d,]+)+\s*$") and not usual(r", | ,")
    if (
        usual(",")
        and not spaced_decimals
        and (decimal != "comma" or usual(r"[^\d\s],|,[^\d]|,.*,"))
    ):
        return ","

    def widths(delimiter: str) -> int:
        return len(Counter(len(_split(line, delimiter)) for line in sample))

    # Aligned columns may hold text with single spaces in it.
    return "  " if usual(r"\S  +\S") and widths("  ") <= widths(" ") and widths("  ") < 3 else " "
