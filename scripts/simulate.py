from resetting.numerics.summary import Summary
from resetting.pipeline.parts import finished, finished_start, key_of, paths_of, write_part
from resetting.pipeline.study_job import computing
from resetting.tables.simulation import simulate_paths

with computing() as job:
    (tasks,) = job.plan.tasks.values()
    earlier = finished(job.plan.folder, [task[key] for task in tasks for key in ("id", "after")])
    seconds = job.plan.seconds(job.key(job.output))
    results, done, drawn = {}, 0.0, 0
    for task in tasks:
        kept = finished_start(task["id"], task["block"], earlier[key_of(task["id"])])
        total, paths = sum(map(Summary.decode, kept), Summary()), paths_of(task["id"])
        trials = earlier[key_of(task["after"])].get(task["after"], {}).get("_trials")
        if rest := paths[total.paths :]:
            where = job.study(task["study"]), task["observable"], task["point"]
            how = task["block"], job.threads, trials, task["is_weighted"]
            for summary in simulate_paths(*where, rest, *how):
                total += summary
                job.progress((done + task["seconds"] * total.paths / len(paths)) / seconds)
        drawn += len(rest)
        results[task["id"]] = total.encode()
        done += task["seconds"]
    job.log(f"drew {drawn} paths")
    write_part(job.output, results)
