"""The studies behind a figure's lines: a finer one, so that a curve is smooth, and an inset's."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.looks import FEW_TIMES
from resetting.numerics.arrays import is_logarithmic
from resetting.observables import OBSERVABLES, PICTURES
from resetting.study.settings import Study
from resetting.validation import SettingError, suggest

# A curve with this many points looks smooth: along a sweep, and along times or places.
_SWEPT_POINTS, _GRID_POINTS = 50, 150
# A curve may take this long. Without its checks a point takes this share of its usual time.
_SECONDS, _SHARE = 5.0, 0.4


def _refined(values: Sequence[float], wanted: int, most_steps: int = 1000) -> list[float]:
    """The same values, with each gap cut into equal steps."""
    ordered = np.unique(values)
    if ordered.size < 2:
        return ordered.tolist()
    steps = math.ceil(wanted / (ordered.size - 1)) if ordered.size < 0.7 * wanted else 1
    steps = max(min(steps, most_steps), 1)
    between = np.geomspace if is_logarithmic(ordered) else np.linspace
    inner = between(ordered[:-1], ordered[1:], steps + 1)[1:-1]
    return np.union1d(ordered, [float(f"{value:.12g}") for value in inner.ravel()]).tolist()


def curve_seconds(study: Study, name: str) -> float:
    """Roughly what the finer study takes, without making it."""
    observable, model = study.observables[name], study.points[0].model
    axes = {key for key, is_numeric in study.varied(name).items() if is_numeric}
    # A finer grid of times or positions costs little beside the table's own.
    if not (observable.has_curve(model) and axes and axes <= set(study.keys_of(name))):
        return 0.0
    return min(_SWEPT_POINTS * observable.theory_seconds(model, False), _SECONDS / _SHARE)


def finer_study(study: Study, resolved: dict[str, Any], name: str) -> Study | None:
    """Refined along the figure's horizontal axis; None if that gains nothing or is too slow."""
    wanted, keys = dict(resolved["observe"][name]), study.keys_of(name)
    # A key that makes no difference needs one value only.
    sweep = [
        {key: values if key in keys else values[:1] for key, values in entry.items()}
        for entry in resolved["sweep"]
    ]
    points = len({tuple(point.values[key] for key in keys) for point in study.points})
    counts = {key: len({p.values[key] for p in study.points}) for key in keys}
    counts = {k: n for k, n in counts.items() if isinstance(study.points[0].values[k], float)}
    key = max(counts, key=lambda key: counts[key], default=None)
    axes = ("times",) if study.points[0].model.has_states else ("x", "times", "y")
    grid = next((axis for axis in axes if len(wanted.get(axis) or []) > 1), None)
    if (
        grid == "times"
        and len(wanted[grid]) <= FEW_TIMES
        and key
        and counts[key] > len(wanted[grid])
    ):
        grid = None
    observable, model = study.observables[name], study.points[0].model
    seconds = _SHARE * observable.theory_seconds(model, False) * points
    if seconds > _SECONDS or not observable.has_curve(model):
        return None
    if grid:
        wanted[grid] = _refined(wanted[grid], _GRID_POINTS)
        wanted.pop("bin_width", None)
    elif key:
        sweep = [
            entry | {key: _refined(entry[key], _SWEPT_POINTS, int(_SECONDS / seconds))}
            for entry in sweep
        ]
    try:
        finer = Study.from_dict(
            resolved | {"sweep": sweep, "observe": {name: wanted}, "samples": 0}
        )
        finer.check_tables()
    except InputError:  # such as a target that passes through the start
        return None
    rows = len(finer.points) * finer.observables[name].row_count()
    return finer if rows > points * observable.row_count() else None


def inset_study(resolved: dict[str, Any], inset: dict[str, Any]) -> Study:
    """Raises a SettingError for a key of the inset."""
    name, sweep = inset["observable"], resolved["sweep"]
    if name not in (known := [each for each in OBSERVABLES if each not in PICTURES]):
        raise SettingError(("observable",), f"cannot be drawn in an inset; {suggest(name, known)}")
    if "sweep" in inset:  # the study's other swept keys keep their first values
        sweep = [{key: values[:1] for key, values in sweep[0].items()} | inset["sweep"]]
    own = {"sweep": sweep, "observe": {name: resolved["observe"].get(name, {})}, "samples": 0}
    try:
        study = Study.from_dict(resolved | own)
        study.check_tables()
    except SettingError as error:
        if error.path[0] == "sweep":
            raise
        problem = f"{error}. An inset takes the settings that its observable has under observe"
        raise SettingError(("observable",), problem) from None
    if not any(study.varied(name).values()):
        problem = (
            f"{name} has only one value; give a key to vary, as in {{refractory.rate: [1, 2]}}"
        )
        raise SettingError(("sweep",), problem)
    return finer_study(study, study.resolved(), name) or study
