import json
from itertools import count

from job import running

from resetting.tables.files import write_json
from resetting.tables.simulation import simulate_shard

with running(globals()) as job:
    tasks, done = json.loads(job.params.tasks), count(1)
    blocks = sum(stop - first for _, first, stop in tasks)
    summaries = simulate_shard(
        job.study(),
        job.wildcards.observable,
        tasks,
        job.threads,
        lambda: job.progress(next(done), blocks),
    )
    write_json(job.output.shard, summaries)
