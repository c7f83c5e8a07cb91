"""Which checks each observable's table gets."""

from collections.abc import Iterator, Mapping

from pandas import DataFrame

from resetting.checks import statistics
from resetting.checks.statistics import Check
from resetting.checks.theory import accuracy_checks, exact_checks, second_route_checks
from resetting.study.settings import Study


def check_study(study: Study, tables: Mapping[str, DataFrame]) -> list[dict[str, object]]:
    return statistics.judge(
        {
            name: list(_table_checks(study, name, table))
            for name, table in tables.items()
            if not study.observables[name].is_picture
        }
    )


def check_data(name: str, table: DataFrame, labels: list[str]) -> list[dict[str, object]]:
    """Of the user's data with these labels. Data that cannot be tested fail."""
    tests = table[table.label.isin(labels)].drop_duplicates(["label", "verdict"]).to_dict("records")
    checks = [
        statistics.bounded(
            f"data '{row['label']}' of {name}",
            row["statistic"],
            row["threshold"] if row["threshold"] > 0 else 0,
            f"they {row['verdict']}",
        )
        for row in tests
    ]
    return statistics.judge({name: checks})


def check_fit(table: DataFrame) -> list[dict[str, object]]:
    row = table.fillna({"problems": ""}).iloc[0]
    count = len(row.problems) > 0
    detail = row.problems or f"it converged, every key is determined, and p = {row.p_value:.2g}"
    return statistics.judge({"fit": [statistics.bounded("fit", count, 0.5, detail)]})


def _table_checks(study: Study, name: str, table: DataFrame) -> Iterator[Check]:
    observable = study.observables[name]
    seen = set()
    simulated: list[int] = []
    size = observable.row_count()
    by_point = [table.iloc[i * size : (i + 1) * size] for i in range(len(study.points))]
    for point, rows in zip(study.points, by_point, strict=True):
        where = f"{name} at {point.label}" if point.label else name
        if "theory" in rows:
            rows = rows[rows.theory.notna()]
        model = observable.relevant(point.model)
        if "samples" not in rows or rows.samples.isna().all() or model in seen:
            continue
        seen.add(model)
        simulated += list(rows.index)
        yield from observable.checks(rows, where, int(rows.samples.max()))
    yield from observable.sweep_checks(table.loc[simulated])
    yield from observable.theory_checks(table)
    yield from accuracy_checks(study, name, by_point)
    yield from second_route_checks(study, name, table)
    yield from exact_checks(study, name, table)
