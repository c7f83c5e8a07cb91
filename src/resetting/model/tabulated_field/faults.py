"""What can be wrong with a field at one place, in words."""

import math
from math import inf

import numpy as np

from resetting.model.field import Field
from resetting.validation import SettingError


def fault_at(field: Field, x: float) -> tuple[str, str] | None:
    """The key that is unfit at x, and how."""
    D = field.D(np.array(x))
    force = field.force(np.array(x))
    if not 0 < D < inf:
        return "D", "is not positive" if D <= 0 else "is undefined or infinite"
    return None if math.isfinite(force) else (field.force_key, "is undefined or infinite")


def unfit_at(field: Field, point: float, step: float, can_reflect: bool) -> SettingError:
    here, beyond = field.D(np.array([point, point + step]))
    suspect = "D" if abs(beyond / here - 1) > 1e-3 else field.force_key
    guess = suspect, "diverges, varies too fast or is lost in rounding"
    key, problem = fault_at(field, point + step) or fault_at(field, point) or guess
    fix = f"wall: {point:.12g} or target: {point:.12g}" if can_reflect else f"target: {point:.12g}"
    return SettingError(
        ("motion", key),
        f"{problem} at or just past x = {point:g}, where the particle can go; change the formula, "
        f"or add {fix}",
    )
