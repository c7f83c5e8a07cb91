import time

from resetting.errors import InputError
from resetting.pipeline.job import running
from resetting.pipeline.provenance import file_digest
from resetting.tables.files import write_table
from resetting.tables.fit import fit_tables

SECONDS_BETWEEN_REPORTS = 15

with running() as job:
    study = job.study(job.plan.family, is_fitted=False)
    steps = [time.monotonic()]

    def report() -> None:
        steps.append(time.monotonic())
        before, now = ((each - steps[0]) // SECONDS_BETWEEN_REPORTS for each in steps[-2:])
        if now > before:
            job.say(f"note: {job.name}: {len(steps)} models tried in {steps[-1] - steps[0]:.0f} s")

    tables = fit_tables(study, report)
    assert study.fit
    path = study.fit.data.path
    if file_digest(path) != job.plan.record["provenance"]["sources"][str(path)]:
        raise InputError(f"{path} changed during the run; run again")
    for output, rows in zip(job.outputs, tables, strict=True):
        write_table(output, rows)
