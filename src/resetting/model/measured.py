"""The motion whose completion times were measured."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Literal

from pydantic import field_validator

from resetting.model.hitting import EmpiricalHit
from resetting.model.motions import Motion
from resetting.model.runs import Runs
from resetting.validation import Positive


class Measured(Motion):
    """Completion times observed without resetting, read from `file`."""

    kind: Literal["measured"] = "measured"
    file: str
    column: str | None = None
    censored: str | None = None
    cutoff: Positive | None = None
    decimal: Literal["point", "comma"] | None = None

    @field_validator("file", "column", "censored", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, Path | int) else value

    @property
    def uncut_runs(self) -> Runs:
        path = Path(self.file).absolute()
        status = path.stat() if path.is_file() else None
        version = path, status and (status.st_mtime_ns, status.st_size)
        return _read(self.file, self.column, self.censored, self.decimal, version)

    @property
    def runs(self) -> Runs:
        return _cut(self.uncut_runs, self.cutoff)

    def data_files(self) -> list[Path]:
        return [Path(self.file)]

    def data_digest(self) -> str:
        runs = self.uncut_runs
        return hashlib.sha256(runs.times.tobytes() + runs.censored.tobytes()).hexdigest()

    def data_report(self) -> str:
        return self.runs.report()

    def hit(self, start: float, target: float | None) -> EmpiricalHit:
        return self.runs.law


@lru_cache(maxsize=8)
def _read(
    file: str, column: str | None, flags: str | None, decimal: str | None, version: object
) -> Runs:
    """Cached by the file's place and version, so that a sweep reads it once."""
    from resetting.reading.times_file import read_times

    found = read_times(Path(file), column, flags, decimal)
    return Runs(found.times, found.censored, file, found.notes)


_cut = lru_cache(maxsize=32)(Runs.cut_at)
