from resetting.pipeline.job import running
from resetting.study.smoothing import finer_study, inset_study
from resetting.tables.files import rows_of, write_table
from resetting.tables.theory import curve_columns

with running() as job:
    (table,), family = job.outputs, job.plan.family
    name, _, is_inset = table.stem.partition(".")
    if is_inset:
        inset = job.plan.record["looks"][name]["settings"]["inset"]
        name, study = inset["observable"], inset_study(job.settings(family), inset)
    else:
        study = finer_study(job.study(family), job.settings(family), name) or job.study(family)
    observable, rows = study.observables[name], []
    for point in study.points:
        columns = point.values | observable.rows() | curve_columns(observable, point.model)
        columns |= observable.formula_columns(point.model.parameters)
        rows += rows_of(columns, observable.row_count())
    write_table(table, rows)
