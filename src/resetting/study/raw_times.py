"""The user's raw first-passage times, with the values of the model's keys in each run."""

from dataclasses import replace

import numpy as np

from resetting.checks.labels import equations
from resetting.errors import InputError
from resetting.fitting.groups import decoded
from resetting.measured.runs import Runs
from resetting.model.motions.measured import Measured
from resetting.observables.data_sets import DataSet
from resetting.observables.point import Point
from resetting.reading.layout import read_table
from resetting.reading.other_columns import Unexplained
from resetting.study.fits import FitData
from resetting.study.matching import Matcher, alike
from resetting.study.settings import Study
from resetting.validation import as_list, prefixed


class RawTimes(Matcher):
    """The keys that are `needed` or `optional` are looked for in columns of their names."""

    def __init__(self, study: Study, data: DataSet, needed: list[str], optional: list[str]) -> None:
        super().__init__(study, data, {}, ["t", "value"])
        self.table = table = read_table(
            data.path, data.decimal, as_list(data.measured(None).column)
        )
        keys = needed + optional
        self.find_columns(keys)
        # A column with a fitted parameter's own name holds no condition.
        self.find_parameters(set(keys).difference(study.free), self._measured().found.unused)
        motion = self._measured()
        self.unused, runs = motion.found.unused, replace(motion.measured_runs, groups=None)
        for warning in runs.reading_warnings:
            is_condition = any(f"column {c} " in warning for c in self.roles.values())
            if isinstance(warning, Unexplained) and not is_condition:
                raise InputError(f"{data.path}: {warning}")
        if runs.failed.any():
            raise InputError(
                f"{data.path}: {runs.failed.sum()} runs failed, which no path does; "
                "name them under censored, or leave them out with where"
            )
        self.report, self.lines = runs.report(), motion.found.lines
        self.scale = self.scales.get("value", 1) * self.scales.get("t", 1)
        self.runs = replace(runs, times=runs.times * self.scale)
        table.keep(np.searchsorted(table.lines, self.lines))  # one row for each run
        self.roles = {key: table.column(str(self.roles[key].number), key) for key in self._varying}
        found = self.coordinates([*self.at, *self.roles, *needed], needed)
        self.conditions = {key: np.array(values) for key, values in found.items()}

    @property
    def _varying(self) -> list[str]:
        return [key for key in self.roles if key not in ("t", "value")]

    def _measured(self) -> Measured:
        """The first condition is taken for the groups, within which events follow each other."""
        return self.data.measured(next((self.roles[key].option for key in self._varying), None))


class Passages(RawTimes):
    """For an observable: the runs of each model."""

    def __init__(self, study: Study, data: DataSet, name: str) -> None:
        super().__init__(study, data, list(study.varying(name)), [])
        keys = study.keys_of(name)
        self.by_model: list[tuple[Point, Runs]] = []
        for rows in alike(range(self.runs.times.size), *self.conditions.values()):
            own = {key: column.item(rows[0]) for key, column in self.conditions.items()}
            source = f"{data.path}, the rows with {equations(own)}" if own else str(data.path)
            with prefixed(f"{source}: "):
                cells = {key: self.fixed(key) for key in keys} | own
                point = Point(cells, self.model(cells))
                study.observables[name].require(point.model)
            self.by_model.append((point, self.runs.only(rows, source=source)))


class FittedTimes(RawTimes):
    """For a fit. A condition that is overlooked would pool runs that differ, so all are named."""

    def __init__(self, study: Study, data: FitData) -> None:
        study.first_model.require("passage")
        super().__init__(study, data, study.swept, study.model_keys)
        codes: dict = (
            dict(data.ends_at) if isinstance(data.ends_at, dict) else {"column": data.ends_at}
        )
        with self.table.located():
            name = codes.pop("column", None)
            column = self.table.column(name, "ends_at") if name else self.table.find("ends_at")
        self.ends_at = decoded(column, codes, self.runs.censored)
        used = [each.name or str(each) for each in [*self.roles.values(), column] if each]
        others = [each for each in self.table.columns if each.name and each.name not in used]
        unused = [str(each) for each in others if each.number in self.unused]
        if used:
            self.report += f"; also used for the fit: {', '.join(used)}"
        if unused:
            self.report += f"; not used: {', '.join(unused)[:200]} (name a condition under columns)"
