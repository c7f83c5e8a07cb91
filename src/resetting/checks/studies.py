"""Which checks each observable's table gets."""

from collections.abc import Iterator, Mapping
from functools import singledispatch

import numpy as np
from pandas import DataFrame

from resetting.checks import statistics
from resetting.checks.statistics import Check
from resetting.checks.theory import accuracy_checks, exact_checks, second_route_checks
from resetting.numerics.normality import mean_score
from resetting.study import observables as observe
from resetting.study.settings import Point, Study
from resetting.theory.moments import NORMAL_TAIL_INDEX, tail_index


def check_study(study: Study, tables: Mapping[str, DataFrame]) -> list[dict[str, object]]:
    return statistics.judge(
        {
            name: list(_table_checks(study, name, table))
            for name, table in tables.items()
            if name not in observe.PICTURES
        }
    )


def _table_checks(study: Study, name: str, table: DataFrame) -> Iterator[Check]:
    observable, means, seen = study.observables[name], [], set()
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
        yield from _checks(observable, rows, where, int(rows.samples.max()))
        if name == "first_passage" and np.isfinite(z := _mean_score(point, rows)):
            row = rows.iloc[0]
            means.append((z, row.simulation / row.theory))
            detail = _beside(row.simulation, row.std_error, row.theory, z)
            yield statistics.z_test(f"z, mean of {where}", np.array([z]), detail)
    if len(means) > 1:
        # The points have streams of their own, so a bias too small for each shows in all.
        score, ratio = np.mean(means, axis=0)
        pooled = score * np.sqrt(len(means))
        detail = f"the {len(means)} means together: {statistics.disagreement(ratio, 1, pooled)}"
        yield statistics.z_test(f"pooled z, means of {name}", np.array([pooled]), detail)
    yield from accuracy_checks(study, name, by_point)
    yield from second_route_checks(study, name, table)
    yield from exact_checks(study, name, table)


def _beside(simulation: float, error: float, theory: float, score: float) -> str:
    gap = statistics.disagreement(simulation, theory, score)
    return f"simulation {simulation:.6g} ± {error:.2g}, theory {theory:.6g}: {gap}"


def _mean_score(point: Point, rows: DataFrame) -> float:
    """NaN where a sample's mean is too far from normal; its distribution is tested still."""
    row = rows.iloc[0]
    if tail_index(point.model) <= NORMAL_TAIL_INDEX:
        return np.nan
    return mean_score(
        row.simulation, row.samples, row.theory, row.theory_variance, row.theory_skewness
    )


@singledispatch
def _checks(observable: observe.Observable, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    """Of a histogram, at each time if it has several."""
    rows = rows[rows.theory_bin.notna()]
    by_time = rows.groupby("t") if "t" in rows and "x" in rows else [(None, rows)]
    for t, now in by_time:
        width = (now.bin_high - now.bin_low).to_numpy()
        exact, error = now.theory_bin.to_numpy() * width, now.theory_bin_error.to_numpy() * width
        name = where if t is None else f"{where}, t = {t:g}"
        yield from statistics.histogram_tests(name, now["count"].to_numpy(), n, exact, error)


def _shares(rows: DataFrame) -> tuple[np.ndarray, ...]:
    return tuple(rows[column].to_numpy() for column in ("count", "theory", "theory_error"))


@_checks.register
def _first_passage(
    observable: observe.FirstPassage, rows: DataFrame, where: str, n: int
) -> Iterator[Check]:
    row = rows.iloc[0]
    if not (np.isnan(row.get("ks_distance", np.nan)) and np.isnan(row.get("ks_error", np.nan))):
        yield statistics.kolmogorov_smirnov(f"Kolmogorov–Smirnov, {where}", row.ks_distance, n)
    if np.isfinite(z := row.get("z_score_variance", np.nan)):
        found, exact = row.simulation_variance, row.theory_variance
        gap = statistics.disagreement(found, exact, z)
        detail = f"simulation {found:.6g}, theory {exact:.6g}: {gap}"
        yield statistics.z_test(f"z, variance of {where}", np.array([z]), detail)


@_checks.register
def _optimum(observable: observe.BestReset, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    for _, row in rows.iterrows():
        sides = [
            suffix for suffix in observe.PROBE_SUFFIXES if np.isfinite(row[f"z_score{suffix}"])
        ]
        if not sides:
            continue
        scores = np.array([row[f"z_score{suffix}"] for suffix in sides])
        worst = sides[np.argmax(np.abs(scores))]
        found, error = row[f"simulation{worst}"], row[f"std_error{worst}"]
        detail = _beside(found, error, row[f"theory{worst or '_at'}"], row[f"z_score{worst}"])
        place = f"{worst.strip('_') or 'at'} the optimum"
        name = f"largest z, at and beside the {row.protocol} {where}"
        yield statistics.z_test(name, scores, f"{place}: {detail}")


@_checks.register
def _survival(observable: observe.Survival, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    alive, exact, error = _shares(rows)
    distance = max(0.0, np.max(np.abs(alive / n - exact) - error))
    yield statistics.kolmogorov_smirnov(f"Kolmogorov–Smirnov, {where}", distance, n)
    ended, expected = -np.diff(alive, prepend=n), np.maximum(-np.diff(exact, prepend=1), 0)
    yield from statistics.histogram_tests(
        where, ended, n, expected, error + np.append(0, error[:-1])
    )


@_checks.register
def _refractory(
    observable: observe.Refractory, rows: DataFrame, where: str, n: int
) -> Iterator[Check]:
    counts, exact, error = _shares(rows)
    yield statistics.binomial_test(f"binomial z, {where}", counts, n, exact, error)


@_checks.register
def _splitting(
    observable: observe.Splitting, rows: DataFrame, where: str, n: int
) -> Iterator[Check]:
    counts, exact = rows["count"].to_numpy(), rows.theory.to_numpy()
    yield statistics.binomial_test(f"binomial z, {where}", counts, n, exact, 1e-9 * exact)


@_checks.register
def _msd(observable: observe.Msd, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    if len(rows := rows[rows.z_score.notna()]):
        row = rows.iloc[np.argmax(rows.z_score.abs())]
        detail = (
            f"at t = {row.t:g}: {_beside(row.simulation, row.std_error, row.theory, row.z_score)}"
        )
        yield statistics.z_test(f"largest z, {where}", rows.z_score.to_numpy(), detail)


@_checks.register
def _pathways(observable: observe.Pathways, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    for t, now in rows.groupby("t"):
        counts, exact, error = _shares(now)
        yield from statistics.histogram_tests(f"{where}, t = {t:g}", counts, n, exact, error)


@_checks.register
def _tail(observable: observe.TailDensity, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    for t, now in rows[np.isfinite(rows.theory + rows.std_error)].groupby("t"):
        # Taken relative to the theory, whose square may underflow.
        size = now.theory + 1e-240
        gap, error = (now.simulation - now.theory) / size, now.std_error / size
        scores = (gap / np.hypot(error, now.theory_error / size + 1e-9)).to_numpy()
        row = now.iloc[np.argmax(np.abs(scores))]
        detail = _beside(row.simulation, row.std_error, row.theory, np.abs(scores).max())
        yield statistics.z_test(
            f"largest z, {where}, t = {t:g}", scores, f"at x = {row.x:g}: {detail}"
        )
