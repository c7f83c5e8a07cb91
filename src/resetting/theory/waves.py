"""Renewals at a complex s, where a rest that grows with the distance makes a wave in x."""

import math
from typing import Any

import numpy as np

from resetting.model.positions import as_law
from resetting.model.process import Model, Start
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_rule
from resetting.theory.engines.base import Engine
from resetting.theory.homing import rest_from

# The integrand is followed down to this share of its peak, at these multiples of the spread.
_DEPTH = 1e-13
_PROBES = 2.0 ** np.arange(-24, 14, 0.5)
# Gauss's rule takes this much phase in a cell.
_RADIANS = 12.0
_LEAST_CELLS = 8
_MOST_CELLS = 2000
_SETTLED = 1e-10


def renewals_at(
    model: Model, start: Start, engine: Engine, kinks: tuple[float, ...], s: Any, exits: float
) -> Any:
    """∫ r(x) G(x, s + r) E e^(−sR(x)) dx. `exits` is the same without R, which tests the rule."""
    clock, rate = model.phase.constant_rate or 0.0, engine.features.reset_rate
    free: Any = engine.in_frequency

    def resetting(x: Array) -> Array:
        return np.nan_to_num(free.transform(x, s + clock) * (rate(x) if rate else clock))

    centre, ends = _reach(model, start, resetting)
    delays = model.rest.at(ends - as_law(model.reset_position).moments[0]).quantile(
        np.array(0.5), np.ones(2)
    )
    least = float(model.rest.at(np.zeros(1)).quantile(np.array(0.5), np.ones(1))[0])
    cells = _LEAST_CELLS + abs(s) * np.abs(delays - least) / _RADIANS
    marks = [*kinks, *model.targets, *as_law(start).jumps]
    while True:
        counts = np.minimum(cells, _MOST_CELLS).astype(int)
        edges = np.concatenate(
            [*map(np.linspace, [centre] * 2, ends, counts), np.clip(marks, *ends)]
        )
        edges = np.unique(edges)
        x, weights = map(np.ravel, gauss_rule(edges[:-1], edges[1:]))
        weights = weights * resetting(x)
        if abs(weights.sum() / exits - 1) < _SETTLED or counts.min() > _MOST_CELLS / 10:
            ended = rest_from(model, x).transform(s, np.ones(x.size))[0]
            return weights @ ended, abs(weights.sum() / exits - 1)
        cells = 3 * cells


def _reach(model: Model, start: Start, resetting: Any) -> tuple[float, Array]:
    centre = as_law(start).moments[0]
    if model.period:
        return centre, centre + model.period * np.array([-0.5, 0.5])
    x = centre + np.outer([-1, 1], _PROBES * model.usual_spread())
    sizes = np.abs(resetting(x.ravel())).reshape(x.shape)
    last = [np.flatnonzero(side > _DEPTH * sizes.max()).max(initial=0) + 1 for side in sizes]
    ends = x[[0, 1], np.minimum(last, _PROBES.size - 1)]
    stops = [model.boundaries.stop(centre, side).position for side in (-1, 1)]
    extent = model.motion.field.extent if model.motion.field else (-math.inf, math.inf)
    return centre, np.clip(ends, *np.clip(stops, *extent))
