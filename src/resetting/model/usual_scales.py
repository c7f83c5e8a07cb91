"""Round numbers of the size of a model's own times and lengths, for a study's ranges."""

from contextlib import suppress
from math import inf
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.formulas.formula import Formula
from resetting.formulas.scope import names_in, names_used
from resetting.model.dotted import map_leaves
from resetting.model.positions import mean_place
from resetting.model.process import Model
from resetting.validation import KeyPath, Settings

SCALES = {
    "usual_time",
    "usual_reset",
    "usual_search",
    "usual_length",
    "usual_x",
    "usual_target",
    "lowest_x",
    "highest_x",
}
# The range of x holds the bulk after so many usual times, and so many lengths beyond it.
_TIMES = 4
_LENGTHS = 6
# A target is tried at these usual lengths from the reset position, and may lie so many kT uphill.
_STEPS = np.outer(0.5 ** np.arange(8), [1, -1]).ravel()
_CLIMB = 3


def _rounded(value: Any) -> float:
    return float(f"{value:.1g}")


def with_scales(settings: Any, model: Settings) -> Any:
    """With a number for each formula of the scales of that model, which a parameter may shadow.

    The settings may have emptied some of its keys. They get them back if the model needs them: it
    needs a target where the potential is singular, and a ring without one is slow to solve.
    """
    if not names_used(settings) & SCALES - set(model.get("parameters") or ()):
        return settings
    emptied = {key: model[key] for key in model if settings["model"][key] is None}
    scaled = Model.from_dict(model)
    with suppress(InputError):
        if not scaled.period:
            scaled = Model.from_dict({k: model[k] for k in model if k not in emptied})
            emptied = {}
    settings["model"] |= emptied
    scales = usual_scales(scaled)

    def worked_out(value: Any, _: KeyPath) -> Any:
        is_scaled = set() < names_in(value) <= SCALES
        return float(f"{Formula.of(value).at(**scales):.12g}") if is_scaled else value

    return map_leaves(settings, worked_out)


def _climb(model: Model, start: float, step: float) -> float:
    """Roughly, by how many kT the potential rises."""
    if not (field := model.motion.field):
        return 0.0
    places = np.array([start, start + step])
    force = field.force(places)
    return force[1] - force[0] if field.is_potential else -step * np.mean(force / field.D(places))


def usual_scales(model: Model) -> dict[str, float]:
    """The time is that of a cycle, or of the motion where that ends first or never resets."""
    model.require("position", "line")
    cycle = model.cycle_quantile(0.5)
    time = _rounded(min(cycle, model.search_time) if model.completes or not model.resets else cycle)
    length = _rounded(model.usual_spread(time / 2))
    starts = [mean_place(start) for start in model.starts]
    centre = starts[-1]
    moving = min(time, model.usual_clock.median_time())
    reach = _rounded(model.typical_distance(_TIMES * moving) + _LENGTHS * length)
    reach = min(reach, (model.period or inf) / 2)
    low, high = np.clip(
        [min(starts) - reach, max(starts) + reach], *model.reachable(*starts)
    ).tolist()
    length = min(length, high - low)
    steps = length * _STEPS
    steps = steps[(low <= centre + 2 * steps) & (centre + 2 * steps <= high)]  # room to move it
    # Downhill, resets would not help.
    step = next((each for each in steps if 0 <= _climb(model, centre, each) <= _CLIMB), steps[0])
    search = model.search_time if model.completes else time * (step / length) ** 2
    return {
        "usual_time": time,
        "usual_reset": _rounded(moving),
        "usual_search": _rounded(search),
        "usual_length": length,
        "usual_x": centre,
        "usual_target": centre + step,
        "lowest_x": low,
        "highest_x": high,
    }
