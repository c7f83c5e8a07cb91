from resetting.pipeline.job import running
from resetting.tables.files import write_table
from resetting.tables.potential import potential_rows

with running() as job:
    write_table(job.outputs[0], potential_rows(job.study_of(job.outputs[0])))
