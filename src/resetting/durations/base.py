"""What every random duration offers, with a general route for all that a subclass leaves out."""

from __future__ import annotations

import math
from abc import ABC
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial, wraps
from math import inf
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from resetting.durations.checking import CHECKED, evaluate
from resetting.durations.source import Source
from resetting.durations.tail import NO_TAIL, Tail, limit_of
from resetting.numerics.arrays import EMPTY, AnyFunction, Array, Interval, OfArrays, as_count, quiet
from resetting.numerics.distribution import Distribution
from resetting.numerics.groups import in_chunks
from resetting.numerics.measure import INSTANT, Density, Measure, OfTime, time_range
from resetting.numerics.roots import first_true
from resetting.numerics.series import Series

# The probabilities at whose quantiles a quadrature puts its first edges.
_TAILS = np.array([1e-30, 1e-15, 1e-7, 1e-3, 0.05, 0.25, 0.5])
# Values of s that share one quadrature.
_RATES_AT_ONCE = 24
_MANY_ATOMS = 10_000
# A smaller share of the probability is the rounding of the point masses' sum.
LEAST_SHARE = 1e-14
# The series of (eʸ − 1) / y.
_EXPREL = [1 / math.factorial(k + 1) for k in range(10)]

# E e^(−sT), and the transform of the survival, (1 − E e^(−sT)) / s.
TransformPair = tuple[Any, Any]
# The probability of each time, or each position, that has one.
PointMasses = dict[float, float]


class Duration(ABC):  # noqa: B024, since its subclasses have abstract methods
    """A random time in [0, ∞]: a density, point masses, and a mass at infinity.

    It is the base of `Law` and `HittingTime`. The methods are named as in `scipy.stats`. Each takes
    numbers, lists or arrays, and is right outside the support too.

    Notes
    -----
    A subclass writes ``_pdf``, the bare formula of the density within the support. It may also give
    `support`, `point_masses` and `never`, such that all three kinds of probability add up to 1.
    Closed forms ``_cdf``, ``_sf``, ``_ppf``, ``_isf`` and ``_moment`` make it faster. Each must
    keep its relative accuracy where it is small. A formula under the public name serves as well.

    Examples
    --------
    >>> from resetting.model import Exponential
    >>> Exponential(rate=1).cdf([-1, 0, 1]).round(3).tolist()
    [0.0, 0.0, 0.632]
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        own = vars(cls)
        for name in own.keys() & CHECKED:
            setattr(cls, f"_{name}", own[name])
            setattr(cls, name, _checked(name, own[name]))
        if "landmarks" in own:
            cls.break_points = own["landmarks"]  # type: ignore[method-assign]

    def _pdf(self, t: Array) -> Array:
        return np.zeros(t.shape)

    @property
    def support(self) -> Interval:
        """The shortest and the longest duration."""
        return 0.0, inf

    def point_masses(self) -> PointMasses:
        """Return the probability of each finite time that has one."""
        return {}

    @property
    def never(self) -> float:
        """The probability that the duration is infinite."""
        return float(self.support_start == inf)

    def scales(self) -> Array:
        """Return times near which the density has a peak. Only a very narrow one needs this."""
        return EMPTY

    def jumps(self) -> Array:
        """Return the times at which the density jumps inside its support."""
        return EMPTY

    def pdf(self, t: ArrayLike) -> Any:
        """Return the density at the times `t`, without the point masses."""
        return evaluate(self, "pdf", self._pdf, t)

    def logpdf(self, t: ArrayLike) -> Any:
        """Return the logarithm of the density at the times `t`."""
        return evaluate(self, "logpdf", self._logpdf, t)

    def cdf(self, t: ArrayLike) -> Any:
        """Return P(T ≤ t)."""
        return evaluate(self, "cdf", self._cdf, t)

    def sf(self, t: ArrayLike) -> Any:
        """Return P(T > t)."""
        return evaluate(self, "sf", self._sf, t)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the time at which `cdf` reaches `q`; NaN unless 0 ≤ q ≤ 1."""
        return evaluate(self, "ppf", self._ppf, q)

    def isf(self, q: ArrayLike) -> Any:
        """Return the time at which `sf` falls to `q`; NaN unless 0 ≤ q ≤ 1."""
        return evaluate(self, "isf", self._isf, q)

    def moment(self, order: int) -> float:
        """Return the mean of T to the power `order`; inf where it diverges."""
        with quiet():
            found = self._moment(as_count("order", order)) if order else 1.0
        return found if np.ndim(found) else float(found)

    def draw(self, source: Source, out: Array) -> None:
        """Fill `out` with independent durations."""
        out[:] = self._isf(source.uniform(out))

    @property
    def tail(self) -> Tail | None:
        """How its density decays at late times; None if that is not known."""
        if rate := self.constant_rate:
            return Tail(rate, 0.0, math.log(rate))
        return NO_TAIL if self.is_atom or self.support_end < inf else self._limit

    @cached_property
    def _limit(self) -> Tail | None:
        return limit_of(self.logpdf, self.median_time())

    @property
    def tail_index(self) -> float:
        """The order from which on the moments are infinite."""
        if self.never:
            return 0.0
        tail = self.tail
        return round(tail.power - 1, 6) if tail and not tail.rate and tail.power > 0 else inf

    # The general routes behind the public methods.

    @property
    def density_share(self) -> float:
        """The probability that the density holds."""
        return max(1 - self.never - math.fsum(self.point_masses().values()), 0.0)

    @cached_property
    def _integrated(self) -> Distribution:
        low, high = self.support
        breakpoints = np.append(self.scales(), self.jumps()) - low
        share = self.density_share
        return Distribution(lambda s: self.pdf_after_start(s) / share, high - low, breakpoints, low)

    def _logpdf(self, t: Array) -> Array:
        return np.log(self._pdf(t))

    def _cdf(self, t: Array) -> Array:
        share = self.density_share
        spread = share and share * self._integrated.cdf(t - self.support_start)
        return self.masses_where(np.less_equal, t) + spread

    def masses_where(self, compare: np.ufunc, t: Array) -> Array:
        masses = self.point_masses().items()
        return sum((mass * compare(time, t) for time, mass in masses), np.zeros(np.shape(t)))

    def _sf(self, t: Array) -> Array:
        share = self.density_share
        spread = share and share * self._integrated.sf(t - self.support_start)
        return self.never + self.masses_where(np.greater, t) + spread

    @property
    def _has_parts(self) -> bool:
        """Then no one table holds its quantiles, and they are found by bisection."""
        return self.density_share < 1

    def _ppf(self, q: Array) -> Array:
        if self._has_parts:
            return first_true(lambda t: self.cdf(t) >= q, q.shape)
        return self.support_start + self._integrated.ppf(q)

    def _isf(self, q: Array) -> Array:
        if self._has_parts:
            return first_true(lambda t: self.sf(t) <= q, q.shape)
        return self.support_start + self._integrated.isf(q)

    def _moment(self, order: int) -> float:
        return self._moment_about(0.0, order)

    # What the theory and the simulation ask of it.

    @property
    def origin(self) -> Any:
        """The object whose class holds its formulas."""
        return self

    @property
    def support_start(self) -> float:
        return self.support[0]

    @property
    def support_end(self) -> float:
        return self.support[1]

    @property
    def is_atom(self) -> bool:
        """Whether it takes one value only."""
        return self.support_start == self.support_end

    @property
    def draw_cost(self) -> float:
        """Roughly, in units of a whole cycle of the simplest distributions."""
        return 0.0

    @property
    def levy_scale(self) -> float | None:
        """c, if T = c / Z² for a standard normal Z."""
        return None

    @property
    def can_fail(self) -> bool:
        """Whether an attempt may end at T with no result. `draw` then gives −T."""
        return False

    @property
    def constant_rate(self) -> float | None:
        """r, if it is exponential."""
        return None

    def completed_by(self, t: Array) -> Array:
        """P(T ≤ t, and no failure)."""
        return self.cdf(t)

    def pdf_after_start(self, s: Array) -> Array:
        """The density at s after the support begins, where it may be singular."""
        low, high = self.support
        return self._pdf(np.minimum(low + s, high))

    def at_least(self, t: Array) -> Array:
        """P(T ≥ t), which differs from `sf` at a point mass."""
        return self.sf(t) + self.masses_where(np.equal, t)

    def median_time(self) -> float:
        """Of the durations that are finite, if there are any."""
        return float(self.isf((1 + self.never) / 2))

    def break_points(self) -> Array:
        """Times that bracket its features, for a quadrature to start from."""
        low, high = self.support
        inner = np.append(self.ppf(_TAILS), self.isf(_TAILS))
        lowest = max(low * (1 + 1e-9), self.median_time() / 16)
        inner = inner[(inner > lowest) & (inner < high * (1 - 1e-9))]
        breakpoints = np.r_[inner, self.support, self.jumps(), list(self.point_masses())]
        return breakpoints[(breakpoints > 0) & np.isfinite(breakpoints)]

    landmarks = break_points  # the name that users' classes may give it instead

    def break_points_as_a_hit(self) -> Array:
        """Fast resets feel the very shortest completions."""
        return self.break_points()

    def measure(self) -> Measure:
        """Its finite values."""
        atoms = Measure(*np.reshape(list(self.point_masses().items()), (-1, 2)).T)
        if self.is_atom or (atoms.times.size and self.density_share < LEAST_SHARE):
            return atoms
        low, high = self.support
        lump = 0.0 if low in atoms.times else float(self.cdf(low + INSTANT))
        density = Density(self.pdf_after_start, self.break_points(), low, high, self.jumps(), lump)
        return replace(atoms, densities=(density,))

    def expect(self, function: OfTime) -> Any:
        """E[function(T); T < ∞], for a function of shape (..., times)."""
        return self.measure().expect(function)

    def moments(self, order: int) -> Series:
        return Series.of(self.moment, order)

    def _moment_about(self, point: float, order: int) -> float:
        if order >= self.tail_index:
            return inf
        return self.expect(lambda t: (t - point) ** order)

    def central_moment(self, order: int) -> float:
        return self._moment_about(self.moment(1), order)

    def moments_about(self, point: float, order: int) -> Series:
        central = Series.of(lambda k: self.central_moment(k) if k > 1 else 1.0 - k, order)
        return central.shifted(self.moment(1) - point)

    def transform(self, s: Any) -> tuple[Any, ...]:
        """E e^(−sT) and the transform of `sf`, (1 − E e^(−sT)) / s, without cancellation."""
        measure = self.measure()

        def at(rates: Array) -> Array:
            def parts(t: Array) -> Array:
                return np.array([np.exp(-rates[:, None] * t), integrated_decay(rates[:, None], t)])

            return measure.expect(parts, time_range(rates) * [1, 30])

        # A long list of atoms leaves no room for more than one s.
        count = _RATES_AT_ONCE if measure.times.size < _MANY_ATOMS else 1
        density, survival = in_chunks(at, np.ravel(s), count).reshape(2, *np.shape(s))
        return density, survival + (self.never and self.never / s)


def _checked(name: str, formula: OfArrays) -> AnyFunction:
    @wraps(formula)
    def method(self: Duration, *argument: Any, **named: Any) -> Any:
        return evaluate(self, name, partial(formula, self), *argument, *named.values())

    return method


def merged_masses(pairs: Iterable[Any]) -> PointMasses:
    """The sum of the probabilities at each time or position."""
    masses: PointMasses = {}
    for place, mass in pairs:
        masses[place] = masses.get(place, 0.0) + mass
    return masses


def integrated_decay(s: Any, t: Any) -> Any:
    """(1 − e^(−st)) / s. Where st is small a series keeps the digits of its slope in s too."""
    y = s * t
    return np.where(abs(y) < 0.05, t * polyval(-y, _EXPREL), -np.expm1(-y) / s)


def one_less(logs: Any, values: Any) -> Any:
    """1 − e^logs, given those `values`. Only small exponents need the slower function."""
    is_small = abs(logs.real) + abs(logs.imag) < 0.1
    return -np.expm1(logs, out=np.asarray(values - 1), where=is_small)


def delayed(transforms: Any, s: Any, shift: Any) -> TransformPair:
    """From E e^(−sT) and (1 − that) / s to the same two for T + shift."""
    density, survival = transforms
    delay = np.exp(logs := np.multiply(-s, shift))
    return delay * density, delay * survival + one_less(logs, delay) * (1 / s)
