"""The one model of cost: for refusing work, sharing it out among jobs, and showing progress.

Simulation is counted in cycles of the simplest model, and theory in calls of the general solver.
"""

import math
from typing import NamedTuple

# Round figures for planning. `python -m benchmarks estimates` holds them against real runs.
_SECONDS_A_CYCLE = 1e-8
SECONDS_A_SOLVE = 0.1
SECONDS_A_JOB = 0.4  # to start one
_LONG_RUN = 7200  # in seconds; the user is warned of a longer one
# Paths are drawn in blocks of this many, each with a random stream of its own.
BLOCK = 2**16
_UNITS = (("years", 31_557_600), ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


class Sampling(NamedTuple):
    """The simulation of one observable at one sweep point."""

    paths: int
    cycles: float
    block: int = BLOCK  # how many paths share a random stream
    is_weighted: bool = False  # single attempts by importance sampling, in place of whole paths


def seconds(cycles: float) -> float:
    return cycles * _SECONDS_A_CYCLE


def in_words(time: float) -> str:
    for unit, length in _UNITS:
        if 2 * length <= time < math.inf:
            return f"roughly {float(f'{time / length:.2g}'):g} {unit}"
    return "a second or so"


def warning(time: float) -> str:
    """For a run of hours, and otherwise empty."""
    if time < _LONG_RUN:
        return ""
    return (
        f"warning: this run will take {in_words(time)} on one core. To shorten it, use fewer "
        "points or samples. If you stop it, finished jobs are kept."
    )
