"""What a sweep runs over: numbers, or whole laws and the names of states."""

from typing import Any

from pydantic import TypeAdapter, ValidationError

from resetting.observables.grids import Grid
from resetting.observables.point import label_of
from resetting.validation import SettingError, Settings, as_mapping, blaming, setting_error

# These may take a list of laws or names, in place of numbers.
_WHOLE_KEYS = ("reset", "refractory", "x_reset", "x0", "target", "motion.time")
_GRID: TypeAdapter = TypeAdapter(Grid, config={"defer_build": True})


def _is_number(given: Any) -> bool:
    try:
        float(given)
    except (TypeError, ValueError):
        return False
    return True


def grids_of(given: Settings) -> Settings:
    return {key: _values(key, grid) for key, grid in given.items()}


def _values(key: str, given: Any) -> tuple:
    if key in _WHOLE_KEYS and isinstance(given, list | tuple) and not all(map(_is_number, given)):
        choices = tuple(str(each) if _is_number(each) else as_mapping(each) for each in given)
        if len(set(map(label_of, choices))) < len(choices):
            raise SettingError(key, "holds one of its choices twice; remove one")
        return choices
    try:
        return _GRID.validate_python(given)
    except ValidationError as error:
        with blaming(key):
            raise setting_error(error) from None
