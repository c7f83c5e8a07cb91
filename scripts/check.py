from resetting.checks.statistics import COLUMNS
from resetting.checks.studies import check_study
from resetting.pipeline.job import running
from resetting.tables.files import read_table, write_table

with running() as job:
    (checks,) = job.outputs
    tables = {path.stem: read_table(path) for path in job.inputs(checks)}
    write_table(checks, check_study(job.study_of(checks), tables), COLUMNS)
