"""The theory's columns, for one observable at one model."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from resetting.checks.estimators import Columns
from resetting.errors import NoLimitError, NoSteadyStateError
from resetting.model.process import Model
from resetting.model.tabulated_field.domain import SECOND
from resetting.numerics.arrays import quiet
from resetting.numerics.panels import TooFineError
from resetting.observables import Observable
from resetting.observables.point import Point
from resetting.tables.files import Row, in_a_line, rows_of
from resetting.theory.dispatch import is_cut


@contextmanager
def noting() -> Iterator[list]:
    """At the end, the list holds the warnings that were given within."""
    notes: list = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield notes
    notes += [each.message for each in caught]


def theory_columns(observable: Observable, model: Model, is_simulated: bool | None) -> Columns:
    """If `is_simulated` is None, without what checks need. What goes wrong goes into `note`."""
    with noting() as notes, quiet():
        try:
            columns = observable.theory(model)
            if is_simulated is not None and not np.isnan(columns.get("theory", 0)).all():
                columns |= observable.references(model, columns, is_simulated)
                if is_cut(model.process):
                    again = theory_columns(observable, model.on_domain(SECOND), None)
                    columns["second_domain"] = again.get("theory", again.get("mean_time"))
        except (NoSteadyStateError, NoLimitError) as error:
            columns = {"theory": math.nan, "note": error}
        except TooFineError as error:
            columns = {"theory": math.nan, "theory_error": math.inf, "note": error}
    if "theory_error" in columns and np.isnan(columns["theory"]).any():
        columns.setdefault("note", TooFineError())
    return columns | {"note": in_a_line([columns.get("note"), *notes])}


def theory_rows(observable: Observable, point: Point, is_simulated: bool | None) -> list[Row]:
    columns = (
        point.values | observable.rows() | theory_columns(observable, point.model, is_simulated)
    )
    return rows_of(columns | observable.formula_columns(point.model), observable.row_count())
