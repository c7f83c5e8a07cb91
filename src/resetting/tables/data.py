"""The user's data, with the theory at their own points."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import compress

import numpy as np

from resetting import theory
from resetting.checks.data import chi_square, scores_of, whole_distribution
from resetting.measured.curve import SurvivalCurve
from resetting.model.refusals import refusal
from resetting.numerics.arrays import Array
from resetting.study.observations import observations
from resetting.study.raw_times import Passages
from resetting.study.settings import Study
from resetting.study.value_table import ValueTable
from resetting.tables.files import Row, in_a_line, rows_of
from resetting.tables.theory import noting, theory_columns


def data_table(study: Study, name: str) -> list[Row]:
    rows = []
    for found in observations(study, name):
        made = _of_passages(found, name) if isinstance(found, Passages) else _of_table(found)
        rows += [{"label": found.data.name} | row for row in made]
    # The coordinates of all the sets come first.
    last = list(rows[0])[list(rows[0]).index("data") :]
    columns = dict.fromkeys(key for row in rows for key in row if key not in last)
    return [dict.fromkeys([*columns, *last], math.nan) | row for row in rows]


def predicted(found: ValueTable, **values: float) -> tuple[Array, Array]:
    """The theory in each row, with these `values` in its model, and the notes."""
    exact, notes = np.full(found.values.size, np.nan), np.full(found.values.size, "", object)
    for model, observable, rows, places in found.groups:
        columns = theory_columns(observable, model.replace(**values) if values else model, None)
        exact[rows] = np.broadcast_to(columns["theory"], observable.row_count())[places]
        notes[rows] = columns["note"]
    return exact, notes


def _of_table(found: ValueTable) -> list[Row]:
    exact, notes = predicted(found)
    measured = {"data": found.values, "data_error": found.errors, "theory": exact}
    measured["z_score"] = scores_of(measured)
    is_given = ~np.isnan(found.values)
    verdict = chi_square({key: column[is_given] for key, column in measured.items()})
    rows = rows_of(found.cells | measured | {"note": notes} | verdict._asdict())
    return list(compress(rows, is_given))


def _of_passages(found: Passages, name: str) -> Iterator[Row]:
    for point, runs in found.by_model:
        curve = SurvivalCurve(runs)
        with noting() as notes:
            columns = found.study.observables[name].from_passages(point.model, curve)
            note, columns["z_score"] = columns.pop("note", ""), scores_of(columns)
            if refusal(point.model.process, "times"):
                verdict = chi_square(columns)._asdict()
            else:
                survival = partial(theory.survival, point.model, with_error=True)
                verdict = whole_distribution(curve, survival, len(found.by_model))._asdict()
        if len(found.by_model) > 1:
            verdict["verdict"] = f"at {point.label} {verdict['verdict']}"
        yield from rows_of(point.values | columns | {"note": in_a_line([note, *notes])} | verdict)
