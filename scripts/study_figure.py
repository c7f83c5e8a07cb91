from job import running

from resetting.plots.study import study_figure
from resetting.plots.style import save
from resetting.tables.files import read_table

with running(globals()) as job:
    table = read_table(job.input.table)
    save(study_figure(table, job.wildcards.figure, job.params.swept, job.params.title), job.output)
