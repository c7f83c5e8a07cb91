"""The motion whose completion times were measured."""

import hashlib
from abc import abstractmethod
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator

from resetting.measured.empirical import Empirical
from resetting.measured.runs import Runs
from resetting.model.blame import reading
from resetting.model.boundaries import Boundaries
from resetting.model.motions.base import Motion
from resetting.model.part import OPTIONAL, Conflict, DecimalMark
from resetting.reading.durations import as_time_in, number_or_duration
from resetting.reading.text import version_of
from resetting.validation import Flag, Text, prefixed

if TYPE_CHECKING:
    from resetting.reading.times_file import Times


def _conditions(given: object) -> object:
    if isinstance(given, dict):
        return [f"{column}={value}" for column, value in given.items()]
    return [given] if isinstance(given, str) else given


class FromRuns(Motion):
    """A motion whose completion time is only estimated, from a sample."""

    has_positions = False

    @property
    @abstractmethod
    def measured_runs(self) -> Runs: ...

    def hitting_time(self, start: float, boundaries: Boundaries) -> Empirical:
        return self.measured_runs.law

    def identity(self) -> str:
        return self.measured_runs.digest

    def data_warnings(self) -> list[str]:
        return self.measured_runs.warnings()


class Sample(FromRuns):
    """Runs that are at hand already, such as one group of a file."""

    runs: Any

    @property
    def measured_runs(self) -> Runs:
        return self.runs


class Measured(FromRuns):
    r"""A process whose completion times were measured without resetting.

    Parameters
    ----------
    file : str or Path
        A table of run times, in any format that ``resetting advise`` reads.
    column, start, end : str, optional
        The column of the times, or two of timestamps.
    completed, censored, failed : str, optional
        The rows with each outcome, as COLUMN or COLUMN=VALUE.
    cutoff : float or str, optional
        Runs that reached this time were cut off.
    count, by : str, optional
        The columns of the number of runs in a row, and of their group.
    where : sequence of str, optional
        Only the rows that meet each COLUMN=VALUE are used.
    decimal : {"point", "comma"}, optional
        The decimal mark, where it is ambiguous.
    events : bool, optional
        If true, the times are those of successive events, and their intervals are taken.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from resetting import Model, theory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "times.txt").write_text("1\n2\n6\n")
    ...     model = Model(motion=Measured(file=Path(folder, "times.txt")), reset="none")
    ...     print(round(theory.mean_first_passage(model), 6))
    3.0
    """

    kind: Literal["measured"] = "measured"
    file: Text
    column: Text | None = None
    censored: Text | None = None
    cutoff: Annotated[Any, PlainValidator(number_or_duration)] = None
    decimal: DecimalMark = None
    completed: Text | None = None
    failed: Text | None = None
    count: Text | None = None
    where: Annotated[tuple[str, ...] | None, BeforeValidator(_conditions)] = None
    by: Text | None = None
    start: Text | None = None
    end: Text | None = None
    events: Flag | None = OPTIONAL
    _conflicts = (
        Conflict("start", lambda keys: keys.end and not keys.start, "missing; give start and end"),
        Conflict("end", lambda keys: keys.start and not keys.end, "missing; give start and end"),
        Conflict(
            "column",
            lambda keys: keys.start and keys.column,
            "cannot go with start and end; keep one or the other",
        ),
        Conflict("cutoff", lambda keys: keys.cutoff == 0, "must be greater than 0"),
    )

    @property
    def found(self) -> "Times":
        return _read(self, version_of(Path(self.file)))

    @property
    def measured_runs(self) -> Runs:
        return _runs(self.found, self.file, self.cutoff)

    @property
    def quenched_mixture(self) -> list[tuple[float, Motion]]:
        runs = self.measured_runs
        parts = runs.quenched_mixture if runs.by_group else []
        return [(share, Sample(runs=part)) for share, part in parts]

    def data_files(self) -> list[Path]:
        return [Path(self.file)]

    def data_digest(self) -> str:
        found = self.found
        parts = [found.times, found.censored, found.failed, found.groups]
        content = b"".join(part.tobytes() for part in parts if part is not None)
        return hashlib.sha256(content + repr(found.warnings).encode()).hexdigest()

    def data_report(self) -> str:
        return self.measured_runs.report()


@lru_cache(maxsize=8)
def _read(keys: Measured, version: object) -> "Times":
    """So that a sweep reads its file once. `version` only keys the cache."""
    from resetting.reading.times_file import read_times

    return read_times(keys)


@lru_cache(maxsize=32)
def _runs(found: "Times", file: str, cutoff: Any) -> Runs:
    outcomes = found.times, found.censored, found.failed, found.groups
    about = found.unit, found.in_order, found.notes, found.warnings
    with prefixed(f"{file}: "), reading("cutoff"):
        limit = as_time_in(found.unit, cutoff)
    return Runs(*outcomes, *about, file).cut_at(limit)
