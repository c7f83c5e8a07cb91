"""A study's fit: the table of its values, and what its figure draws."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from resetting.checks.labels import equations
from resetting.errors import InputError
from resetting.fitting.goodness import survival_curve
from resetting.fitting.groups import grouped, in_model_units
from resetting.fitting.result import Fit
from resetting.fitting.search import Search
from resetting.fitting.squares import LeastSquares
from resetting.fitting.times import Likelihood
from resetting.study.observations import fit_data
from resetting.study.settings import Study
from resetting.study.value_table import ValueTable
from resetting.tables.data import predicted
from resetting.tables.files import Row, in_a_line, rows_of
from resetting.theory.quantities.named import OF_THE_OPTIMUM
from resetting.validation import blaming, prefixed

# The columns of what the figure draws. Of a profile, `data` is its level at the 95% limits.
_DRAWN = ("panel", "label", "x", "fitted", "data", "error")
# Those of a key, and those of the whole fit.
_OWN = "key", "value", "error", "low", "high"
_SHARED = "log_likelihood", "aic", "densities", "p_value"


def columns_of_fit(study: Study) -> list[str]:
    return [*_OWN, *(f"correlation.{key}" for key in study.free), *_SHARED, "problems", "note"]


def search_of(study: Study) -> Search:
    """It is not yet made, but what would stop it has been refused."""
    assert study.fit
    model, data, given = study.first_model, fit_data(study), study.fit.data
    with blaming("fit"), prefixed(f"{given.path}: "):
        if isinstance(data, ValueTable):
            return LeastSquares(
                model, study.free, partial(predicted, data), data.values, data.errors
            )
        times, censored = data.runs.times, data.runs.censored
        frame, shortest = in_model_units(times[~censored], data.scale, given.frame, given.shortest)
        runs = times, censored, data.ends_at, data.conditions, data.lines
        return Likelihood(model, study.free, grouped(model, *runs, frame, given.rounded, shortest))


def fit_tables(study: Study, search: Search, found: Fit) -> tuple[list[Row], list[Row]]:
    data, table = fit_data(study), []
    drawn = _points(found, data) if isinstance(data, ValueTable) else []
    for group in getattr(search, "groups", ()):
        drawn += _drawn(
            "survival", equations(group.conditions), *survival_curve(group, found.model)
        )
    for key, interval in found.intervals.items():
        cells = (
            key,
            found.values[key],
            found.errors[key],
            *interval,
            *found.correlations[key].values(),
        )
        table.append(dict(zip(columns_of_fit(study), cells, strict=False)))
        drawn += _drawn("profile", key, *found.profile(key), found.levels[key])
    table += _of_the_optimum(found) if "optimum" in study.observe else []
    shared = {key: getattr(found, key) for key in _SHARED}
    shared |= {
        "problems": in_a_line(found.problems),
        "note": in_a_line([data.report, *found.notes]),
    }
    return [row | shared for row in table], drawn


def _of_the_optimum(found: Fit) -> Iterator[Row]:
    for name, function in OF_THE_OPTIMUM.items():
        row: Row = {"key": name, "value": function(found.model)}
        try:
            row["low"], row["high"] = found.interval(function)
        except InputError as error:
            found.problems = found.problems or [f"{name}: {error}"]
        yield row


def _drawn(*columns: Any) -> list[Row]:
    return rows_of(dict(zip(_DRAWN, columns, strict=False)))


def _points(found: Fit, data: ValueTable) -> list[Row]:
    """Along the coordinate that takes the most values."""
    cells = dict(data.cells)
    numeric = [key for key in cells if isinstance(cells[key][0], float)]
    along = max(numeric, key=lambda key: len(set(cells[key])), default="row")
    x = cells.pop(along, np.arange(data.values.size))
    labels = list(map(equations, rows_of(cells, data.values.size)))
    columns = labels, x, predicted(data, **found.values)[0], data.values, data.errors
    return [row for row in _drawn(f"values {along}", *columns) if not math.isnan(row["data"])]
