"""The theory's columns, for one observable at one model."""

import math
import warnings

import numpy as np

from resetting.errors import AccuracyWarning, DataWarning, NoLimitError, NoSteadyStateError
from resetting.model.process import Model
from resetting.numerics.panels import TooFineError
from resetting.observables.base import Columns, Observable
from resetting.theory.dispatch import is_cut, second_domain


def theory_columns(
    observable: Observable, model: Model, is_simulated: bool, with_checks: bool = True
) -> Columns:
    """What goes wrong goes into `note`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        warnings.simplefilter("always", DataWarning)
        try:
            columns = observable.theory(model)
            if with_checks and not np.isnan(columns.get("theory", 0)).all():
                columns |= observable.for_checks(model, columns, is_simulated)
                columns |= _on_the_second_domain(observable, model)
        except (NoSteadyStateError, NoLimitError) as error:
            columns = {"theory": math.nan, "note": str(error)}
        except TooFineError as error:
            columns = {"theory": math.nan, "theory_error": math.inf, "note": str(error)}
    if "theory_error" in columns and np.isnan(columns["theory"]).any():
        columns.setdefault("note", str(TooFineError()))
    notes = dict.fromkeys([columns.get("note"), *(str(warning.message) for warning in caught)])
    return columns | {"note": "; ".join(filter(None, notes))}


def _on_the_second_domain(observable: Observable, model: Model) -> Columns:
    """The same values with every far end cut elsewhere."""
    if not is_cut(model):
        return {}
    with second_domain():
        again = curve_columns(observable, model)
    return {"second_domain": again.get("theory", again.get("mean_time"))}


def curve_columns(observable: Observable, model: Model) -> Columns:
    """Only what a figure draws as a line."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return observable.theory(model)
        except (NoSteadyStateError, NoLimitError, TooFineError):
            return {"theory": math.nan}
