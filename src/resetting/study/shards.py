"""Share one observable's simulation out among jobs of about equal work."""

import math
from dataclasses import dataclass, field

from resetting.study.settings import Study

# Beyond this many jobs for one table, shards grow instead.
MAX_SHARDS = 2000


@dataclass
class Shard:
    """Each task is a sweep point's index, and the first and one past the last of its blocks."""

    tasks: list[tuple[int, int, int]] = field(default_factory=list)
    cycles: float = 0.0


def plan_shards(study: Study, name: str, shard_cycles: float) -> list[Shard]:
    if not study.is_simulated(name):
        return []
    size = max(shard_cycles, sum(study.cycles[name]) / MAX_SHARDS)
    shards = [Shard()]
    for point, cycles in enumerate(study.cycles[name]):
        blocks = math.ceil(study.samples / study.observables[name].block(study.points[point].model))
        parts = min(blocks, math.ceil(cycles / size))
        for part in range(parts):
            first, stop = blocks * part // parts, blocks * (part + 1) // parts
            work = cycles * (stop - first) / blocks
            if shards[-1].tasks and shards[-1].cycles + work > size:
                shards.append(Shard())
            shards[-1].tasks.append((point, first, stop))
            shards[-1].cycles += work
    return shards
