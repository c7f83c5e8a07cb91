"""A shard's summaries: counts and exact sums, which merge in any order and keep memory flat."""

import math
from collections.abc import Callable, Iterator
from functools import singledispatch

import numpy as np

from resetting.model.policies import with_policy
from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics.arrays import Array
from resetting.numerics.sums import Sums
from resetting.simulate import effort, passage
from resetting.simulate.attempts import count_upper_endings
from resetting.simulate.long_run import steady_positions
from resetting.simulate.paths import Paths, paths_of
from resetting.simulate.streams import Stream, each_block
from resetting.simulate.tails import tail_sums
from resetting.study import observables as observe
from resetting.study.settings import Study
from resetting.tables import octaves
from resetting.tables.summary import Summary


def simulate_paths(
    study: Study,
    name: str,
    point: int,
    paths: range,
    size: int,
    threads: int = 1,
    policies: list[list[float]] | None = None,
) -> Iterator[Summary]:
    """A summary of each block of `size` of the `paths`, which begin and end with a block.

    `policies` are the reset laws to try for `optimum`. They are all that it learns of the theory.
    """
    observable = study.observables[name]
    model = observable.relevant(study.points[point].model)

    def work(stream: Stream, rows: slice) -> Summary:
        if policies is not None:
            return _try_policies(model, stream, rows.stop - rows.start, policies)
        return _summarise(observable, model, stream, rows.stop - rows.start)

    blocks = range(paths.start // size, math.ceil(paths.stop / size))
    return each_block(work, model, paths.stop, study.seed, threads, blocks, size)


def _try_policies(model: Model, stream: Stream, n: int, policies: list[list[float]]) -> Summary:
    sums, allowed = [], effort.cycles_a_trial(model)
    for protocol, parameters in zip(observe.PROTOCOLS, policies, strict=True):
        for parameter in parameters:
            count = 0
            if not math.isnan(parameter):
                tried = with_policy(model, protocol, parameter)
                count = int(n * min(1, allowed / effort.cycles_to_hit(tried)))
            sums.append(Sums.of(passage.draw(tried, stream, np.empty(count))) if count else Sums())
    return Summary(n, sums=sums)


def _in_bins(values: Array, low: Array, high: Array) -> Array:
    values.sort()
    return np.searchsorted(values, high) - np.searchsorted(values, low)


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


@_summarise.register
def _splitting(observable: observe.Splitting, model: Model, stream: Stream, n: int) -> Summary:
    return Summary(n, np.array([count_upper_endings(model, stream, n)]))


@_summarise.register
def _msd(observable: observe.Msd, model: Model, stream: Stream, n: int) -> Summary:
    paths, seen, sums = paths_of(model, stream, n), np.empty(n), []
    for t in observable.t:
        paths.advance_to(t)
        x = np.nan_to_num(paths.reveal(seen), nan=model.reset_position)
        sums.append(Sums.of((x - model.x0) ** 2))
    return Summary(n, sums=sums)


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
    paths = paths_of(model, stream, n)
    return _count_at_times(observable, paths, lambda t: np.count_nonzero(paths.resting()))


@_summarise.register
def _pathways(observable: observe.Pathways, model: Model, stream: Stream, n: int) -> Summary:
    paths, cells = paths_of(model, stream, n), 2 * (observable.renewals + 1)

    def count(t: float) -> object:
        cell = (2 * paths.renewals + paths.resting())[~np.isnan(paths.position)]
        return np.bincount(np.minimum(cell, cells).astype(int), minlength=cells + 1)[:cells]

    return _count_at_times(observable, paths, count)


@_summarise.register
def _density(observable: observe.Density, model: Model, stream: Stream, n: int) -> Summary:
    paths, seen = paths_of(model, stream, n), np.empty(n)
    lows, highs = (iter(np.split(edges, len(observable.times))) for edges in observable.bins(model))
    return _count_at_times(
        observable, paths, lambda t: _in_bins(paths.reveal(seen), next(lows), next(highs))
    )


@_summarise.register
def _hits(observable: observe.FirstPassageDensity, model: Model, stream: Stream, n: int) -> Summary:
    low, high = observable.bins(model)
    times = passage.draw(model, stream, np.empty(n), horizon=high[-1])
    return Summary(n, _in_bins(times, low, high))


@_summarise.register
def _steady(observable: observe.Stationary, model: Model, stream: Stream, n: int) -> Summary:
    seen = steady_positions(model, stream, n, effort.long_run(model).spacing)
    return Summary(n, _in_bins(seen, *observable.bins(model)))


@_summarise.register
def _tail(observable: observe.TailDensity, model: Model, stream: Stream, n: int) -> Summary:
    x = np.sort(observable.x)
    return Summary(
        n, sums=[each for t in observable.t for each in tail_sums(model, stream, n, x, t)]
    )
