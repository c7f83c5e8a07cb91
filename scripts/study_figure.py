from resetting.pipeline.job import running
from resetting.plots.study import study_figure
from resetting.plots.style import house_style, save
from resetting.study.keys import relevant_keys
from resetting.tables.files import read_table

with running() as job, house_style():
    settings, files = job.settings(job.plan.family), job.inputs(job.outputs[0])
    swept = relevant_keys(settings["model"], list(settings["sweep"][0]), files[0].stem)
    title = settings["title"] or job.plan.family
    table, *smooth = map(read_table, files)
    figure = study_figure(table, files[0].stem, swept, title, *smooth)
    if problem := save(figure, job.outputs):
        job.say(f"note: {job.plan.family}: {problem}")
