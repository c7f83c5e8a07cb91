from pathlib import Path

from job import running

from resetting.checks.statistics import COLUMNS
from resetting.checks.studies import check_study
from resetting.tables.files import read_table, write_table

with running(globals()) as job:
    tables = {Path(path).stem: read_table(path) for path in job.input.tables}
    write_table(job.output.checks, check_study(job.study(), tables), COLUMNS)
