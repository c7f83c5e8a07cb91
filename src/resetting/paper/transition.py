"""The dynamical phase transition and the outer amplitude, read off the simulated tail."""

import numpy as np
from pandas import DataFrame

from resetting.checks.statistics import Check, bounded
from resetting.model.process import Model
from resetting.tables.files import Row, rows_of
from resetting.theory import asymptotics
from resetting.theory.closed.case import papers_case


def transition_table(model: Model, tail: DataFrame) -> list[Row]:
    """At the latest time of a `tail_density` table."""
    tail = tail[(tail.t == tail.t.max()) & (tail.x > model.x0)]
    t, x = tail.t.iloc[0], tail.x.values
    y, speed = (x - model.x0) / t, asymptotics.front_speed(model)
    outside, rough = y > speed, asymptotics.rough_density(model, x, t)
    amplitude = np.full(y.size, np.nan)
    amplitude[outside] = asymptotics.outer_amplitude(model, y[outside])

    columns = {"t": t, "x": x, "y": y, "front_speed": speed, "rough": rough}
    for name in ("simulation", "theory"):
        slopes = np.diff(-np.log(tail[name]) / t) / np.diff(y)
        columns[f"{name}_curvature"] = [np.nan, *2 * np.diff(slopes) / (y[2:] - y[:-2]), np.nan]
        columns[f"{name}_amplitude"] = tail[name] / rough
    outer = 1 / (2 * papers_case(model.process)[1])
    return rows_of(columns | {"limit_curvature": outside * outer, "limit_amplitude": amplitude})


def transition_checks(table: DataFrame) -> list[Check]:
    """Away from the front, which a finite time rounds off.

    At the study's t = 50 the exact density lies within 7% of each limit, and sampling adds less
    than 1%; without the transition, or with the printed amplitude, a statistic would be 1.
    """
    step, reach = table.limit_curvature.max(), table.y / table.front_speed
    checks = []
    for side, rows in (("inside", table[reach <= 0.6]), ("outside", table[reach >= 1.4])):
        found, limit = rows.simulation_curvature, rows.limit_curvature
        name = f"curvature of −ln p / t {side} the front, error over the step"
        detail = f"mean {found.mean():.3f}, limit {limit.mean():g}"
        checks.append(bounded(name, abs(found - limit).max() / step, 0.15, detail))
    y, found, limit = table[["y", "simulation_amplitude", "limit_amplitude"]].iloc[-1]
    detail = f"at y = {y:g}: simulation {found:.4f}, limit {limit:.4f}, printed 1"
    gap = abs(found - limit) / (limit - 1)
    return [*checks, bounded("outer amplitude, error over its excess above 1", gap, 0.15, detail)]
