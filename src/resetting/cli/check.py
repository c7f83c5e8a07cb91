"""`resetting check`: is a study valid, and what will it cost?"""

from argparse import Namespace
from pathlib import Path

from resetting import cost
from resetting.model.measured import Measured
from resetting.study.files import load_studies


def main(arguments: Namespace) -> int:
    for name, study in load_studies(map(Path, arguments.studies)).items():
        print(f"{name} is valid: {len(study.points)} point(s), {study.samples:,} paths a point.")
        if isinstance(motion := study.points[0].model.motion, Measured):
            print(f"  data: {motion.runs.report()}")
            for warning in motion.runs.warnings():
                print(f"  warning: {warning}")
        for key, observable in study.observables.items():
            work = (
                f"about {sum(study.cycles[key]):.1e} cycles"
                if key in study.cycles
                else "no sampling"
            )
            print(f"  {key}: {observable.row_count() * len(study.points)} row(s), {work}")
        if cycles := study.total_cycles:
            print(
                f"Estimated cost of the simulation: {cycles:.1e} cycles, "
                f"{cost.duration(cycles)} on one core."
            )
        else:
            print("Estimated cost: no simulation, theory alone.")
    return 0
