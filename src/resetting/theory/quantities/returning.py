"""The time that one cycle spends at x on its return trip.

With N(y) the chance that the trip begins beyond y, it is N(x)/v at a speed v. In a potential it
is ∫ e^(U(y) − U(x)) N(y)/D dy, from x_reset to x.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.model.cycles import farthest, farthest_reset
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.panels import mesh, tabulate
from resetting.numerics.quadrature import chunks, integrate
from resetting.theory.homing import kinks_of_the_rest
from resetting.theory.quantities.cycle_means import later_attempt


def time_returning(model: Model, x: Array) -> Array:
    found = np.zeros(x.size)
    if not model.return_trip:
        return found
    if model.is_scattered or model.period:
        raise InputError(
            "the density of returning particles is not available on a ring or for a random x_reset"
        )
    offset = x - model.reset_position
    for direction in (-1, 1):
        rows = (direction * offset >= 0) & (np.abs(offset) <= farthest(model, direction))
        if rows.any():
            # At x_reset, where it jumps, each side gives half.
            share = np.where(offset[rows] == 0, 0.5, 1)
            found[rows] += share * _on_one_side(model, direction, np.abs(offset[rows]))
    return found


def _on_one_side(model: Model, direction: int, d: Array) -> Array:
    trip, field, home = model.return_trip, model.motion.field, model.reset_position
    assert trip
    places = [*kinks_of_the_rest(model, home), *model.targets]
    marks = np.append(np.abs(np.array(places) - home), model.usual_spread() * np.array([0.1, 1]))
    marks = marks[np.isfinite(marks)]
    beyond = _beginning_beyond(model, direction, marks)
    if trip.speed or not d.max():
        return beyond(d) / trip.speed if trip.speed else 0 * d
    assert field
    chance = tabulate(beyond, mesh(marks, d.max() * (1 + 1e-9)), 1e-11, 1e-14)

    def spent(end: float) -> float:
        def carried(back: Array) -> Array:
            y = end - back
            fall = trip.work(home, direction * y) - trip.work(home, np.array(direction * end))
            return np.exp(fall) * chance(y) / field.D(home + direction * y)

        return integrate(carried, np.append(end - marks[marks < end], end / 1e3), end)

    return np.array([spent(end) if end else 0.0 for end in d])


def _beginning_beyond(model: Model, direction: int, marks: Array) -> Callable[[Array], Array]:
    """N, by the distance."""
    attempt = later_attempt(model)
    home = model.reset_position
    hits = attempt.endings().targets * model.recurs if model.targets else np.empty(0)
    to_targets = direction * (np.array(model.targets) - home)
    if rate := attempt.engine.features.reset_rate:

        def density(d: Array) -> Array:
            x = home + direction * d
            return rate(x) * attempt.occupation(x.ravel(), 0.0).reshape(x.shape)

        edges = mesh(
            np.append(marks, np.abs(np.array(rate.break_points()) - home)),
            min(farthest_reset(model), farthest(model, direction)),
        )
        after_resets: Any = tabulate(density, edges, 1e-10, 1e-15).integral_from
    else:

        def after_resets(d: Array) -> Array:
            low, high = np.sort(
                [home + direction * d, np.full(d.shape, direction * np.inf)], axis=0
            )
            if (constant := attempt.phase.constant_rate) is not None:
                return constant * attempt.time_in_bin(low, high) if constant else 0 * d
            free = attempt.engine.propagator

            def expected(rows: slice) -> Array:
                ends = low.reshape(-1, 1)[rows], high.reshape(-1, 1)[rows]
                return attempt.phase.expect(lambda t: 1 + free.probability(*ends, t)) - 1

            return np.concatenate([expected(rows) for rows in chunks(d.size)]).reshape(d.shape)

    return lambda d: np.maximum(after_resets(d), 0) + (d[..., None] < to_targets) @ hits
