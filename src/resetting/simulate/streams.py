"""Random streams, keyed so that no result depends on how the work was shared out."""

import hashlib
import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np

from resetting.cost import BLOCK
from resetting.durations.base import Duration
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_count
from resetting.numerics.groups import chunks
from resetting.numerics.sums import Sums
from resetting.numerics.threads import computing
from resetting.simulate import kernels

T = TypeVar("T")


class Stream:
    """A `resetting.durations.source.Source`, on lanes seeded by a hash of `key`."""

    def __init__(self, key: str) -> None:
        words = hashlib.shake_128(key.encode()).digest(3 * 8 * kernels.LANES)
        self.state = state = aligned(4, kernels.LANES).view(np.uint64).ravel()
        state[:] = 1  # where the counters start
        state[: -kernels.LANES] = np.frombuffer(words, "<u8")
        self.uniform = partial(self._fill, kernels.fill_uniform)
        self.normal = partial(self._fill, kernels.fill_normal)
        self.levy = partial(self._fill, kernels.fill_levy)
        self.inverse_gaussian = partial(kernels.add_drift, state)
        self.log = kernels.take_log

    def _fill(self, kernel: Any, out: Any, *parameters: float) -> Array:
        return kernel(self.state, out if np.ndim(out) else np.empty(out), *parameters)

    def draw(self, duration: Duration, count: int) -> Array:
        (out,) = aligned(1, count)
        duration.draw(self, out)
        return out

    def exponential(self, out: Any, mean: float = 1.0) -> Array:
        return self._fill(kernels.fill_exponential, out, mean)

    def gamma(self, out: Array, shape: float) -> Array:
        """A shape below 1 is reached from shape + 1."""
        kernels.fill_gamma(self.state, out, shape + (shape < 1))
        if shape < 1:
            out *= self.exp(self.exponential(out.size), -1 / shape)
        return out

    def exp(self, values: Array, factor: float, less: float = 0.0) -> Array:
        return kernels.take_exp(values, factor, less)


def aligned(rows: int, columns: int) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(rows * columns + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + rows * columns].reshape(rows, columns)


def each_block(
    work: Callable[[Stream, slice], T],
    model: Model,
    paths: range,
    seed: int,
    threads: int = 1,
    size: int = BLOCK,
) -> Iterator[T]:
    """`work(stream, rows)` for each block of `size` of the `paths`, in order.

    The streams are keyed by the seed, the model's identity and the number of the block.
    """
    key = json.dumps([as_count("seed", seed), model.identity()], sort_keys=True)
    firsts = paths[::size]

    def run(first: int) -> T:
        rows = slice(first, min(paths.stop, first + size))
        with computing():
            return work(Stream(f"{key}{first // size}"), rows)

    if as_count("threads", threads, least=1) == 1 or len(firsts) < 2:
        yield from map(run, firsts)
        return
    with ThreadPoolExecutor(int(threads)) as pool:
        # A window at a time, so that finished results never pile up.
        for window in chunks(len(firsts)):
            yield from pool.map(run, firsts[window])


def total_sums(
    sums_of: Callable[[Stream, int], list[Sums]],
    model: Model,
    n: int,
    seed: int,
    threads: int,
    size: int = BLOCK,
) -> list[Sums]:
    """Over all the blocks, of which each gives the `sums_of` so many samples."""

    def work(stream: Stream, rows: slice) -> list[Sums]:
        return sums_of(stream, rows.stop - rows.start)

    blocks = each_block(work, model, range(n), seed, threads, size)
    return [sum(parts, Sums()) for parts in zip(*blocks, strict=True)]
