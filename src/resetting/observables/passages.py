"""The observables that raw first-passage times estimate: the data, their error, and the theory."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from resetting import theory
from resetting.checks.estimators import Columns
from resetting.measured.curve import SurvivalCurve
from resetting.model.process import Model


def _mean(observable: Any, model: Model, curve: SurvivalCurve) -> Columns:
    columns = {"data": math.nan, "data_error": math.nan} | observable.theory(model)
    if curve.runs.law.never:
        return columns | {"note": "the longest runs were cut off, so their mean is unknown"}
    return columns | {"data": curve.runs.law.moment(1), "data_error": curve.error_of_the_mean()}


def _survival(observable: Any, model: Model, curve: SurvivalCurve) -> Columns:
    t = observable.t[~np.isnan(curve.at(observable.t))]
    t = t if t.size else np.array([curve.runs.watched])
    exact = theory.survival(model, t)
    return {"t": t, "data": curve.at(t), "data_error": curve.error(t), "theory": exact}


def _density(observable: Any, model: Model, curve: SurvivalCurve) -> Columns:
    """Both are means over a bin."""
    low, high = observable.bins
    return {
        "t": observable.t,
        "data": (curve.at(low) - curve.at(high)) / (high - low),
        "data_error": curve.error_of_the_drop(low, high) / (high - low),
        "theory": (theory.survival(model, low) - theory.survival(model, high)) / (high - low),
    }


FROM_PASSAGES: dict[str, Callable[..., Columns]] = {
    "first_passage": _mean,
    "survival": _survival,
    "first_passage_density": _density,
}
