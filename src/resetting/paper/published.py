"""The authors' simulation data, read from where it lies, beside our theory and simulation."""

import math
import re
import warnings
from collections.abc import Iterator
from itertools import starmap
from pathlib import Path

import numpy as np
from pandas import DataFrame

from resetting import theory
from resetting.checks.statistics import Check, histogram_tests, z_test
from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.paper.contents import published_files
from resetting.paper.models import paper_model
from resetting.tables.files import rows_of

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
    ours, digits = table[[*keys, "simulation", "std_error"]], dict.fromkeys(keys, 9)
    return theirs.round(digits).merge(ours.round(digits), how="left")


def density_table(folder: Path, figure3: DataFrame) -> DataFrame:
    file, _ = published_files(folder)
    counts, runs = _read(file, _BINS + 2)
    edges, rows = (np.arange(_BINS + 1) - _BINS / 2) * _BIN_WIDTH, []
    for t in (1.5, 3.0):
        if (row := round(t / _ROW_STEP)) >= len(counts):
            raise InputError(f"{file}: ends before t = {t}; use the whole file")
        count = counts[row, 1:-1].astype(int)
        inside = theory.bin_probability(paper_model(1, 2), edges[:-1], edges[1:], t)
        rows += rows_of(
            {
                "t": t,
                "x": edges[1:] - _BIN_WIDTH / 2,
                "theory_bin": inside / _BIN_WIDTH,
                "published": count / runs / _BIN_WIDTH,
                "published_std_error": np.sqrt(inside * (1 - inside) / runs) / _BIN_WIDTH,
                "count": count,
                "samples": runs,
            }
        )
    return _ours(figure3, ["t", "x"], DataFrame(rows))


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
    curves = starmap(_mean_time_check, means.groupby("refractory.rate"))
    return {"density": list(_histogram_checks(density)), "first_passage": list(curves)}


def _histogram_checks(density: DataFrame) -> Iterator[Check]:
    for t, now in density.groupby("t"):
        counts, exact = now["count"].values, now.theory_bin.values * _BIN_WIDTH
        name = f"the authors' histogram at t = {t:g}"
        yield from histogram_tests(name, counts, now.samples.max(), exact, 0 * exact)
    # Only well-filled bins, in which both estimates are normal.
    both = density[(density.std_error < 0.02 * density.simulation) & (density["count"] > 2500)]
    if len(both):
        scores = (both.published - both.simulation) / np.hypot(
            both.published_std_error, both.std_error
        )
        yield z_test(
            "largest z, the authors' histograms against ours", scores, f"over {len(both)} bins"
        )


def _mean_time_check(r2: float, curve: DataFrame) -> Check:
    excess = curve.published - curve.theory_with_time_step
    pooled = sum(excess / curve.published_std_error) / math.sqrt(len(curve))
    return z_test(
        f"pooled z, the authors' mean times at r₂ = {r2:g}, allowing for their time step",
        np.array([pooled]),
        f"{curve.published_bias.mean():+.2%} off the exact mean; "
        f"{np.mean(excess / curve.theory_with_time_step):+.2%} once the step is allowed for",
    )
