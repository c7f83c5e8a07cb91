"""`resetting check`: is a study valid, and what will it cost?"""

import gc
from argparse import Namespace
from pathlib import Path

from resetting import cost
from resetting.pipeline.costs import load_workload
from resetting.pipeline.plugins import load_plugins
from resetting.study.files import named_studies
from resetting.study.fit_data import fit_data
from resetting.study.observations import observations


def main(arguments: Namespace) -> int:
    gc.set_threshold(500_000)  # a large sweep or file makes many objects, and no garbage
    load_plugins(arguments.plugin)
    files = named_studies(map(Path, arguments.studies))
    workloads = {name: load_workload(path, is_rough=True) for name, path in files.items()}
    for name, workload in workloads.items():
        study = workload.study
        print(f"{name} is valid: {len(study.points)} point(s), {study.samples:,} paths a point.")
        if report := study.data_report():
            print(f"  data: {report}")
        if study.fit:
            print(f"  fit: {fit_data(study).report}")
        for warning in study.warnings():
            print(f"  warning: {warning}")
        for key, observable in study.observables.items():
            is_sampled = key in workload.samplings
            work = f"about {workload.cycles(key):.1e} cycles" if is_sampled else "no sampling"
            print(f"  {key}: {observable.row_count() * len(study.points)} row(s), {work}")
            for found in observations(study, key):
                print(f"    data: {found.report}")
        if len(workload.points) < len(study.points):
            print(f"The costs and the limits are judged from {len(workload.points)} of the points.")
        print(f"Estimated cost of the theory: {cost.in_words(workload.theory_seconds())}.")
        if cycles := sum(map(workload.cycles, workload.samplings)):
            print(
                f"Estimated cost of the simulation: {cycles:.1e} cycles, "
                f"{cost.in_words(cost.seconds(cycles))} on one core."
            )
        else:
            print("No simulation: theory alone.")
        seconds = workload.seconds()
        print(f"Estimated cost of the whole run: {cost.in_words(seconds)} on one core.")
        if warning := cost.warning(seconds):
            print(warning)
    return 0
