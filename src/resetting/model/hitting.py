"""The law of the time H at which a motion that is never reset completes."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from resetting.model.source import Source
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import mesh, tabulate
from resetting.numerics.quadrature import chunks, integrate

if TYPE_CHECKING:
    from resetting.model.empirical import EmpiricalHit


class Transform(NamedTuple):
    """At one or more complex s. None of them is computed with cancellation."""

    density: Any  # E e^(−sH)
    survival: Any  # ∫ e^(−st) P(H > t) dt
    time: Any  # E H e^(−sH)


class HittingTime:
    """A subclass needs `pdf`, `cdf`, `sf`, `landmarks`, `draw` and, if finite, `tail_index`.

    Closed forms for the others make it faster.
    """

    @property
    def never(self) -> float:
        """The probability that H is infinite."""
        return 0.0

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    @property
    def atoms(self) -> "EmpiricalHit | None":
        """Itself, if it is a list of measured times and so has no density."""
        return None

    @property
    def levy_scale(self) -> float | None:
        """c, if H = c / Z² for a standard normal Z."""
        return None

    @property
    def has_density(self) -> bool:
        return self.atoms is None

    @property
    def draw_cost(self) -> float:
        """As for a law."""
        return 0.0

    def pdf(self, t: Array) -> Array:
        raise NotImplementedError

    def cdf(self, t: Array) -> Array:
        raise NotImplementedError

    def sf(self, t: Array) -> Array:
        raise NotImplementedError

    def landmarks(self) -> Array:
        """Times that bracket its features, for a quadrature to start from."""
        raise NotImplementedError

    def draw(self, source: Source, out: Array) -> None:
        """Fill `out` with independent times, by a route that does not use `cdf`."""
        raise NotImplementedError

    @property
    def can_fail(self) -> bool:
        """Whether an attempt may end at H with no result."""
        return False

    def completed_by(self, t: Array) -> Array:
        """P(H ≤ t, and no failure)."""
        return self.cdf(t)

    def expect_failed(self, function: Callable[[Array], Array]) -> Any:
        """E[function(H); a failure]."""
        return 0.0

    def can_outlast(self, t: float) -> bool:
        return True

    def expect(
        self, function: Callable[[Array], Array], marks: Array, end: float = math.inf
    ) -> Any:
        """E[function(H); H < ∞], for a function with features near `marks` that is 0 past `end`."""
        marks = np.append(marks, self.landmarks())
        return integrate(lambda t: function(t) * self.pdf(t), marks, end)

    def moment(self, order: int) -> float:
        if order >= self.tail_index:
            return math.inf
        with quiet():
            return float(self.expect(lambda t: t**order, np.empty(0)))

    def time_won(self, longest: float) -> Callable[[Array], Array]:
        """t ↦ E[H; H ≤ t], for t up to `longest`."""
        edges = mesh(self.landmarks(), longest)
        return tabulate(lambda t: t * self.pdf(t), edges, 1e-13, 1e-30, math.inf).integral_to

    def central_moment(self, order: int) -> float:
        mean = self.moment(1)
        return float(self.expect(lambda t: (t - mean) ** order, np.empty(0)))

    def transform(self, s: Any) -> Transform:
        def at(rates: Array) -> Array:
            def parts(t: Array) -> Array:
                decay = np.exp(-rates * t)
                return np.array([decay, integrated_decay(rates, t), t * decay])

            marks = np.array([1 / rates.real.max(), 30 / rates.real.min()])
            density, survival, time = self.expect(parts, marks)
            return np.array([density, survival + self.never / rates[:, 0], time])

        # Rates share a quadrature, but a long list of atoms leaves no room for more than one.
        rates = np.reshape(s, (-1, 1))
        found = [at(rates[chunk]) for chunk in chunks(rates.size, 1 if self.atoms else 24)]
        return Transform(*np.hstack(found).reshape(3, *np.shape(s)))


def integrated_decay(s: Any, t: Any) -> Any:
    """(1 − e^(−st)) / s. Where st is small a series keeps the digits of its slope in s too."""
    y = s * t
    series = np.polynomial.polynomial.polyval(-y, [1 / math.factorial(k) for k in range(1, 11)])
    return np.where(np.abs(y) < 0.05, t * series, -np.expm1(-y) / s)
