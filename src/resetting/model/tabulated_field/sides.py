"""A tabulated field, and its two sides: each has its panels and its end."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from resetting.model.field import Field
from resetting.model.tabulated_field.ends import End
from resetting.model.tabulated_field.survey import Panels
from resetting.model.tabulated_field.tail import LogTail
from resetting.numerics.arrays import Array, ArrayPair, Interval, leading_run, quiet, sums_to

# How close to a singular point a float can still stand for a place: relatively, and at 0.
_LEAST_GAP = 1e-15
_LEAST_DISTANCE = 1e-150


@dataclass(frozen=True, eq=False)
class Side:
    """Its `panels` are in x, and a `tail` may continue them.

    Where the end had to be guessed, `alternative` is the same side with another guess. The two
    differ by what the cut leaves out.
    """

    direction: int
    panels: Panels
    end: End
    tail: LogTail | None = None
    alternative: "Side | None" = None

    @cached_property
    def last(self) -> float:
        """The outermost x that the panels and the tail describe."""
        if not (tail := self.tail) or tail.coordinate.sign > 0:
            return self.panels.last_edge
        point = tail.coordinate.origin
        gap = float(tail.coordinate.distance(tail.panels.last_edge))
        return point - self.direction * max(gap, _LEAST_GAP * abs(point), _LEAST_DISTANCE)

    @cached_property
    def diffusion_lengths(self) -> Array:
        """∫ dx / √D, up to each edge."""
        return sums_to(self.panels.integrals(self.panels.node_D**-0.5))

    @cached_property
    def approach(self) -> Array:
        """Up to each edge: ∫ dx / √D, the largest |Φ|, and the largest −Φ."""
        potentials = self.panels.potentials
        return np.maximum.accumulate([self.diffusion_lengths, abs(potentials), -potentials], axis=1)

    def reach(self, t: ArrayLike) -> Array:
        """Roughly how far the particle gets in a time t, by diffusion or by drift."""
        panels = self.panels
        if not panels.widths.size:
            return np.zeros(np.shape(t))
        far = abs(panels.nodes - panels.edges[0]).ravel()
        potentials = panels.node_potentials.ravel()
        climb = potentials - np.minimum.accumulate(potentials)
        pace = np.maximum(-panels.node_slopes.ravel(), 0) + 1 / (far + 1e-300)
        with quiet():
            times = np.cumsum(np.diff(far, prepend=0) / (panels.node_D.ravel() * pace))
            kept = slice(leading_run(climb < 1))
            return np.interp(np.sqrt(t), np.sqrt(times[kept]), far[kept])


@dataclass(frozen=True, eq=False)
class TabulatedField:
    """`scale` is a length over which the field changes. `start` is moved off a singular wall."""

    field: Field
    start: float
    scale: float
    time_scale: float  # that diffusion takes over that length
    reactivity: float
    sides: tuple[Side, Side]
    is_cut: bool  # some side has no wall or target at which the panels simply end

    @property
    def has_target(self) -> bool:
        return any(side.end.absorbs for side in self.sides)

    @property
    def span(self) -> Interval:
        """The lowest and the highest x that it describes."""
        return self.sides[0].last, self.sides[1].last

    @property
    def ends(self) -> list[float]:
        return [side.end.position for side in self.sides]

    @property
    def numbered_edges(self) -> ArrayPair:
        """Of the panels in x: their signed numbers from the start, and their positions."""
        lower, upper = (side.panels.edges for side in self.sides)
        return np.arange(1.0 - lower.size, upper.size), np.append(lower[:0:-1], upper)

    @property
    def is_transient(self) -> bool:
        return any(side.end.is_transient for side in self.sides)

    @property
    def has_equilibrium(self) -> bool:
        return all(side.end.kind == "wall" for side in self.sides)

    @property
    def search_time(self) -> float:
        """That diffusion alone takes to the farther target, or else the field's own time scale."""
        to_targets = [side.diffusion_lengths[-1] for side in self.sides if side.end.absorbs]
        return float(max(to_targets, default=0)) ** 2 or self.time_scale

    def reach(self, t: ArrayLike) -> Array:
        return np.maximum(*(side.reach(t) for side in self.sides))

    def spread(self, t: float) -> float:
        """Roughly how far apart paths lie after a time t."""
        free = self.scale * math.sqrt(2 * t / self.time_scale)
        return min(free, float(self.reach(t)))
