"""Split a study into tasks, and share them out among jobs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from resetting import cost
from resetting.cost import Sampling
from resetting.pipeline.plan import Task
from resetting.pipeline.provenance import digest
from resetting.study.settings import Study

# Beyond this many jobs of one kind, shards grow instead.
_MOST_SHARDS = 2000
# The theory has no threads, so it is split this many ways once that repays starting the jobs.
_THEORY_WAYS, _SECONDS_WORTH_A_JOB = 4, 1.5


def theory_tasks(name: str, study: Study, observable: str, keys: list[str]) -> Iterator[Task]:
    wanted, simulated = study.observables[observable], study.is_simulated(observable)
    for index, (key, point) in enumerate(zip(keys, study.points, strict=True)):
        yield Task(
            id=f"{key}:0:0",
            study=name,
            observable=observable,
            point=index,
            block=0,
            seconds=wanted.theory_seconds(point.model, simulated),
        )


def simulation_tasks(
    name: str,
    observable: str,
    samplings: list[tuple[str, Sampling]],
    seconds: float,
) -> Iterator[Task]:
    """Ranges of paths that tile each point's sample, none of them much longer than `seconds`."""
    for index, (key, (paths, cycles, block, is_weighted)) in enumerate(samplings):
        per_path = cost.seconds(cycles) / max(paths, 1)
        longest = block * max(1, round(seconds / (per_path * block + 1e-9)))
        for first, stop in _tiling(paths, block, longest):
            yield Task(
                id=f"{key}-{block}{'w' * is_weighted}:{first}:{stop}",
                study=name,
                observable=observable,
                point=index,
                block=block,
                is_weighted=is_weighted,
                seconds=per_path * (stop - first),
            )


def _tiling(paths: int, block: int, longest: int) -> Iterator[tuple[int, int]]:
    """A short last block is a range of its own, since a larger sample draws it anew."""
    whole = paths - paths % block
    return pairwise(sorted({*range(0, whole, longest), whole, paths}))


def shard_seconds(total: float, shard_cycles: float) -> float:
    return max(cost.seconds(shard_cycles), total / _MOST_SHARDS)


def share_out(
    tasks: Iterable[Task], family: str, rule: str, shard_cycles: float
) -> dict[str, list[Task]]:
    """Parts of about equal work, each named by a digest of its tasks."""
    distinct = {task["id"]: task for task in tasks}.values()
    total = sum(task["seconds"] for task in distinct)
    count = math.ceil(total / shard_seconds(total, shard_cycles))
    if rule == "theory":
        count = max(count, min(int(total / _SECONDS_WORTH_A_JOB), _THEORY_WAYS))
    shards, before = defaultdict(list), 0.0
    for task in distinct:
        shards[int((before + task["seconds"] / 2) / total * count)].append(task)
        before += task["seconds"]
    parts = {}
    for shard in shards.values():
        name = digest([task["id"] for task in shard])[:16]
        parts[f"results/{family}/parts/{rule}-{name}.json"] = shard
    return parts
