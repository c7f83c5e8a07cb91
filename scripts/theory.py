from resetting.pipeline.parts import finished, key_of, write_part
from resetting.pipeline.study_job import computing
from resetting.tables.theory import theory_columns

MOST_NOTES = 2

with computing() as job:
    (tasks,) = job.plan.tasks.values()
    earlier = finished(job.plan.folder, [task["id"] for task in tasks])
    results, notes = {}, set[str]()
    for task in tasks:
        study, name = job.study(task["study"]), task["observable"]
        results[task["id"]] = columns = earlier[key_of(task["id"])].get(task["id"]) or (
            theory_columns(
                study.observables[name], study.points[task["point"]].model, study.is_simulated(name)
            )
        )
        note = f"note: {task['study']}, {name}: {columns['note']}"
        if columns["note"] and note not in notes and len(notes) < MOST_NOTES:
            notes.add(note)
            job.say(note)
        job.progress(len(results) / len(tasks))
    write_part(job.output, results)
