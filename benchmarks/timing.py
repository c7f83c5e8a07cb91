"""Timing on a machine that others share."""

import sys
import time
from collections.abc import Callable
from functools import cache

import numpy as np

_CACHE = type(cache(int))


def race(*runners: Callable[[], object], rounds: int = 9) -> list[float]:
    """Each one's median seconds. They take turns, so that a slow spell hits all alike."""
    times = np.empty((rounds + 1, len(runners)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        runners[index]()
        times[turn, index] = time.perf_counter() - start
    return np.median(times[1:], axis=0).tolist()


def forget() -> None:
    """Empties every cache of the library."""
    for name, module in list(sys.modules.items()):
        for each in vars(module).values() if name.startswith("resetting.") else ():
            if isinstance(each, _CACHE):
                each.cache_clear()


def anew(compute: Callable[[], object]) -> Callable[[], object]:
    """With nothing cached."""

    def run() -> object:
        forget()
        return compute()

    return run


def table(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
