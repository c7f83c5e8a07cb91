from resetting.pipeline.job import running
from resetting.plots.study import study_figure
from resetting.plots.style import house_style, save
from resetting.tables.files import read_table

with running() as job, house_style():
    settings, (table,) = job.settings(job.plan.family), job.inputs(job.outputs[0])
    swept, title = list(settings["sweep"][0]), settings["title"] or job.plan.family
    save(study_figure(read_table(table), table.stem, swept, title), job.outputs)
