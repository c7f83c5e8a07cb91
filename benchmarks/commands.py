"""Whole commands, each in a scratch folder: wall time, and the largest process's memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import race, row, table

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


def _run(name: str, folder: Path, *arguments: str, **environment: str) -> None:
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "resetting", *arguments]
    start = time.perf_counter()
    peak = int(subprocess.check_output(command, cwd=folder, env=os.environ | environment))
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    row(name, f"{time.perf_counter() - start:.1f}", f"{megabytes:.0f}")


def _overhead() -> None:
    table("Overhead, once compiled", "Run from nothing", "Seconds", "Times the imports")
    imports = [sys.executable, "-c", "import numba, pandas, scipy.special, matplotlib.pyplot"]

    def fresh(*studies: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "small.yaml").write_text(_STUDY)
            command = [sys.executable, "-m", "resetting", "run", *studies, "--cores", "2"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)

    unit, small, paper = race(
        lambda: subprocess.run(imports, check=True), lambda: fresh("small.yaml"), fresh, rounds=3
    )
    for name, seconds in (("the imports", unit), ("a small study", small), ("the paper", paper)):
        row(name, f"{seconds:.1f}", f"{seconds / unit:.1f}")


def main() -> None:
    _overhead()
    table("Commands", "Command", "Seconds", "MB")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        cold = {"NUMBA_CACHE_DIR": str(folder / "numba")}
        _run("the paper on 2 cores, compilation included", folder, "run", "--cores", "2", **cold)
        for paths in ("1e7", "1e8", "1e9"):
            (folder / f"{paths}.yaml").write_text(f"{_STUDY}samples: {paths}\n")
            target = f"results/{paths}/first_passage.csv"
            _run(
                f"a table of {paths} first passages, 1 core",
                folder,
                "run",
                f"{paths}.yaml",
                target,
                "--cores",
                "1",
            )
        for rows in (10**4, 10**5, 10**6):
            np.savetxt(folder / "runs", np.random.default_rng(0).lognormal(0, 2, rows))
            _run(f"resetting advise, {rows:,} rows", folder, "advise", "runs")
        _run("resetting --help", folder, "--help")
