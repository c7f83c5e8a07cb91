"""The bias of the walk in a field, found without sampling from the law that its tables define."""

import numpy as np

from resetting import Model
from resetting.model.laws.by_position import NO_RATE
from resetting.model.normal_form import field_regions
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.simulate.samplers.field import DOMAIN
from resetting.simulate.walking import kernels
from resetting.simulate.walking.walker import walker
from resetting.theory import dispatch
from resetting.theory.estimate import Accuracy

# Two pieces to each octave of the probability, as in the tables, towards both ends.
_TAILS = np.sort(np.outer([1, 1.5], 2.0 ** np.arange(-kernels.OCTAVES - 1, -1)).ravel())
_EDGES = np.concatenate([[0], _TAILS, [0.5], 1 - _TAILS[::-1], [1]])
_UNIFORMS, _WEIGHTS = map(np.ravel, gauss_rule(_EDGES[:-1], _EDGES[1:]))
# A path that climbs so many kT above its start counts as lost, which can only add to the bias.
_UNVISITED = 40.0


def walked_transform(model: Model, s: Array) -> Array:
    """E e^(−sH) of the free passage, from the linear equations between all the nodes."""
    (region,) = field_regions(model.process, model.x0, DOMAIN)
    walk = walker(region, NO_RATE)
    nodes = walk.nodes
    start = nodes.start
    number = kernels.ENDINGS
    while number < len(nodes.all):
        if walk.grid.potential(nodes.all[number].place) < _UNVISITED:
            nodes.build(number)
        number += 1
    steps = np.zeros((s.size, number, number))
    for node in range(kernels.ENDINGS, number):
        tables = nodes.tables[node]
        for way_out in np.flatnonzero(np.nan_to_num(tables["stretches"], posinf=0)):
            times = kernels.times_of(tables["times"][way_out], _UNIFORMS.copy())
            transform = np.exp(-np.outer(s, times)) @ _WEIGHTS / tables["stretches"][way_out]
            steps[:, node, tables["links"][way_out]] += transform
    visits = np.linalg.inv(np.eye(number) - steps)[:, start]
    return visits[:, : kernels.GONE].sum(axis=1)


def biases(model: Model) -> dict[str, float]:
    """Relative ones. A large s weighs the early passages, and a negative one the late."""
    free = dispatch.solved(model.process, model.x0, Accuracy())
    mean = free.exit_time.moment(1)
    rates = {"early": 30 / mean, "bulk": 1 / mean, "late": -0.4 * free.decay_rate}
    s = np.array(list(rates.values()))
    exact, _ = free.exit_time.transform(s)
    return dict(zip(rates, np.abs(walked_transform(model, s) / exact - 1).tolist(), strict=True))
