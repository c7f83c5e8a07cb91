from job import running

from resetting.simulate.paths import trajectory
from resetting.tables.files import rows_of, write_table

with running(globals()) as job:
    study, rows = job.study(), []
    wanted = study.observables["trajectory"]
    for point in study.points:
        rows += rows_of(
            point.values | trajectory(point.model, wanted.duration, wanted.points, study.seed)
        )
    write_table(job.output.table, rows)
