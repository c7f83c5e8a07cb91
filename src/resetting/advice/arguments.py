"""Arguments that hold one value for each run."""

from contextlib import suppress
from datetime import date, timedelta
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.measured.runs import Runs
from resetting.numerics.arrays import Array, as_real, as_times
from resetting.reading.durations import (
    SECOND,
    as_time_in,
    looks_like_duration,
    number_or_duration,
    parse_durations,
)
from resetting.reading.numbers import CellError

_OUTCOMES = "censored", "failed", "completed"


def time_argument(name: str, given: Any, unit: str | None) -> float:
    try:
        is_array = isinstance(given, np.ndarray) and given.size == 1
        return as_time_in(unit, number_or_duration(given.item() if is_array else given) or 0.0)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def flat_array(name: str, given: Any) -> Array:
    if (array := np.asarray(given)).ndim != 1 or not array.size:
        raise InputError(f"{name} must be a flat array, with one time for each run")
    return array


def one_each(name: str, given: Any, times: Array) -> Array:
    if (array := np.asarray(given)).shape != times.shape:
        raise InputError(f"{name} has {array.size} value(s) for {times.size} times; give one each")
    return array


def as_flags(name: str, cells: Array) -> Array:
    with suppress(TypeError, ValueError):
        if np.isin(numbers := cells.astype(float), (0, 1)).all():
            return numbers == 1
    raise InputError(f"{name} must hold one flag, true or false, for each time; none missing")


def _numbers(name: str, given: Any) -> tuple[Array, str]:
    """The values, and what they are: numbers, durations in seconds, or stamps."""
    first = (array := flat_array(name, given))[0]
    try:
        if isinstance(first, np.datetime64 | date | np.timedelta64 | timedelta):
            import pandas as pd

            if isinstance(first, np.datetime64 | date):
                return pd.to_datetime(array, utc=True).to_numpy("datetime64[us]"), "stamps"
            return pd.to_timedelta(array).to_numpy() / SECOND, "durations"
        if isinstance(first, str) and looks_like_duration(first):
            return parse_durations(list(map(str, array))), "durations"
        return as_real(name, array), "numbers"
    except CellError as error:
        raise InputError(f"{name}: {error}") from None
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers or durations, with none missing") from None


def _times(times: Any, start: Any, end: Any) -> tuple[Array, str]:
    if (times is None) == (start is None) or (start is None) != (end is None):
        raise InputError("give either times, or both start and end")
    if times is not None:
        return _numbers("times", times)
    (first, kind), (last, other) = _numbers("start", start), _numbers("end", end)
    if first.shape != last.shape or kind != other:
        raise InputError("start and end must be of one kind and one length")
    return ((last - first) / SECOND, "durations") if kind == "stamps" else (last - first, kind)


def runs_from(times: Any, start: Any, end: Any, cutoff: Any, **columns: Any) -> Runs:
    """The `columns` are the other arguments of `advise`."""
    values, kind = _times(times, start, end)
    if kind == "stamps":
        raise InputError("times holds timestamps; pass two arrays of them as start and end")
    given = {key: one_each(key, each, values) for key, each in columns.items() if each is not None}
    ones = np.ones(values.size, bool)
    cells = dict.fromkeys(_OUTCOMES, ~ones) | {"where": ones, "count": ones} | given
    rows = np.arange(values.size)
    for array in filter(np.ma.isMaskedArray, (times, start, end, *columns.values())):
        rows = rows[~np.ma.getmaskarray(array)[rows]]
    masked = values.size - rows.size
    warning = f"{masked} masked rows are left out; if they were cut off, that biases the advice"
    rows = rows[as_flags("where", cells["where"][rows])]
    if ((counts := as_times("count", cells["count"][rows])) % 1).any():
        raise InputError("count must hold one whole number for each time")
    rows = np.repeat(rows, counts.astype(int))
    values = values[rows]
    censored, failed, completed = (as_flags(key, cells[key][rows]) for key in _OUTCOMES)
    if (np.sum([censored, failed, completed], axis=0) > 1).any():
        raise InputError("a run is marked as more than one of completed, censored and failed")
    if "completed" in given:
        censored = ~completed & ~failed
    unit = "s" if kind == "durations" else None
    if cutoff is not None:  # a run that was cut off may have no time of its own
        cutoff = time_argument("cutoff", cutoff, unit)
        values[(values == np.inf) | (censored & np.isnan(values))] = cutoff
    return Runs(
        as_times("times", values),
        censored,
        failed,
        given["by"][rows].astype(str) if "by" in given else None,
        unit,
        in_order="count" not in given,
        reading_warnings=(warning,) if masked else (),
    ).cut_at(cutoff)
