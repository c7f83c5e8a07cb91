"""The user's data, with the theory at their own points."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from resetting import theory
from resetting.checks.data import chi_square, whole_distribution
from resetting.errors import AccuracyWarning
from resetting.measured.curve import SurvivalCurve
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.observables.base import Columns, Observable
from resetting.study.observations import Observations, observations
from resetting.study.settings import Study
from resetting.tables.files import Row, rows_of
from resetting.tables.theory import theory_columns

_MEASURED = ("data", "data_error", "theory")


def data_table(study: Study, name: str) -> list[Row]:
    rows = []
    for found in observations(study, name):
        made = _of_passages(found, study.observables[name]) if found.passages else _of_table(found)
        rows += [{"label": found.settings.name} | row for row in made]
    # The coordinates of all the sets come first.
    last = list(rows[0])[list(rows[0]).index("data") :]
    columns = dict.fromkeys(key for row in rows for key in row if key not in last)
    return [{key: row.get(key, math.nan) for key in [*columns, *last]} for row in rows]


def _scores(data: Array, errors: Array, exact: Array) -> Array:
    with quiet():
        return np.where(errors > 0, (data - exact) / errors, np.nan)


def _of_table(found: Observations) -> list[Row]:
    by_line = {}
    for group in found.groups:
        observable = group.observable
        exact = theory_columns(observable, group.point.model, False, with_checks=False)
        ours = rows_of(observable.rows() | {"theory": exact["theory"]}, observable.row_count())
        for row, place in zip(group.rows, group.places, strict=True):
            own = dict(ours[place])
            measured = found.values[row], found.errors[row], own.pop("theory")
            by_line[row] = group.point.values | own | dict(zip(_MEASURED, measured, strict=True))
            by_line[row] |= {"z_score": float(_scores(*measured)), "note": exact["note"]}
    rows = [by_line[row] for row in sorted(by_line)]
    verdict = chi_square(
        *(np.array([r[key] for r in rows]) for key in ("z_score", "data", "theory"))
    )
    return [row | verdict._asdict() for row in rows]


def _of_passages(found: Observations, observable: Observable) -> Iterator[Row]:
    for point, runs in found.passages:
        curve = SurvivalCurve(runs)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            columns = observable.of_passages(point.model, curve)
            measured = [np.atleast_1d(columns[key]) for key in _MEASURED]
            scores = _scores(*measured)
            verdict = _verdict(point.model, curve, len(found.passages), scores, measured)
        notes = [columns.pop("note", ""), *(str(each.message) for each in caught)]
        columns |= {"z_score": scores, "note": "; ".join(dict.fromkeys(filter(None, notes)))}
        if len(found.passages) > 1:
            verdict["verdict"] = f"at {point.label} {verdict['verdict']}"
        yield from rows_of(point.values | columns | verdict, scores.size)


def _verdict(
    model: Model, curve: SurvivalCurve, among: int, scores: Array, measured: list[Array]
) -> Columns:
    def survival(t: Array) -> Any:
        return theory.survival(model, t, with_error=True)

    if model.time_domain_limit(of_positions=False):  # the theory has no functions of time
        data, _, exact = measured
        return chi_square(scores, data, exact)._asdict()
    return whole_distribution(curve, survival, among)._asdict()
