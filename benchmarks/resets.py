"""Resets by position and to random places, and Markov chains."""

import math
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from scipy import sparse

from benchmarks.timing import race, row, table
from resetting import Model, simulate, theory
from resetting.model import Chain
from resetting.numerics.arrays import Array

_FREE = {"kind": "diffusion", "D": 1}
_PATHS = 1_000_000
_EULER_PATHS = 10_000


def _exponential(rate: Any) -> dict[str, Any]:
    return {"law": "exponential", "rate": rate}


def _cases(change: float = 0) -> dict[str, tuple[Model, Callable[[float], float], float]]:
    """Each with its rate and its spread of reset positions. A `change` defeats the caches."""
    normal = {"law": "normal", "mean": 0, "sd": 0.25}
    search = partial(Model, motion=_FREE, target=1 + change)
    return {
        "rate x²": (search(reset=_exponential("x^2")), lambda x: x * x, 0.0),
        "rate 4 step(−x)": (
            search(reset=_exponential("4 * step(-x)")),
            lambda x: 4.0 * (x < 0),
            0.0,
        ),
        "normal reset position": (
            search(reset=_exponential(1), x_reset=normal),
            lambda x: 1.0,
            0.25,
        ),
    }


def _euler(rate: Callable[[float], float], spread: float) -> Callable[[], float]:
    """A compiled loop with dt = 1e-3, to the target at 1."""
    rate_at = njit(rate, fastmath=True)

    @njit(fastmath=True)
    def mean_time(rng: np.random.Generator) -> float:
        dt, steps = 1e-3, 0
        for _ in range(_EULER_PATHS):
            x, hazard = spread * rng.standard_normal(), rng.standard_exponential()
            while x < 1:
                hazard -= rate_at(x) * dt
                x += math.sqrt(2 * dt) * rng.standard_normal()
                steps += 1
                if hazard < 0:
                    x, hazard = spread * rng.standard_normal(), rng.standard_exponential()
        return steps * dt / _EULER_PATHS

    return partial(mean_time, np.random.Generator(np.random.SFC64(0)))


def _resets() -> None:
    columns = "Model", "Survival at 200 times, s", "Euler, µs a path", "Ours", "Ratio"
    table("Free diffusion from 0 to 1, with the set-up", *columns)
    random = np.random.default_rng(0)
    for name, (_, rate, spread) in _cases().items():

        def fresh(name: str = name) -> Model:
            return _cases(1e-6 * random.random())[name][0]

        solved, theirs, ours = race(
            lambda: theory.survival(fresh(), np.linspace(0.1, 20, 200)),
            _euler(rate, spread),
            lambda: simulate.first_passage_times(fresh(), _PATHS),
            rounds=3,
        )
        theirs, ours = 1e6 * theirs / _EULER_PATHS, 1e6 * ours / _PATHS
        row(name, f"{solved:.2f}", f"{theirs:.1f}", f"{ours:.2f}", f"{theirs / ours:.0f}")


def _lattice(side: int, rate: float) -> Model:
    line = sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1])
    start = side // 2 * (side + 1)
    motion = Chain(rates=sparse.kronsum(line, line, "csr"))
    return Model(motion=motion, reset=_exponential(rate), x0=str(start), target=str(start + 3))


def _lattice_cost(side: int) -> tuple[float, float]:
    theory.mean_first_passage(_lattice(10, 0.1))
    start = time.perf_counter()
    theory.mean_first_passage(_lattice(side, 0.1))
    seconds = time.perf_counter() - start
    # getrusage would count the parent's peak too.
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return seconds, int(peak) / 1e3


@njit(fastmath=True)
def _gillespie(
    rng: np.random.Generator, rates: tuple[Array, Array, Array], ends: tuple[int, int], n: int
) -> float:
    """The direct method, with resets at the rate 0.1."""
    firsts, neighbours, values = rates
    totals = np.array([values[firsts[i] : firsts[i + 1]].sum() for i in range(firsts.size - 1)])
    clock = 0.0
    for _ in range(n):
        state = ends[0]
        while state != ends[1]:
            clock += rng.standard_exponential() / (totals[state] + 0.1)
            pick = rng.random() * (totals[state] + 0.1)
            entries = range(firsts[state], firsts[state + 1])
            state = ends[0]
            for entry in entries:
                pick -= values[entry]
                if pick < 0:
                    state = neighbours[entry]
                    break
    return clock / n


def _chains() -> None:
    table("The mean time on a square lattice, with the model's set-up", "States", "Seconds", "MB")
    for side in (100, 178, 317):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, megabytes = fresh.submit(_lattice_cost, side).result()
        row(f"{side**2:,}", f"{seconds:.2f}", f"{megabytes:.0f}")
    table("1e5 first passages on a lattice", "States", "Gillespie, µs a path", "Ours", "Ratio")
    for side in (8, 100):
        model = _lattice(side, 0.1)
        rates = model.motion.network.rates  # type: ignore[attr-defined]
        walk = (rates.indptr, rates.indices, rates.data), (int(model.x0), int(model.target))
        theirs, ours = race(
            partial(_gillespie, np.random.Generator(np.random.SFC64(0)), *walk, 10**5),
            partial(simulate.first_passage_times, model, 10**5),
            rounds=5,
        )
        row(f"{side**2:,}", f"{10 * theirs:.2f}", f"{10 * ours:.2f}", f"{theirs / ours:.1f}")


def main() -> None:
    _resets()
    _chains()
