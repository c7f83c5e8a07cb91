"""Many values, taken in groups that share their work."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from resetting.numerics.arrays import Array, ArrayFunction


def members(labels: Array) -> list[Array]:
    """The indices that have each label, in rising order."""
    order = labels.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def end_to_end(parts: Iterable[Iterable[Array]], axis: int = 0) -> list[Array]:
    """The first arrays of all the parts in one, then the second arrays, and so on."""
    return [np.concatenate(each, axis) for each in zip(*parts, strict=True)]


def in_groups(solve: Callable[[Array], Iterable[Array]], labels: Array) -> list[Array]:
    """`solve` takes the indices that have one label, and gives arrays with those as a last axis."""
    groups = members(labels)
    back = np.concatenate(groups).argsort()
    return [each.take(back, axis=-1) for each in end_to_end(map(solve, groups), -1)]


def chunks(count: int, size: int = 256) -> Iterator[slice]:
    """Integrands share a mesh within a chunk, which bounds the memory."""
    return (slice(start, start + size) for start in range(0, count, size))


def in_chunks(function: ArrayFunction, values: Array, size: int) -> Array:
    """Of a function that keeps the last axis of its argument."""
    parts = [function(values[..., some]) for some in chunks(values.shape[-1], size)]
    return np.concatenate(parts, axis=-1)
