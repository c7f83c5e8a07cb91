from resetting.paper import curves
from resetting.paper.contents import PAPER
from resetting.pipeline.job import Job
from resetting.tables.files import write_table

job: Job

for table in job.outputs:
    write_table(table, getattr(curves, table.stem)(job.study(f"{PAPER}/{table.stem}")))
