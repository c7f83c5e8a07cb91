from job import running

from resetting.tables.comparison import compare
from resetting.tables.files import read_json, write_table

with running(globals()) as job:
    theory, shards = read_json(job.input.theory), map(read_json, job.input.shards)
    write_table(job.output.table, compare(job.study(), job.wildcards.observable, theory, shards))
