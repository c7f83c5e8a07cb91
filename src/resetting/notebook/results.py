"""The results of one study, as they lie in a folder."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pandas import DataFrame

from resetting.checks.statistics import COLUMNS
from resetting.checks.verdict import failures
from resetting.errors import DataWarning, InputError
from resetting.observables import OBSERVABLES
from resetting.pipeline.record import record_in
from resetting.report.results import Family, Standing
from resetting.tables.files import read_rows, read_table, text_columns
from resetting.validation import suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(os.path.abspath(Path(folder).expanduser()))
        self._record = record_in(self.folder)
        if not self._record:
            others = [each.name for each in self.folder.glob("*/") if record_in(each)]
            example = Path(folder, others[0]) if others else "results/NAME"
            raise InputError(f"{folder}: holds no results of one study; name one, as in {example}")
        files = {
            file.relative_to(self.folder).as_posix().removesuffix(".csv"): file
            for file in sorted(self.folder.rglob("*.csv"))
            if file.parent.name not in _INTERNAL or file.parent == self.folder
        }
        self.tables: dict[str, DataFrame] = {name: self._read(file) for name, file in files.items()}
        has_checks = "checks" in self.tables
        self.checks: DataFrame = self.tables.pop("checks", DataFrame(columns=list(COLUMNS)))
        verdicts = [files[name] for name in ("checks", "claims") if name in files]
        self._failures = list(failures(row for file in verdicts for row in read_rows(file)))
        change, self._remarks = self._standing()
        if not has_checks:
            self._remarks.append("The run did not finish, so nothing was checked.")
        self.passed: bool = has_checks and not (self._failures or change)
        if change:
            warnings.warn(f"{folder}: {change}; run the study again", DataWarning, stacklevel=3)

    def _read(self, file: Path) -> DataFrame:
        entry = self._record.get("looks", {}).get(file.name.partition(".")[0], {})
        try:
            return read_table(file, text_columns(entry))
        except (OSError, ValueError) as error:
            raise InputError(f"{file}: not a readable table ({error}); run it again") from None

    def _standing(self) -> tuple[str, list[str]]:
        """What has been changed since the run, and all that the user should know."""
        if self.folder.parent.name != "results":
            return "", ["Not verified: the folder was moved out of results/."]
        root = self.folder.parent.parent
        family = Family(root, self.folder.name, home=root)
        remarks = [] if family.standing is Standing.CURRENT else [f"They are {family.summary}."]
        if family.standing is Standing.INCOMPLETE:
            remarks = ["Some tables or figures are missing."]
        for name in self._record.get("comparisons", {}):
            remarks += family.data_verdicts(name)
        return family.alteration, remarks

    def __repr__(self) -> str:
        count = f"{int(self.checks.passed.sum())} of {len(self.checks)} checks passed"
        state = "passed" if self.passed else "FAILED" if self._failures else "NOT PASSED"
        lines = [f"Results of {self.folder.name}: {state} ({count})"]
        lines += [f"  FAILED {line}" for line in self._failures[:_MOST_FAILURES]]
        if more := len(self._failures[_MOST_FAILURES:]):
            lines.append(f"  and {more} more, in .checks")
        lines += [f"  {remark}" for remark in self._remarks]
        return "\n".join([*lines, f"  tables: {', '.join(self.tables)}"])

    def plot(self, name: str, ax: "Axes | Sequence[Axes] | None" = None) -> Any:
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
        from matplotlib.axes import Axes

        from resetting.plots.study import study_figure

        (study, *others) = self._record["studies"].values()
        if others:
            raise InputError("the paper's figures are in figures/paper; draw others from .tables")
        drawable = [each for each in study["observe"] if each in self.tables]
        if name not in drawable:
            raise InputError(f"name: no table '{name}' to draw; {suggest(name, drawable)}")
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        axes = list(np.ravel(np.array(ax, object)))
        if not axes or not all(isinstance(each, Axes) for each in axes):
            raise InputError("ax: must be Matplotlib's Axes, as from plt.subplots()[1]")
        settings = self._entry(name, study).get("settings", {})
        names = [name, f"curves/{name}", f"{name}.data"]
        names += [settings["over"], f"curves/{settings['over']}"] if "over" in settings else []
        names += [f"curves/{name}.inset"] if "inset" in settings else []
        files = [self.folder / f"{each}.csv" for each in names]
        study_figure(self._entry(name, study), "", [file for file in files if file.is_file()], axes)
        return ax

    def _entry(self, name: str, study: dict[str, Any]) -> dict[str, Any]:
        if entry := self._record.get("looks", {}).get(name):
            return entry

        # Earlier versions stored no look.
        return asdict(OBSERVABLES[name].look) | {"keys": list(study["sweep"][0])}


def read_results(folder: str | os.PathLike[str]) -> Results:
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
