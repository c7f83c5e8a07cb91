from job import running

from resetting.checks.statistics import COLUMNS, judge
from resetting.checks.studies import check_study
from resetting.paper.published import published_checks
from resetting.paper.transition import transition_checks
from resetting.tables.files import read_table, write_table

with running(globals()) as job:
    found, paths = {}, iter(job.input.tables)
    for name, settings in job.params.studies.items():
        study = job.study(settings)
        tables = {observable: read_table(next(paths)) for observable in study.observables}
        found[name.removeprefix("paper/")] = check_study(study, tables)
    found["tails"] += judge({"tail_density": transition_checks(read_table(job.input.transition))})
    if job.input.published:
        found["published"] = judge(published_checks(*map(read_table, job.input.published)))
    rows = (row | {"study": name} for name, checks in found.items() for row in checks)
    write_table(job.output.checks, rows, COLUMNS)
