"""What a sweep runs over: numbers, or whole distributions and the names of states."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import RootModel

from resetting.checks.labels import label_of
from resetting.observables.grids import Grid
from resetting.validation import SettingError, Settings, as_list, as_mapping, blaming, validate

MAX_POINTS = 10_000
# These may take a list of distributions or names, in place of numbers.
_WHOLE_KEYS = ("reset", "refractory", "x_reset", "x0", "target", "motion.time")


class _Numbers(RootModel):
    root: Grid


def written_out(given: Any) -> list[Settings]:
    """One sweep or several, each with the values of its keys."""
    sweeps: list = []
    count = 0
    for index, entry in enumerate(as_list(given) or [{}]):
        if not isinstance(entry, Mapping):
            raise SettingError((index,), "must be a mapping of keys to values, as in {key: value}")
        grids = {}
        for key in entry:
            with blaming(index, key):
                grids[key] = _values(key, entry[key])
        if (count := count + math.prod(map(len, grids.values()))) > MAX_POINTS:
            raise ValueError(
                f"has at least {count} points, above the limit of {MAX_POINTS}; use fewer"
            )
        if grids.keys() != (sweeps or [grids])[0].keys():
            raise ValueError("every entry of a list of sweeps must have the same keys")
        sweeps.append(grids)
    return sweeps


def _is_number(given: Any) -> bool:
    with suppress(TypeError, ValueError):
        return float(given) is not None
    return False


def _values(key: str, given: Any) -> tuple:
    if key in _WHOLE_KEYS and isinstance(given, list | tuple) and not all(map(_is_number, given)):
        choices = tuple(str(each) if _is_number(each) else as_mapping(each) for each in given)
        if len(set(map(label_of, choices))) < len(choices):
            raise SettingError((), "holds one of its choices twice; remove one")
        return choices
    return validate(_Numbers, given).root
