"""Which checks each observable's table gets."""

from collections.abc import Iterator, Mapping
from functools import singledispatch

import numpy as np
from pandas import DataFrame

from resetting.checks import statistics
from resetting.checks.statistics import Check
from resetting.model.process import Model
from resetting.study import observables as observe
from resetting.study.settings import Study
from resetting.theory.estimate import Estimate, tolerance, worst_error
from resetting.theory.moments import tail_index


def check_study(study: Study, tables: Mapping[str, DataFrame]) -> list[dict[str, object]]:
    compared = {name: table for name, table in tables.items() if "theory" in table}
    return statistics.judge(
        {name: list(_table_checks(study, name, t)) for name, t in compared.items()}
    )


def _table_checks(study: Study, name: str, table: DataFrame) -> Iterator[Check]:
    observable, errors, scores, ratios = study.observables[name], [], [], []
    size = observable.row_count()
    for index, point in enumerate(study.points):
        rows = table.iloc[index * size : (index + 1) * size]
        where = f"{name} at {point.label}" if point.label else name
        errors.append((_solver_error(point.model, rows), where))
        if not study.is_simulated(name) or rows.theory.isna().any():
            continue
        yield from _checks(observable, rows, where, study.samples)
        if name == "first_passage" and (z := _mean_score(point.model, rows)) is not None:
            scores.append(z)
            row = rows.iloc[0]
            ratios.append(row.simulation / row.theory)
            detail = (
                f"simulation {row.simulation:.6g} ± {row.std_error:.2g}, theory {row.theory:.6g}: "
                + statistics.disagreement(row.simulation, row.theory, z)
            )
            yield statistics.z_test(f"z, mean of {where}", np.array([z]), detail)
    if len(scores) > 1:
        # The points have streams of their own, so a bias too small for each shows in all.
        pooled = np.array([sum(scores) / np.sqrt(len(scores))])
        gap = statistics.disagreement(np.mean(ratios), 1, pooled[0])
        detail = f"the {len(scores)} means together: {gap}"
        yield statistics.z_test(f"pooled z, means of {name}", pooled, detail)
    worst, where = max(errors)
    if worst > 0:  # closed forms have no error to estimate
        limit = tolerance(study.points[0].model)
        yield statistics.bounded(f"solver error, {name}", worst, limit, f"largest for {where}")


def _solver_error(model: Model, rows: DataFrame) -> float:
    """Relative for the theory's values; absolute for the probabilities that checks use."""
    errors = [0.0, *rows.get("ks_error", [])]
    if "theory_error" in rows and rows.theory_error.notna().all():
        errors.append(
            worst_error(model, Estimate(rows.theory.to_numpy(), rows.theory_error.to_numpy()))
        )
    if "theory_bin_error" in rows:
        errors.append((rows.theory_bin_error * (rows.bin_high - rows.bin_low)).max())
    return float(np.nanmax(errors))


def _mean_score(model: Model, rows: DataFrame) -> float | None:
    """None where a sample's mean is too far from normal; its distribution is tested still."""
    row = rows.iloc[0]
    if tail_index(model) <= 4.5 or not statistics.mean_is_normal(row.samples, row.theory_skewness):
        return None
    return float(
        (row.simulation - row.theory)
        / np.sqrt(row.theory_variance / row.samples + (1e-9 * row.theory) ** 2)
    )


@singledispatch
def _checks(observable: observe.Observable, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    raise NotImplementedError


def _shares(rows: DataFrame) -> tuple[np.ndarray, ...]:
    return tuple(rows[column].to_numpy() for column in ("count", "theory", "theory_error"))


@_checks.register
def _first_passage(
    observable: observe.FirstPassage, rows: DataFrame, where: str, n: int
) -> Iterator[Check]:
    yield statistics.kolmogorov_smirnov(f"Kolmogorov–Smirnov, {where}", rows.ks_distance.iloc[0], n)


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
def _pathways(observable: observe.Pathways, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    for t, now in rows.groupby("t"):
        counts, exact, error = _shares(now)
        yield from statistics.histogram_tests(f"{where}, t = {t:g}", counts, n, exact, error)


@_checks.register
def _density(observable: observe.Density, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    for t, now in rows.groupby("t"):
        width = (now.bin_high - now.bin_low).to_numpy()
        exact, error = now.theory_bin.to_numpy() * width, now.theory_bin_error.to_numpy() * width
        yield from statistics.histogram_tests(
            f"{where}, t = {t:g}", now["count"].to_numpy(), n, exact, error
        )


@_checks.register
def _tail(observable: observe.TailDensity, rows: DataFrame, where: str, n: int) -> Iterator[Check]:
    for t, now in rows[np.isfinite(rows.theory)].groupby("t"):
        # Taken relative to the theory, whose square may underflow.
        size = now.theory + 1e-240
        gap, error = (now.simulation - now.theory) / size, now.std_error / size
        scores = (gap / np.hypot(error, now.theory_error / size + 1e-9)).to_numpy()
        row = now.iloc[np.argmax(np.abs(scores))]
        detail = (
            f"at x = {row.x:g}: simulation {row.simulation:.5g} ± "
            f"{row.std_error:.2g}, theory {row.theory:.5g}: "
            + statistics.disagreement(row.simulation, row.theory, np.abs(scores).max())
        )
        yield statistics.z_test(f"largest z, {where}, t = {t:g}", scores, detail)
