from resetting.pipeline.job import running
from resetting.study.smoothing import finer_study
from resetting.tables.files import rows_of, write_table
from resetting.tables.theory import curve_columns

with running() as job:
    (table,), family = job.outputs, job.plan.family
    finer, rows = finer_study(job.study(family), job.settings(family), table.stem), []
    assert finer is not None
    observable = finer.observables[table.stem]
    for point in finer.points:
        columns = point.values | observable.rows() | curve_columns(observable, point.model)
        columns |= observable.formula_columns(point.model.parameters)
        rows += rows_of(columns, observable.row_count())
    write_table(table, rows)
