from resetting.paper.transition import transition_table
from resetting.pipeline.job import running
from resetting.tables.files import read_table, write_table

with running() as job:
    (tail,) = job.inputs(job.outputs[0])
    model = job.study_of(tail).points[0].model
    write_table(job.outputs[0], transition_table(model, read_table(tail)))
