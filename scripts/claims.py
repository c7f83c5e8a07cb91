from resetting.paper.claims import check_claims
from resetting.pipeline.job import running
from resetting.tables.files import read_rows, write_table

with running() as job:
    (claims,) = job.outputs
    write_table(claims, check_claims(read_rows(job.inputs(claims)[0])))
