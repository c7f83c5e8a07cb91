"""What can be wrong with a field at one place, in words."""

import math

import numpy as np

from resetting.model.field import Field
from resetting.model.landscape.sides import Side
from resetting.model.landscape.survey import INTEGRAL
from resetting.validation import SettingError


def fault_at(field: Field, x: float) -> tuple[str, str] | None:
    """The key that is unfit at x, and how."""
    D, force = float(field.D(np.array(x))), float(field.force(np.array(x)))
    if not 0 < D < math.inf:
        return "D", "is not positive" if D <= 0 else "is undefined or infinite"
    return None if math.isfinite(force) else (field.force_key, "is undefined or infinite")


def unfit_at(field: Field, point: float, step: float) -> SettingError:
    key, problem = fault_at(field, point + step) or fault_at(field, point) or ("", "")
    if not key:
        jump = field.D(np.array(point + step)) / field.D(np.array(point - step))
        key, problem = "D" if abs(jump - 1) > 1e-3 else field.force_key, "jumps or diverges"
    return SettingError(
        ("motion", key),
        f"{problem} at or just past x = {point:g}, where the particle can go; change the formula, "
        f"or add wall: {point:.12g} or a target there",
    )


def refuse_jumps(field: Field, sides: tuple[Side, Side]) -> None:
    """A jump on an edge is in no panel, and would be lost."""
    lower, upper = (side.panels for side in sides)
    x = np.concatenate([lower.nodes[::-1, ::-1], upper.nodes])
    before, after = x[:-1, -1], x[1:, 0]
    rises = np.abs(np.concatenate([lower.slope[::-1], upper.slope])) @ np.abs(INTEGRAL).sum(axis=1)
    rises *= np.concatenate([lower.widths[::-1], upper.widths])
    step = 4 * np.spacing(np.abs(before))
    curves = {"D": lambda x: np.log(field.D(x))}
    if field.is_potential:
        curves["potential"] = field.force
    for key, curve in curves.items():
        jumps = np.abs(curve(after + step) - curve(before - step))
        if (found := np.flatnonzero(jumps > 1e-6 * (1 + rises[:-1] + rises[1:]))).size:
            place = round((before[found[0]] + after[found[0]]) / 2 / np.ptp(x[found[0]]), 6)
            raise SettingError(
                ("motion", key),
                f"jumps at x = {place * np.ptp(x[found[0]]) + 0:.5g}; it must be continuous, so "
                "smooth the step, as with tanh(x / 0.01) in place of sign(x)",
            )
