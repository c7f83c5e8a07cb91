"""The theory against SciPy and mpmath, and the general solver over all pairs of laws."""

from functools import partial
from itertools import product

import numpy as np

from benchmarks import rivals
from benchmarks.samplers import LAWS
from benchmarks.timing import race, row, table
from resetting import Model, theory
from resetting.model import Diffusion, Exponential, Law, Lomax, NoLaw, Sharp
from resetting.paper.models import paper_model


def main() -> None:
    table("Closed forms, on 1000 points", "Quantity", "Rival", "Its µs a point", "Ours", "Ratio")
    x, t = np.linspace(-10, 10, 1000), np.linspace(0.05, 50, 1000)
    theirs, ours = race(
        lambda: [rivals.density(each, 3, 1, 2) for each in x.tolist()],
        partial(theory.density, paper_model(1, 2), x, 3),
    )
    row(
        "density",
        "scipy.integrate.quad",
        f"{theirs * 1e3:.0f}",
        f"{ours * 1e3:.2f}",
        f"{theirs / ours:.0f}",
    )
    theirs, ours = race(
        lambda: [rivals.survival(each, 1, 5) for each in t[::20].tolist()],
        partial(theory.survival, paper_model(1, 5, target=1), t),
    )
    row(
        "survival",
        "mpmath.invertlaplace",
        f"{theirs * 2e4:.0f}",
        f"{ours * 1e3:.2f}",
        f"{20 * theirs / ours:.0f}",
    )

    laws = [Exponential(rate=1), NoLaw(), *(law for law, _ in LAWS)]
    places, times = np.linspace(-8, 8, 400)[:, None], np.array([0.5, 1, 2, 5, 10])
    found = []
    for reset, rest in product(laws, laws):
        free = _model(reset, rest)
        density = partial(theory.density, free, places, times, method="general")
        survival = partial(
            theory.survival, free.replace(target=1), np.linspace(0.1, 20, 200), method="general"
        )
        found.append(race(density, survival, rounds=1))
    table(
        f"The general solver, over {len(found)} pairs of laws", "Work", "Median seconds", "Slowest"
    )
    for name, seconds in zip(
        ("density, 400 x at 5 times", "survival, 200 times"), np.transpose(found), strict=True
    ):
        row(name, f"{np.median(seconds):.2f}", f"{seconds.max():.2f}")

    table("Seconds for that density, by its last time", "Reset, rest", "10", "100", "1000")
    for name, reset, rest in (
        ("sharp 1, exponential 2", Sharp(time=1), Exponential(rate=2)),
        ("exponential 1, Lomax 0.75", Exponential(rate=1), Lomax(shape=0.75, scale=1)),
        ("sharp 1, exponential 1000", Sharp(time=1), Exponential(rate=1000)),
    ):
        runs = (
            partial(theory.density, _model(reset, rest), places, times * k) for k in (1, 10, 100)
        )
        row(name, *(f"{seconds:.2f}" for seconds in race(*runs, rounds=1)))


def _model(reset: Law, rest: Law) -> Model:
    return Model(motion=Diffusion(D=1), reset=reset, refractory=rest)
