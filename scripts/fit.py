import time

from resetting.pipeline.study_job import computing
from resetting.tables.files import write_table
from resetting.tables.fit import fit_tables

SECONDS_BETWEEN_REPORTS = 15

with computing() as job:
    study, steps = job.study(), [0.0]

    def report() -> None:
        steps.append(time.monotonic() - job.started)
        if steps[-1] // SECONDS_BETWEEN_REPORTS > steps[-2] // SECONDS_BETWEEN_REPORTS:
            job.say(f"note: {job.name}: {len(steps)} models tried in {steps[-1]:.0f} s")

    tables = fit_tables(study, report)
    assert study.fit
    job.require_unchanged(study.fit.data.path)
    for output, rows in zip(job.outputs, tables, strict=True):
        write_table(output, rows)
