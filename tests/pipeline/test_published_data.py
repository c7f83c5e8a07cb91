"""The comparison with the authors' data, on files in their format that the test makes."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import poissonian

from resetting import InputError, simulate
from resetting.checks.statistics import judge
from resetting.paper.figures.companions import published
from resetting.paper.published import density_table, mean_times_table, published_checks
from resetting.plots.style import save

OURS = pd.DataFrame(
    {
        "t": [1.5],
        "x": 0.1,
        "refractory.rate": 5.0,
        "reset.rate": 1.0,
        "simulation": np.nan,
        "std_error": np.nan,
    }
)


def write_files(folder, D, target):
    positions = simulate.positions(poissonian(1, 2, D=D), [1.5, 3], 10**6)
    counts = np.zeros((31, 202), int)
    counts[[15, 30], 1:-1] = [
        np.histogram(x[np.isfinite(x)], np.linspace(-20, 20, 201))[0] for x in positions
    ]
    np.savetxt(
        folder / "pDiff_r1=1_0_r2=2_0_bins=101_runs=1000000.dat", counts, "%d", newline=" \r\n"
    )
    means = [
        (r1, simulate.first_passage_times(poissonian(r1, 5, target=target), 10**6).mean())
        for r1 in (1, 2, 3, 4)
    ]
    np.savetxt(folder / "Intel_MFTP_MappingR1_r2=5_0_runs=1000000.dat", means)
    return density_table(folder, OURS), mean_times_table(folder, OURS)


def test_data_with_a_time_steps_bias_pass_and_show_it(tmp_path):
    density, means = write_files(tmp_path, 1, 1 + 0.5826 * math.sqrt(2e-5))
    assert all(row["passed"] for row in judge(published_checks(density, means)))
    assert 0.003 < means.published_bias.mean() < 0.008
    save(published(density, means), [tmp_path / "figure.png"])


def test_data_of_another_model_fail(tmp_path):
    rows = judge(published_checks(*write_files(tmp_path, 1.05, 1.02)))
    assert {row["observable"] for row in rows if not row["passed"]} == {"density", "first_passage"}


def test_a_damaged_file_is_named(tmp_path):
    for name in ("pDiff_r1=1_0_r2=2_0_runs=5.dat", "Intel_MFTP_r2=5_0_runs=5.dat"):
        (tmp_path / name).write_text("1 2 3\n")
    with pytest.raises(InputError, match=r"pDiff.*202 columns"):
        density_table(tmp_path, OURS)
