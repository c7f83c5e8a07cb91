"""The theory's columns, for one observable at one model."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from resetting.checks.estimators import Columns
from resetting.errors import NoLimitError, NoSteadyStateError
from resetting.model.process import Model
from resetting.numerics.panels import TooFineError
from resetting.observables import Observable
from resetting.tables.files import in_a_line
from resetting.theory.dispatch import is_cut, second_domain


@contextmanager
def noting(kind: type[Warning] = Warning) -> Iterator[list[Warning | str]]:
    """At the end, the list holds the warnings that were given within."""
    notes: list[Warning | str] = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield notes
    notes += [each.message for each in caught if issubclass(each.category, kind)]


def theory_columns(
    observable: Observable, model: Model, is_simulated: bool, with_checks: bool = True
) -> Columns:
    """What goes wrong goes into `note`."""
    with noting() as notes:
        try:
            columns = observable.theory(model)
            if with_checks and not np.isnan(columns.get("theory", 0)).all():
                columns |= observable.references(model, columns, is_simulated)
                if is_cut(model):
                    with second_domain():
                        again = curve_columns(observable, model)
                    columns["second_domain"] = again.get("theory", again.get("mean_time"))
        except (NoSteadyStateError, NoLimitError) as error:
            columns = {"theory": math.nan, "note": str(error)}
        except TooFineError as error:
            columns = {"theory": math.nan, "theory_error": math.inf, "note": str(error)}
    if "theory_error" in columns and np.isnan(columns["theory"]).any():
        columns.setdefault("note", str(TooFineError()))
    return columns | {"note": in_a_line([columns.get("note"), *notes])}


def curve_columns(observable: Observable, model: Model) -> Columns:
    """Only what a figure draws as a line."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return observable.theory(model)
        except (NoSteadyStateError, NoLimitError, TooFineError):
            return {"theory": math.nan}
