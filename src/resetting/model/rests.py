"""The refractory period R, given the propagation phase that came before it: the paper's h / f."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from resetting.model.laws import Law
from resetting.model.source import Source
from resetting.numerics.arrays import Array


class Rest:
    """Each method takes the lengths of the phases that have just ended."""

    @property
    def linear(self) -> "LinearRest | None":
        """Itself, if it is an independent draw plus a multiple of the phase."""
        return None

    @property
    def independent(self) -> Law | None:
        """Its law, if that does not depend on the phase."""
        return None

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        """E (R + offset)^order."""
        raise NotImplementedError

    def transform(self, s: Any, phase: Array) -> tuple[Array, Array]:
        """E e^(−sR), and (1 − E e^(−sR)) / s."""
        raise NotImplementedError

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

    def _coupled(self, phase: Array) -> Array:
        return self.factor * phase if self.factor else np.zeros(np.shape(phase))

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        return shifted_moment(self.law, order, self._coupled(phase) + offset)

    def transform(self, s: Any, phase: Array) -> tuple[Array, Array]:
        going, lasting = _transform(self.law, s)
        exponent = -s * self._coupled(phase)
        return np.exp(exponent) * going, np.exp(exponent) * lasting - np.expm1(exponent) / s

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


@lru_cache(maxsize=16, typed=True)
def _transform(law: Law, s: Any) -> tuple[Any, Any]:
    """Cached, since a quadrature over the phase asks for it at every round."""
    return law.transform(s)


def shifted_moment(law: Law, order: int, shift: Array) -> Array:
    """E (T + shift)^order, by the binomial theorem unless T is fixed."""
    if np.all(law.is_atom):
        return (law.support[0] + shift) ** order
    lower = (
        math.comb(order, k) * law.moment(k) * shift ** (order - k) for k in range(1, order + 1)
    )
    return shift**order + sum(lower)
