"""A distribution of scipy.stats, made to serve as a law."""

import math
import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from resetting.errors import AccuracyWarning
from resetting.model.laws.base import Law
from resetting.model.source import Source
from resetting.numerics.arrays import Array


class ScipyLaw(Law):
    """`distribution` is frozen and continuous."""

    distribution: Any

    @model_validator(mode="after")
    def _is_a_duration(self) -> Self:
        if not hasattr(self.distribution, "pdf"):
            raise ValueError("a scipy.stats law must be continuous")
        if not self.support[0] >= 0:
            raise ValueError("a scipy.stats law needs valid parameters and support within [0, ∞)")
        return self

    def sf(self, t: Array) -> Array:
        return self.distribution.sf(t)

    def cdf(self, t: Array) -> Array:
        return self.distribution.cdf(t)

    def pdf(self, t: Array) -> Array:
        return np.nan_to_num(self.distribution.pdf(t), nan=0.0, posinf=0.0)

    def pdf_after_start(self, s: Array) -> Array:
        # Without its `loc`, so that s is not rounded away by adding and subtracting it.
        family, args, kwds = self.distribution.dist, self.distribution.args, self.distribution.kwds
        scale = {"scale": args[-1]} if len(args) > family.numargs + 1 else {}
        args, kwds = args[: family.numargs], kwds | scale | {"loc": 0}
        low, high = family.support(*args, **kwds)
        density = family.pdf(np.minimum(low + s, high), *args, **kwds)
        return np.nan_to_num(density, nan=0.0, posinf=0.0)

    def draw(self, source: Source, out: Array) -> None:
        generator = np.random.default_rng(source.uniform(np.empty(4)).view(np.uint64))
        out[:] = self.distribution.rvs(size=out.size, random_state=generator)

    # Many of SciPy's quantile functions fail beyond this depth.
    def isf(self, q: Array) -> Array:
        return self.distribution.isf(np.maximum(q, 1e-16))

    def ppf(self, q: Array) -> Array:
        return self.distribution.ppf(np.maximum(q, 1e-16))

    def moment(self, order: int) -> float:
        return math.inf if order >= self.tail_index else float(self.distribution.moment(order))

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.distribution.support()
        return float(low), float(high)

    def logpdf(self, t: Array) -> Array:
        return self.distribution.logpdf(t)

    def expect(self, function: Callable[[Array], Array], marks: Array | None = None) -> Any:
        if (missed := abs(super().expect(np.ones_like, marks) - 1)) > 1e-10:
            message = (
                f"this law's density integrates to 1 only within {missed:.0e}; expect that error"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return super().expect(function, marks)

    def identity(self) -> dict[str, Any]:
        frozen = self.distribution
        return {
            "scipy": frozen.dist.name,
            "args": [float(value) for value in frozen.args],
            "kwds": {name: float(value) for name, value in frozen.kwds.items()},
        }
