"""Whole commands, each in an empty folder: wall time, and the largest process's memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import row, table

_STUDY = """\
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 5}
  target: 1
observe: [first_passage]
"""
# A child's peak memory starts from its parent's, so a small parent does the measuring.
_MEASURE = (
    "import resource as r, subprocess as s, sys; "
    "s.run(sys.argv[1:], check=True, capture_output=True);"
    "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
)
_IMPORTS = "Importing Numba, pandas, SciPy and Matplotlib"
_RUN = "-m", "resetting", "run"
_ROUNDS = 5


def _cost(*arguments: str, is_compiled: bool = True) -> tuple[float, float]:
    """The seconds and megabytes of Python with those arguments."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({} if is_compiled else {"NUMBA_CACHE_DIR": f"{folder}/numba"})
        start = time.perf_counter()
        peak = int(subprocess.check_output(command, cwd=folder, env=environment))
        return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def _costs(inputs: Path) -> dict[str, tuple[float, float]]:
    small, large, runs = inputs / "small.yaml", inputs / "large.yaml", inputs / "runs"
    small.write_text(_STUDY)
    large.write_text(f"{_STUDY}samples: 1e9\n")
    np.savetxt(runs, np.random.default_rng(0).lognormal(0, 2, 10**6))
    repeated = {
        _IMPORTS: ("-c", "import numba, pandas, scipy.special, matplotlib.pyplot"),
        "A small study": (*_RUN, str(small), "--cores", "2"),
        "The paper": (*_RUN, "--cores", "2"),
    }
    # They take turns. The first round compiles, and does not count.
    rounds = [[_cost(*each) for each in repeated.values()] for _ in range(1 + _ROUNDS)]
    return dict(zip(repeated, np.median(rounds[1:], axis=0), strict=True)) | {
        "The paper, with compilation": _cost(*repeated["The paper"], is_compiled=False),
        "1e9 first passages, on one core": _cost(*_RUN, str(large), "--cores", "1"),
        "Advice from 1e6 runs": _cost("-m", "resetting", "advise", str(runs)),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as inputs:
        costs = _costs(Path(inputs))
    unit, _ = costs[_IMPORTS]
    table("Command", "Seconds", "Times the imports", "MB")
    for name, (seconds, megabytes) in costs.items():
        row(name, f"{seconds:.1f}", f"{seconds / unit:.1f}", f"{megabytes:.0f}")
