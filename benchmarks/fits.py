"""The CPU time of fits, and of PyDDM's."""

import logging
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pyddm

from benchmarks.models import SEARCH
from benchmarks.timing import forget, row, table
from resetting import Fit, Model, fit, simulate

_CHOICE = Model(
    motion={"kind": "diffusion", "D": 0.5, "drift": 0.6},
    reset="none",
    refractory={"law": "sharp", "time": 0.3},
    starts_resting=True,
    target=["-bound", "bound"],
    parameters={"bound": 0.9},
)
_BEAD = Model(
    motion={"kind": "diffusion", "D": 1.8e-13},
    reset={"law": "exponential", "rate": 1},
    return_trip={"speed": 8e-7},
    target=1e-6,
)
_BEAD_RATES = (0.05, 0.125, 0.4, 1.0)
_RUNS_A_RATE = 300


def _time(name: str, fitting: Callable[[], Fit]) -> None:
    fitting()  # loads the compiled code
    forget()
    began = time.process_time()
    found = fitting()
    fitted = time.process_time()
    assert found.intervals
    assert found.converged
    row(name, f"{fitted - began:.1f}", f"{time.process_time() - began:.1f}")


def _choices() -> None:
    times, places = simulate.first_passage_times(_CHOICE, 1500, with_target=True)
    start = {"motion.drift": 0.1, "parameters.bound": 1.3, "refractory.time": 0.1}
    ends_at = np.where(places > 0, "upper", "lower")
    ours = partial(fit, _CHOICE.replace(**start), times, list(start), ends_at=ends_at)
    _time("Three keys, from 1500 choices between two targets", ours)

    logging.getLogger("pyddm").setLevel(logging.ERROR)
    began = time.process_time()
    ranges = {"v": (-3, 3), "B": (0.3, 3), "t0": (0, 0.6)}
    theirs = pyddm.gddm(
        "v", bound="B", nondecision="t0", parameters=ranges, T_dur=np.ceil(times.max())
    )
    theirs.fit(pyddm.Sample.from_numpy_array(np.c_[times, places > 0]), verbose=False)
    row("The same with PyDDM", f"{time.process_time() - began:.1f}", "")


def _return_trip(key: str, value: float) -> None:
    true = _BEAD.replace(return_trip={key: value})
    models = [true.replace(**{"reset.rate": rate}) for rate in _BEAD_RATES]
    times = np.concatenate([simulate.first_passage_times(each, _RUNS_A_RATE) for each in models])
    start = {"motion.D": 3e-13, f"return_trip.{key}": 0.6 * value}
    rates = {"reset.rate": np.repeat(_BEAD_RATES, _RUNS_A_RATE)}
    fitting = partial(fit, true.replace(**start), times, list(start), conditions=rates)
    _time(f"D and the return {key}, from {times.size} searches", fitting)


def _many_rows() -> None:
    times = simulate.first_passage_times(SEARCH, 10**5)
    start, free = SEARCH.replace(**{"motion.D": 2}), ["motion.D", "refractory.rate"]
    _time("Two keys, from 1e5 searches", partial(fit, start, times, free))


def main() -> None:
    table("Fit", "Seconds", "With intervals")
    with warnings.catch_warnings(action="ignore"):
        _choices()
        _return_trip("speed", 8e-7)
        _return_trip("time", 1.5)
        _many_rows()
