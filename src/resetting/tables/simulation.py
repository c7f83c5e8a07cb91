"""A shard's summaries: counts and exact sums, which merge in any order and keep memory flat."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from resetting.numerics.summary import Summary
from resetting.observables.paths import Paths
from resetting.simulate.streams import Stream, each_block
from resetting.study.settings import Study


def simulate_paths(
    study: Study,
    name: str,
    point: int,
    paths: range,
    size: int,
    threads: int = 1,
    trials: Any = None,
    is_weighted: bool = False,
) -> Iterator[Summary]:
    """A summary of each block of `size` of the `paths`, which begin and end with a block."""
    observable, model = study.observables[name], study.points[point].model
    if observable.follows_theory and not trials:
        return iter(())
    estimator = (is_weighted and observable.weighted) or observable.estimator_for(model)
    draw = observable.attempts if is_weighted else observable.contributions
    model = observable.relevant(model)

    def work(stream: Stream, rows: slice) -> Summary:
        n = rows.stop - rows.start
        summary = estimator.summary(
            draw(Paths(model, stream, n, observable.horizon(model), trials))
        )
        return replace(summary, paths=n, is_weighted=is_weighted)

    return each_block(work, model, paths, study.seed, threads, size)
