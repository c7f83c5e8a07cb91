from collections import defaultdict

from resetting.errors import InputError
from resetting.numerics.summary import Summary
from resetting.pipeline.parts import finished, key_of
from resetting.pipeline.study_job import computing
from resetting.tables.comparison import compare
from resetting.tables.files import write_table

with computing() as job:
    for table in job.outputs:
        tasks = job.plan.tasks[job.key(table)]
        results = finished(job.plan.folder, [task["id"] for task in tasks])
        exact, summaries = {}, defaultdict[int, Summary](Summary)
        for task in tasks:
            if not (found := results[key_of(task["id"])].get(task["id"])):
                raise InputError(f"a file in {job.plan.folder}/parts is damaged or gone; run again")
            if "block" in task:
                summaries[task["point"]] += Summary.decode(found)
            else:
                exact[task["point"]] = found
        study = job.study(task["study"])
        rows = (compare(study, table.stem, k, exact[k], summaries[k]) for k in exact)
        write_table(table, [row for some in rows for row in some])
