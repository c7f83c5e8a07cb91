"""Whether a field suits its boundaries: a ring's period, and a start that lies on a target."""

import math

import numpy as np

from resetting.formulas.formula import Curve
from resetting.model.boundaries import Boundaries
from resetting.model.field import Field
from resetting.numerics.arrays import finite_or_zero, quiet
from resetting.validation import problem_at

# Shares of a length at which two stretches are compared. None is round, as a jump's place is.
_SHARES = (np.arange(1, 400) * (5**0.5 - 1) / 2) % 1
# Of the range of the values. It lets a period of 2π be typed with seven digits or more.
_ALIKE = 1e-6


def is_periodic(curve: Curve, ring: Boundaries, may_tilt: bool = False) -> bool:
    assert ring.period is not None
    x = sum(ring.targets[:1]) + ring.period * (4 * _SHARES - 2.5)
    with quiet():
        values = curve(x)
        gaps = values - curve(x + ring.period)
        if may_tilt:
            return np.ptp(gaps) <= _ALIKE * (np.ptp(values) + 1e-6)
        return abs(gaps).max() <= _ALIKE * abs(values).max()


def require_periodic(field: Field, boundaries: Boundaries) -> None:
    """A potential may be tilted, since only its slope acts."""
    for key, curve in (("D", field.D), (field.force_key, field.force)):
        if not is_periodic(curve, boundaries, may_tilt=key == "potential"):
            raise problem_at(
                f"motion.{key}",
                f"does not have the period {boundaries.period:.10g}; correct period, or write "
                f"mod(x, {boundaries.period:.10g}) in place of x",
            )


def require_a_known_side(field: Field, boundaries: Boundaries, x0: float, x_reset: float) -> None:
    """A start on a target is on its upper side, unless something says otherwise.

    That is accepted where it is the convention, outside a sphere, or where both sides are alike.
    """
    start = next(filter(boundaries.is_at_a_target, (x0, x_reset)), None)
    has_one_wall = sum(map(math.isfinite, boundaries.walls)) == 1
    is_one_place = x0 == x_reset and len(boundaries.targets) == 1
    is_told = not boundaries.period and (has_one_wall or not is_one_place)
    if start is None or is_told or field.dimension or start == field.extent[0]:
        return
    to_ends = [abs(boundaries.stop(start, side).position - start) for side in (-1, 1)]
    steps = (boundaries.period or 1.0) * np.geomspace(1e-6, 1, 50) * _SHARES[:50] * 10
    with quiet():
        is_mirrored = (
            field.is_mirrored(start, steps, _ALIKE)
            and math.isclose(start - boundaries.walls[0], boundaries.walls[1] - start)
            and is_one_place
        )
    if not is_mirrored:
        nudge = 1e-12 * max(abs(start), *finite_or_zero(to_ends), 1e-8)
        raise problem_at(
            "x0" if start == x0 else "x_reset",
            f"lies on the target, and its two sides differ; say which is meant, as in "
            f"{start + nudge:.15g} or {start - nudge:.15g}",
        )
