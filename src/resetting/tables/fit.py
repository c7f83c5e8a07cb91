"""A study's fit: the table of its values, and what its figure draws."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from resetting import theory
from resetting.errors import DataWarning, InputError
from resetting.fitting.keys import free_keys
from resetting.fitting.likelihood import Group, surviving
from resetting.fitting.result import Fit
from resetting.fitting.search import Search
from resetting.fitting.times import fit_groups, grouped
from resetting.measured.curve import SurvivalCurve
from resetting.measured.runs import Runs
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.special import special
from resetting.observables.point import Point
from resetting.study.fit_data import RawTimes, fit_data
from resetting.study.observations import Observations
from resetting.study.settings import Study
from resetting.tables.files import Row
from resetting.tables.theory import curve_columns

_CURVE_POINTS = 60
_PROFILE_POINTS = 7
_MOST_CURVES = 8


def fit_tables(study: Study, on_step: Callable[[], object]) -> tuple[list[Row], list[Row]]:
    assert study.fit
    model, data, settings = study.points[0].model, fit_data(study), study.fit.data
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        if isinstance(data, RawTimes):
            recording = {key: getattr(settings, key) for key in ("frame", "rounded", "shortest")}
            try:
                groups = grouped(model, *data[:5], **recording)
                rows = "row" if data.lines is None else "line"
                found = fit_groups(model, groups, study.fit.free, on_step, rows)
            except InputError as error:
                raise InputError(f"{settings.path}: {error}") from None
            drawn = [row for group in groups[:_MOST_CURVES] for row in _curve(found.model, group)]
        else:
            found = _least_squares(study, data, on_step)
            drawn = list(_points(found, data))
    notes = dict.fromkeys(str(each.message) for each in caught if each.category is DataWarning)
    shared = {
        "log_likelihood": found.log_likelihood,
        "aic": found.aic,
        "p_value": found.p_value,
        "problems": "; ".join(found.problems),
        "note": "; ".join([data.report, *notes]),
    }
    rows_of_keys = [
        *_of_keys(found),
        *(_of_the_optimum(found) if "optimum" in study.observe else []),
    ]
    table = [dict.fromkeys(rows_of_keys[0], math.nan) | row | shared for row in rows_of_keys]
    return table, drawn + list(_profiles(found))


def _of_keys(found: Fit) -> Iterator[Row]:
    for key, (low, high) in found.intervals.items():
        correlations = {f"correlation.{other}": c for other, c in found.correlations[key].items()}
        row = {"key": key, "value": found.values[key], "error": found.errors[key]}
        yield row | {"low": low, "high": high} | correlations


def _of_the_optimum(found: Fit) -> Iterator[Row]:
    def speedup(model: Model) -> float:
        unreset = theory.mean_first_passage(model.replace(reset="none"))
        return unreset / theory.optimum(model).mean_time

    functions: dict[str, Callable[[Model], float]] = {
        "best_rate": theory.optimal_rate,
        "least_mean_time": lambda model: theory.optimum(model).mean_time,
        "speedup": speedup,
    }
    for name, function in functions.items():
        with warnings.catch_warnings(action="ignore"), quiet():
            row: Row = {"key": name, "value": function(found.model)}
            try:
                if math.isfinite(row["value"]):
                    row["low"], row["high"] = found.interval(function)
            except InputError:  # the fit's problems say why
                pass
        yield row


def _predicted(data: Observations, values: dict[str, Any]) -> Array:
    found = np.full(data.values.size, np.nan)
    for group in data.groups:
        exact = curve_columns(group.observable, group.point.model.replace(**values))["theory"]
        found[group.rows] = np.broadcast_to(exact, group.observable.row_count())[group.places]
    return found


def _least_squares(study: Study, data: Observations, on_step: Callable[[], object]) -> Fit:
    assert study.fit
    model = study.points[0].model
    keys = free_keys(model, study.fit.free)
    rows = ~np.isnan(data.values)
    if rows.sum() <= len(keys):
        problem = f"{rows.sum()} value(s) are too few to fit and test {len(keys)} key(s)"
        raise InputError(f"{data.settings.path}: {problem}; give at least {len(keys) + 1}")
    normalisation = float(np.log(math.sqrt(2 * math.pi) * data.errors[rows]).sum())

    def cost(tried: Model) -> float:
        predicted = _predicted(data, {key.name: tried.value_of(key.name) for key in keys})
        return float(
            np.sum(((data.values - predicted) / data.errors)[rows] ** 2) / 2 + normalisation
        )

    search = Search(model, keys, cost, on_step)
    freedom = rows.sum() - len(keys)
    return Fit(search, lambda: float(special.chdtrc(freedom, 2 * (search.least - normalisation))))


def _row(panel: str, label: str, x: float, model: float, data: Any = (math.nan,) * 2) -> Row:
    return {
        "panel": panel,
        "label": label,
        "x": x,
        "fitted": model,
        "data": data[0],
        "error": data[1],
    }


def _curve(model: Model, group: Group) -> Iterator[Row]:
    """The share of the runs that last longer, by Kaplan and Meier, and by the model."""
    ends = np.where(group.censored, group.times, group.bounds[1])
    curve = SurvivalCurve(Runs(ends, group.censored, np.zeros(ends.size, bool)))
    shares = np.linspace(0.005, 0.995, _CURVE_POINTS)
    t = np.unique(np.quantile(ends[~group.censored], shares, method="lower"))
    with warnings.catch_warnings(action="ignore"):
        left = surviving(group.model_from(model), np.append(t, group.shortest))
    label = Point.label_of(group.conditions)
    for time, exact, *data in zip(t, left / left[-1], curve.at(t), curve.error(t), strict=False):
        yield _row("survival", label, time, exact, data)


def _points(found: Fit, data: Observations) -> Iterator[Row]:
    """Along the first coordinate that varies."""
    predicted = _predicted(data, found.values)
    cells = {
        row: group.point.values | {k: v[place] for k, v in group.observable.rows().items()}
        for group in data.groups
        for row, place in zip(group.rows, group.places, strict=True)
    }
    first = next(iter(cells.values()))
    numeric = [key for key in first if isinstance(first[key], float)]
    along = max(numeric, key=lambda key: len({each[key] for each in cells.values()}), default=None)
    for row, each in cells.items():
        label = Point.label_of({key: value for key, value in each.items() if key != along})
        measured = data.values[row], data.errors[row]
        yield _row(
            f"values {along or 'row'}", label, each.get(along or "", row), predicted[row], measured
        )


def _profiles(found: Fit) -> Iterator[Row]:
    search = found._search
    for index, key in enumerate(search.keys):
        best = search.best[index]
        ends = np.array([key.coordinate(end) for end in found.intervals[key.name]])
        ends = np.clip(best + 1.3 * np.clip(ends - best, -2, 2), *key.limits)
        grid = np.union1d(*(np.linspace(best, end, _PROFILE_POINTS // 2 + 2) for end in ends))
        for coordinate in grid:
            rise = search.profile(index, coordinate) if coordinate != best else 0.0
            yield _row("profile", key.name, key.value(coordinate), rise)
