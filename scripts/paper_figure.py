from job import running

from resetting.plots import companions, paper
from resetting.plots.style import save
from resetting.tables.files import read_table

with running(globals()) as job:
    name = job.wildcards.figure
    draw = getattr(paper if name.startswith("figure") else companions, name)
    save(draw(*map(read_table, job.input.tables)), job.output)
