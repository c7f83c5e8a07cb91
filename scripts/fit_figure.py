from resetting.pipeline.job import running
from resetting.plots.fit import fit_figure
from resetting.plots.style import house_style, save
from resetting.tables.files import read_table

with running() as job:
    _, drawn = job.inputs(job.outputs[0])
    title = job.plan.record["studies"][job.plan.family]["title"] or job.plan.family
    with house_style():
        save(fit_figure(read_table(drawn, ["label"]), title), job.outputs)
