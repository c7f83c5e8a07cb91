from resetting.pipeline.job import running
from resetting.simulate.paths import trajectory
from resetting.study.observables import Trajectory
from resetting.tables.files import rows_of, write_table

with running() as job:
    study, rows = job.study_of(job.outputs[0]), []
    wanted = study.observables["trajectory"]
    assert isinstance(wanted, Trajectory)
    for point in study.points:
        rows += rows_of(
            point.values | trajectory(point.model, wanted.duration, wanted.points, study.seed)
        )
    write_table(job.outputs[0], rows)
