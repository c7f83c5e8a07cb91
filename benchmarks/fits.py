"""Fits: their intervals' coverage, their speed against PyDDM, and their growth with the data."""

import logging
import resource
import time
import warnings

import numpy as np

from benchmarks.timing import row, table
from resetting import Model, fit, simulate, theory

_SETS = 200
_RATES = (0.5, 4.0)
_RUNS = 300
_CUTOFF = 6.0
_SEARCH = Model(
    motion={"kind": "diffusion", "D": 0.8},
    reset={"law": "exponential", "rate": 1},
    refractory={"law": "exponential", "rate": 2.5},
    target=1,
)
_FREE = ["motion.D", "refractory.rate"]
_CHOICE = Model(
    motion={"kind": "diffusion", "D": 0.5, "drift": 0.6},
    reset="none",
    refractory={"law": "sharp", "time": 0.3},
    starts_resting=True,
    target=["-bound", "bound"],
    parameters={"bound": 0.9},
)


def coverage() -> None:
    true = [*map(_SEARCH.value_of, _FREE), theory.optimal_rate(_SEARCH)]
    models = [_SEARCH.replace(**{"reset.rate": rate}) for rate in _RATES]
    covered, p_values = [], []
    for seed in range(_SETS):
        times = np.concatenate([simulate.first_passage_times(m, _RUNS, seed) for m in models])
        rates = {"reset.rate": np.repeat(_RATES, _RUNS)}
        found = fit(_SEARCH, np.minimum(times, _CUTOFF), _FREE, times > _CUTOFF, conditions=rates)
        low, high = np.transpose([*found.intervals.values(), found.interval(theory.optimal_rate)])
        covered.append((low < true) & (true < high))
        p_values.append(found.p_value)
    table(f"95% intervals over {_SETS} data sets", *_FREE, "Best rate", "p < 0.05")
    shares = *np.mean(covered, axis=0), np.mean(np.array(p_values) < 0.05)
    row(*(f"{share:.1%}" for share in shares))


def against_pyddm() -> None:
    import pyddm

    logging.getLogger("pyddm").setLevel(logging.ERROR)
    times, places = simulate.first_passage_times(_CHOICE, 1500, with_target=True)
    start = {"motion.drift": 0.1, "parameters.bound": 1.3, "refractory.time": 0.1}
    began = time.perf_counter()
    found = fit(
        _CHOICE.replace(**start), times, list(start), ends_at=np.where(places > 0, "upper", "lower")
    )
    fitted = time.perf_counter()
    assert found.intervals
    profiled = time.perf_counter()
    ranges = {"v": (-3, 3), "B": (0.3, 3), "t0": (0, 0.6)}
    theirs = pyddm.gddm(
        "v", bound="B", nondecision="t0", parameters=ranges, T_dur=np.ceil(times.max())
    )
    theirs.fit(pyddm.Sample.from_numpy_array(np.c_[times, places > 0]), verbose=False)
    table("Seconds to fit 1500 choices", "Ours", "With intervals", "PyDDM")
    row(*(f"{s:.1f}" for s in (fitted - began, profiled - began, time.perf_counter() - profiled)))


def growth() -> None:
    table("A fit of two keys", "Rows", "Seconds", "Peak memory (MB)")
    for rows in (10**4, 10**5, 10**6):
        times = simulate.first_passage_times(_SEARCH, rows)
        began = time.perf_counter()
        fit(_SEARCH.replace(**{"motion.D": 2}), times, _FREE)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        row(rows, f"{time.perf_counter() - began:.1f}", f"{peak:.0f}")


def main() -> None:
    with warnings.catch_warnings(action="ignore"):
        growth()
        against_pyddm()
        coverage()
