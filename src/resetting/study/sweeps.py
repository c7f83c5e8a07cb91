"""What a sweep runs over: numbers, or whole laws and the names of states."""

from typing import Any

from pydantic import TypeAdapter, ValidationError

from resetting.observables.grids import Grid
from resetting.observables.point import label_of
from resetting.validation import SettingError, as_mapping, setting_error

# These may take a list of laws or names, in place of numbers.
_WHOLE_KEYS = ("reset", "refractory", "x_reset", "x0", "target", "motion.time")
_GRID: TypeAdapter[tuple[float, ...]] = TypeAdapter(Grid, config={"defer_build": True})


def _is_number(given: Any) -> bool:
    try:
        float(given)
    except (TypeError, ValueError):
        return False
    return True


def values_of(key: str, given: Any) -> tuple[Any, ...]:
    """Raises a SettingError for the key."""
    if key in _WHOLE_KEYS and isinstance(given, list | tuple) and not all(map(_is_number, given)):
        choices = [as_mapping(each) for each in given]
        labels = [label_of(each) for each in choices]
        if len(set(labels)) < len(labels):
            raise SettingError((key,), "holds one of its choices twice; remove one")
        return tuple(str(each) if _is_number(each) else each for each in choices)
    try:
        return _GRID.validate_python(given)
    except ValidationError as error:
        found = setting_error(error)
        raise SettingError((key, *found.path), found.problem) from None
