from resetting.pipeline.job import running
from resetting.pipeline.parts import write_part
from resetting.tables.simulation import simulate_paths
from resetting.tables.summary import Summary

with running() as job:
    part, results, done = job.key(job.outputs[0]), {}, 0.0
    seconds = job.plan.seconds(part)
    for task in job.plan.parts[part]:
        paths, total = range(task["first"], task["stop"]), Summary()
        for summary in simulate_paths(
            job.study(task["study"]),
            task["observable"],
            task["point"],
            paths,
            task["block"],
            job.threads,
        ):
            total += summary
            job.progress((done + task["seconds"] * total.paths / len(paths)) / seconds)
        results[task["id"]] = total.encode()
        done += task["seconds"]
    write_part(job.outputs[0], results)
