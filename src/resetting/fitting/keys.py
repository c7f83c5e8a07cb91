"""The free keys of a fit, and the coordinates in which the search moves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from resetting.errors import InputError
from resetting.model.process import Model

# A positive key is searched within this factor of its start.
_REACH = 1e6
Free = Sequence[str] | Mapping[str, Sequence[float] | None]


@dataclass(frozen=True)
class FreeKey:
    """Its coordinate is the logarithm of a positive key, and else the key in units of its start."""

    name: str
    start: float
    is_positive: bool
    low: float
    high: float

    @property
    def _unit(self) -> float:
        return abs(self.start) or min(self.high - self.low, 1.0)

    def coordinate(self, value: float) -> float:
        if not self.is_positive:
            return value / self._unit
        return math.log(value) if value > 0 else -math.inf

    def value(self, coordinate: float) -> float:
        return math.exp(coordinate) if self.is_positive else float(coordinate * self._unit)

    def slope(self, coordinate: float) -> float:
        return self.value(coordinate) if self.is_positive else self._unit

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self.low, self.high
        if self.is_positive:
            low, high = max(low, self.start / _REACH), min(high, self.start * _REACH)
        return self.coordinate(low), self.coordinate(high)


def free_keys(model: Model, free: Free) -> list[FreeKey]:
    names = [free] if isinstance(free, str) else list(free)
    if not names or len(set(names)) < len(names):
        raise InputError('free must name each key to fit once, as in ["motion.D"]')
    return [_free_key(model, n, free[n] if isinstance(free, Mapping) else None) for n in names]


def _free_key(model: Model, name: str, bounds: Any) -> FreeKey:
    start = model.value_of(name)
    try:
        low, high = (-math.inf, math.inf) if bounds is None else map(float, bounds)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(f"{name}: the bounds must be a lower and an upper one, as in (0.1, 10)")
    if not low <= start <= high:
        raise InputError(f"{name} starts at {start:g}, outside its bounds; change one of them")
    is_positive = low >= 0 or not _is_valid(model, name, -abs(start) or -1.0)
    if is_positive and not start:
        raise InputError(f"{name} starts at 0; start it at a rough positive value")
    return FreeKey(name, start, is_positive, max(low, 0) if is_positive else low, high)


def _is_valid(model: Model, name: str, value: float) -> bool:
    try:
        model.replace(**{name: value})
    except InputError:
        return False
    return True


def within_the_delay(model: Model, key: FreeKey, shortest: float) -> FreeKey:
    """A key that sets the opening delay must keep it below the shortest time."""
    if not model.opening_rest:
        return key
    delays = []
    for value in (key.start, key.start / 2):
        law = model.replace(**{key.name: value}).opening_rest
        delays.append(law.support[0] if law else 0.0)
    if not (delays[0] and math.isclose(delays[0], 2 * delays[1]) and key.start > 0):
        return key
    high = min(key.high, key.start * shortest / delays[0])
    if not key.low < high:
        return key
    start = key.start if key.start < 0.9 * high else (max(key.low, 0) + high) / 2
    return replace(key, start=start, high=high)
