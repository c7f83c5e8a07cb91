"""Distributions with a longest duration, and the absence of one."""

from math import inf
from typing import Any, ClassVar, Literal

import numpy as np

from resetting.durations.base import PointMasses, TransformPair
from resetting.durations.source import Source
from resetting.errors import InputError
from resetting.model.laws.base import Law
from resetting.model.part import Conflict
from resetting.numerics.arrays import Array, Interval, sums_to
from resetting.validation import NonNegative, Positive


class Uniform(Law):
    """A duration that is uniform between two times.

    Parameters
    ----------
    low : float
        The shortest.
    high : float
        The longest.

    Examples
    --------
    >>> print(f"{Uniform(low=0, high=4).sf(1):.5g}")
    0.75
    """

    law: Literal["uniform"] = "uniform"
    low: NonNegative
    high: Positive

    _conflicts = (
        Conflict(
            "high",
            lambda law: law.high <= law.low,
            "must exceed low ({low:g}); a fixed time is law: sharp",
        ),
    )

    @property
    def _width(self) -> float:
        return self.high - self.low

    def _sf(self, t: Array) -> Array:
        return (self.high - t) / self._width

    def _cdf(self, t: Array) -> Array:
        return (t - self.low) / self._width

    def _pdf(self, t: Array) -> Array:
        return np.ones_like(t) / self._width

    def _isf(self, q: Array) -> Array:
        return self.high - q * self._width

    def _ppf(self, q: Array) -> Array:
        return self.low + q * self._width

    def _moment(self, order: int) -> float:
        return sum(self.low**k * self.high ** (order - k) for k in range(order + 1)) / (order + 1)

    @property
    def support(self) -> Interval:
        return self.low, self.high


class HistogramLaw(Law):
    """Uniform within each bin. The weights are normalised."""

    law: Literal["histogram"] = "histogram"
    edges: tuple[NonNegative, ...]
    weights: tuple[NonNegative, ...]

    _conflicts = (
        Conflict(
            "edges",
            lambda law: len(law.edges) < 2 or min(np.diff(law.edges)) <= 0,
            "must be two or more rising times",
        ),
        Conflict(
            "weights",
            lambda law: len(law.weights) != len(law.edges) - 1 or not sum(law.weights),
            "must be one for each bin, and not all 0",
        ),
    )

    def _summed(self, direction: int) -> Array:
        """The probability up to each edge, from the first one or from the last."""
        return sums_to(np.divide(self.weights, sum(self.weights))[::direction])

    def _pdf(self, t: Array) -> Array:
        densities = np.pad(self.weights / np.diff(self.edges) / sum(self.weights), 1)
        within = np.minimum(t, np.nextafter(self.support_end, 0))
        return densities[np.searchsorted(self.edges, within, "right")]

    def _cdf(self, t: Array) -> Array:
        return np.interp(t, self.edges, self._summed(1))

    def _sf(self, t: Array) -> Array:
        return np.interp(-t, -np.flip(self.edges), self._summed(-1))

    def _ppf(self, q: Array) -> Array:
        return np.interp(q, self._summed(1), self.edges)

    def _isf(self, q: Array) -> Array:
        return np.interp(q, self._summed(-1), self.edges[::-1])

    def jumps(self) -> Array:
        low, high = self.support
        return np.array([edge for edge in self.edges if low < edge < high])

    @property
    def support(self) -> Interval:
        filled = np.flatnonzero(self.weights)
        return self.edges[filled[0]], self.edges[filled[-1] + 1]


class Sharp(Law):
    """A fixed duration.

    Parameters
    ----------
    time : float
        Its length.

    Examples
    --------
    >>> print(f"{Sharp(time=2).sf(1):.5g}")
    1
    """

    law: Literal["sharp"] = "sharp"
    time: NonNegative
    tail_index: ClassVar[float] = inf

    def point_masses(self) -> PointMasses:
        return {self.time: 1.0} if self.time < inf else {}

    def _isf(self, q: Array) -> Array:
        return np.full(q.shape, self.time)

    _ppf = _isf

    def _moment(self, order: int) -> float:
        return self.time**order

    def shifted_moment(self, order: int, shift: Any) -> Array:
        return (self.time + shift) ** order

    def draw(self, source: Source, out: Array) -> None:
        out[:] = self.time

    draw_each = draw

    @property
    def support(self) -> Interval:
        return self.time, self.time

    @property
    def constant_rate(self) -> float | None:
        return 0.0 if self.time == inf else None

    @property
    def spectrum_edge(self) -> float | None:
        return None if self.time else inf

    def transform(self, s: Any) -> TransformPair:
        if self.time == inf:
            return 0 * s, 1 / s
        return np.exp(-s * self.time), -np.expm1(-s * self.time) / s


def fixed(time: float) -> Sharp:
    """It may be infinite, unlike a setting."""
    return Sharp.model_construct(time=time)


class Placeholder(Law):
    """A setting that stands where a distribution does, and is none. No clock runs for it."""

    reason: ClassVar[str]

    def _pdf(self, t: Array) -> Array:
        raise InputError(self.reason)

    def resolved(self, none: float) -> Law:
        return fixed(none)


class NoLaw(Placeholder):
    """No resets, or no refractory period.

    A model takes it as an infinite reset time, or a refractory period of length 0.

    Examples
    --------
    >>> from resetting.model import Diffusion, Model
    >>> Model(motion=Diffusion(D=1), reset=NoLaw()).resets
    False
    """

    reason = "law: none has no distribution; it means no resets, or no refractory period"
    law: Literal["none"] = "none"
