"""The motion whose completion times were measured."""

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
    def runs(self) -> Runs:
        path = Path(self.file).absolute()
        status = path.stat() if path.is_file() else None
        return _read(self, path, status and (status.st_mtime_ns, status.st_size))

    def hit(self, start: float, target: float | None) -> EmpiricalHit:
        return self.runs.law


@lru_cache(maxsize=4)
def _read(motion: Measured, path: Path, version: object) -> Runs:
    """Cached by the file's place and version, so that a sweep reads it once."""
    from resetting.reading.times_file import read_times

    found = read_times(Path(motion.file), motion.column, motion.censored, motion.decimal)
    return Runs(found.times, found.censored, motion.file, found.notes).cut_at(motion.cutoff)
