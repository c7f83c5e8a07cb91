from resetting.pipeline.study_job import computing
from resetting.study.data_sets import DataSet
from resetting.tables.data import data_table
from resetting.tables.files import write_table

with computing() as job:
    name = job.output.name.partition(".")[0]
    sets = [DataSet(**each) for each in job.record["comparisons"][name]["sets"]]
    rows = data_table(job.study(), name, sets)
    for each in sets:
        job.require_unchanged(each.path)
    write_table(job.output, rows)
