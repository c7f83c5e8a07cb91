"""One observable's table: the theory, and beside it the merged simulation."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import singledispatch
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.study import observables as observe
from resetting.study.settings import Study
from resetting.tables.files import Row, rows_of
from resetting.tables.summary import Summary

Columns = dict[str, Any]


def compare(
    study: Study, name: str, theory: list[Columns], summaries: Iterable[tuple[int, Any]]
) -> list[Row]:
    observable, table = study.observables[name], []
    parts = defaultdict(list)
    for index, stored in summaries:
        parts[index].append(stored)
    for index, (point, exact) in enumerate(zip(study.points, theory, strict=True)):
        columns: Columns = point.values | observable.rows()
        if "theory" in exact:
            columns |= {"theory": exact["theory"], "simulation": math.nan, "std_error": math.nan}
        if study.is_simulated(name):
            summary = sum(map(Summary.decode, parts[index]), Summary())
            if summary.paths != study.samples:
                raise InputError(
                    f"the shards of {name} hold {summary.paths} paths, not {study.samples}; "
                    "delete the study's parts folder and run again"
                )
            columns |= _simulated(observable, point.model, summary, exact) | {
                "samples": summary.paths
            }
        columns |= {key: value for key, value in exact.items() if not key.startswith("_")}
        columns["note"] = exact.get("_notes", columns.pop("note"))
        table += rows_of(columns, observable.row_count())
    return table


@singledispatch
def _simulated(
    observable: observe.Observable, model: Model, summary: Summary, exact: Columns
) -> Columns:
    return _shares(summary, 1.0)


def _shares(summary: Summary, width: Any) -> Columns:
    share = summary.counts / summary.paths
    error = np.sqrt(share * (1 - share) / summary.paths)
    return {"simulation": share / width, "std_error": error / width, "count": summary.counts}


@_simulated.register
def _density(
    observable: observe.Density, model: Model, summary: Summary, exact: Columns
) -> Columns:
    low, high = np.hstack([observable.bins(model, t) for t in observable.t])
    return _shares(summary, high - low) | {"bin_low": low, "bin_high": high}


@_simulated.register
def _tail(
    observable: observe.TailDensity, model: Model, summary: Summary, exact: Columns
) -> Columns:
    return {
        "simulation": [each.mean() for each in summary.sums],
        "std_error": [each.std_error() for each in summary.sums],
    }


@_simulated.register
def _first_passage(
    observable: observe.FirstPassage, model: Model, summary: Summary, exact: Columns
) -> Columns:
    (sums,) = summary.sums
    meaningful = exact.get("theory_variance", 0) < math.inf
    columns = {"simulation": sums.mean(), "std_error": sums.std_error() if meaningful else math.nan}
    if "_steps" in exact:
        survival = 1 - np.cumsum(summary.counts)[exact["_steps"]] / summary.paths
        # The solver's own error is not held against the simulation, but is checked itself.
        columns["ks_distance"] = max(
            0.0, np.max(np.abs(survival - exact["_survival"]) - exact["_error"])
        )
        columns["ks_error"] = max(exact["_error"])
    return columns
