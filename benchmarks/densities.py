"""A first-passage density with resets and rests, against PyDDM's solution of the motion alone."""

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyddm

from benchmarks.timing import anew, race, row, table
from resetting import Model, theory

_TIMES = np.linspace(10 / 1500, 10, 1500)
_LAWS = {
    "reset": {"law": "exponential", "rate": 1},
    "refractory": {"law": "gamma", "shape": 2, "mean": 0.5},
}
_TRAP = {"motion": {"kind": "langevin", "D": 1, "drift": "-x"}, "target": 0}
_WELL = {"kind": "langevin", "D": 1, "potential": "1.5 * (x^2 - 1)^2"}
_CASES: dict[str, dict[str, Any]] = {
    "trap": _TRAP | {"x0": 1},
    "double well": {"motion": _WELL, "x0": -1, "target": 1},
    "two targets": {"motion": _WELL, "target": [-1.5, 1]},
    "two targets, constant drift": {
        "motion": {"kind": "diffusion", "D": 1, "drift": 0.5},
        "target": [-1, 1],
    },
    "r(x) = x²": _TRAP | {"x0": 1, "reset": {"law": "exponential", "rate": "x^2"}},
    "normal x_reset": _TRAP | {"x_reset": {"law": "normal", "mean": 1, "sd": 0.25}},
}


def pyddm_trap() -> Any:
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
    return model.solve()


def _density(settings: dict[str, Any], **options: Any) -> Any:
    return theory.first_passage_density(Model.from_dict(_LAWS | settings), _TIMES, **options)


def main() -> None:
    title = "First-passage density at 1500 times, with exponential resets and gamma rests"
    table(title, "Model", "Seconds", "Times as fast as PyDDM", "Largest relative error")
    for name, settings in _CASES.items():
        ours: Callable[[], object] = partial(_density, settings)
        seconds, theirs = race(anew(ours), pyddm_trap, rounds=5)
        error = np.abs(_density(settings) / _density(settings, method="general") - 1).max()
        row(name, f"{seconds:.3f}", f"{theirs / seconds:.1f}", f"{error:.0e}")
