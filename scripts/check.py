from resetting.checks.statistics import COLUMNS
from resetting.checks.studies import check_data, check_fit, check_study
from resetting.pipeline.job import running
from resetting.tables.files import read_table, write_table

with running() as job:
    (checks,) = job.outputs
    study = job.study_of(checks)
    tables = {path.stem: read_table(path, ["label"]) for path in job.inputs(checks)}
    rows = check_study(study, {name: tables[name] for name in study.observables})
    for name, comparison in job.plan.record.get("comparisons", {}).items():
        if comparison["checked"]:
            rows += check_data(name, tables[f"{name}.data"], comparison["checked"])
    if study.fit:
        rows += check_fit(tables["fit"])
    write_table(checks, rows, COLUMNS)
