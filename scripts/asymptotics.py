from resetting.paper.contents import PAPER
from resetting.paper.curves import CURVES
from resetting.pipeline.study_job import computing
from resetting.tables.files import write_table

with computing() as job:
    for table in job.outputs:
        write_table(table, CURVES[table.stem](job.study(f"{PAPER}/{table.stem}")))
