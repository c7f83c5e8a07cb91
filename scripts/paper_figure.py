from resetting.paper.figures import companions, numbered
from resetting.pipeline.job import running
from resetting.plots.style import house_style, save
from resetting.tables.files import read_table

with running() as job, house_style():
    for name in dict.fromkeys(path.stem for path in job.outputs):
        files = [path for path in job.outputs if path.stem == name]
        draw = getattr(numbered if name.startswith("figure") else companions, name)
        save(draw(*map(read_table, job.inputs(files[0]))), files)
