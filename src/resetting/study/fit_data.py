"""The data of a study's fit, read and checked."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading.values_file import NamedColumns
from resetting.study.fit_settings import FitData
from resetting.study.observations import Matcher, Observations
from resetting.study.settings import Study
from resetting.validation import SettingError, blaming, suggest


class RawTimes(NamedTuple):
    times: Array
    censored: Array
    ends_at: Array | None
    conditions: dict[str, Any]
    lines: Array | None
    report: str


def fit_data(study: Study) -> RawTimes | Observations:
    assert study.fit
    model = study.points[0].model
    for key in study.fit.free:
        with blaming("fit", "free"):
            model.value_of(key)
            if key in study.swept or key.split(".")[0] in study.swept:
                raise InputError(f"{key} is also swept; keep one")
    data = study.fit.data
    with blaming("fit", "data"):
        return _raw_times(study, data) if data.passages else _values(study, data)


def _values(study: Study, data: FitData) -> Observations:
    names = [name for name, each in study.observables.items() if each.has_theory_column]
    name = data.observable or (names[0] if len(names) == 1 else "")
    if name not in names:
        problem = f"must name the observable that the table holds; {suggest(name, names)}"
        raise SettingError(("observable",), problem)
    found = Matcher(study, name, data).read()
    if not (found.errors[~np.isnan(found.values)] > 0).all():
        raise InputError(f"{data.path}: a fit needs an error above 0 for each value; add them")
    return found


def _raw_times(study: Study, data: FitData) -> RawTimes:
    """A column that has the name of a key of the model is a known condition."""
    study.points[0].model.require_completion()
    columns, scales = dict(data.columns or {}), data.scale or {}
    time_column = columns.pop("value", None) or columns.pop("t", None)
    runs = data.reader(None, time_column).measured_runs
    if runs.failed.any():
        raise InputError(f"{data.path}: some runs failed; name them under censored")
    header, lines = _layout(data)
    headed = {name.casefold(): name for name in header}
    columns = _named_after_keys(header, study.model_keys) | columns
    for key in [*columns, *(data.at or {})]:
        if key not in study.model_keys:
            raise InputError(f"{key} is not a key of the model; {suggest(key, study.model_keys)}")

    def cells(name: str) -> Array:
        return np.asarray(data.reader(name, time_column).measured_runs.groups)

    def values(key: str) -> Array:
        try:
            return np.char.replace(cells(columns[key]), ",", ".").astype(float) * scales.get(key, 1)
        except ValueError:
            raise InputError(f"{data.path}: the column {columns[key]} must hold numbers") from None

    conditions = {key: np.full(runs.times.size, value) for key, value in (data.at or {}).items()}
    conditions |= {key: values(key) for key in columns}
    for key in (key for key in study.swept if key not in conditions):
        raise InputError(
            f"{key} is swept, so say where these times were measured: add a column of that name, "
            f"or give at: {{{key}: …}}"
        )
    ends_at = data.ends_at or headed.get("ends_at")
    used = [*columns.values(), *([ends_at] if ends_at else [])]
    return RawTimes(
        runs.times * scales.get("value", 1) * scales.get("t", 1),
        runs.censored,
        cells(ends_at) if ends_at else None,
        conditions,
        lines if lines.size == runs.times.size else None,
        _with_other_columns(runs.report(), header, used),
    )


def _with_other_columns(report: str, header: tuple[str, ...], used: list[str]) -> str:
    """A condition that is overlooked would pool runs that differ, so each column is named."""
    unused = [f"'{name}'" for name in header if name not in used and f"'{name}'" not in report]
    if used:
        report += f"; also used for the fit: {', '.join(used)}"
    if unused:
        report += f"; not used: {', '.join(unused)[:200]} (name a condition under columns)"
    return report


def _named_after_keys(header: tuple[str, ...], keys: Collection[str]) -> dict[str, str]:
    """Case matters only between two keys, such as parameters.k and parameters.K."""
    found = {}
    for name in header:
        alike = [key for key in keys if key.casefold() == name.casefold()]
        if name in alike or len(alike) == 1:
            found[name if name in alike else alike[0]] = name
    return found


def _layout(data: FitData) -> tuple[tuple[str, ...], Array]:
    """The header, and the line of each row, if the file is a table."""
    try:
        table = NamedColumns.read(data.path, [], data.decimal).table
    except InputError:
        return (), np.empty(0, int)
    return tuple(table.header or ()), np.array(table.lines)
