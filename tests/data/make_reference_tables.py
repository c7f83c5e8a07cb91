"""Write reference_tables/ without the library: mpmath for theory, NumPy for simulation.

Run from the project's root: python -m tests.data.make_reference_tables
"""

from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd

from benchmarks import rivals

PATHS = 2_000_000
mp.mp.dps = 30


def density(x, t, r1, r2):
    def free(age):
        return mp.exp(-r1 * age - x * x / (4 * age)) / mp.sqrt(4 * mp.pi * age)

    # Scaled, since mpmath's tolerance is absolute.
    scale = max(map(free, mp.linspace(0, t, 60)[1:]))
    renewed = scale * mp.quad(
        lambda age: -mp.expm1(-(r1 + r2) * (t - age)) * free(age) / scale, mp.linspace(0, t, 60)
    )
    return float(free(t) + r1 * r2 / mp.mpf(r1 + r2) * renewed)


def estimate(sample):
    return {"simulation": sample.mean(), "std_error": sample.std() / np.sqrt(sample.size)}


def passages(r1, r2):
    return rivals.first_passage_times(PATHS, rivals.exponential(r1), rivals.exponential(r2))


def tables():
    yield (
        "figure2-density",
        [
            {"t": t, "x": x, "theory": density(x, t, 1, 1)}
            for t in (0.5, 10.0)
            for x in (0.0, -3.0, 20.0)
        ],
    )
    seen = rivals.positions(PATHS, [1.5, 3], rivals.exponential(1), rivals.exponential(2))
    yield (
        "figure3-density",
        [
            {"t": t, "x": x, "theory": density(x, t, 1, 2)}
            | estimate((np.abs(now - x) < 0.1) / 0.2)
            for t, now in zip((1.5, 3.0), seen, strict=True)
            for x in (-5.1, 0.1, 2.5)
        ],
    )
    yield (
        "figure4-first_passage",
        [
            {
                "refractory.rate": r2,
                "reset.rate": r1,
                "theory": float(mp.expm1(mp.sqrt(r1)) * (1 / r1 + 1 / r2)),
            }
            | estimate(passages(r1, r2))
            for r1, r2 in ((0.5, 1.0), (4.5, 1.0), (1.0, 5.0), (8.0, 5.0))
        ],
    )
    times = passages(1, 5)
    yield (
        "survival-survival",
        [
            {"refractory.rate": 5.0, "t": t, "theory": rivals.survival(t, 1, 5)}
            | estimate(times > t)
            for t in (0.25, 4.0, 15.0)
        ],
    )
    yield (
        "tails-tail_density",
        [{"t": 50.0, "x": x, "theory": density(x, 50, 1, 2)} for x in (50.0, 150.0)],
    )


if __name__ == "__main__":
    for name, rows in tables():
        pd.DataFrame(rows).to_csv(
            Path(__file__).with_name("reference_tables") / f"{name}.csv", index=False
        )
