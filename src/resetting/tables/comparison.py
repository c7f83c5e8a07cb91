"""One observable's table: the theory, and beside it the merged simulation."""

import math

from resetting.checks.estimators import Columns
from resetting.errors import InputError
from resetting.numerics.summary import Summary
from resetting.study.settings import Study
from resetting.tables.coverage import coverage
from resetting.tables.files import Row, in_a_line, rows_of


def compare(study: Study, name: str, index: int, exact: Columns, summary: Summary) -> list[Row]:
    """The rows of one sweep point."""
    observable, point = study.observables[name], study.points[index]
    is_whole = observable.may_use_fewer or summary.is_weighted or summary.paths == study.samples
    if study.is_simulated(name) and not is_whole:
        raise InputError(
            f"the shards of {name} hold {summary.paths} paths, not {study.samples}; "
            "delete the study's parts folder and run again"
        )
    columns = point.values | observable.rows()
    if "theory" in exact:
        columns |= {"theory": exact["theory"], "simulation": math.nan, "std_error": math.nan}
    else:
        columns |= {key: exact[key] for key in ("parameter", "mean_time", "helps")}
    columns |= observable.formula_columns(point.model)
    simulated: Columns = {}
    if summary.paths:
        weighted = summary.is_weighted and observable.weighted
        simulated = (weighted or observable.estimator_for(point.model)).columns(summary, exact)
        simulated.setdefault("samples", summary.paths)
        simulated |= {"weighted": True} if weighted else {}
    columns |= {key: value for key, value in (simulated | exact).items() if key[0] != "_"}
    columns |= {"_by_theory": exact.get("_notes"), "_by_simulation": simulated.get("_notes")}
    rows = rows_of(columns, observable.row_count())
    for row in rows:
        notes = [row.pop(key) for key in ("_by_theory", "_by_simulation", "note")]
        row["checked_by"], row["not_checked"] = coverage(row, study.samples)
        row["note"] = in_a_line([*notes, row["not_checked"]])
    return rows
