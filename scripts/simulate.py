from functools import cache

from resetting.pipeline.job import running
from resetting.pipeline.parts import read_part, write_part
from resetting.tables.simulation import simulate_paths
from resetting.tables.summary import Summary

with running() as job:
    part, results, done = job.key(job.outputs[0]), {}, 0.0
    seconds, read = job.plan.seconds(part), cache(read_part)
    for task in job.plan.parts[part]:
        paths, total, policies = range(task["first"], task["stop"]), Summary(), None
        if "after" in task:
            earlier, name = task["after"]
            policies = read(job.plan.root / earlier)[name]["_parameters"]
        where = job.study(task["study"]), task["observable"], task["point"]
        for summary in simulate_paths(*where, paths, task["block"], job.threads, policies):
            total += summary
            job.progress((done + task["seconds"] * total.paths / len(paths)) / seconds)
        results[task["id"]] = total.encode()
        done += task["seconds"]
    write_part(job.outputs[0], results)
