"""`resetting check`: is a study valid, and what will it cost?"""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from resetting import cost
from resetting.pipeline.costs import Workload, load_workload
from resetting.pipeline.launching import set_up
from resetting.pipeline.plugins import load_plugins
from resetting.study.files import named_studies
from resetting.study.observations import fit_data, observations


def main(arguments: Namespace) -> int:
    set_up()
    load_plugins(arguments.plugin)
    files = named_studies(map(Path, arguments.studies))
    workloads = {name: load_workload(path, is_rough=True) for name, path in files.items()}
    for name, workload in workloads.items():
        print(*filter(None, _lines(name, workload)), sep="\n")
    return 0


def _lines(name: str, workload: Workload) -> Iterator[str]:
    study = workload.study
    yield f"{name} is valid: {len(study.points)} point(s), {study.samples:,} paths a point."
    if report := study.first_model.data_report():
        yield f"  data: {report}"
    if study.fit:
        yield f"  fit: {fit_data(study).report}"
    yield from (f"  warning: {warning}" for warning in study.warnings())
    for key, observable in study.observables.items():
        is_sampled = study.is_simulated(key)
        work = f"about {workload.cycles(key):.1e} cycles" if is_sampled else "no sampling"
        yield f"  {key}: {observable.row_count() * len(study.points)} row(s), {work}"
        yield from (f"    data: {found.report}" for found in observations(study, key))
    if workload.points != study.points:
        yield f"The costs and the limits are judged from {len(workload.points)} of the points."
    yield f"Estimated cost of the theory: {cost.in_words(workload.theory_seconds())}."
    if cycles := workload.cycles():
        time = cost.in_words(cost.seconds(cycles))
        yield f"Estimated cost of the simulation: {cycles:.1e} cycles, {time} on one core."
    else:
        yield "No simulation: theory alone."
    seconds = workload.seconds()
    yield f"Estimated cost of the whole run: {cost.in_words(seconds)} on one core."
    yield cost.warning(seconds)
