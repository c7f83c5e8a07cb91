from job import running

from resetting.tables.files import replacing

with running(globals()) as job, replacing(job.output.record) as file:
    print(job.params.record, file=file)
