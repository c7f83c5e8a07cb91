"""The studies behind a figure's lines: a finer one, so that a curve is smooth, and an inset's."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import is_logarithmic
from resetting.observables import OBSERVABLES, PICTURES
from resetting.plot_specification import FEW_TIMES
from resetting.study.settings import Study
from resetting.study.theory_time import theory_seconds
from resetting.validation import SettingError, Settings, suggest

# A curve with this many points looks smooth: along a sweep, and along times or places.
_SWEPT_POINTS, _GRID_POINTS = 50, 150
# A curve may take this long. Without its checks a point takes this share of its usual time.
_SECONDS, _SHARE = 5.0, 0.4


def _refined(values: Sequence[float], wanted: int, most_steps: int = 1000) -> list[float]:
    """The same values, with each gap cut into equal steps."""
    ordered = np.unique(values)
    if not 1 < ordered.size < 0.7 * wanted:
        return ordered.tolist()
    steps = min(math.ceil(wanted / (ordered.size - 1)), most_steps)
    between = np.geomspace if is_logarithmic(ordered) else np.linspace
    inner = between(ordered[:-1], ordered[1:], steps + 1)[1:-1]
    return np.union1d(ordered, [float(f"{value:.12g}") for value in inner.ravel()]).tolist()


def _theory_alone(study: Study, sweep: list[Settings], observe: Settings) -> Study:
    other = Study.from_dict(study.resolved() | {"sweep": sweep, "observe": observe, "samples": 0})
    other.check_tables()
    return other


def finer_study(study: Study, name: str) -> Study | None:
    """Refined along the figure's horizontal axis; None if that gains nothing or is too slow."""
    observable, model = study.observables[name], study.first_model
    wanted, keys = observable.settings(), study.keys_of(name)
    points = len({tuple(map(point.values.get, keys)) for point in study.points})
    seconds = _SHARE * points * theory_seconds(observable, model, is_simulated=False)
    has_bars = name == "pathways" and len(wanted["times"]) <= FEW_TIMES
    is_advice = name == "optimum" and model.motion.measured_runs
    if seconds > _SECONDS or name in PICTURES or has_bars or is_advice:
        return None
    # A key that makes no difference needs one value only.
    sweep = [{k: v if k in keys else v[:1] for k, v in entry.items()} for entry in study.sweep]
    counts = {k: len(v) for k, v in study.varying(name).items() if isinstance(v.pop(), float)}
    key = max(counts, key=counts.__getitem__, default="")
    axes = ("times",) if model.has_states else ("x", "times", "y")
    grid = next((axis for axis in axes if len(wanted.get(axis, ())) > 1), None)
    is_across = grid == "times" and len(wanted[grid]) <= min(FEW_TIMES, counts.get(key, 0) - 1)
    if grid and not is_across:
        wanted[grid] = _refined(wanted[grid], _GRID_POINTS)
        wanted.pop("bin_width", None)
    elif key:
        for entry in sweep:
            entry[key] = _refined(entry[key], _SWEPT_POINTS, int(_SECONDS / seconds))
    with suppress(InputError):  # such as a target that passes through the start
        finer = _theory_alone(study, sweep, {name: wanted})
        rows = len(finer.points) * finer.observables[name].row_count()
        return finer if rows > points * observable.row_count() else None
    return None


def inset_study(study: Study, inset: Settings) -> Study:
    """Raises a SettingError for a key of the inset."""
    name, sweep = inset["observable"], study.sweep
    if name not in (known := [each for each in OBSERVABLES if each not in PICTURES]):
        raise SettingError("observable", f"cannot be drawn in an inset; {suggest(name, known)}")
    if "sweep" in inset:  # the study's other swept keys keep their first values
        sweep = [{key: values[:1] for key, values in sweep[0].items()} | inset["sweep"]]
    try:
        study = _theory_alone(study, sweep, {name: study.observed.get(name)})
    except SettingError as error:
        if error.path[0] == "sweep":
            raise
        problem = f"{error}. An inset takes the settings that its observable has under observe"
        raise SettingError("observable", problem) from None
    if not any(study.varied(name).values()):
        example = "{refractory.rate: [1, 2]}"
        raise SettingError(
            "sweep", f"{name} has only one value; give a key to vary, as in {example}"
        )
    return finer_study(study, name) or study
