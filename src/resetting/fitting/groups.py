"""The user's runs: checked, and split by their conditions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.advice.arguments import as_flags, flat_array, one_each
from resetting.errors import InputError
from resetting.fitting.likelihood import AHEAD, ON_A_STEP, Group, Rounding
from resetting.fitting.solving import ANY_TARGET
from resetting.model.process import Model
from resetting.numerics.arrays import Array, as_real, as_times, require_choice
from resetting.reading.columns import Column
from resetting.reading.outcomes import plain_value
from resetting.reading.table import listed

_MOST_GROUPS = 200
# A written time may miss its frame by this share of one, as 0.0333 misses 1/30.
_WRITTEN = 0.05
# An empty frame beside one with so many runs could not be observed.
_FULL = 10
# If only this share of the runs lies below `shortest` in the file's unit, they are what is wrong.
_STRAY = 0.1


def refuse(word: str, lines: Array, message: str) -> None:
    """If there are any such lines. They take the place of {} in the message."""
    if lines.size:
        place = f"{word}{'s' * (lines.size > 1)} {listed(sorted(lines))}"
        raise InputError(message.replace("{}", place))


def grouped(
    model: Model,
    times: ArrayLike,
    censored: ArrayLike | None,
    ends_at: ArrayLike | None,
    conditions: Mapping[str, ArrayLike],
    lines: Array | None,
    frame: float | None,
    rounded: Rounding,
    shortest: float,
) -> list[Group]:
    """Without `lines`, the rows are counted from 1."""
    model.require("passage")
    t = flat_array("times", as_real("times", times))
    word, lines = ("row", np.arange(t.size) + 1) if lines is None else ("line", lines)
    is_valid = np.isfinite(t) & (t >= 0)
    refuse(
        word,
        lines[~is_valid],
        "the time in {} is missing, infinite or negative; correct or remove it",
    )
    ended = ~as_flags("censored", one_each("censored", 0 * t if censored is None else censored, t))
    targets = np.full(t.size, ANY_TARGET)
    if ends_at is not None:
        targets[ended] = _target_numbers(model, one_each("ends_at", ends_at, t)[ended])
    require_choice("rounded", rounded, *AHEAD)
    frame, shortest = float(as_times("frame", frame or 0.0)), float(as_times("shortest", shortest))
    is_early = t < shortest * (1 - 1e-12) - _WRITTEN * frame
    refuse(word, lines[is_early], "the time in {} lies below shortest; lower it")
    if frame > (1 + ON_A_STEP) * (model.motion.step_time or 0) and shortest and ended.any():
        shortest = _true_shortest(t[ended], frame, rounded, shortest)
    codes, columns = np.zeros(t.size, int), {}
    for key, given in conditions.items():
        columns[key] = cells = one_each(key, given, t)
        is_missing = np.isin(cells.astype(str), ("None", "nan", "<NA>"))
        refuse(
            word,
            lines[is_missing],
            key + " in {} is missing; give each run its value, or remove it",
        )
        try:
            codes = _ranks(codes * t.size + _ranks(cells))
        except TypeError:
            raise InputError(f"{key} must hold only numbers, or only names") from None
    if codes.max() >= _MOST_GROUPS:
        raise InputError(
            f"there are {codes.max() + 1} conditions, above the limit of {_MOST_GROUPS}; round "
            f"the values of {' and '.join(columns)}"
        )
    groups = []
    for rows in (codes == code for code in np.unique(codes)):
        known = {key: cells[rows].item(0) for key, cells in columns.items()}
        runs = t[rows], ended[rows], targets[rows], lines[rows]
        groups.append(Group(known, *runs, word, frame, rounded, shortest))
    return [group.in_whole_steps(group.model_from(model)) for group in groups]


def _ranks(cells: Array) -> Array:
    return np.unique(cells, return_inverse=True)[1]


def _ones_among(frames: Array) -> np.integer:
    return np.sum(abs(frames - 1) < _WRITTEN)


def _true_shortest(ended: Array, frame: float, rounded: Rounding, shortest: float) -> float:
    """Where the first frame begins whose recorded time is at least `shortest`."""
    frames = (ended - shortest) / frame
    # Earlier versions took it as the true time, at which the first frame begins if rounded up.
    is_true_time = _ones_among(frames) >= _FULL and frames.min() > _WRITTEN
    if rounded == "up" and is_true_time:
        return shortest
    first = ended.min() - np.floor(frames.min() + _WRITTEN) * frame
    return max(first + (AHEAD[rounded] - 1) * frame, 0.0)


def in_model_units(
    ended: Array, scale: float, frame: float | None, shortest: float
) -> tuple[float | None, float]:
    """Of a file whose times were multiplied by `scale`. The data tell which unit the two are in.

    That is the file's, but earlier versions took the model's.
    """

    def suits(unit: float) -> Any:
        if not frame:
            early = np.sum(ended * (1 + 1e-12) < shortest * unit)
            return early <= _STRAY * ended.size * (unit == scale)
        frames = (np.unique(ended) - ended.min(initial=np.inf)) / (frame * unit)
        gaps, whole = np.diff(frames), frames.round().astype(int)
        # A frame that is written roughly, as 33 for 33.37, is still a common gap between the times.
        is_common = _ones_among(gaps) > max(gaps.size / 4, 2)
        return is_common or (all(abs(frames - whole) < 2 * _WRITTEN) and math.gcd(*whole) == 1)

    units = [unit for unit in (scale, 1.0) if scale == 1 or suits(unit)]
    if frame and not units:
        raise InputError(
            f"frame is {frame:g}, which is the step of the times neither in the file's unit nor "
            "after scale; give their step, in the file's unit"
        )
    unit = max(units, default=scale)
    return frame and frame * unit, shortest * unit


def decoded(column: Column | None, codes: Mapping[str, str], censored: Array) -> Array | None:
    """The name of the target whose code each cell holds. 1.0 and +1 are the code 1."""
    if not codes:
        return np.array(column.cells) if column else None
    if not column:
        raise InputError("ends_at gives codes but no column; add it, as in column: response")
    names = {plain_value(code): name for name, code in codes.items()}
    if len(names) < len(codes):
        raise InputError("ends_at gives two targets the same code; give each its own")
    found = np.array([names.get(plain_value(cell), f"code {cell}") for cell in column.cells])
    for name, code in codes.items():
        if censored.any() and np.array_equal(found == name, censored):
            raise InputError(
                f"ends_at takes {code} for {name}, but just those runs are read as cut off; if "
                "they ended, rename the column, as to response; if not, remove that code"
            )
    return found


def _target_numbers(model: Model, ends_at: Array) -> list:
    model.require("target")
    names = list(model.targets) if model.has_states else ["lower", "upper"]
    numbers = {str(name): n for each in (names, model.targets) for n, name in enumerate(each)}
    given = ends_at.astype(str).tolist()
    for name in sorted(given - numbers.keys()):
        raise InputError(
            f"ends_at holds '{name}'; use {' or '.join(names)}, or in a study give the codes, as "
            f"in ends_at: {{column: response, {names[0]}: 0, {names[1]}: 1}}"
        )
    return list(map(numbers.get, given))
