"""A return trip, and the refractory period after it, as one rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from resetting.durations.base import delayed
from resetting.durations.source import Source
from resetting.model.laws import Law
from resetting.model.rests.base import Rest
from resetting.numerics.arrays import Array, quiet


@dataclass(frozen=True)
class ReturningRest(Rest):
    """`travel` takes x − x_reset and the phase.

    For a trip in a potential it gives only a rough time, to guide grids. The theory and the
    simulation each put their own in its place.
    """

    then: Rest
    travel: Callable[[Array, Array], Array]
    typical_distance: Callable[[Array], Array]
    own_index: float = math.inf  # the tail index of the trip from a given place
    travel_needs_phase: bool = False
    offset: Array | None = field(default=None, compare=False)

    @property
    def needs_distance(self) -> bool:
        return True

    @property
    def needs_phase(self) -> bool:
        return self.then.needs_phase or self.travel_needs_phase

    def at(self, offset: Array) -> "ReturningRest":
        return replace(self, then=self.then.at(offset), offset=offset)

    def _delay(self, phase: Array) -> Array:
        offset = self.typical_distance(phase) if self.offset is None else self.offset
        return self.travel(offset, phase) + np.zeros(np.shape(phase))

    def break_points(self, variable: str = "phase") -> Array:
        return self.then.break_points(variable)

    def after(self, phase: float) -> Law:
        """Without the trip."""
        return self.then.linear.law if self.then.linear else self.then.after(phase)

    @property
    def draw_cost(self) -> float:
        return 1 + self.then.draw_cost

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        return self.then.moment(order, phase, offset + self._delay(phase))

    def transform(self, s: Any, phase: Array) -> tuple[Array, Array]:
        return delayed(self.then.transform(s, phase), s, self._delay(phase))

    def quantile(self, above: Array, phase: Array) -> Array:
        return self.then.quantile(above, phase) + np.abs(self._delay(phase))

    def draw(self, source: Source, phase: Array, out: Array) -> None:
        self.then.draw(source, phase, out)
        out += self._delay(phase)

    def shortest_cycle(self, phase: Law) -> float:
        return phase.support[0]

    def tail_index(self, phase_index: float) -> float:
        index = min(self.own_index, self.then.tail_index(phase_index))
        if phase_index == math.inf:
            return index
        with quiet():
            near, far = np.abs(self._delay(np.array([1e30, 1e40])))
            growth = round(float(np.log10(far / near)) / 10, 2) if far > near else 0.0
        return min(index, phase_index / growth) if growth else index

    @property
    def is_fixed(self) -> bool:
        return False

    @property
    def is_bounded(self) -> bool:
        return False
