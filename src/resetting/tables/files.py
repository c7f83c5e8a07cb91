"""Tables on disk. A file appears whole or not at all."""

import csv
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from resetting.errors import InputError

Row = dict[str, Any]
# What a spreadsheet would evaluate, and the apostrophe that is put before it.
_FORMULA = r"'*(?:[=@]|[-+].*[(|!])"
_MARK = rf"^'(?={_FORMULA})"
# Called before any file is replaced, to stop that by raising.
guards: list[Callable[[], None]] = []


@contextmanager
def replacing(path: str | Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Write beside `path`, and rename over it once all is on the disk."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open(mode, **text) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            for guard in guards:
                guard()
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}; fix that and run again"
        ) from None


def own_file(wanted: Path, is_ours: Callable[[bytes], bool]) -> Path:
    """`wanted`, or NAME-2, NAME-3 and so on where a file of the user's has that name."""
    path, number = wanted, 1
    while path.is_symlink() or path.is_dir() or (path.exists() and not is_ours(path.read_bytes())):
        number += 1
        path = wanted.with_stem(f"{wanted.stem}-{number}")
    return path


def as_json(content: Any, indent: int | None = None) -> str:
    return json.dumps(content, indent=indent, ensure_ascii=False, default=lambda a: a.tolist())


def write_json(path: str | Path, content: Any, indent: int | None = None) -> None:
    with replacing(path) as file:
        print(as_json(content, indent), file=file)


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def write_table(
    path: str | Path, rows: Iterable[Mapping[str, Any]], leading: Iterable[str] = ()
) -> None:
    """Floats are written so that they read back exactly, and NaN as an empty cell."""
    rows = list(rows)
    columns = dict.fromkeys([*leading, *(name for row in rows for name in row)])
    with replacing(path) as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(
            {name: _as_text(value) for name, value in row.items() if value == value} for row in rows
        )


def _as_text(value: Any) -> Any:
    """A spreadsheet takes an apostrophe to mean that what follows is no formula."""
    return f"'{value}" if isinstance(value, str) and re.match(_FORMULA, value) else value


def in_a_line(notes: Iterable[Any]) -> str:
    """Each note once, without the empty ones."""
    return "; ".join(dict.fromkeys(map(str, filter(None, notes))))


def rows_of(columns: Mapping[str, Any], count: int | None = None) -> list[Row]:
    """Columns to rows. A scalar is repeated in each."""
    plain = {name: c.tolist() if hasattr(c, "tolist") else c for name, c in columns.items()}
    if count is None:
        count = max(len(column) for column in plain.values() if isinstance(column, list))
    return [
        {name: c[row] if isinstance(c, list) else c for name, c in plain.items()}
        for row in range(count)
    ]


def read_table(path: str | Path, text: Iterable[str] = ()) -> Any:
    """As a pandas DataFrame, which only the later stages pay for importing.

    The columns in `text` hold names, even if those look like numbers.
    """
    import pandas as pd

    # From version 3.1 on, floats are read back exactly by default, and the option is deprecated.
    older = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    options: dict[str, Any] = {"float_precision": "round_trip"} if older else {}
    options["dtype"] = dict.fromkeys(text, str)
    # A state may be called NA or null.
    table = pd.read_csv(path, keep_default_na=False, na_values=["", "nan"], **options)
    is_marked = b"'" in Path(path).read_bytes()
    return table.replace(re.compile(_MARK), "", regex=True) if is_marked else table


def text_columns(entry: Mapping[str, Any]) -> list[str]:
    """Of an observable's tables, by its `entry` under `looks` in settings.json."""
    return [
        "label",
        "ends_at",
        "name",
        *entry.get("named", []),
        *["x"] * entry.get("is_by_state", False),
    ]


def read_rows(path: str | Path, most: int | None = None) -> list[dict[str, str]]:
    """As text."""
    with Path(path).open(encoding="utf-8", errors="replace", newline="") as file:
        rows = islice(csv.DictReader(file, restval=""), most)
        return [
            {k: re.sub(_MARK, "", v) if v[:1] == "'" else v for k, v in row.items()} for row in rows
        ]
