"""Motions in a field: the solver against kramers and PyDDM, and the sampler against Euler's."""

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyddm
from kramers.solvers import fokker_planck
from numba import njit

from benchmarks.timing import race, row, table
from resetting import Model, simulate, theory
from resetting.model.landscape import landscape
from resetting.numerics.arrays import Array
from resetting.theory import routes

_TRAP = {"kind": "langevin", "D": 1, "drift": "-x"}
_WELL = {"kind": "langevin", "D": 1, "potential": "1.5 * (x^2 - 1)^2"}
_POISSON = {"law": "exponential", "rate": 1}


def _anew(compute: Callable[[], object]) -> Callable[[], object]:
    """With nothing cached of the free motion."""

    def run() -> object:
        landscape.cache_clear()
        routes._solved.cache_clear()
        return compute()

    return run


def _exact_density(t: Array) -> Array:
    """Of the passage of dx = −x dt + √2 dW from 1 to 0: Brownian motion on the clock e^(2t) − 1."""
    clock = np.expm1(2 * t)
    return 2 * (clock + 1) * np.exp(-0.5 / clock) / np.sqrt(2 * math.pi * clock**3)


def _ours() -> tuple[Array, Array]:
    model = Model.from_dict({"motion": _TRAP, "reset": "none", "x0": 1, "target": 0})
    t = np.linspace(0.005, 10, 2000)
    return t, theory.first_passage_density(model, t)


def _kramers() -> tuple[Array, Array]:
    ends = {"left": "absorbing", "right": "reflecting"}
    found = fokker_planck.solve(lambda x: -x, 1.0, (0, 8), x0=1.0, t_end=10, **ends)
    return found.t[1:], found.flux_left[1:]


def _pyddm() -> tuple[Array, Array]:
    """Its bounds are symmetric, so x is moved by 4 and the far one is out of reach."""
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


def _survival(settings: dict[str, Any], t: Array) -> Array:
    return theory.survival(Model.from_dict(settings), t)


def _solver() -> None:
    table("First-passage density in a trap", "Solver", "Seconds", "Largest error over the peak")
    solvers = {"ours": _ours, "kramers": _kramers, "PyDDM": _pyddm}
    seconds = race(*map(_anew, solvers.values()), rounds=5)
    for (name, solver), time in zip(solvers.items(), seconds, strict=True):
        t, density = solver()
        exact = _exact_density(t)
        row(name, f"{time:.2f}", f"{np.abs(density - exact).max() / exact.max():.0e}")

    table("Survival at 200 times, resets and rests both gamma", "Motion", "Seconds", "Next law")
    law, t = {"law": "gamma", "shape": 2, "mean": 1}, np.linspace(0.1, 20, 200)
    for name, motion in (("trap", _TRAP), ("double well", _WELL)):
        settings = {"motion": motion, "reset": law, "refractory": law, "x0": -1, "target": 0.5}
        other = Model.from_dict(settings | {"reset": law | {"mean": 2}})
        first, again = race(
            _anew(partial(_survival, settings, t)),
            partial(theory.survival, other, t),
            rounds=5,
        )
        row(name, f"{first:.2f}", f"{again:.2f}")


def _euler(drift: Callable[[float], float]) -> Callable[..., float]:
    """A compiled loop with dt = 1e-3, D = 1 and resets at rate 1, on NumPy's fastest generator."""
    force = njit(drift, fastmath=True)

    @njit(fastmath=True)
    def mean_time(rng: np.random.Generator, n: int, start: float, target: float) -> float:
        dt, steps = 1e-3, 0
        for _ in range(n):
            x, left = start, rng.standard_exponential()
            while x < target:
                x += force(x) * dt + math.sqrt(2 * dt) * rng.standard_normal()
                steps, left = steps + 1, left - dt
                if left < 0:
                    x, left = start, rng.standard_exponential()
        return steps * dt / n

    return partial(mean_time, np.random.Generator(np.random.SFC64(0)))


def _sampler() -> None:
    columns = "Motion", "Euler, µs a path", "Ours", "Ratio", "Euler's bias", "Ours, in std. errors"
    table("First passage with resets at rate 1, on one thread", *columns)
    for name, motion, drift, start, n in (
        ("trap", _TRAP | {"drift": "-0.5 - x"}, lambda x: -0.5 - x, 0.0, 100_000),
        ("double well", _WELL, lambda x: 6 * x * (1 - x * x), -1.0, 10_000),
    ):
        model = Model.from_dict({"motion": motion, "reset": _POISSON, "x0": start, "target": 0.5})
        euler, exact = partial(_euler(drift), n, start, 0.5), theory.mean_first_passage(model)
        theirs, ours = race(euler, partial(simulate.first_passage_times, model, n), rounds=5)
        times = simulate.first_passage_times(model, 30 * n, threads=2)
        row(
            name,
            *(f"{1e6 * seconds / n:.2f}" for seconds in (theirs, ours)),
            f"{theirs / ours:.1f}",
            f"{np.mean([euler() for _ in range(10)]) / exact - 1:+.1%}",
            f"{(times.mean() - exact) / times.std() * math.sqrt(times.size):+.1f}",
        )


def main() -> None:
    _solver()
    _sampler()
