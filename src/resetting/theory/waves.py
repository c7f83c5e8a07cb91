"""Renewals at a complex s, where a rest that grows with the distance makes a wave in x.

If x_reset has several values, the renewals have a leading axis: they are given each of them.
"""

import math
from functools import cache, partial
from typing import Any

import numpy as np

from resetting.model.laws import Law
from resetting.model.positions import as_law
from resetting.model.process import Model, Start
from resetting.numerics.arrays import Array
from resetting.numerics.chebyshev import gauss_interpolation, gauss_rule
from resetting.numerics.quadrature import FOLDS, RADIANS, chunks
from resetting.theory.engines.base import Engine
from resetting.theory.homing import rests_ended

# The integrand is followed down to this share of its peak, at these multiples of the spread.
_DEPTH = 1e-13
_PROBES = 2.0 ** np.arange(-24, 14, 0.5)
_LEAST_CELLS = 8
_MOST_CELLS = 2000
# On each side: the first of these that finds all the probability.
_DENSITY_CELLS = (24, 72, 216)
_SETTLED = 1e-10
_HALVINGS = 20


def renewals_at(
    model: Model, start: Start, engine: Engine, kinks: tuple[float, ...], s: Array, exits: Array
) -> tuple[Array, Array]:
    """∫ r(x) G(x, s + r) E e^(−sR(x)) dx, and its error.

    `exits` is the same without R, which tests the rule.
    """
    clock, rate = model.phase.constant_rate or 0.0, engine.features.reset_rate
    free: Any = engine.in_frequency
    marks = [*kinks, *model.targets, *as_law(start).jumps]

    def resetting(x: Array, s: Any) -> Array:
        return np.nan_to_num(free.transform(x, s + clock) * (rate(x) if rate else clock))

    @cache
    def reach(s: Any) -> tuple[float, Array]:
        return _reach(model, start, partial(resetting, s=s))

    def at(s: Any, exits: Any) -> tuple[Array, float]:
        # A slower wave reaches farther, so one reach serves an octave.
        centre, ends = reach(s.real + 1j * 2 ** np.floor(np.log2(abs(s.imag) or 1e-300)))
        cells = _cells(model, ends, abs(s))
        while True:
            counts = np.minimum(cells, _MOST_CELLS).astype(int)
            even = map(np.linspace, [centre] * 2, ends, counts)
            edges = np.unique(np.concatenate([*even, np.clip(marks, *ends)]))
            x, weights = map(np.ravel, gauss_rule(edges[:-1], edges[1:]))
            weights = weights * resetting(x, s)
            error = abs(weights.sum() / exits - 1)
            if error < _SETTLED or counts.min() > _MOST_CELLS / 10:
                return rests_ended(model, x, s) @ weights, error
            cells = 3 * cells

    renewed, errors = zip(*map(at, s, exits), strict=True)
    return np.transpose(renewed), np.array(errors)


def renewals_on_a_grid(
    model: Model, start: Start, engine: Engine, kinks: tuple[float, ...], s: Array
) -> tuple[Array, Array]:
    """For any reset law: the transforms of the renewals and of the resets.

    All the s share one table of the chance of a reset, by time and place.
    """
    free, fastest = engine.propagator, float(np.abs(s).max())
    t, chances = _reset_times(model.phase, FOLDS / float(s.real.min()), fastest)
    chances = chances * engine.exit_time.sf(t)
    trials = np.geomspace(t.max() / 100, t.max(), 8)[:, None]

    def envelope(x: Array) -> Array:
        return np.max(free.density(x, trials) * model.phase.at_least(trials), axis=0)

    centre, ends = _reach(model, start, envelope)
    graded = centre + np.outer(ends - centre, 2.0 ** -np.arange(_HALVINGS))
    marks = np.clip([*kinks, *model.targets, *graded.ravel()], *ends)

    def edges_for(counts: Any) -> Array:
        return np.unique(np.concatenate([*map(np.linspace, [centre] * 2, ends, counts), marks]))

    # The density is costly and smooth, so it gets few cells, and is interpolated under the waves.
    for count in _DENSITY_CELLS:
        coarse = edges_for([count, count])
        x, widths = map(np.ravel, gauss_rule(coarse[:-1], coarse[1:]))
        found = np.nan_to_num(free.density(x, trials), posinf=0) @ widths
        if np.abs(found - engine.exit_time.sf(trials[:, 0])).max() < _SETTLED:
            break
    by_place = np.zeros((s.size, x.size), complex)
    for some in chunks(t.size, 512):
        shares = np.nan_to_num(free.density(x, t[some, None]), posinf=0) * widths
        shares[:, np.argmin(np.abs(x - centre))] += 1e-300  # for paths that have hardly moved
        shares /= shares.sum(axis=1, keepdims=True)
        waves = chances[some] * np.exp(-np.outer(s, t[some]))
        by_place += waves.real @ shares + 1j * (waves.imag @ shares)
    counts = np.minimum(_cells(model, ends, fastest), _MOST_CELLS / 10).astype(int)
    fine = np.union1d(coarse, edges_for(counts))
    x, weights = map(np.ravel, gauss_rule(fine[:-1], fine[1:]))
    densities = (gauss_interpolation(coarse, x) @ (by_place / widths).T).T
    renewed = [
        rests_ended(model, x, each) @ (density * weights)
        for each, density in zip(s, densities, strict=True)
    ]
    return np.transpose(renewed), by_place.sum(axis=1)


def _reset_times(phase: Law, horizon: float, fastest: float) -> tuple[Array, Array]:
    """Nodes, and the chance that each stands for."""
    nodes = [np.array(list(each)) for each in (phase.point_masses(), phase.point_masses().values())]
    for share, law in ((share, law) for share, law in phase.parts() if not law.is_atom):
        last = min(horizon, law.longest_time)
        even = np.linspace(0, last, _LEAST_CELLS + int(fastest * last / RADIANS))
        graded = last * 4.0 ** -np.arange(_HALVINGS)
        edges = np.unique(np.concatenate([even, graded, np.minimum(law.break_points(), last)]))
        t, weights = gauss_rule(edges[:-1], edges[1:])
        weights = weights * law.pdf(t)
        # Each cell gets its exact chance, which mends a singular density.
        weights *= np.nan_to_num(-np.diff(law.sf(edges)) / weights.sum(axis=1), posinf=0)[:, None]
        nodes = [np.append(nodes[0], t), np.append(nodes[1], share * weights)]
    return nodes[0], nodes[1]


def _cells(model: Model, ends: Array, fastest: float) -> Array:
    """On each side, for the wave that the rest makes."""
    offsets = np.append(ends - as_law(model.reset_position).moments[0], 0)
    *delays, least = model.rest.at(offsets).quantile(np.array(0.5), np.ones(3))
    return _LEAST_CELLS + fastest * np.abs(np.array(delays) - least) / RADIANS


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
