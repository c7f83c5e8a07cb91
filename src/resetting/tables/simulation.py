"""A shard's summaries: counts and exact sums, which merge in any order and keep memory flat."""

import math
from collections.abc import Callable, Iterator
from functools import singledispatch

import numpy as np

from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics.sums import Sums
from resetting.simulate import passage
from resetting.simulate.paths import Paths
from resetting.simulate.streams import Stream, each_block
from resetting.simulate.tails import tail_sums
from resetting.study import observables as observe
from resetting.study.settings import Study
from resetting.tables import octaves
from resetting.tables.summary import Summary


def simulate_paths(
    study: Study, name: str, point: int, paths: range, size: int, threads: int = 1
) -> Iterator[Summary]:
    """A summary of each block of `size` of the `paths`, which begin and end with a block."""
    observable, model = study.observables[name], study.points[point].model

    def work(stream: Stream, rows: slice) -> Summary:
        return _summarise(observable, model, stream, rows.stop - rows.start)

    blocks = range(paths.start // size, math.ceil(paths.stop / size))
    return each_block(work, model, paths.stop, study.seed, threads, blocks, size)


@singledispatch
def _summarise(observable: observe.Observable, model: Model, stream: Stream, n: int) -> Summary:
    raise NotImplementedError


@_summarise.register
def _first_passage(
    observable: observe.FirstPassage, model: Model, stream: Stream, n: int
) -> Summary:
    times = passage.draw(model, stream, np.empty(n))
    return Summary(
        n, np.bincount(octaves.step_of(times), minlength=octaves.STEPS), [Sums.of(times)]
    )


@_summarise.register
def _survival(observable: observe.Survival, model: Model, stream: Stream, n: int) -> Summary:
    t = observable.t * (1 + SIMULTANEOUS)
    times = np.sort(passage.draw(model, stream, np.empty(n), horizon=t[-1]))
    return Summary(n, n - np.searchsorted(times, t, side="right"))


def _count_at_times(
    observable: observe.OverTime, paths: Paths, count: Callable[[float], object]
) -> Summary:
    counts = []
    for t in observable.t:
        paths.advance_to(t)
        counts.append(count(t))
    return Summary(paths.position.size, np.ravel(np.array(counts)))


@_summarise.register
def _refractory(observable: observe.Refractory, model: Model, stream: Stream, n: int) -> Summary:
    paths = Paths(model, stream, n)
    return _count_at_times(observable, paths, lambda t: np.count_nonzero(paths.resting()))


@_summarise.register
def _pathways(observable: observe.Pathways, model: Model, stream: Stream, n: int) -> Summary:
    paths, cells = Paths(model, stream, n), 2 * (observable.renewals + 1)

    def count(t: float) -> object:
        cell = (2 * paths.renewals + paths.resting())[~np.isnan(paths.position)]
        return np.bincount(np.minimum(cell, cells).astype(int), minlength=cells + 1)[:cells]

    return _count_at_times(observable, paths, count)


@_summarise.register
def _density(observable: observe.Density, model: Model, stream: Stream, n: int) -> Summary:
    paths, seen = Paths(model, stream, n), np.empty(n)

    def count(t: float) -> object:
        paths.reveal(seen).sort()
        low, high = observable.bins(model, t)
        return np.searchsorted(seen, high) - np.searchsorted(seen, low)

    return _count_at_times(observable, paths, count)


@_summarise.register
def _tail(observable: observe.TailDensity, model: Model, stream: Stream, n: int) -> Summary:
    x = np.sort(observable.x)
    return Summary(
        n, sums=[each for t in observable.t for each in tail_sums(model, stream, n, x, t)]
    )
