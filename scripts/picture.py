from resetting.pipeline.job import running
from resetting.tables.files import rows_of, write_table

with running() as job:
    (table,) = job.outputs
    study = job.study_of(table)
    drawn = study.observables[table.stem].picture(study.points, study.seed)
    write_table(table, [row for point, columns in drawn for row in rows_of(point.values | columns)])
