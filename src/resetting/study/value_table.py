"""The user's table of values with errors, matched with the models and rows of an observable."""

from itertools import product
from typing import NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.observables import Observable
from resetting.observables.data_sets import DataSet
from resetting.observables.grids import GRIDS, MAX_GRID
from resetting.reading.layout import read_values
from resetting.reading.numbers import CellError, looks_missing
from resetting.reading.table import listed
from resetting.study.matching import Matcher, alike
from resetting.study.settings import Study
from resetting.validation import SettingError, suggest, validate


class RowGroup(NamedTuple):
    """Some rows of a table, all of one model. `places` are theirs among the observable's rows."""

    model: Model
    observable: Observable
    rows: list[int]
    places: list[int]


class ValueTable(Matcher):
    def __init__(self, study: Study, data: DataSet, name: str) -> None:
        self.observable = study.observables[name]
        super().__init__(study, data, self.observable.axes(), ["value", "error"])
        self.table = table = read_values(
            data.path, data.decimal, [self.columns.get("value", "value")]
        )
        self.find_columns([*self.rows, *study.model_keys, "value", "error"])
        self.find_parameters(study.model_keys, [each.number for each in table.columns])
        with table.located():
            if len(table.rows) > MAX_GRID:
                raise CellError(MAX_GRID, f"is beyond the limit of {MAX_GRID} rows; bin the data")
            self.roles["value"] = self.column("value")
            self.values, self.errors = self._measured("value"), self._measured("error")
            if not (rows := np.flatnonzero(~np.isnan(self.values)).tolist()):
                raise CellError(0, "neither this row nor any other has a value; check the columns")
            for row in np.flatnonzero(self.errors < 0):
                raise CellError(row, f"the error {self.errors[row]:g} is negative; correct it")
        self._require_errors()
        notes = [f"read {len(rows)} rows from {data.path}", table.account(self.roles), *table.notes]
        if empty := np.compress(np.isnan(self.values), table.lines).tolist():
            notes.append(f"{len(empty)} row(s) with no value skipped: {listed(empty)}")
        self.report = "; ".join(notes)
        needed = [*study.keys_of(name), *self.observable.rows()]
        self.cells = self.coordinates(needed + study.model_keys, needed)
        # Each time has places of its own.
        within = self.rows.keys() - {"t"} if "x" in self.rows else self.rows
        apart = (cells for key, cells in self.cells.items() if key not in within)
        self.groups = list(map(self._group, alike(rows, *apart)))

    def _measured(self, key: str) -> Array:
        """NaN where a cell is empty."""
        if not (column := self.roles.get(key)):
            return np.full(len(self.table.rows), np.nan)
        numbers = column.parse()
        is_empty = np.isnan(numbers) & list(map(looks_missing, column.cells))
        column.require(np.isfinite(numbers) | is_empty, "is not a finite number; correct it")
        return numbers * self.scales.get(key, 1)

    def _require_errors(self) -> None:
        if "error" in self.roles and "value" in self.scales and "error" not in self.scales:
            problem = "scales the value and not its error; add error, as 1 if it needs no scale"
            raise SettingError("scale", problem)
        if self.data.check and not np.any(self.errors[~np.isnan(self.values)] > 0):
            fix = "name their column as in columns: {error: …}"
            raise SettingError("check", f"needs errors, and {self.data.path} has none; {fix}")

    def _group(self, rows: list[int]) -> RowGroup:
        try:
            model = self.model({k: v[rows[0]] for k, v in self.cells.items() if k not in self.rows})
            wanted = {key: [self.cells[key][row] for row in rows] for key in self.rows}
            observable = _on_grids(self.observable, wanted, model).for_model(model)
            observable.require(model)
            return RowGroup(model, observable, rows, _places(observable, wanted) or [0] * len(rows))
        except InputError as error:
            for row in rows if rows[1:] else ():  # the first that fails on its own is to blame
                self._group([row])
            with self.table.located():
                raise CellError(rows[0], f"fits no point of the model: {error}") from None


def _on_grids(observable: Observable, wanted: dict[str, list], model: Model) -> Observable:
    """With grids that hold these values of the columns of its rows."""
    settings = observable.settings()
    settings.pop("bin_width", None)
    settings |= {GRIDS[key]: sorted(set(wanted[key])) for key in wanted.keys() & GRIDS}
    if "n" in wanted:
        settings["renewals"] = max(wanted["n"])
    return validate(type(observable), settings, model.motion.state_numbers)


def _places(observable: Observable, wanted: dict[str, list]) -> list[int]:
    axes = observable.axes()
    for key, values in axes.items():
        for cell in set(wanted[key]).difference(values):
            raise InputError(f"{key} is '{cell}'; {suggest(cell, map(str, values))}")
    place_of = {row: place for place, row in enumerate(product(*axes.values()))}
    return [place_of[row] for row in zip(*wanted.values(), strict=True)]
