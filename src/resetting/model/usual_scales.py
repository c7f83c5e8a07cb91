"""Round numbers of the size of a model's own times and lengths, for a study's ranges."""

import math
from typing import Any

import numpy as np

from resetting.formulas.formula import Formula
from resetting.formulas.scope import names_in, names_used
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.validation import Settings

SCALES = {"usual_time", "usual_search", "usual_length", "usual_x", "lowest_x", "highest_x"}
# The range of x holds the bulk after so many usual times, and so many lengths beyond it.
_TIMES, _LENGTHS = 4, 6


def _rounded(value: Any) -> float:
    return float(f"{value:.1g}")


def with_scales(settings: Any, model: Settings) -> Any:
    """With a number for each formula of the scales of that model, which a parameter may shadow."""
    is_used = names_used(settings) & SCALES - set(model.get("parameters") or ())
    return _scaled(settings, usual_scales(Model.from_dict(model))) if is_used else settings


def _scaled(settings: Any, scales: dict[str, float]) -> Any:
    if isinstance(settings, dict):
        return {key: _scaled(value, scales) for key, value in settings.items()}
    if isinstance(settings, list):
        return [_scaled(value, scales) for value in settings]
    is_scaled = set() < names_in(settings) <= SCALES
    return float(f"{Formula.of(settings).at(**scales):.12g}") if is_scaled else settings


def usual_scales(model: Model) -> dict[str, float]:
    """The time is that of a cycle, or of the motion where that ends first or never resets."""
    model.require("position", "line")
    cycle = model.cycle_quantile(0.5)
    time = _rounded(min(cycle, model.search_time) if model.completes or not model.resets else cycle)
    length = _rounded(model.usual_spread(time / 2))
    starts = [as_law(start).moments[0] for start in model.starts]
    centre = starts[-1]
    moving = min(time, model.usual_phase.median_time())
    reach = _rounded(model.typical_distance(_TIMES * moving) + _LENGTHS * length)
    reach = min(reach, (model.period or math.inf) / 2)
    low, high = np.clip(
        [min(starts) - reach, max(starts) + reach], *model.reachable(*starts)
    ).tolist()
    length = min(length, (high - centre) / 2 or length)  # so that a target has room there
    return {
        "usual_time": time,
        "usual_search": _rounded(model.search_time) if model.completes else time,
        "usual_length": length,
        "usual_x": centre,
        "lowest_x": low,
        "highest_x": high,
    }
