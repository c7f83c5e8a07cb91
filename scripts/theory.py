from job import running

from resetting.tables.files import write_json
from resetting.tables.theory import theory_columns

with running(globals()) as job:
    study, name, columns = job.study(), job.wildcards.observable, []
    for point in study.points:
        columns.append(
            theory_columns(study.observables[name], point.model, study.is_simulated(name))
        )
        job.progress(len(columns), len(study.points))
    for note in dict.fromkeys(filter(None, (each["note"] for each in columns))):
        job.say(note)
    write_json(job.output.theory, columns)
