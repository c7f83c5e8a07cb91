"""Late-time limits, a phase boundary, and searches with return trips against an Euler loop."""

import math
from collections.abc import Callable
from functools import partial

import numba
import numpy as np

from benchmarks.timing import anew, race, row, table
from resetting import Model, simulate, theory
from resetting.theory import asymptotics

_LAWS = {
    "reset": {"law": "exponential", "rate": 1},
    "refractory": {"law": "gamma", "shape": 2, "mean": 0.5},
}
_DRIFT = Model(motion={"kind": "diffusion", "D": 1, "drift": 0.5}, **_LAWS)
_RIPPLE = Model(motion={"kind": "langevin", "D": 1, "potential": "cos(x)"}, **_LAWS)
_TRAP = Model(motion={"kind": "harmonic", "D": 1, "stiffness": 1}, reset="none", target=1)
_STEP = 1e-3
_PATHS = 20_000


def _boundary() -> None:
    for rest in np.geomspace(0.05, 2, 20):
        model = _DRIFT.replace(target=1, **{"refractory.mean": rest})
        theory.threshold(model, "motion.drift", (0.1, 4))


@numba.njit
def _euler(paths: int, speed: float) -> float:
    """Free searches for a target at 1. With no speed, the way back is in the potential 2x²."""
    total = 0.0
    noise = math.sqrt(2 * _STEP)
    for _ in range(paths):
        x, left = 0.0, np.random.exponential(1.0)  # noqa: NPY002
        while x < 1:
            x += noise * np.random.standard_normal()  # noqa: NPY002
            left -= _STEP
            total += _STEP
            if left < 0 and x < 1:
                side = x
                total += abs(x) / speed if speed else 0.0
                while not speed and x * side > 0:
                    x += noise * np.random.standard_normal() - 4 * x * _STEP  # noqa: NPY002
                    total += _STEP
                x, left = 0.0, np.random.exponential(1.0)  # noqa: NPY002
    return total / paths


def main() -> None:
    table("Limits", "Result", "Seconds")
    cases: dict[str, Callable[[], object]] = {
        "decay rate, drift": partial(asymptotics.decay_rate, _DRIFT.replace(target=1)),
        "decay rate, trap": partial(asymptotics.decay_rate, _TRAP),
        "front, drift": partial(asymptotics.front_speed, _DRIFT),
        "front, periodic potential": partial(asymptotics.front_speed, _RIPPLE),
        "boundary of 20 thresholds": _boundary,
    }
    for name, compute in cases.items():
        row(name, f"{race(anew(compute), rounds=2)[0]:.3f}")
    table("Searches with a return trip", "Trip", "Times as fast as Euler's method")
    for trip in ({"speed": 2.0}, {"potential": "2 * x^2"}):
        model = Model(
            motion={"kind": "diffusion", "D": 1}, reset=_LAWS["reset"], target=1, return_trip=trip
        )
        ours = partial(simulate.first_passage_times, model, _PATHS)
        seconds = race(ours, partial(_euler, _PATHS, float(trip.get("speed", 0.0))), rounds=3)
        row(trip, f"{seconds[1] / seconds[0]:.0f}")
