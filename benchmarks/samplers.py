"""Simulated first passages, against NumPy, kramers, Gillespie's method and Euler steps."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from kramers.solvers.simulate import first_passage_times as kramers_times
from numba import njit

from benchmarks import rivals
from benchmarks.bias import biases
from benchmarks.models import IN_A_FORCE, LATTICE_RESET_RATE, POISSONIAN, lattice
from benchmarks.timing import anew, race, row, table
from resetting import Model, simulate, theory
from resetting.model import Diffusion, Exponential, Gamma, Langevin
from resetting.numerics.arrays import Array

OfPosition = Callable[[float], float]
_FREE = Model(motion=Diffusion(D=1), reset=POISSONIAN, target=1)
_PROFILE = Path(__file__).parent.parent / "config/studies/free_energy_profile.dat"
_PATHS = 1_000_000
_EULER_PATHS = 10_000
_STEP = 1e-3


def _generator() -> np.random.Generator:
    """NumPy's fastest."""
    return np.random.Generator(np.random.SFC64(0))


def _microseconds(
    rival: Callable[[int], object], rival_paths: int, ours: Callable[[], object], paths: int
) -> tuple[str, str, str]:
    """The rival's time for a path, ours, and their ratio."""
    theirs, own = 1e6 * np.array(race(partial(rival, rival_paths), ours, rounds=5))
    theirs, own = theirs / rival_paths, own / paths
    ratio = theirs / own
    return f"{theirs:.3g}", f"{own:.2g}", f"{ratio:.1f}" if ratio < 10 else f"{ratio:.0f}"


@njit(fastmath=True)
def _gillespie(
    rng: np.random.Generator, rates: tuple[Array, Array, Array], ends: tuple[int, int], n: int
) -> float:
    """The direct method."""
    firsts, neighbours, values = rates
    totals = np.array([values[firsts[i] : firsts[i + 1]].sum() for i in range(firsts.size - 1)])
    clock = 0.0
    for _ in range(n):
        state = ends[0]
        while state != ends[1]:
            clock += rng.standard_exponential() / (totals[state] + LATTICE_RESET_RATE)
            pick = rng.random() * (totals[state] + LATTICE_RESET_RATE)
            entries = range(firsts[state], firsts[state + 1])
            state = ends[0]
            for entry in entries:
                pick -= values[entry]
                if pick < 0:
                    state = neighbours[entry]
                    break
    return clock / n


def _kramers(n: int) -> object:
    options = {"dt": _STEP, "t_max": 100, "absorbing": (None, 1.0), "reset_rate": 1.0}
    return kramers_times(lambda x: 0 * x, 1.0, 0.0, n_paths=n, **options)


def _other_samplers() -> None:
    def compare(
        name: str, rival_name: str, model: Model, rival: Callable[[int], object], n: int
    ) -> None:
        ours = partial(simulate.first_passage_times, model, _PATHS)
        row(name, rival_name, *_microseconds(rival, n, ours, _PATHS))

    def gamma(rng: np.random.Generator, n: int) -> Array:
        return rng.gamma(2, 0.5, n)

    table("Model", "Compared with", "Its µs a path", "Ours", "Ratio")
    compare(
        "The paper's model",
        "NumPy",
        _FREE.replace(refractory=Exponential(rate=5)),
        lambda n: rivals.first_passage_times(n, rivals.exponential(1), rivals.exponential(5)),
        _PATHS,
    )
    compare(
        "Gamma reset times and refractory periods",
        "NumPy",
        _FREE.replace(reset=Gamma(shape=2, mean=1), refractory=Gamma(shape=2, mean=1)),
        lambda n: rivals.first_passage_times(n, gamma, gamma),
        _PATHS,
    )
    compare("Free diffusion with resets", "kramers, dt = 1e-3", _FREE, _kramers, 4000)
    chain = lattice(100)
    rates = chain.motion.network.rates  # type: ignore[attr-defined]
    walk = (rates.indptr, rates.indices, rates.data), (int(chain.x0), int(chain.target))
    gillespie = partial(_gillespie, _generator(), *walk)
    compare("A lattice of 10,000 states", "Gillespie", chain, gillespie, _PATHS // 10)


def _euler(model: Model, drift: OfPosition, reset_rate: OfPosition) -> Callable[[int], float]:
    """The mean time of n paths with D = 1, by a compiled loop."""
    force, rate = njit(drift, fastmath=True), njit(reset_rate, fastmath=True)

    @njit(fastmath=True)
    def mean_time(rng: np.random.Generator, start: float, target: float, n: int) -> float:
        steps = 0
        for _ in range(n):
            x, hazard = start, rng.standard_exponential()
            while x < target:
                hazard -= rate(x) * _STEP
                x += force(x) * _STEP + math.sqrt(2 * _STEP) * rng.standard_normal()
                steps += 1
                if hazard < 0:
                    x, hazard = start, rng.standard_exponential()
        return steps * _STEP / n

    return partial(mean_time, _generator(), model.x0, model.target)


def _profile() -> tuple[Model, OfPosition]:
    """The gallery's profile. Euler's loop interpolates a table of the force."""
    potential = {"file": str(_PROFILE), "scale": 1 / 2.494}
    motion = Langevin(D=1, potential=potential)
    x = np.linspace(0.2, 1.8, 2001)
    force = -np.gradient(motion.field.force(x), x)

    def drift(at: float) -> float:
        place = (max(at, 0.2) - 0.2) * 1250
        index = int(place)
        wall = 1e3 * max(0.2 - at, 0.0)
        return force[index] + (place - index) * (force[index + 1] - force[index]) + wall

    return Model(motion=motion, reset=POISSONIAN, x0=0.45, target=1.35), drift


def _against_euler(name: str, model: Model, euler: Callable[[int], float], bias: str) -> None:
    ours = anew(partial(simulate.first_passage_times, model, _PATHS))
    times = _microseconds(euler, _EULER_PATHS, ours, _PATHS)
    eulers_bias = euler(10 * _EULER_PATHS) / theory.mean_first_passage(model) - 1
    row(name, *times, f"{eulers_bias:+.1%}", bias)


def _euler_steps() -> None:
    table("Model", "Euler, µs a path", "Ours", "Ratio", "Euler's bias", "Our bias")
    profile, profile_drift = _profile()
    drifts: dict[str, OfPosition] = {
        "Trap": lambda x: -0.5 - x,
        "Double well": lambda x: 6 * x * (1 - x * x),
        "Tilted periodic potential": lambda x: 1 - 6 * math.sin(4 * x),
        "Profile from a file": profile_drift,
    }
    for name, model in (IN_A_FORCE | {"Profile from a file": profile}).items():
        euler = _euler(model, drifts[name], lambda x: 1.0)
        _against_euler(name, model, euler, f"{max(biases(model).values()):.0e}")
    model = _FREE.replace(reset=POISSONIAN | {"rate": "x^2"})
    _against_euler("Reset rate x²", model, _euler(model, lambda x: 0.0, lambda x: x * x), "")


def main() -> None:
    _other_samplers()
    _euler_steps()
