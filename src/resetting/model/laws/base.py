"""A duration that is a setting of a model: it has a name and parameters, and may be shifted."""

from math import inf
from typing import Any

import numpy as np
from numpy.polynomial.laguerre import laggauss
from pydantic import model_serializer

from resetting.durations.base import Duration, PointMasses, TransformPair, delayed, integrated_decay
from resetting.durations.source import Source
from resetting.durations.tail import Tail
from resetting.model.part import Part
from resetting.numerics.arrays import Array, Interval, finite_or_huge, quiet
from resetting.numerics.measure import Measure
from resetting.numerics.quadrature import integrate, is_on_a_vertical_line
from resetting.validation import NonNegative, Settings

# The shares of the shortest completions that are looked at.
_EARLY = np.array([1e-12, 1e-6, 1e-3])

# The parts of a mixture, each with its weight.
WeightedLaws = list[tuple[float, "Law"]]


class Law(Part, Duration):
    """Base class for the distribution of a reset time, a refractory period or a completion time.

    It is a `Duration` with a name, `law`, and validated parameters. Defining a subclass registers
    that name for `Model.from_dict`.

    Parameters
    ----------
    shift : float, optional
        A fixed time that is added to the duration. Every distribution takes it.

    Examples
    --------
    >>> from typing import Literal
    >>> class Triangle(Law):
    ...     law: Literal["triangle"] = "triangle"
    ...
    ...     @property
    ...     def support(self):
    ...         return 0.0, 1.0
    ...
    ...     def _pdf(self, t):
    ...         return 2 * t
    >>> round(Triangle(shift=1).moment(1), 6)
    1.666667
    """

    def __new__(cls, **given: Any) -> Any:
        if "shift" not in given or "shift" in cls.model_fields:
            return super().__new__(cls)
        return Shifted(shift=given.pop("shift"), base=cls(**given))

    # As `draw`, where the parameters are arrays with one entry for each draw.
    draw_each = Duration.draw

    def shifted_moment(self, order: int, shift: Any) -> Any:
        """E (T + shift)^order."""
        return self.moments(order).shifted(shift)[order]

    def break_points_as_a_hit(self) -> Array:
        early = [law.ppf(_EARLY) for _, law in self.parts()]
        breakpoints = np.append(self.break_points(), early)
        return breakpoints[(breakpoints > 1e-30 * self.median_time()) & np.isfinite(breakpoints)]

    def resolved(self, none: float) -> "Law":
        """In the form that is computed with. The distribution `none` becomes that fixed time."""
        return self

    def parts(self) -> WeightedLaws:
        """As a mixture. Once it is resolved, each part is one atom or has a density."""
        return [(1.0, self)]

    @property
    def longest_time(self) -> float:
        """Longer durations have a chance below 1e-30."""
        return self.isf(1e-30)

    @property
    def is_memoryless(self) -> bool:
        """Whether it is exponential, or never ends."""
        return self.constant_rate is not None

    def identity(self) -> Settings:
        """What tells this distribution from every other, as JSON."""
        return self.model_dump()

    def transform(self, s: Any) -> TransformPair:
        if (rate := self.constant_rate) is not None:
            return rate / (rate + s), 1 / (rate + s)
        flat = np.ravel(s)
        if is_on_a_vertical_line(flat):
            survival = Measure.of_density(self.sf, self.break_points(), self.support_end)
            found = [each.laplace(flat) for each in (self.measure(), survival)]
        elif flat.real.min() < 0 and self.support_end == inf:
            found = list(zip(*map(self._left_of_zero, flat), strict=True))
        else:
            return super().transform(s)
        return tuple(np.reshape(found, (2, *np.shape(s))))

    def _left_of_zero(self, s: Any) -> Any:
        """Late times count, at which e^(−st) overflows and the density underflows."""
        if s.real >= 0:
            return super().transform(s)
        if self.tail and -s.real > self.tail.rate:
            return inf, inf
        low = self.support_start

        def integrand(since: Array) -> Array:
            t = low + since
            density = self.pdf_after_start(since)
            logs = np.where(density > 1e-200, np.log(density), self.logpdf(t))
            weight = np.exp(logs - s * t)
            return finite_or_huge([weight, weight * integrated_decay(-s, t)])

        with quiet():
            density, survival = integrate(integrand, self.break_points() - low)
        return density, survival + self.never / s

    def log_sf(self, t: Array) -> Array:
        """Where `sf` underflows, it is the integral of the density by Gauss and Laguerre's rule."""
        logs = np.array(np.log(self.sf(t)))
        if (far := (logs < -600) & (t < self.support_end)).any():
            late = np.asarray(t)[far, None]
            here = self.logpdf(late)
            hazard = (here - self.logpdf(late * (1 + 1e-6))) / (1e-6 * late)
            nodes, weights = laggauss(12)
            terms = np.exp(self.logpdf(late + nodes / hazard) - here + nodes) / hazard
            logs[far] = np.fmax(here[:, 0] + np.log(terms @ weights), -inf)
        return logs

    @property
    def spectrum_edge(self) -> float | None:
        """λ, if `transform` is a closed form that is bounded, and analytic but for s ≤ −λ."""
        rate = self.constant_rate
        return rate if np.any(rate) else None


class Shifted(Law):
    """T + shift. It is written as the key `shift` of the distribution of T."""

    base: Law
    shift: NonNegative

    @model_serializer
    def _written(self) -> Settings:
        return self.base.model_dump() | {"shift": self.shift}

    def __repr__(self) -> str:
        return f"{repr(self.base)[:-1]}, shift={self.shift!r})".replace("(, ", "(")

    def identity(self) -> Settings:
        return self.base.identity() | {"shift": self.shift}

    def point_masses(self) -> PointMasses:
        return {time + self.shift: mass for time, mass in self.base.point_masses().items()}

    def _pdf(self, t: Array) -> Array:
        return np.where(t > self.shift, self.base.pdf(t - self.shift), 0.0)

    def _logpdf(self, t: Array) -> Array:
        return np.where(t > self.shift, self.base.logpdf(t - self.shift), -inf)

    def pdf_after_start(self, s: Array) -> Array:
        return self.base.pdf_after_start(s)

    def _sf(self, t: Array) -> Array:
        return self.base.sf(t - self.shift)

    def _cdf(self, t: Array) -> Array:
        return self.base.cdf(t - self.shift)

    def _isf(self, q: Array) -> Array:
        return self.shift + self.base.isf(q)

    def _ppf(self, q: Array) -> Array:
        return self.shift + self.base.ppf(q)

    def jumps(self) -> Array:
        return self.shift + self.base.jumps()

    def break_points(self) -> Array:
        return self.shift + np.append(self.base.break_points(), 0)

    def _moment(self, order: int) -> float:
        return self.base.shifted_moment(order, self.shift)

    def measure(self) -> Measure:
        return self.base.measure().shifted(self.shift)

    def transform(self, s: Any) -> TransformPair:
        return delayed(self.base.transform(s), s, self.shift)

    def draw(self, source: Source, out: Array) -> None:
        self.base.draw(source, out)
        out += self.shift

    @property
    def support(self) -> Interval:
        low, high = self.base.support
        return low + self.shift, high + self.shift

    @property
    def tail(self) -> Tail | None:
        tail = self.base.tail
        return tail and tail._replace(log_amplitude=tail.log_amplitude + tail.rate * self.shift)

    @property
    def tail_index(self) -> float:
        return self.base.tail_index

    @property
    def never(self) -> float:
        return self.base.never

    @property
    def draw_cost(self) -> float:
        return self.base.draw_cost


def edge_of_closed_form(law: Law) -> float | None:
    """Its `spectrum_edge`, which a shift does not move."""
    return getattr(law, "base", law).spectrum_edge
