from resetting.pipeline.job import Job
from resetting.plots.study import save_figure

job: Job

if problem := save_figure(job.record, job.inputs(), job.outputs):
    job.say(f"note: {job.group}: {problem}")
