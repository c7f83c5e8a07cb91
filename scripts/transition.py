from job import running

from resetting.paper.transition import transition_table
from resetting.tables.files import read_table, write_table

with running(globals()) as job:
    model = job.study().points[0].model
    write_table(job.output.table, transition_table(model, read_table(job.input.tail)))
