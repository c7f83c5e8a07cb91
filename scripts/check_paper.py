from resetting.checks.statistics import COLUMNS, judge
from resetting.checks.studies import check_study
from resetting.paper.contents import PAPER, PUBLISHED_TABLES
from resetting.paper.published import published_checks
from resetting.paper.transition import transition_checks
from resetting.pipeline.job import running
from resetting.tables.files import read_table, write_table

with running() as job:
    (checks,) = job.outputs
    tables = {
        path.relative_to(checks.parent).with_suffix("").as_posix(): read_table(path)
        for path in job.inputs(checks)
    }
    found = {}
    for member in job.plan.record["studies"]:
        name, study = member.removeprefix(f"{PAPER}/"), job.study(member)
        found[name] = check_study(
            study, {key: tables[f"{name}/{key}"] for key in study.observables}
        )
    found["tails"] += judge({"tail_density": transition_checks(tables["transition"])})
    if PUBLISHED_TABLES[0] in tables:
        found["published"] = judge(published_checks(*(tables[name] for name in PUBLISHED_TABLES)))
    rows = (row | {"study": name} for name, listed in found.items() for row in listed)
    write_table(checks, rows, COLUMNS)
