"""Tell a file's format by its first bytes, unpack it within the limits, and read its cells."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading import cells as limits
from resetting.reading.cells import WAY_OUT, Cells, as_text, limit_rows
from resetting.reading.delimited import from_arff, from_text
from resetting.reading.json_file import from_json
from resetting.reading.text import decode, read_bytes

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_READ = {
    b"MATLAB": "a MATLAB .mat file; export the times with writematrix(times, 'times.csv')",
    b"\x89HDF": "an HDF5 file; export the times as .csv or .npy",
    b"SQLite": "an SQLite database; export the times with sqlite3 -csv -header",
    b"ARROW1": "a Feather file; export the times as .csv",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"RDX": "an R data file; export the times with write.csv",
    b"X\n\0\0": "an R data file; export the times with write.csv",
    b"\x80\x04": "a Python pickle, which is not safe to open; save the times as .csv or .npy",
    b"\x80\x05": "a Python pickle, which is not safe to open; save the times as .csv or .npy",
    b"%PDF": "a PDF; save the times as .csv",
    b"<?xml": "XML; export the times as .csv",
}
# A workbook's XML is several times as long as its numbers.
_XML_FACTOR = 4
_MOST_WORKBOOK_CELLS = 50_000_000


def read_cells(path: Path, decimal: str | None, holds_names: bool = False) -> Cells:
    return cells_of(content_of(path), path, decimal, holds_names)


def content_of(path: Path) -> bytes:
    return _unpacked(read_bytes(path, limits.MAX_BYTES, WAY_OUT), path)


def cells_of(content: bytes, path: Path, decimal: str | None, holds_names: bool) -> Cells:
    """A file that `holds_names` may have no number in it, and has no durations."""
    for start, what in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(f"{path}: not read, since it is {what}")
    if content.startswith(b"\x93NUMPY"):
        return _from_numpy(content, path, decimal)
    if content.startswith(b"PAR1"):
        return _from_parquet(content, path, decimal)
    if content.startswith(b"PK\x03\x04"):
        return _from_archive(content, path, decimal)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return _from_workbook(content, path, decimal)
    text = decode(content, path)
    if re.match(r'\s*(\[\s*[-\d"\[{\]n]|\{\s*["}])', text) and (
        cells := from_json(text, path, decimal)
    ):
        return cells
    try:
        if re.search(r"(?im)^@attribute\s", text[:100_000]):
            return from_arff(text, path)
        return from_text(text, path, decimal, holds_names)
    except csv.Error as error:
        raise InputError(f"{path}: not readable as CSV ({error}); check its quotes") from None


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(f"{path}: unpacks to more than the limit of {limit / 1e6:g} MB; {WAY_OUT}")


def _unpacked(content: bytes, path: Path) -> bytes:
    for start, opened in _PACKED.items():
        if content.startswith(start):
            try:
                content = opened(io.BytesIO(content)).read(limits.MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{path}: cannot be unpacked ({error}); pack it again") from None
            if len(content) > limits.MAX_BYTES:
                raise _too_large(path, limits.MAX_BYTES)
    return content


def _from_archive(content: bytes, path: Path, decimal: str | None) -> Cells:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        names, size = archive.namelist(), sum(part.file_size for part in archive.infolist())
        is_numpy = all(name.endswith(".npy") for name in names)
        if size > (limit := limits.MAX_BYTES * (1 if is_numpy else _XML_FACTOR)):
            raise _too_large(path, limit)
        heads = [archive.open(name).read(2000) for name in names if "worksheets/" in name]
    except (zipfile.BadZipFile, zlib.error, RuntimeError):
        raise InputError(
            f"{path}: not a readable .xlsx workbook or .npz; save it as .csv"
        ) from None
    if is_numpy:
        return _from_numpy(content, path, decimal)
    if not heads and "content.xml" not in names:
        raise InputError(f"{path}: not read, since it is a zip archive; unpack it first")
    for letters, rows in re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)', b"".join(heads)):
        if 26 ** (len(letters) - 1) * (letters[0] - 64) * int(rows) > _MOST_WORKBOOK_CELLS:
            raise InputError(f"{path}: a sheet spans too many cells; copy the times to a .csv")
    return _from_workbook(content, path, decimal)


def _from_workbook(content: bytes, path: Path, decimal: str | None) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    filled, notes = {}, []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in book.sheets_metadata:
            if sheet.visible != SheetVisibleEnum.Visible:
                notes.append(f"hidden sheet '{sheet.name}' skipped")
                continue
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            texts = ([as_text(value, decimal) for value in row] for row in rows)
            cells = Cells(notes=notes, is_workbook=True).extend(enumerate(texts, 1), path)
            if any(re.match(r"[-+]?\d", cell) for row in cells.rows[:1000] for cell in row):
                filled[sheet.name] = cells
    except CalamineError as error:
        raise InputError(f"{path}: not a readable workbook ({error}); save it as .csv") from None
    if len(filled) > 1:
        raise InputError(f"{path}: several sheets hold numbers ({', '.join(filled)}); keep one")
    return next(iter(filled.values()), Cells(is_workbook=True))


def _listed(array: Any) -> list[Any]:
    """NumPy would turn a time in nanoseconds into a bare integer."""
    if array.dtype.kind == "m":
        return [f"{seconds:.9f} s" for seconds in (array / np.timedelta64(1, "s")).tolist()]
    return array.astype(str).tolist() if array.dtype.kind in "MS" else array.tolist()


def _from_numpy(content: bytes, path: Path, decimal: str | None) -> Cells:
    try:
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        named = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: not a plain array ({error}); save one of numbers") from None
    arrays = {name: np.atleast_1d(array.squeeze()) for name, array in named.items()}
    length = max(map(len, arrays.values()))
    columns: dict[str, Array] = {}
    skipped = [name for name, array in arrays.items() if array.size == 1 < length]
    for name, array in arrays.items():
        if name in skipped:
            continue
        if array.ndim > 2 or len(array) != length:
            shapes = ", ".join(f"{key} {each.shape}".strip() for key, each in arrays.items())
            raise InputError(
                f"{path}: holds no single table ({shapes}); save a flat array of times"
            )
        limit_rows(array.size, path)
        if array.dtype.names:
            columns |= {field: array[field] for field in array.dtype.names}
        elif array.ndim == 2:
            columns |= {f"{name} {k}".strip(): column for k, column in enumerate(array.T, 1)}
        else:
            columns[name] = array
    cells = Cells.of_columns({name: _listed(c) for name, c in columns.items()}, path, decimal)
    if "" in named and not named[""].dtype.names:
        cells.header = ()
    cells.notes += [f"single value(s) skipped: {', '.join(skipped)}"] if skipped else []
    return cells


def _from_parquet(content: bytes, path: Path, decimal: str | None) -> Cells:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        fix = "pip install pyarrow, or save it as .csv"
        raise InputError(f"{path}: a Parquet file, which needs a library; {fix}") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        limit_rows(file.metadata.num_rows, path)
        return Cells.of_columns(file.read().to_pydict(), path, decimal)
    except (ArrowException, OSError) as error:
        raise InputError(
            f"{path}: not a readable Parquet file ({error}); save it as .csv"
        ) from None
