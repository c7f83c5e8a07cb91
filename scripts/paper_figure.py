from resetting.paper.figures import companions, numbered
from resetting.pipeline.job import Job
from resetting.plots.study import figure_of
from resetting.plots.style import house_style, save
from resetting.tables.files import read_table

job: Job

with house_style():
    for name in dict.fromkeys(path.stem for path in job.outputs):
        files = [path for path in job.outputs if path.stem == name]
        tables = map(read_table, job.inputs(files[0]))
        if entry := job.record["looks"].get(name):
            figure = figure_of(entry, "", getattr(numbered, name)(*tables))
        else:
            figure = getattr(companions, name)(*tables)
        save(figure, files)
