"""The motion whose completion times were measured."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import field_validator

from resetting.model.empirical import EmpiricalHit
from resetting.model.motions.base import Motion
from resetting.model.propagator import Boundaries
from resetting.model.runs import Runs
from resetting.validation import Positive

if TYPE_CHECKING:
    from resetting.reading.times_file import Times


class Measured(Motion):
    """Completion times observed without resetting. `reading` gets them from `file`."""

    has_positions = False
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
    def _times(self) -> "Times":
        from resetting.reading.times_file import cached_times

        return cached_times(Path(self.file), self.column, self.censored, self.decimal)

    @property
    def measured_runs(self) -> Runs:
        return _runs(self._times, self.file, self.cutoff)

    def hitting_time(self, start: float, boundaries: Boundaries) -> EmpiricalHit:
        return self.measured_runs.law

    def identity(self) -> str:
        return self.measured_runs.digest

    def data_files(self) -> list[Path]:
        return [Path(self.file)]

    def data_digest(self) -> str:
        found = self._times
        return hashlib.sha256(found.times.tobytes() + found.censored.tobytes()).hexdigest()

    def data_report(self) -> str:
        return self.measured_runs.report()


@lru_cache(maxsize=32)
def _runs(found: "Times", file: str, cutoff: float | None) -> Runs:
    return Runs(found.times, found.censored, file, found.notes).cut_at(cutoff)
