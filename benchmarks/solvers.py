"""The theory, with nothing cached: against kramers and PyDDM, and on large chains.

The other tools are imported where they are used, so that they add nothing to a chain's memory.
"""

import json
import logging
import math
import re
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.models import DOUBLE_WELL, POISSONIAN, lattice
from benchmarks.timing import anew, race, row, table
from resetting import AccuracyWarning, Model, theory
from resetting.numerics.arrays import Array

_TIMES = np.linspace(10 / 1500, 10, 1500)
_CYCLE = {"reset": POISSONIAN, "refractory": {"law": "gamma", "shape": 2, "mean": 0.5}}
_TRAP = {"motion": {"kind": "langevin", "D": 1, "drift": "-x"}, "target": 0}
_DENSITIES: dict[str, dict[str, Any]] = {
    "Trap": _TRAP | {"x0": 1},
    "Double well": {"motion": DOUBLE_WELL, "x0": -1, "target": 1},
    "Two targets": {"motion": DOUBLE_WELL, "target": [-1.5, 1]},
    "Two targets, constant drift": {
        "motion": {"kind": "diffusion", "D": 1, "drift": 0.5},
        "target": [-1, 1],
    },
    "Reset rate x²": _TRAP | {"x0": 1, "reset": {"law": "exponential", "rate": "x^2"}},
    "Normal reset position": _TRAP | {"x_reset": {"law": "normal", "mean": 1, "sd": 0.25}},
}


def _exact_density(t: Array) -> Array:
    """Of the passage of dx = −x dt + √2 dW from 1 to 0: Brownian motion on the clock e^(2t) − 1."""
    clock = np.expm1(2 * t)
    return 2 * (clock + 1) * np.exp(-0.5 / clock) / np.sqrt(2 * math.pi * clock**3)


def _ours() -> tuple[Array, Array]:
    model = Model.from_dict(_TRAP | {"reset": "none", "x0": 1})
    t = np.linspace(0.005, 10, 2000)
    return t, theory.first_passage_density(model, t)


def _kramers() -> tuple[Array, Array]:
    from kramers.solvers import fokker_planck

    ends = {"left": "absorbing", "right": "reflecting"}
    found = fokker_planck.solve(lambda x: -x, 1.0, (0, 8), x0=1.0, t_end=10, **ends)
    return found.t[1:], found.flux_left[1:]


def _pyddm() -> tuple[Array, Array]:
    """Its bounds are symmetric, so x is moved by 4 and the far one is out of reach."""
    import pyddm

    logging.getLogger("pyddm").setLevel(logging.ERROR)
    model = pyddm.gddm(
        drift=lambda x: -(x + 4),
        noise=math.sqrt(2),
        bound=4,
        starting_position=-0.75,
        mixture_coef=0,
        dx=0.005,
        dt=0.001,
        T_dur=10,
    )
    found = model.solve()
    return found.t_domain[1:], found.pdf("error")[1:]


def _trap() -> None:
    table("Solver", "Seconds", "Largest error, relative to the peak")
    solvers = {"Ours": _ours, "kramers": _kramers, "PyDDM": _pyddm}
    times = race(*map(anew, solvers.values()), rounds=5)
    for (name, solver), seconds in zip(solvers.items(), times, strict=True):
        t, density = solver()
        exact = _exact_density(t)
        row(name, f"{seconds:.2f}", f"{np.abs(density - exact).max() / exact.max():.0e}")


def _density(settings: dict[str, Any], **options: Any) -> Any:
    return theory.first_passage_density(Model.from_dict(_CYCLE | settings), _TIMES, **options)


def _densities() -> None:
    difference = "Relative difference from our general method"
    table("First-passage density", "Seconds", "Times as fast as PyDDM", difference)
    for name, settings in _DENSITIES.items():
        ours, theirs = race(anew(partial(_density, settings)), _pyddm, rounds=5)
        error = np.abs(_density(settings) / _density(settings, method="general") - 1).max()
        row(name, f"{ours:.3f}", f"{theirs / ours:.1f}", f"{error:.0e}")


def _answer(question: dict[str, Any]) -> Any:
    function = attrgetter(question["quantity"])(theory)
    return function(Model.from_dict(question["model"]), **question["at"])


def _everyday() -> None:
    lines = Path(__file__).with_name("everyday.jsonl").read_text().splitlines()
    questions = [json.loads(line) for line in lines]
    (unit,) = race(_pyddm, rounds=5)
    with warnings.catch_warnings(action="error", category=AccuracyWarning):
        times = [race(anew(partial(_answer, each)), rounds=1)[0] for each in questions]
    slowest = questions[np.argmax(times)]
    table("Everyday question", "Seconds", "In units of PyDDM's time")
    for name, seconds in (
        ("The median", np.median(times)),
        (f"The slowest: `{slowest['quantity']}` ({slowest['name']})", max(times)),
    ):
        row(name, f"{seconds:.2f}", f"{seconds / unit:.2f}")


def _lattice_cost(side: int) -> tuple[float, float]:
    theory.mean_first_passage(lattice(10))
    start = time.perf_counter()
    theory.mean_first_passage(lattice(side))
    seconds = time.perf_counter() - start
    # getrusage would count the parent's peak too.
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return seconds, int(peak) / 1e3


def _chains() -> None:
    table("States", "Seconds", "MB")
    for side in (100, 317):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, megabytes = fresh.submit(_lattice_cost, side).result()
        row(f"{side**2:,}", f"{seconds:.2f}", f"{megabytes:.0f}")


def main() -> None:
    _trap()
    _densities()
    _everyday()
    _chains()
