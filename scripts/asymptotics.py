from job import running

from resetting.paper.curves import CURVES
from resetting.tables.files import write_table

with running(globals()) as job:
    write_table(job.output.table, CURVES[job.wildcards.curve](job.study()))
