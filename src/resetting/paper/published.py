"""The authors' simulation data, read from where it lies, beside our theory and simulation."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
from pandas import DataFrame, concat

from resetting import theory
from resetting.checks import statistics
from resetting.checks.statistics import Check
from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.paper.contents import published_files
from resetting.paper.models import paper_model

_ROW_STEP, _BIN_WIDTH, _BINS = 0.1, 0.2, 200
_TIME_STEP = 1e-5
# A walk that is looked at every dt misses crossings, as if the target lay this many √(2 D dt)
# farther out: −ζ(1/2) / √(2π), after Broadie, Glasserman and Kou (1997).
_OVERSHOOT = 0.5826


def _read(file: Path, columns: int) -> tuple[Array, int]:
    """The numbers, and the count of paths that the file's name gives."""
    try:
        with warnings.catch_warnings(action="ignore"):
            numbers = np.loadtxt(file, ndmin=2)
    except ValueError as error:
        raise InputError(f"{file}: {error}; use the authors' file unchanged") from None
    if numbers.shape[1] != columns or not (runs := re.search(r"runs=(\d+)", file.name)):
        raise InputError(
            f"{file}: needs {columns} columns, and runs=N in its name; use it unchanged"
        )
    return numbers, int(runs[1])


def _ours(table: DataFrame, keys: list[str], theirs: DataFrame) -> DataFrame:
    """Beside each of their rows, our simulation of the same point."""
    ours = table[[*keys, "simulation", "std_error"]].round(dict.fromkeys(keys, 9))
    return theirs.round(dict.fromkeys(keys, 9)).merge(ours, on=keys, how="left")


def density_table(folder: Path, figure3: DataFrame) -> DataFrame:
    counts, runs = _read(published_files(folder)[0], _BINS + 2)
    x = (np.arange(_BINS) - _BINS / 2 + 0.5) * _BIN_WIDTH
    parts = []
    for t in (1.5, 3.0):
        if (row := round(t / _ROW_STEP)) >= len(counts):
            raise InputError(
                f"{published_files(folder)[0]}: ends before t = {t}; use the whole file"
            )
        count = counts[row, 1:-1].astype(int)
        inside = theory.bin_probability(
            paper_model(1, 2), x - _BIN_WIDTH / 2, x + _BIN_WIDTH / 2, t
        )
        columns = {
            "t": t,
            "x": x,
            "theory_bin": inside / _BIN_WIDTH,
            "published": count / runs / _BIN_WIDTH,
        }
        error = np.sqrt(inside * (1 - inside) / runs) / _BIN_WIDTH
        parts.append(
            DataFrame(columns | {"published_std_error": error, "count": count, "samples": runs})
        )
    return _ours(figure3, ["t", "x"], concat(parts))


def mean_times_table(folder: Path, figure4: DataFrame) -> DataFrame:
    rows = []
    for r2, file in published_files(folder)[1].items():
        numbers, runs = _read(file, 2)
        for r1, mean in numbers:
            model = paper_model(r1, r2, target=1)
            stepped = model.replace(target=1 + _OVERSHOOT * math.sqrt(2 * _TIME_STEP))
            exact = theory.mean_first_passage(model)
            rows.append(
                {
                    "refractory.rate": r2,
                    "reset.rate": r1,
                    "theory": exact,
                    "theory_with_time_step": theory.mean_first_passage(stepped),
                    "published": mean,
                    "published_std_error": math.sqrt(theory.variance_first_passage(model) / runs),
                    "published_bias": mean / exact - 1,
                }
            )
    return _ours(figure4, ["refractory.rate", "reset.rate"], DataFrame(rows))


def published_checks(density: DataFrame, means: DataFrame) -> dict[str, list[Check]]:
    return {"density": _histogram_checks(density), "first_passage": _mean_time_checks(means)}


def _histogram_checks(density: DataFrame) -> list[Check]:
    checks: list[Check] = []
    for t, now in density.groupby("t"):
        counts, exact = now["count"].to_numpy(), now.theory_bin.to_numpy() * _BIN_WIDTH
        name = f"the authors' histogram at t = {t:g}"
        checks += statistics.histogram_tests(name, counts, now.samples.iloc[0], exact, 0 * exact)
    # Only well-filled bins, in which both estimates are normal.
    both = density[(density.std_error < 0.02 * density.simulation) & (density["count"] > 2500)]
    if len(both):
        scores = (both.published - both.simulation) / np.hypot(
            both.published_std_error, both.std_error
        )
        name = "largest z, the authors' histograms against ours"
        checks.append(statistics.z_test(name, scores.to_numpy(), f"over {len(both)} bins"))
    return checks


def _mean_time_checks(means: DataFrame) -> list[Check]:
    checks = []
    for r2, curve in means.groupby("refractory.rate"):
        left = curve.published / curve.theory_with_time_step - 1
        pooled = ((curve.published - curve.theory_with_time_step) / curve.published_std_error).sum()
        detail = (
            f"{curve.published_bias.mean():+.2%} off the exact mean; "
            f"{left.mean():+.2%} once the step is allowed for"
        )
        name = f"pooled z, the authors' mean times at r₂ = {r2:g}, allowing for their time step"
        checks.append(statistics.z_test(name, np.array([pooled / math.sqrt(len(curve))]), detail))
    return checks
