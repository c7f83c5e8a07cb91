"""The free keys of a fit, and the coordinates in which the search moves."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.special import optimize

MOST_KEYS = 12
# A model takes no number beyond e to this power, nor a positive one below its inverse.
LARGEST = 92.0
# A key's range is searched for an end within this distance of its start: a factor of a million.
_NEAR = 14.0
# A range stops this far short of such an end, as a share of it.
MARGIN = 1e-10
Free = Sequence[str] | Mapping[str, Sequence[float] | None]


@dataclass(frozen=True)
class FreeKey:
    """Its coordinate is asinh(the key / `unit`). A positive key has no unit, and takes ln."""

    name: str
    start: float
    low: float
    high: float
    unit: float
    edges: tuple[float, ...] = ()  # its bounds that the shortest or the longest time has set

    def coordinate(self, value: float) -> float:
        if self.unit:
            return math.asinh(value / self.unit)
        return math.log(value) if value > 0 else -math.inf

    def value(self, coordinate: float) -> float:
        return self.unit * math.sinh(coordinate) if self.unit else math.exp(coordinate)

    def limits(self, reach: float = math.inf) -> tuple[float, float]:
        low, start, high = map(self.coordinate, (self.low, self.start, self.high))
        return max(low, start - reach, -LARGEST), min(high, start + reach, LARGEST)


def free_keys(model: Model, free: Free) -> list[FreeKey]:
    names = [free] if isinstance(free, str) else list(free)
    if not names or len(set(names)) < len(names):
        raise InputError('free must name each key to fit once, as in ["motion.D"]')
    if len(names) > MOST_KEYS:
        raise InputError(f"{len(names)} keys are free, above the limit of {MOST_KEYS}; fix some")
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
    with suppress(InputError):
        if low < 0:
            model.replace(**{name: -abs(start) or -1.0})  # which refuses it for a positive key
            return FreeKey(name, start, low, high, abs(start) or min(high - low, 1.0))
    if not start:
        raise InputError(f"{name} starts at 0; start it at a rough positive value")
    return FreeKey(name, start, max(low, 0), high, 0.0)


def narrowed(
    model: Model, key: FreeKey, keys: list[FreeKey], room: Callable[[Model], float]
) -> FreeKey:
    """To the values that make a valid model with some `room`, and with its start among them.

    An end of that range becomes a bound only if it does not move with the other `keys`.
    """

    def room_at(value: float, nudge: float = 0.0) -> float:
        others = {other.name: other.start - nudge * (other.start or other.unit) for other in keys}
        try:
            return min(room(model.replace(**others | {key.name: value})), 1.0)
        except InputError:  # perhaps under only one of the conditions
            return -1.0

    ends = list(map(key.value, key.limits(_NEAR)))
    inside = next((value for value in (key.start, *ends) if room_at(value) > 0), None)
    for side, bound, far in zip((-1, 1), ("low", "high"), ends, strict=True):
        if inside is None or room_at(far) > 0:
            continue
        end = optimize.brentq(
            room_at, inside, far, xtol=1e-13 * (key.unit or key.start), maxiter=200
        )
        margin = side * MARGIN * max(abs(end), key.unit)
        last, beyond = end - margin, end + margin
        if side * (last - key.start) <= 0:
            start = key.value(key.coordinate(end) - side / 2)
            key = replace(key, start=sorted([inside, start, end])[1])
        if room_at(last, 0.01) > 0 >= room_at(beyond, 0.01):
            is_of_the_data = room_at(beyond) > -1
            key = replace(key, **{bound: last}, edges=key.edges + (last,) * is_of_the_data)
    return key
