from job import running

from resetting.paper.claims import check_claims
from resetting.tables.files import read_rows, write_table

with running(globals()) as job:
    write_table(job.output.claims, check_claims(read_rows(job.input.checks)))
