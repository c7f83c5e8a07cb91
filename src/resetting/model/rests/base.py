"""The refractory period R, given the propagation phase that came before it: the paper's h / f."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.base import delayed
from resetting.durations.source import Source
from resetting.model.laws import Law, Sharp
from resetting.numerics.arrays import Array


class Piece(NamedTuple):
    """With this `weight`, a rest is `shift` plus a draw from `law`, if it has one."""

    weight: Array
    shift: Array
    law: Law | None


class Rest(ABC):
    """Each method takes the lengths of the phases that have just ended."""

    @property
    def linear(self) -> "LinearRest | None":
        """Itself, if it is an independent draw plus a multiple of the phase."""
        return None

    @property
    def independent(self) -> Law | None:
        """Its law, if that does not depend on the phase."""
        return None

    @property
    def needs_distance(self) -> bool:
        """Whether it also depends on |x − x_reset| at the reset, which `at` then has to give."""
        return False

    @property
    def needs_phase(self) -> bool:
        return self.independent is None

    def at(self, offset: Array) -> "Rest":
        """After resets from these x − x_reset, which broadcast with the phases."""
        return self

    def break_points(self, variable: str = "phase") -> Array:
        """The phases, or distances, at which its dependence on them may have a kink."""
        return np.empty(0)

    def pieces(self, phase: Array) -> list[Piece]:
        """As a mixture, of laws whose parameters may be arrays of the phases' shape."""
        raise NotImplementedError

    def after(self, phase: float) -> Law:
        """Its law after one given phase."""
        raise NotImplementedError

    @property
    def draw_cost(self) -> float:
        raise NotImplementedError

    @abstractmethod
    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        """E (R + offset)^order."""

    @abstractmethod
    def transform(self, s: Array, phase: Array) -> tuple[Array, Array]:
        """E e^(−sR), and (1 − E e^(−sR)) / s. The first axis is for s, and the others broadcast."""

    def quantile(self, above: Array, phase: Array) -> Array:
        """The length that R exceeds with the probability `above`."""
        raise NotImplementedError

    def draw(self, source: Source, phase: Array, out: Array) -> None:
        raise NotImplementedError

    def shortest_cycle(self, phase: Law) -> float:
        raise NotImplementedError

    def tail_index(self, phase_index: float) -> float:
        """Of R, after phases with that tail index."""
        raise NotImplementedError

    @property
    def is_fixed(self) -> bool:
        """Whether the phase determines it."""
        raise NotImplementedError

    @property
    def is_bounded(self) -> bool:
        """After a bounded phase."""
        raise NotImplementedError

    @property
    def is_zero(self) -> bool:
        return False


@dataclass(frozen=True)
class LinearRest(Rest):
    """R = a draw from `law` + factor × phase."""

    law: Law
    factor: float = 0.0

    @property
    def linear(self) -> "LinearRest":
        return self

    @property
    def independent(self) -> Law | None:
        return None if self.factor else self.law

    @property
    def stretch(self) -> float:
        """A cycle lasts stretch × phase + the draw."""
        return 1 + self.factor

    @property
    def draw_cost(self) -> float:
        return self.law.draw_cost

    def _coupled(self, phase: Array) -> Array:
        return self.factor * phase if self.factor else np.zeros(np.shape(phase))

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        return self.law.shifted_moment(order, self._coupled(phase) + offset)

    def transform(self, s: Array, phase: Array) -> tuple[Array, Array]:
        ended, resting = _transform(self.law, tuple(s.ravel().tolist()), s.dtype).reshape(
            2, *s.shape
        )
        return (
            delayed((ended, resting), s, self.factor * phase) if self.factor else (ended, resting)
        )

    def quantile(self, above: Array, phase: Array) -> Array:
        return self.law.isf(above) + self._coupled(phase)

    def draw(self, source: Source, phase: Array, out: Array) -> None:
        self.law.draw(source, out)
        if self.factor:
            out += self.factor * phase

    def shortest_cycle(self, phase: Law) -> float:
        return self.stretch * phase.support[0] + self.law.support[0]

    def tail_index(self, phase_index: float) -> float:
        return min(self.law.tail_index, phase_index if self.factor else math.inf)

    @property
    def is_fixed(self) -> bool:
        return self.law.is_atom

    @property
    def is_bounded(self) -> bool:
        return self.law.support[1] < math.inf

    @property
    def is_zero(self) -> bool:
        return self.law.support[1] == 0 and not self.factor


NO_REST = LinearRest(Sharp.model_construct(time=0.0))


@lru_cache(maxsize=16)
def _transform(law: Law, s: tuple[Any, ...], kind: Any) -> Array:
    """Cached, since a quadrature over the resets asks for it at every round."""
    return np.array(law.transform(np.array(s, kind)))
