"""Reading a distribution from its settings, and a mixture of distributions."""

import re
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from resetting.durations.mixed import Mixed
from resetting.durations.source import Source
from resetting.model.laws.base import Law, Shifted, WeightedLaws
from resetting.model.laws.bounded import fixed
from resetting.model.laws.scipy_law import is_distribution, law_of
from resetting.numerics.arrays import Array
from resetting.validation import (
    NonNegative,
    Settings,
    choose_class,
    classes_by_name,
    require_weights,
)


def law_from(given: Any) -> Law:
    """From a mapping, a name, a `Law` or a SciPy distribution."""
    if is_distribution(given):
        return law_of(given)
    name = given.get("law") if isinstance(given, Mapping) else given
    if isinstance(name, Real | str) and re.fullmatch(r"[\d.]+([eE][-+]?\d+)?", str(name)):
        raise ValueError(
            f"a number is not a distribution; write {{law: sharp, time: {name}}} for a fixed "
            f"duration, or {{law: exponential, rate: {name}}} for a rate"
        )
    if isinstance(given, Mapping) and "shift" in given:
        named = classes_by_name(Law, "law").get(str(name).strip().lower(), Law)
        if "shift" not in named.model_fields:  # a user's class may have its own
            others = dict(given)
            return Shifted(shift=others.pop("shift"), base=law_from(others))
    return choose_class(Law, "law", given)


AnyLaw = Annotated[SerializeAsAny[Law], BeforeValidator(law_from)]


def shifted(law: Law, shift: float) -> Law:
    if law.is_atom:
        return fixed(law.support_start + shift)
    return Shifted.model_construct(base=law, shift=shift) if shift else law


def mixture_of(parts: WeightedLaws) -> Law:
    weights, laws = zip(*parts, strict=True)
    return laws[0] if len(laws) == 1 else Mixture.model_construct(weights=weights, laws=laws)


class Mixture(Mixed, Law):
    r"""One of several distributions, chosen afresh each time.

    Parameters
    ----------
    weights : sequence of float
        The probability of each distribution. They add up to 1.
    laws : sequence of Law
        Up to 50. Each may also be a mapping or a SciPy distribution.

    Notes
    -----
    .. math:: P(T > t) = \sum_i w_i\, P(T_i > t)

    Examples
    --------
    >>> from resetting.model import Sharp
    >>> Mixture(weights=[0.25, 0.75], laws=[Sharp(time=4), Sharp(time=0)]).moment(1)
    1.0
    """

    law: Literal["mixture"] = "mixture"
    weights: tuple[NonNegative, ...]
    laws: Annotated[tuple[AnyLaw, ...], Field(max_length=50)]

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        require_weights(self.weights, len(self.laws), "laws")
        return self

    def identity(self) -> Settings:
        return {"mixture": [[weight, law.identity()] for weight, law in self.parts()]}

    @cached_property
    def _parts(self) -> WeightedLaws:
        return [
            (weight * inner / sum(self.weights), part)
            for weight, law in zip(self.weights, self.laws, strict=True)
            for inner, part in law.parts()
            if weight
        ]

    def parts(self) -> WeightedLaws:
        return self._parts

    @cached_property
    def _median(self) -> float:
        instant = self.cdf(0)
        return float(self.isf((1 - instant + self.never) / 2))

    def median_time(self) -> float:
        return self._median

    def draw(self, source: Source, out: Array) -> None:
        weights, laws = zip(*self._parts, strict=True)
        chosen = np.cumsum(weights[:-1]).searchsorted(source.uniform(out))
        for index, law in enumerate(laws):
            rows = np.flatnonzero(chosen == index)
            out[rows] = source.draw(law, rows.size)

    @property
    def draw_cost(self) -> float:
        return 2 + sum(weight * law.draw_cost for weight, law in self._parts)
