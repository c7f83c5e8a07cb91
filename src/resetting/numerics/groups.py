"""Many values, taken in groups that share their work."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from resetting.numerics.arrays import Array


def members(labels: Array) -> list[Array]:
    """The indices that have each label, in rising order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def in_groups(solve: Callable[[Array], Iterable[Array]], labels: Array) -> list[Array]:
    """`solve` takes the indices that have one label, and gives arrays with those as a last axis."""
    groups = members(labels)
    parts = zip(*map(solve, groups), strict=True)
    back = np.concatenate(groups).argsort()
    return [np.concatenate(each, axis=-1).take(back, axis=-1) for each in parts]


def chunks(count: int, size: int = 256) -> Iterator[slice]:
    """Integrands share a mesh within a chunk, which bounds the memory."""
    return (slice(start, start + size) for start in range(0, count, size))
