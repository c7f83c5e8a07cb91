"""The results of one study, as they lie in a folder."""

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from resetting.checks.statistics import COLUMNS
from resetting.checks.verdict import failures
from resetting.errors import DataWarning, InputError
from resetting.observables import OBSERVABLES
from resetting.pipeline.record import record_in
from resetting.plots.study import study_figure
from resetting.report.results import Status, StudyGroup, data_verdicts
from resetting.tables.files import drawn_from, read_rows, read_table, text_columns
from resetting.validation import suggest

_MOST_FAILURES = 10
# The folders within a study's that hold no tables of results.
_INTERNAL = ("curves", "set-aside")


class Results:
    """The tables and checks of a study. `run_study` and `read_results` make one.

    Parameters
    ----------
    folder : str or Path
        The study's folder in ``results``.

    Attributes
    ----------
    passed : bool
        Whether the run finished, no check failed, and no file has been changed since.
    checks : pandas.DataFrame
        One row for each check.
    tables : dict of pandas.DataFrame
        By observable. Your own data are under ``OBSERVABLE.data``.

    Examples
    --------
    >>> import resetting
    >>> results = resetting.read_results("results/mine")  # doctest: +SKIP
    >>> results.tables["first_passage"].theory  # doctest: +SKIP
    """

    def __init__(self, folder: str | os.PathLike) -> None:
        self.folder = Path(os.path.abspath(Path(folder).expanduser()))
        self._record = record_in(self.folder)
        if not self._record:
            others = [each.name for each in self.folder.glob("*/") if record_in(each)]
            example = Path(folder, others[0]) if others else "results/NAME"
            raise InputError(f"{folder}: holds no results of one study; name one, as in {example}")
        self._entries = self._record.get("looks", {})
        self.tables: dict[str, DataFrame] = {
            file.relative_to(self.folder).as_posix().removesuffix(".csv"): self._read(file)
            for file in sorted(self.folder.rglob("*.csv"))
            if file.parent.name not in _INTERNAL or file.parent == self.folder
        }
        verdicts = self.tables.keys() & {"checks", "claims"}
        rows = (row for name in verdicts for row in read_rows(self.folder / f"{name}.csv"))
        self._failures = list(failures(rows))
        change, self._remarks = "", ["Not verified: the folder was moved out of results/."]
        if self.folder.parent.name == "results":
            group = StudyGroup(root := self.folder.parents[1], self.folder.name, home=root)
            change, self._remarks = group.alteration, list(_remarks(group))
        if not (has_checks := "checks" in self.tables):
            self._remarks.append("The run did not finish, so nothing was checked.")
        self.checks: DataFrame = self.tables.pop("checks", DataFrame(columns=COLUMNS))
        self.passed: bool = has_checks and not (self._failures or change)
        if change:
            warnings.warn(f"{folder}: {change}; run the study again", DataWarning, stacklevel=3)

    def _read(self, file: Path) -> DataFrame:
        return read_table(file, text_columns(self._entries.get(file.name.split(".")[0], {})))

    def __repr__(self) -> str:
        count = f"{self.checks.passed.sum()} of {len(self.checks)} checks passed"
        state = "passed" if self.passed else "FAILED" if self._failures else "NOT PASSED"
        lines = [f"FAILED {line}" for line in self._failures[:_MOST_FAILURES]]
        if more := len(self._failures[_MOST_FAILURES:]):
            lines.append(f"and {more} more, in .checks")
        lines += [*self._remarks, f"tables: {', '.join(self.tables)}"]
        return "\n  ".join([f"Results of {self.folder.name}: {state} ({count})", *lines])

    def plot(self, name: str, ax: Axes | Sequence[Axes] | None = None) -> Any:
        """Draw an observable on your axes, in your Matplotlib style.

        Parameters
        ----------
        name : str
            The observable.
        ax : Axes or sequence of Axes, optional
            By default those of a new pyplot figure. Second axes get the residuals of your data, or
            the least mean time of ``optimum``.

        Returns
        -------
        Axes or sequence of Axes
            `ax`.

        Examples
        --------
        >>> results.plot("first_passage", ax=ax).set_title("Ours")  # doctest: +SKIP
        """
        (study, *others) = self._record["studies"].values()
        if others:
            raise InputError("the paper's figures are in figures/paper; draw others from .tables")
        drawable = [each for each in study["observe"] if each in self.tables]
        if name not in drawable:
            raise InputError(f"name: no table '{name}' to draw; {suggest(name, drawable)}")
        if ax is None:
            ax = import_module("matplotlib.pyplot").subplots(layout="constrained")[1]
        axes = list(np.ravel(np.array(ax, object)))
        if not axes or not all(isinstance(each, Axes) for each in axes):
            raise InputError("ax: must be Matplotlib's Axes, as from plt.subplots()[1]")
        # Version 0.1 stored no plot specification.
        default = asdict(OBSERVABLES[name].plot) | {"keys": list(study["sweep"][0])}
        entry = self._entries.get(name, default)
        files = map(self.folder.joinpath, drawn_from(name, entry))
        study_figure(entry, "", list(filter(Path.is_file, files)), axes)
        return ax


def _remarks(group: StudyGroup) -> Iterator[str]:
    if group.status is Status.INCOMPLETE:
        yield "Some tables or figures are missing."
    elif not group.is_current:
        yield f"They are {group.summary}."
    # Like the checks, these still hold for the tables when only the code has changed since.
    for name in () if group.alteration else group.comparisons:
        yield from data_verdicts(group.rows(group.path(f"{name}.data.csv")))


def read_results(folder: str | os.PathLike) -> Results:
    """Open the results of a study that has run.

    Parameters
    ----------
    folder : str or Path
        Such as ``results/mine``.

    Returns
    -------
    Results
        With a `DataWarning` if the study or a table was changed after the run.

    Examples
    --------
    >>> import resetting
    >>> resetting.read_results("results/mine").passed  # doctest: +SKIP
    True
    """
    return Results(folder)
