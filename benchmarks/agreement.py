"""The simulation against exact values: with 1e8 paths, and over many seeds for rare events."""

import json
import math
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.models import IN_A_FORCE
from benchmarks.timing import race, row, table
from resetting import Model, simulate, theory

_RARE = Path(__file__).parent.parent / "tests/data/reference_rare.jsonl"


def _many_paths() -> None:
    table("1e8 paths", "Relative standard error", "Deviation, in standard errors")
    for name, model in IN_A_FORCE.items():
        means = [simulate.first_passage_times(model, 10**7, k, 2).mean() for k in range(10)]
        exact = theory.mean_first_passage(model)
        error = math.sqrt(theory.variance_first_passage(model) / 10**8)
        row(name, f"{error / exact:.0e}", f"{(np.mean(means) - exact) / error:+.1f}")


def _rare_events() -> None:
    table("Mean time of a rare event", "Seconds to 1%", "Coverage of 95% intervals, 100 seeds")
    for line in map(json.loads, _RARE.read_text().splitlines()):
        if line["quantity"] == "mean_first_passage":
            estimate = partial(simulate.mean_first_passage, Model.from_dict(line["model"]), 50_000)
            (seconds,) = race(estimate, rounds=1)
            means, errors = np.transpose([estimate(seed) for seed in range(100)])
            is_covered = np.abs(means - line["value"]) < 1.96 * errors
            needed = (np.median(errors) / line["value"] / 0.01) ** 2
            row(f"{line['value']:.1e}", f"{seconds * needed:.1f}", f"{is_covered.mean():.0%}")


def main() -> None:
    _many_paths()
    _rare_events()
