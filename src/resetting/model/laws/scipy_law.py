"""The distributions of scipy.stats, as reset times and refractory periods."""

import hashlib
import math
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from math import inf
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_serializer, model_validator

from resetting.durations.source import Source
from resetting.model.laws.base import Law
from resetting.model.laws.bounded import HistogramLaw
from resetting.numerics.arrays import ENDS, Array, Interval, finite_or_zero, quiet
from resetting.numerics.measure import Measure
from resetting.numerics.quadrature import integrate
from resetting.numerics.special import stats
from resetting.numerics.warning import warn
from resetting.validation import Fault, SettingError, Settings, as_number, problem_at

# Many of SciPy's quantile functions fail beyond this depth.
_DEEPEST = 1e-16
# A tail that is computed as 1 − cdf has lost six digits at this depth.
_TEST_DEPTH = 1e-10
# What its newer distributions call these methods.
_NEWER = {"sf": "ccdf", "isf": "iccdf", "ppf": "icdf"}


def is_distribution(given: Any) -> bool:
    return hasattr(given, "support") and hasattr(given, "cdf") and not isinstance(given, Law)


def law_of(given: Any) -> Law:
    """From a classic distribution, frozen or without shape parameters, or one of the newer kind."""
    if hasattr(given, "freeze"):
        if given.numargs:
            raise ValueError(
                f"give the distribution its parameters, as in {given.name}({given.shapes})"
            )
        given = given.freeze()
    if not hasattr(given, "pdf") or any("Discrete" in c.__name__ for c in type(given).__mro__):
        raise ValueError("a scipy.stats distribution must be continuous")
    if isinstance(given, type):
        raise ValueError(f"give the distribution its parameters, as in {given.__name__}(...)")
    if not given.support()[0] >= 0:
        raise ValueError(
            "a scipy.stats distribution needs valid parameters and support within [0, ∞)"
        )
    # SciPy has no public way to ask a histogram for its bins.
    if (bins := getattr(getattr(given, "dist", None), "_hbins", None)) is not None:
        edges = np.interp(bins, bins[ENDS], given.support())
        weights = given.pdf((edges[1:] + edges[:-1]) / 2) * np.diff(edges)
        return HistogramLaw(edges=edges.tolist(), weights=weights.tolist())
    return ScipyLaw(distribution=given)


class ScipyLaw(Law):
    """Written as {law: scipy, name, args, kwds} if it is one of SciPy's named distributions."""

    law: Literal["scipy"] = "scipy"
    distribution: Any

    @model_validator(mode="wrap")
    @classmethod
    def _by_name(cls, given: Any, build: Callable[[Any], Self]) -> Self:
        if not isinstance(given, Mapping) or is_distribution(given.get("distribution")):
            return build(given)
        family: Any = getattr(stats, str(given.get("name")), None)
        if not isinstance(family, stats.rv_continuous):
            raise problem_at("name", "must name a continuous distribution of scipy.stats")
        if extra := set(given) - {"law", "name", "args", "kwds"}:
            raise SettingError(
                str(extra.pop()), "unknown key; use name, args and kwds", Fault.UNKNOWN_KEY
            )
        try:
            keywords = {key: as_number(value) for key, value in given.get("kwds", {}).items()}
            frozen = family(*map(as_number, given.get("args", [])), **keywords)
        except (TypeError, AttributeError):
            raise problem_at("args", f"must list the parameters {family.shapes or ''}") from None
        return build(law_of(frozen))

    @model_serializer
    def _written(self) -> Settings:
        return {"law": "scipy"} | (self._named("name") or {"distribution": self.distribution})

    def _named(self, key: str) -> Settings | None:
        frozen = self.distribution
        if self._is_newer or type(getattr(stats, frozen.dist.name, 0)) is not type(frozen.dist):
            return None
        return {
            key: self.origin.name,
            "args": list(map(float, frozen.args)),
            "kwds": {name: float(value) for name, value in frozen.kwds.items()},
        }

    @property
    def origin(self) -> Any:
        return getattr(self.distribution, "dist", self.distribution)

    def identity(self) -> Settings:
        return self._named("scipy") or {"scipy": self._quantile_digest}

    @cached_property
    def _quantile_digest(self) -> str:
        quantiles = " ".join(f"{t:.10g}" for t in self.ppf(np.linspace(0.01, 0.99, 25)))
        return hashlib.sha256(quantiles.encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScipyLaw) and self.identity() == other.identity()

    def __hash__(self) -> int:
        return hash(str(self.identity()))

    @property
    def _is_newer(self) -> bool:
        return hasattr(self.distribution, "ccdf")

    def _call(self, name: str, argument: Array) -> Array:
        method = getattr(self.distribution, _NEWER.get(name, name) if self._is_newer else name)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return method(argument)

    @cached_property
    def _has_a_sound_tail(self) -> bool:
        if self.support_end < inf:
            return True
        with quiet():
            t = self.isf(_TEST_DEPTH) * 1.1
            if not math.isfinite(t):
                return False
            beyond = integrate(lambda s: self.pdf(t + s), np.array([t / 1000, t]))
            return abs(self._call("sf", t) - beyond) <= 1e-9 * beyond

    def _sf(self, t: Array) -> Array:
        # Some of SciPy's formulas give NaN far out.
        if self._has_a_sound_tail and not np.isnan(found := self._call("sf", t)).any():
            return found
        return super()._sf(t)

    def _cdf(self, t: Array) -> Array:
        return self._call("cdf", t)

    def _pdf(self, t: Array) -> Array:
        return finite_or_zero(self._call("pdf", t))

    def _logpdf(self, t: Array) -> Array:
        return self._call("logpdf", t)

    def pdf_after_start(self, s: Array) -> Array:
        if self._is_newer:
            return super().pdf_after_start(s)
        # Without its `loc`, so that s is not rounded away by adding and subtracting it.
        family = self.origin
        args = self.distribution.args
        scale = {"scale": args[-1]} if len(args) > family.numargs + 1 else {}
        shapes = args[: family.numargs]
        kwds = self.distribution.kwds | scale | {"loc": 0}
        low, high = family.support(*shapes, **kwds)
        density = family.pdf(np.minimum(low + s, high), *shapes, **kwds)
        return finite_or_zero(density)

    def draw(self, source: Source, out: Array) -> None:
        generator = np.random.default_rng(source.uniform(4).view(np.uint64))
        if self._is_newer:
            out[:] = self.distribution.sample(out.size, rng=generator)
        else:
            out[:] = self.distribution.rvs(size=out.size, random_state=generator)

    def _isf(self, q: Array) -> Array:
        return self._call("isf", np.maximum(q, _DEEPEST))

    def _ppf(self, q: Array) -> Array:
        return self._call("ppf", np.maximum(q, _DEEPEST))

    @cached_property
    def _break_points(self) -> Array:
        return super().break_points()

    def break_points(self) -> Array:
        return self._break_points

    scales = break_points

    def jumps(self) -> Array:
        parts = getattr(self.distribution, "components", [])
        ends = np.ravel([part.support() for part in parts])
        return ends[(ends > self.support_start) & (ends < self.support_end)]

    def _moment(self, order: int) -> float:
        if self._is_newer or order >= self.tail_index:
            return super()._moment(order)
        return self.distribution.moment(order)

    @cached_property
    def support(self) -> Interval:
        low, high = self.distribution.support()
        return float(low), float(high)

    @cached_property
    def _missed(self) -> float:
        return abs(super().measure().mass - 1)

    def measure(self) -> Measure:
        if self._missed > 1e-10:
            warn(f"the density of this distribution integrates to 1 only within {self._missed:.0e}")
        return super().measure()
