"""The distribution of a random position, which each reset draws afresh."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from math import pi
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from resetting.durations.source import Source
from resetting.formulas.scope import is_in_a_model, names_in
from resetting.model.part import Conflict, Part
from resetting.model.states import Numbers, known_name
from resetting.numerics.arrays import EMPTY, Array, FloatPair, Floats
from resetting.numerics.special import special
from resetting.validation import (
    NonNegative,
    Number,
    require_weights,
)

# In standard deviations: beyond the first lies a share of 1e-38, and at the second floats end.
_TAIL = 13.0
_LAST = 36.0
# The logarithm of a normal density changes by this much from one edge to the next.
_LOG_STEP = 5.0
_MOST_VALUES = 200
_NUMBER: TypeAdapter[float] = TypeAdapter(Number, config={"defer_build": True})


def position_from(given: Any, states: Numbers) -> Any:
    """A position, or in a chain the name of a state."""
    if states:
        return known_name(given, states)
    is_open = not is_in_a_model() and names_in(given)  # a formula, until a model takes it in
    return given if is_open else _NUMBER.validate_python(given)


Place = Annotated[Any, PlainValidator(lambda given, info: position_from(given, info.context))]


def normal_between(low: Any, high: Any, log_weight: float = 0.0) -> Any:
    """The weight times P(low < Z < high), in the lower tail, where the CDF keeps its digits."""
    ends = np.minimum(high, -low), np.minimum(low, -high)
    if log_weight:
        return np.subtract(*np.exp(log_weight + special.log_ndtr(ends)))
    return np.subtract(*map(special.ndtr, ends))


class RandomPosition(Part):
    """Base class of the distributions that `x_reset` may have."""

    @property
    def atoms(self) -> dict[Any, float]:
        """The probability of each place that has one."""
        return {}

    @property
    def only_position(self) -> Any:
        """Where it always is, if it is not random after all."""
        mean, variance = self.moments
        return None if variance else mean

    @property
    @abstractmethod
    def moments(self) -> FloatPair:
        """The mean and the variance."""

    def mean_square(self, point: float) -> float:
        mean, variance = self.moments
        return (mean - point) ** 2 + variance

    @abstractmethod
    def probability(self, low: Any, high: Any) -> Any:
        """Of [low, high)."""

    @abstractmethod
    def edges(self, reaching: Floats = ()) -> Array:
        """The density is smooth between them, and negligible beyond, also for those places."""

    @abstractmethod
    def draw(self, source: Source, count: int) -> Array: ...

    @property
    def jumps(self) -> Array:
        """The places at which the distribution is not smooth."""
        return self.edges()

    def pdf(self, x: Array) -> Array:
        return np.zeros(np.shape(x))


class NormalPosition(RandomPosition):
    """A position with a normal distribution, as after a trap has been switched on.

    Parameters
    ----------
    mean, sd : float
        Its mean and its standard deviation.

    Examples
    --------
    >>> NormalPosition(mean=0, sd=0.25)
    NormalPosition(mean=0.0, sd=0.25)
    """

    law: Literal["normal"] = "normal"
    mean: Number
    sd: NonNegative
    jumps: ClassVar[Array] = EMPTY

    @property
    def moments(self) -> FloatPair:
        return self.mean, self.sd**2

    def pdf(self, x: Array) -> Array:
        return np.exp(-(((x - self.mean) / self.sd) ** 2) / 2) / (self.sd * math.sqrt(2 * pi))

    def probability(self, low: Any, high: Any) -> Any:
        return normal_between((low - self.mean) / self.sd, (high - self.mean) / self.sd)

    def edges(self, reaching: Floats = ()) -> Array:
        sides = []
        for sign in (-1, 1):
            ways = (sign * (x - self.mean) / self.sd for x in reaching if math.isfinite(x))
            needed = max([0.0, *ways])
            last = min(math.hypot(_TAIL, needed if needed < _LAST else 0), _LAST)
            z = np.sqrt(np.arange(0, last**2, 2 * _LOG_STEP))
            sides.append(sign * np.append(z, [1, 2]))
        return self.mean + self.sd * np.union1d(*sides)

    def draw(self, source: Source, count: int) -> Array:
        return self.mean + self.sd * source.normal(count)


class UniformPosition(RandomPosition):
    """A position that is equally likely anywhere in an interval.

    Parameters
    ----------
    low, high : float
        Its ends.

    Examples
    --------
    >>> UniformPosition(low=-1, high=0.5)
    UniformPosition(low=-1.0, high=0.5)
    """

    law: Literal["uniform"] = "uniform"
    low: Number
    high: Number

    _conflicts = (
        Conflict("high", lambda law: law.high < law.low, "lies below low = {low:g}; swap them"),
    )

    @property
    def moments(self) -> FloatPair:
        return (self.low + self.high) / 2, (self.high - self.low) ** 2 / 12

    def pdf(self, x: Array) -> Array:
        return ((x >= self.low) & (x <= self.high)) / (self.high - self.low)

    def probability(self, low: Any, high: Any) -> Any:
        inside = np.minimum(high, self.high) - np.maximum(low, self.low)
        return np.maximum(inside, 0) / (self.high - self.low)

    def edges(self, reaching: Floats = ()) -> Array:
        return np.r_[self.low, self.high]

    def draw(self, source: Source, count: int) -> Array:
        return self.low + (self.high - self.low) * source.uniform(count)


class DiscretePosition(RandomPosition):
    """One of several positions, or of several states of a chain.

    Parameters
    ----------
    values : sequence of float or str
        Up to 200 places.
    weights : sequence of float, optional
        The probability of each. They add up to 1, and by default are equal.

    Examples
    --------
    >>> DiscretePosition(values=[-1, 0.5], weights=[0.25, 0.75]).atoms
    {-1.0: 0.25, 0.5: 0.75}
    """

    law: Literal["discrete"] = "discrete"
    values: Annotated[tuple[Place, ...], Field(max_length=_MOST_VALUES)]
    weights: tuple[NonNegative, ...] | None = None

    _conflicts = (
        Conflict(
            "values",
            lambda law: not 0 < len(set(law.values)) == len(law.values),
            "must list one place or more, each once",
        ),
    )

    @model_validator(mode="after")
    def _well_weighted(self) -> Self:
        if self.weights is not None:
            require_weights(self.weights, len(self.values), "values")
        return self

    @property
    def atoms(self) -> dict[Any, float]:
        weights = self.weights or (1.0,) * len(self.values)
        pairs = zip(self.values, weights, strict=True)
        return {place: weight / sum(weights) for place, weight in pairs if weight}

    @property
    def only_position(self) -> Any:
        return next(iter(self.atoms)) if len(self.atoms) == 1 else None

    @property
    def moments(self) -> FloatPair:
        places, weights = np.transpose(list(self.atoms.items()))
        mean = float(weights @ places)
        return mean, float(weights @ (places - mean) ** 2)

    def probability(self, low: Any, high: Any) -> Any:
        return sum(weight * ((low <= x) & (x < high)) for x, weight in self.atoms.items())

    def edges(self, reaching: Floats = ()) -> Array:
        return np.sort(list(self.atoms))

    def draw(self, source: Source, count: int) -> Array:
        places, weights = np.transpose(list(self.atoms.items()))
        return places[weights.cumsum()[:-1].searchsorted(source.uniform(count))]


def is_a_law(given: Any) -> bool:
    return isinstance(given, Mapping | RandomPosition)


def as_law(start: Any) -> RandomPosition:
    """A fixed place as a distribution of one value."""
    if isinstance(start, RandomPosition):
        return start
    return DiscretePosition.model_construct(values=(start,))


def mean_place(start: Any) -> float:
    return as_law(start).moments[0]
