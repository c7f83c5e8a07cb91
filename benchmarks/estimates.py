"""The estimate of `resetting check` against the real run, for each study of the gallery."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import row, table
from resetting.pipeline.costs import load_workload

_CONFIG = Path(__file__).resolve().parent.parent / "config"


def _seconds_to_run(study: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "resetting", "run", str(study), "--cores", "1"]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    table("Study", "Estimate, s", "Run, s", "Ratio")
    ratios = []
    for study in sorted([*_CONFIG.glob("studies/*.yaml"), *_CONFIG.glob("literature/*.yaml")]):
        estimate, seconds = load_workload(study).seconds(), _seconds_to_run(study)
        ratios.append(seconds / estimate)
        row(study.stem, f"{estimate:.1f}", f"{seconds:.1f}", f"{ratios[-1]:.2f}")
    summary = min(ratios), statistics.median(ratios), max(ratios)
    row("least, median and largest", "", "", ", ".join(f"{each:.2f}" for each in summary))
