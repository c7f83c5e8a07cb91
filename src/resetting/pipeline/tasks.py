"""Split a group's theory and paths into tasks, and share those out among jobs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from resetting import cost
from resetting.observables.own_formulas import KEYS as FORMULA_KEYS
from resetting.pipeline.code import fingerprints
from resetting.pipeline.parts import Task
from resetting.pipeline.plan import Plan
from resetting.pipeline.provenance import digest
from resetting.pipeline.study_file import StudyFile, without_files
from resetting.study.theory_time import theory_seconds

# Beyond this many jobs of one kind, shards grow instead.
_MOST_SHARDS = 2000
# The theory has no threads, so it is split this many ways once that repays starting the jobs.
_THEORY_WAYS, _SECONDS_WORTH_A_JOB = 4, 1.5


def shard_seconds(total: float, shard_cycles: float) -> float:
    return max(cost.seconds(shard_cycles), total / _MOST_SHARDS)


def tasks_of(file: StudyFile, name: str, seconds: float) -> Iterator[Task]:
    """Each point's theory, and ranges of its paths that are not much longer than `seconds`.

    A task's key leaves out the sweep, the sample size and the user's formulas, and so outlives
    changes to them.
    """
    study, observable = file.study, file.study.observables[name]
    wanted = {k: v for k, v in file.resolved["observe"][name].items() if k not in FORMULA_KEYS}
    shared = digest([fingerprints()["computing"], file.digest, name, wanted])
    samplings = file.workload.samplings.get(name)
    for index, point in enumerate(study.points):
        is_simulated = file.workload.needs_references(name, index)
        model = without_files(observable.relevant(point.model).to_dict())
        key = digest([shared, is_simulated, model])[:24]
        cost_of_theory = theory_seconds(observable, point.model, is_simulated)
        yield (exact := Task(key, file.name, name, index, is_simulated, cost_of_theory))
        if samplings:
            paths, cycles, block, is_weighted = samplings[index]
            per_path = cost.seconds(cycles) / max(paths, 1)
            longest = block * max(1, round(seconds / (per_path * block + 1e-9)))
            for first, stop in tiling(paths, block, longest):
                yield exact._replace(
                    seconds=per_path * (stop - first),
                    stream=f"{study.seed}-{block}{'w' * is_weighted}",
                    first=first,
                    stop=stop,
                    block=block,
                    is_weighted=is_weighted,
                    after=exact.id * observable.follows_theory,
                )


def tiling(paths: int, block: int, longest: int) -> Iterator[tuple[int, int]]:
    """A short last block is a range of its own, since a larger sample draws it anew."""
    whole = paths - paths % block
    return pairwise(sorted({*range(0, whole, longest), whole, paths}))


def share_out(plan: Plan, shard_cycles: float) -> None:
    """Add parts of about equal work for the tables' tasks, each named by a digest of its own."""
    kinds: dict[tuple[str, bool], dict[str, Task]] = defaultdict(dict)
    for task in (task for tasks in plan.tasks.values() for task in tasks):
        # Simulations that follow the theory stay apart, so that only they wait for it.
        script = "simulate" if task.block else "theory"
        kinds[script, bool(task.after)][task.id] = task
    for (script, _), tasks in kinds.items():
        total = sum(task.seconds for task in tasks.values())
        count = math.ceil(total / shard_seconds(total, shard_cycles))
        if script == "theory":
            count = max(count, min(int(total / _SECONDS_WORTH_A_JOB), _THEORY_WAYS))
        shards, before = defaultdict(list), 0.0
        for task in tasks.values():
            shards[int((before + task.seconds / 2) / total * count)].append(task)
            before += task.seconds
        for shard in shards.values():
            name = digest([task.id for task in shard])[:16]
            part = f"results/{plan.group}/parts/{script}-{name}.json"
            plan.tasks[part], plan.scripts[part] = shard, script
