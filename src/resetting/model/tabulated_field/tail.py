"""The far part of a side, in the coordinate y = ±ln(|x − origin| / length), which runs outwards.

There x would overflow, or could not be told from a singular point, while y is an ordinary number.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import nan
from typing import NamedTuple

import numpy as np

from resetting.formulas.formula import Formula, Function
from resetting.model.field import Field
from resetting.model.tabulated_field.domain import Domain
from resetting.model.tabulated_field.ends import EXACT, Growth, growth, snapped
from resetting.model.tabulated_field.survey import Panels, Verdict, survey
from resetting.numerics.arrays import Array, Floats
from resetting.numerics.panels import Piecewise, mesh, tabulate

# In units of the field's time: a stretch that takes no time, and one that is never passed.
NEGLIGIBLE_TIME = 1e-13
_LONGEST_TIME = 1e160
# So far towards a point other than 0, any formula has become its power law.
_SETTLED = 70.0
# A slope that changes by less than this is constant, but for the rounding of the formula's numbers.
_PURE = 1e-14
# The step of a derivative in y, in multiple precision.
_STEP = 1e-30


class LocalField(NamedTuple):
    """The field at one y: dΦ/dy, and ln D for the motion of y."""

    slope: float
    log_D: float


# The field as a function of y.
LogField = Callable[[float], LocalField]


class Logarithm(NamedTuple):
    """The coordinate y. `sign` is 1 on the way to infinity, and −1 on the way to the origin."""

    origin: float
    length: float
    sign: int
    direction: int

    def of(self, x: Array) -> Array:
        distance = np.maximum(self.sign * self.direction * (x - self.origin), 0)
        return self.sign * np.log(distance / self.length)

    def distance(self, y: Array | float) -> Array:
        return self.length * np.exp(self.sign * y)


@dataclass(frozen=True, eq=False)
class LogTail:
    coordinate: Logarithm
    panels: Panels
    verdict: Verdict
    law: Growth
    length: float  # by which y changes in each further e-fold of that law


def has_formulas(field: Field) -> bool:
    return isinstance(field.D, Formula) and isinstance(field.force, Formula)


def power_law(law: Growth, log_D: float, since: float = 0.0) -> LogField:
    return lambda y: LocalField(law.scale, log_D - law.time * (y - since))


def by_formulas(field: Field, coordinate: Logarithm, limit: float) -> LogField:
    """By Itô's formula, with d = |x − origin|: D becomes D/d², and dΦ/dy = d Φ′ + sign."""
    from resetting.formulas.precise import mp, value_near

    assert isinstance(field.D, Formula) and isinstance(field.force, Formula)
    trees = field.D.tree, field.force.tree
    origin, length, sign, direction = coordinate

    def at(y: float, step: float = 0.0) -> Floats:
        distance = length * mp.exp(sign * (mp.mpf(y) + step))
        offset = sign * direction * distance
        return distance, *(value_near(tree, origin, offset) for tree in trees)

    @cache
    def exact(y: float) -> LocalField:
        distance, D, force = at(y)
        if not D > 0:
            return LocalField(nan, nan)
        slope = -direction * force * distance / D
        if field.is_potential:
            _, next_D, next_force = at(y, _STEP)
            slope = (next_force - force - mp.log(abs(next_D / D))) / _STEP
        return LocalField(float(slope + sign), float(mp.log(D / distance**2)))

    last = exact(_SETTLED)
    if origin:
        before = exact(_SETTLED - 1)
        law = Growth(snapped(last.slope, EXACT), snapped(before.log_D - last.log_D, EXACT))
        settled = power_law(law, last.log_D, _SETTLED)
        return lambda y: exact(y) if y < _SETTLED else settled(y)
    first = exact(0.0)
    time = (first.log_D - last.log_D) / _SETTLED
    is_pure = (
        abs(first.slope - last.slope) < _PURE and abs(first.log_D - exact(1.0).log_D - time) < EXACT
    )
    if is_pure:
        return power_law(Growth(snapped(last.slope, _PURE), snapped(time, EXACT)), first.log_D)
    # Constants that cancel but for their rounding must not leave a drift.
    far_slope = exact(limit).slope
    residue = far_slope if 1e-30 < abs(far_slope) < _PURE else 0.0
    return lambda y: LocalField(exact(y).slope - residue, exact(y).log_D)


def follow(
    local: LogField, coordinate: Logarithm, time_scale: float, domain: Domain
) -> LogTail | None:
    """Until the time to go further is negligible, or too long to matter. None if it is so at 0."""
    edges = _edges(local, time_scale, domain)
    if edges.size < 2:
        return None
    # On a few wide panels first, since values in multiple precision are slow.
    coarse = mesh(np.array([min(2.0, edges[-1] / 2)]), edges[-1])
    table = tabulate(lambda y: np.transpose([local(each) for each in y]), coarse, 1e-14, 1e-15)
    slope, log_D = (Piecewise(table.edges, series) for series in table.series)
    D = Function(lambda y: np.exp(log_D(y)))
    field = Field(D, Function(lambda y: -slope(y) * D(y)), False)
    panels, verdict = survey(field, edges, 1.0, domain)
    if not panels.widths.size:
        return None
    last = panels.last_edge
    late, earlier = (_exponents(local, y) for y in (last, last - max(last / 4, 0.5)))
    change = max(abs(late.scale - earlier.scale), abs(late.time - earlier.time))
    # If both exponents die away, the power law is one of y and not of x.
    is_flat = max(abs(late.time), abs(late.scale)) < EXACT and not change < EXACT / last
    is_steady = abs(late.time) * last < 100 and change > 1e-3 * abs(late.scale)
    if (is_flat or is_steady) and (of_y := growth(panels, 2.0 ** np.arange(1000), 0.0, EXACT)):
        return LogTail(coordinate, panels, verdict, of_y, last)
    error = min(3 * change, 1e-6)
    law = Growth(snapped(late.scale, _PURE + error), snapped(late.time, EXACT + error), change)
    return LogTail(coordinate, panels, verdict, law, 1.0)


def _exponents(local: LogField, y: float) -> Growth:
    step = max(0.25, y / 64)
    return Growth(local(y).slope, (local(y - step).log_D - local(y).log_D) / step)


def _edges(local: LogField, time_scale: float, domain: Domain) -> Array:
    """Powers of two, and between them as many as the change of D asks for."""
    edges = [0.0]
    climb = 0.0
    while (y := edges[-1]) < domain.log_distance and climb < 2 * domain.highest:
        exponents = _exponents(local, y + 0.25)
        log_time = -local(y).log_D - math.log(time_scale)
        is_quick = exponents.time < 0 and log_time < math.log(NEGLIGIBLE_TIME * exponents.time**2)
        is_done = is_quick and (y or abs(exponents.scale - local(8.0).slope) < EXACT)
        if is_done or not log_time + 2 * math.log1p(y) < math.log(_LONGEST_TIME):
            break
        octave = 2.0 ** int(y).bit_length()  # the next power of two, from 1 on
        edges.append(min(octave, y + 1.4 / max(abs(exponents.time), 1e-300)))
        climb = max(climb + exponents.scale * (edges[-1] - y), 0)
    return np.array(edges)
