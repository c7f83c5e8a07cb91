"""How often the 95% intervals of a fit hold the true values."""

import re
import warnings
from collections.abc import Callable

import numpy as np

from benchmarks.models import SEARCH
from benchmarks.timing import row, table
from resetting import Fit, Model, fit, simulate, theory

_SETS = 200
_RATES = (0.5, 4.0)
_RUNS = 300
_CUTOFF = 6.0
_FREE = ["motion.D", "refractory.rate"]
_DWELL = Model(
    motion={"kind": "completion", "time": {"law": "exponential", "rate": 2}}, reset="none"
)
_DEAD_TIME, _FRAME = 0.1, 0.2


def _coverage(title: str, trial: Callable[[int], tuple[Fit, dict]]) -> None:
    """A `trial` fits the data of one seed, and gives each result's true value and interval."""
    covered, p_values = [], []
    for seed in range(_SETS):
        found, results = trial(seed)
        covered.append([low <= true <= high for true, (low, high) in results.values()])
        p_values.append(found.p_value)
    table("Data", *results, "p < 0.05")
    shares = *np.mean(covered, axis=0), np.mean(np.array(p_values) < 0.05)
    row(title, *(f"{share:.1%}" for share in shares))


def _of_keys(found: Fit, true: Model) -> dict:
    return {key: (true.value_of(key), interval) for key, interval in found.intervals.items()}


def _censored_searches(seed: int) -> tuple[Fit, dict]:
    models = [SEARCH.replace(**{"reset.rate": rate}) for rate in _RATES]
    times = np.concatenate([simulate.first_passage_times(m, _RUNS, seed) for m in models])
    rates = {"reset.rate": np.repeat(_RATES, _RUNS)}
    found = fit(SEARCH, np.minimum(times, _CUTOFF), _FREE, times > _CUTOFF, conditions=rates)
    best = theory.optimal_rate(SEARCH), found.interval(theory.optimal_rate)
    return found, _of_keys(found, SEARCH) | {"Best rate": best}


def _dead_time(seed: int) -> tuple[Fit, dict]:
    true = _DWELL.replace(**{"motion.time.shift": _DEAD_TIME})
    times = _DEAD_TIME + np.random.default_rng(seed).exponential(0.5, _RUNS)
    found = fit(true, times, ["motion.time.rate", "motion.time.shift"])
    usual = re.findall(r"interval, (\S+) to (\S+),", found.notes[0])[0]
    noted = [float(each) for each in usual]
    return found, _of_keys(found, true) | {"The shift, by the usual figure": (_DEAD_TIME, noted)}


def _frames_and_truncation(seed: int) -> tuple[Fit, dict]:
    rounded, rounding = (("up", np.ceil), ("nearest", np.round), ("down", np.floor))[seed % 3]
    frames = rounding(np.random.default_rng(seed).exponential(0.5, _RUNS) / _FRAME)
    recording: dict = {"frame": _FRAME, "rounded": rounded, "shortest": 2 * _FRAME}
    found = fit(_DWELL, _FRAME * frames[frames >= 2], ["motion.time.rate"], **recording)
    return found, _of_keys(found, _DWELL)


def main() -> None:
    with warnings.catch_warnings(action="ignore"):
        _coverage("Censored searches", _censored_searches)
        _coverage("Frames and truncation", _frames_and_truncation)
        _coverage("A dead time", _dead_time)
