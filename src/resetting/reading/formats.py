"""Tell a file's format by its first bytes, unpack it within the limits, and read its cells."""

import bz2
import csv
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from resetting.errors import InputError
from resetting.reading.delimited import from_text
from resetting.reading.durations import SECOND
from resetting.reading.nested import from_json, from_nested
from resetting.reading.table import Table
from resetting.reading.text import decode, read_bytes, require_size

MAX_BYTES = 100_000_000
ZIP = b"PK\x03\x04"
_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_READ = {
    rb"MATLAB": "a MATLAB .mat file; export it with writematrix(values, 'values.csv')",
    rb"\x89HDF": "an HDF5 file; export it as .csv or .npy",
    rb"SQLite": "an SQLite database; export it with sqlite3 -csv -header",
    rb"ARROW1": "a Feather file; export it as .csv",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    rb"RDX|X\n\0\0": "an R data file; export it with write.csv",
    rb"\x80[\x04\x05]": "a Python pickle, which is not safe to open; save it as .csv or .npy",
    rb"%PDF": "a PDF; save its numbers as .csv",
    rb"<\?xml": "XML; export it as .csv",
}
# What libraries raise for a damaged file.
_DAMAGE = (
    ValueError,
    OverflowError,
    KeyError,
    RuntimeError,
    MemoryError,
    OSError,
    EOFError,
    BadZipFile,
    zlib.error,
    lzma.LZMAError,
    csv.Error,
    CalamineError,
)
# A workbook's XML is several times as long as its numbers.
_XML_FACTOR = 4
_MOST_WORKBOOK_CELLS = 50_000_000


@contextmanager
def expecting(what: str, fix: str = "save it again, or as .csv") -> Iterator[None]:
    """A library's complaint becomes a message."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"not {what} ({error}); {fix}") from None


def content_of(table: Table) -> bytes:
    content = read_bytes(table.path, MAX_BYTES, table.way_out)
    for start, opened in _PACKED.items():
        if content.startswith(start):
            with expecting("a readable archive"):
                content = opened(BytesIO(content)).read(MAX_BYTES + 1)
            require_size(len(content), MAX_BYTES, table.way_out)
    return content


def fill(table: Table, content: bytes) -> None:
    for start, what in _NOT_READ.items():
        if re.match(start, content):
            raise InputError(f"not read, since it is {what}")
    for start, read in _BINARY.items():
        if content.startswith(start):
            read(table, content)
            return
    text = decode(content)
    if not (re.match(r'\s*(\[\s*[-\d"\[{\]n]|\{\s*["}])', text) and from_json(table, text)):
        with expecting("readable as CSV", "check its quotes"):
            from_text(table, text)


def _from_archive(table: Table, content: bytes) -> None:
    with expecting("a readable .xlsx workbook or .npz"):
        archive = ZipFile(BytesIO(content))
        names, size = archive.namelist(), sum(part.file_size for part in archive.infolist())
        is_numpy = all(name.endswith(".npy") for name in names)
        require_size(size, MAX_BYTES * (1 if is_numpy else _XML_FACTOR), table.way_out)
        heads = [archive.open(name).read(2000) for name in names if "worksheets/" in name]
    if is_numpy:
        return _from_numpy(table, content)
    if not heads and "content.xml" not in names:
        raise InputError("not read, since it is a zip archive; unpack it first")
    for letters, rows in re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)', b"".join(heads)):
        if 26 ** (len(letters) - 1) * (letters[0] - 64) * int(rows) > _MOST_WORKBOOK_CELLS:
            raise InputError("a sheet spans too many cells; copy its numbers to a .csv")
    return _from_workbook(table, content)


def _from_workbook(table: Table, content: bytes) -> None:
    filled = []
    with expecting("a readable workbook"):
        book = CalamineWorkbook.from_filelike(BytesIO(content))
        for sheet in book.sheets_metadata:
            if sheet.visible != SheetVisibleEnum.Visible:
                table.notes.append(f"hidden sheet '{sheet.name}' skipped")
                continue
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            own = replace(table, rows=[], lines=[])
            own.add_rows(enumerate((tuple(map(table.as_text, row)) for row in rows), 1))
            if any(re.match(r"[-+]?\d", cell) for row in own.rows[:1000] for cell in row):
                filled.append(sheet.name)
                table.rows, table.lines = own.rows, own.lines
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers ({', '.join(filled)}); keep one")


def _listed(array: Any) -> Any:
    """NumPy would turn a time in nanoseconds into a bare integer."""
    if array.dtype.kind == "m":
        return np.char.mod("%.9f s", array / SECOND).tolist()
    return (array.astype(str) if array.dtype.kind in "MS" else array).tolist()


def _from_numpy(table: Table, content: bytes) -> None:
    with expecting("a plain array", "save one of numbers"):
        loaded = np.load(BytesIO(content), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    columns: dict[str, Any] = {}
    for name, given in arrays.items():
        table.limit_rows(given.size)
        array = given.squeeze()
        if array.ndim > 2:
            raise InputError(f"holds an array of shape {array.shape}; save one table or matrix")
        if array.dtype.names:
            columns |= {field: array[field] for field in array.dtype.names}
        elif array.ndim == 2:
            columns |= {f"{name} {k}".strip(): column for k, column in enumerate(array.T, 1)}
        else:
            columns[name] = array if len(arrays) > 1 else array.ravel()
    from_nested(table, {name: _listed(column) for name, column in columns.items()})


def _from_parquet(table: Table, content: bytes) -> None:
    try:
        from pyarrow import parquet
    except ImportError:
        fix = "pip install pyarrow, or save it as .csv"
        raise InputError(f"a Parquet file, which needs a library; {fix}") from None
    with expecting("a readable Parquet file"):
        file = parquet.ParquetFile(BytesIO(content))
        table.limit_rows(file.metadata.num_rows)
        from_nested(table, file.read().to_pydict())


_BINARY = {
    b"\x93NUMPY": _from_numpy,
    b"PAR1": _from_parquet,
    ZIP: _from_archive,
    b"\xd0\xcf\x11\xe0": _from_workbook,
}
