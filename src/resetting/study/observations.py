"""The user's data, read, and matched with the models and rows at which they were taken."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.measured.runs import Runs
from resetting.model.states import states_in_scope
from resetting.numerics.arrays import Array
from resetting.observables import Observable
from resetting.observables.base import NO_THEORY_COLUMN
from resetting.observables.grids import MAX_GRID
from resetting.observables.point import cell_of
from resetting.reading.layout import listed
from resetting.reading.numbers import looks_numeric
from resetting.reading.values_file import NamedColumns
from resetting.study.data_sets import DataSet
from resetting.study.settings import Point, Study
from resetting.validation import SettingError, as_number, blaming, suggest


@dataclass(frozen=True)
class Values:
    """Some rows of a table, all of one model. `places` are theirs among the observable's rows."""

    point: Point
    observable: Observable
    rows: list[int]
    places: list[int]


@dataclass(frozen=True)
class Observations:
    """Of one data set: a table's `values`, `errors` and `groups`, or else raw `passages`."""

    settings: DataSet
    report: str
    values: Array = field(default_factory=lambda: np.empty(0))
    errors: Array = field(default_factory=lambda: np.empty(0))
    groups: list[Values] = field(default_factory=list)
    passages: list[tuple[Point, Runs]] = field(default_factory=list)


def observations(study: Study, name: str) -> Iterator[Observations]:
    for index, settings in enumerate(study.data_sets(name)):
        with blaming("observe", name, "data", index):
            yield Matcher(study, name, settings).read()


@dataclass
class Matcher:
    study: Study
    name: str
    settings: DataSet

    @property
    def observable(self) -> Observable:
        return self.study.observables[self.name]

    def read(self) -> Observations:
        if not self.observable.has_theory_column:
            raise InputError(NO_THEORY_COLUMN)
        is_raw = self.settings.passages is not None
        if is_raw and not self.observable.takes_passages():
            fix = "give them to first_passage, survival or first_passage_density"
            raise SettingError(("passages",), f"raw times say nothing about this table; {fix}")
        own = ["t"] if is_raw else list(self.observable.rows())
        measured = ["value"] if is_raw else ["value", "error"]
        for block in ("columns", "scale", "at"):
            known = self.study.model_keys + (own if block != "at" or not is_raw else [])
            known += measured if block != "at" else []
            for key in getattr(self.settings, block) or {}:
                if key not in known:
                    raise SettingError(
                        (block, key),
                        "is neither a key of the model nor a coordinate of this table; "
                        f"{suggest(key, known)}",
                    )
        return self._passages() if is_raw else self._table()

    def _choices(self, key: str) -> dict[Any, Any]:
        """What the sweep gives this key, by how a table shows it."""
        return {cell_of(each): each for grids in self.study.sweep for each in grids.get(key, ())}

    def _is_named(self, key: str) -> bool:
        """Whether its values are names and not numbers."""
        if key in (rows := self.observable.rows()):
            return rows[key].dtype.kind == "U"
        is_state = self.study.points[0].model.has_states and key in ("x0", "x_reset", "target")
        return is_state or any(isinstance(each, str) for each in self._choices(key))

    def _fixed(self, key: str) -> Any:
        """Its value for the whole set: from `at`, or the only one that the study has."""
        if (given := (self.settings.at or {}).get(key)) is not None:
            if key in (self.settings.columns or {}):
                raise SettingError(("at", key), "is also under columns; keep one")
            try:
                return given if self._is_named(key) else float(as_number(given))
            except ValueError as error:
                if key in self.observable.rows():
                    raise SettingError(("at", key), str(error)) from None
                return given  # a formula, which the model judges
        if key in (rows := self.observable.rows()):
            values = np.unique(rows[key]).tolist()
        else:
            values = list(self._choices(key))
        return values[0] if len(values) == 1 else None

    def _point(self, cells: dict[str, Any]) -> Point:
        values = {key: next(iter(self._choices(key).values())) for key in self.study.swept}
        values |= {key: self._choices(key).get(cell, cell) for key, cell in cells.items()}
        try:
            point = self.study.point_at(values)
        except SettingError as error:
            key = ".".join(map(str, error.path[1:]))
            raise InputError(f"{key}: {error.problem}") from None
        self.observable.require(point.model)
        return replace(point, values=cells)

    def _scale(self, key: str) -> float:
        return (self.settings.scale or {}).get(key, 1.0)

    def _passages(self) -> Observations:
        settings, columns = self.settings, self.settings.columns or {}
        keys = [*self.study.keys_of(self.name), *columns, *(settings.at or {})]
        fixed = {key: self._fixed(key) for key in keys if key not in ("t", "value")}
        varying = [key for key, value in fixed.items() if value is None or key in columns]
        if len(varying) > 1:
            problem = f"raw times can have a column for only one of {', '.join(varying)}"
            raise SettingError(("at",), f"{problem}; give the others here")
        by = columns.get(varying[0], varying[0]) if varying else None
        reader = settings.reader(by, columns.get("value") or columns.get("t"))
        try:
            runs = reader.measured_runs
        except InputError as error:
            if f"by: no column '{by}'" not in str(error):
                raise
            key = varying[0]
            raise InputError(
                f"{settings.path}, line 1: no column '{by}'; say where these times were measured, "
                f"as in at: {{{key}: 1}}, or name the column as in columns: {{{key}: …}}"
            ) from None
        if runs.failed.any():
            raise InputError(
                f"{settings.path}: {runs.failed.sum()} runs failed, which no path does; "
                "name them under censored, or leave them out with where"
            )
        report = runs.report()
        runs = replace(runs, times=runs.times * self._scale("value") * self._scale("t"))
        if not varying:
            return Observations(settings, report, passages=[(self._point(fixed), runs)])
        groups = defaultdict(list)
        for row, cell in enumerate(np.asarray(runs.groups).tolist()):
            is_number = looks_numeric(cell) and not self._is_named(varying[0])
            number = float(cell.replace(",", ".")) * self._scale(varying[0]) if is_number else None
            groups[cell if number is None else number].append(row)
        passages = []
        for cell, rows in groups.items():
            source = f"{settings.path}, the rows with {by} = {cell}"
            try:
                point = self._point(fixed | {varying[0]: cell})
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
            some = Runs(runs.times[rows], runs.censored[rows], runs.failed[rows], source=source)
            passages.append((point, some))
        return Observations(settings, report, passages=passages)

    def _column(self, file: NamedColumns, key: str) -> int | None:
        if (name := (self.settings.columns or {}).get(key)) is None:
            # A parameter may go by its own name, in its own case, unless that column is taken.
            short, header = key.removeprefix("parameters."), file.table.header or ()
            taken = [
                *(self.settings.columns or {}).values(),
                *self.observable.rows(),
                "value",
                "error",
            ]
            is_free = short in header and header.index(short) not in map(file.find, taken)
            return header.index(short) if is_free else file.find(key)
        if (found := file.find(name)) is None:
            raise file.lacks(name, key)
        return found

    def _coordinates(self, file: NamedColumns) -> dict[str, list[Any]]:
        needed = self.study.keys_of(self.name) + list(self.observable.rows())
        coordinates: dict[str, list[Any]] = {}
        for key in dict.fromkeys([*needed, *self.study.model_keys]):
            fixed = self._fixed(key)
            column = None if key in (self.settings.at or {}) else self._column(file, key)
            if column is not None and self._is_named(key):
                coordinates[key] = file.table.column(column)
            elif column is not None:
                # Rounded, so that a scaled value is the same number as that in the sweep.
                scaled = file.numbers(column) * self._scale(key)
                coordinates[key] = [float(f"{each:.15g}") for each in scaled]
            elif fixed is not None:
                coordinates[key] = [fixed] * len(file.table.rows)
            elif key in needed:
                raise InputError(f"{file.lacks(key, key)}, or give its value as at: {{{key}: …}}")
        return coordinates

    def _table(self) -> Observations:
        settings = self.settings
        wanted = [(settings.columns or {}).get("value", "value")]
        file = NamedColumns.read(settings.path, wanted, settings.decimal)
        if len(file.table.rows) > MAX_GRID:
            raise file.error_at(MAX_GRID, f"is beyond the limit of {MAX_GRID} rows; bin the data")
        if (column := self._column(file, "value")) is None:
            raise file.lacks("value", "value")
        values = file.numbers(column, may_be_missing=True) * self._scale("value")
        errors = self._errors(file)
        if not (rows := np.flatnonzero(~np.isnan(values)).tolist()):
            raise file.error_at(0, "neither this row nor any other has a value; check the columns")
        if settings.check and not np.any(errors[rows] > 0):
            raise SettingError(("check",), f"needs errors; {file.lacks('error', 'error')}")
        keys = [*self.observable.rows(), *self.study.model_keys, "value", "error"]
        columns = {key: self._column(file, key) for key in keys if key not in (settings.at or {})}
        roles = {key: index for key, index in columns.items() if index is not None}
        notes = [
            f"read {len(rows)} rows from {settings.path}",
            file.table.account(roles),
            *file.table.notes,
        ]
        if empty := [file.table.lines[row] for row in np.flatnonzero(np.isnan(values))]:
            notes.append(f"{len(empty)} row(s) with no value skipped: {listed(empty)}")
        return Observations(settings, "; ".join(notes), values, errors, self._groups(file, rows))

    def _errors(self, file: NamedColumns) -> Array:
        if (column := self._column(file, "error")) is None:
            return np.full(len(file.table.rows), np.nan)
        scales = self.settings.scale or {}
        if "value" in scales and "error" not in scales:
            problem = "scales the value and not its error; add error, as 1 if it needs no scale"
            raise SettingError(("scale",), problem)
        errors = file.numbers(column, may_be_missing=True)
        for row in np.flatnonzero(errors < 0).tolist():
            raise file.error_at(row, f"the error {errors[row]:g} is negative; correct it")
        return errors * self._scale("error")

    def _groups(self, file: NamedColumns, rows: list[int]) -> list[Values]:
        coordinates = self._coordinates(file)
        own = {key: coordinates.pop(key) for key in self.observable.rows()}
        # Each time has places of its own.
        apart = [*coordinates.values(), *([own["t"]] if {"t", "x"} <= set(own) else [])]
        members = defaultdict(list)
        for row in rows:
            members[tuple(column[row] for column in apart)].append(row)

        def group(rows: list[int]) -> Values:
            point = self._point({key: column[rows[0]] for key, column in coordinates.items()})
            wanted = {key: [column[row] for row in rows] for key, column in own.items()}
            with states_in_scope(point.model.motion.state_numbers):
                observable = self.observable.at(wanted).for_model(point.model)
            observable.require(point.model)
            return Values(point, observable, rows, _places(observable, wanted, len(rows)))

        groups = []
        for some in members.values():
            try:
                groups.append(group(some))
            except InputError:
                for row in some:  # the first that fails on its own is to blame
                    try:
                        group([row])
                    except InputError as error:
                        raise file.error_at(row, f"fits no point of the model: {error}") from None
                raise
        return groups


def _places(observable: Observable, wanted: dict[str, list[Any]], count: int) -> list[int]:
    if not wanted:
        return [0] * count
    rows = observable.rows()
    for key, cells in wanted.items():
        for cell in set(cells) - set(rows[key].tolist()):
            raise InputError(f"{key} is '{cell}'; {suggest(cell, map(str, np.unique(rows[key])))}")
    ours = zip(*(column.tolist() for column in rows.values()), strict=True)
    place_of = {row: place for place, row in enumerate(ours)}
    return [place_of[row] for row in zip(*wanted.values(), strict=True)]
