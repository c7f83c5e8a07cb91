"""Which checks each of a study's tables gets."""

from collections.abc import Mapping

from pandas import DataFrame

from resetting.checks.statistics import Checks, bounded, judge
from resetting.observables import PICTURES
from resetting.study.settings import Study
from resetting.tables.files import Row
from resetting.tables.theory_checks import theory_checks


def check_study(study: Study, tables: Mapping[str, DataFrame]) -> list[Row]:
    return judge(
        {
            name: [*_simulation_checks(study, name, table), *theory_checks(study, name, table)]
            for name, table in tables.items()
            if name in study.observables and name not in PICTURES
        }
    )


def check_data(name: str, table: DataFrame, labels: list[str]) -> list[Row]:
    """Of the user's data with these labels. Data that cannot be tested fail."""
    tests = table[table.label.isin(labels)].drop_duplicates(["label", "verdict"])
    checks = [
        bounded(
            f"data '{row.label}' of {name}", row.statistic, row.threshold, f"they {row.verdict}"
        )
        for row in tests.fillna({"threshold": 0}).itertuples()
    ]
    return judge({name: checks})


def check_fit(table: DataFrame) -> list[Row]:
    row = table.iloc[0].dropna()
    all_is_well = f"it converged, every key is determined, and p = {table.p_value[0]:.2g}"
    return judge(
        {"fit": [bounded("fit", "problems" in row, 0.5, row.get("problems", all_is_well))]}
    )


def _simulation_checks(study: Study, name: str, table: DataFrame) -> Checks:
    if "samples" not in table:
        return
    observable = study.observables[name]
    of_whole_paths = observable.estimator_for(study.first_model)
    is_usable = table.samples.notna() & table.get("theory", table.samples).notna()
    # A test takes the rows of one time, unless those are all that there are.
    is_by_time = "t" in table and ("x" in table or "n" in table)
    by_model: dict = {}
    for index, rows in table[is_usable].groupby(lambda row: row // observable.row_count()):
        point = study.points[index]
        if by_model.setdefault(observable.relevant(point.model), rows) is not rows:
            continue  # an earlier point has the same paths
        where = point.naming(name)
        is_weighted = "weighted" in rows and rows.weighted.notna().any()
        estimator = (is_weighted and observable.weighted) or of_whole_paths
        if is_by_time:
            for t, now in rows.groupby("t"):
                yield from estimator.checks(now, f"{where}, t = {t:g}")
        else:
            yield from estimator.checks(rows, where)
    distinct = [row for rows in by_model.values() for row in rows.index]
    yield from of_whole_paths.sweep_checks(table.loc[distinct], name)
