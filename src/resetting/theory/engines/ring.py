"""Propagators on a ring, from those on a line."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any

import numpy as np

from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import ZERO, AnyFunction, Array, OfArrays, as_rows
from resetting.numerics.groups import end_to_end
from resetting.numerics.panels import TooFineError

# Turns round the ring are added until the last holds less than this share.
_NEGLIGIBLE = 1e-15
_MOST_TURNS = 2048
# The sum of the further turns is taken once it changes by less than this share.
_SETTLED = 1e-13


def _on_the_line(name: str) -> Any:
    """The line's method, at the place that x has after the cut."""
    return lambda ring, x, *others: getattr(ring.line, name)(ring._wrapped(x), *others)


def _as_it_is(name: str) -> Any:
    """The line's method."""
    return lambda ring, *arguments: getattr(ring.line, name)(*arguments)


def _across_the_cut(method: AnyFunction) -> Any:
    """The `method` takes bins that lie within the turn that begins at the cut.

    Any other bin runs across the cut. One that is longer than the ring holds all of it.
    """

    def in_bins(ring: "OnCutRing", low: Array, high: Array, when: Array | float) -> Any:
        cut = ring.cut
        period = ring.period
        width = np.minimum(high - low, period)
        first = np.where(width < period, ring._wrapped(low), cut)
        last = first + width
        end = cut + period
        inside = method(ring, first, np.minimum(last, end), when)
        if inside is None or not (last > end).any():
            return inside
        rest = as_rows(cut, np.maximum(last - period, cut))
        return inside + method(ring, *rest, when)

    return in_bins


@dataclass(frozen=True)
class OnCutRing(Propagator):
    """Targets cut the ring, so a path stays between two. The lower one lies at `cut`."""

    line: Propagator
    cut: float
    period: float

    def _wrapped(self, x: Array) -> Array:
        return x - self.period * np.floor((x - self.cut) / self.period)

    density = _on_the_line("density")
    snapshots = _on_the_line("snapshots")
    transform = _on_the_line("transform")
    fronts = _on_the_line("fronts")
    break_points = _on_the_line("break_points")
    arrival = _on_the_line("arrival")
    landmarks_at = _as_it_is("landmarks_at")
    probability = _across_the_cut(_as_it_is("probability"))
    bin_transform = _across_the_cut(_as_it_is("bin_transform"))

    def masses(self, t: Array) -> Masses:
        x, weights = self.line.masses(t)
        return Masses(x % self.period, weights)


@dataclass(frozen=True)
class OnWholeRing(OnCutRing):
    """With no target, the sum over all the turns of the motion on the unrolled line.

    The starts lie in the turn that begins at `cut`, or next to it. Paths that are not reset
    have forgotten their start by the `settling_time`, and are then in the `steady` state.
    """

    settling_time: Callable[[], float] = lambda: inf
    steady: Callable[[], Propagator] | None = None

    def _over_turns(self, of: Callable[[float], Any]) -> Any:
        """Σ of(n × period) over all whole n. Beyond the starts it is a geometric series."""
        if (total := of(0.0)) is None:
            return None
        for sign in (-1, 1):
            before = limit = inf
            for turn in range(1, _MOST_TURNS):
                total = total + (term := of(sign * turn * self.period))
                guess = limit
                limit = total + np.nan_to_num(term * term / (before - term))
                if (abs(limit - guess) <= _SETTLED * abs(limit)).all():
                    break
                before = term
            else:
                raise TooFineError(
                    f"paths go round the ring more than {_MOST_TURNS} times; ask for "
                    "earlier times, or reset more often"
                )
            total = limit
        return total

    def _shifts(self, last: float) -> Array:
        """Of all the turns that paths reach by then."""
        times = last * np.array([0.1, 0.3, 0.6, 1])
        counts = 2 ** np.arange(_MOST_TURNS.bit_length())[:, None]
        far = np.full(counts.shape, inf)
        below = self.line.probability(-far, self.cut - self.period * counts, times)
        above = self.line.probability(self.cut + self.period * (counts + 1), far, times)
        is_enough = np.max([below, above], axis=-1) <= _NEGLIGIBLE
        if not is_enough[:, -1].all():
            raise TooFineError
        lowest, highest = 2 ** is_enough.argmax(axis=1)
        return self.period * np.arange(-lowest, highest + 1)

    def _in_time(self, of: OfArrays, steady: Callable[[], Any], t: Array, *places: Array) -> Array:
        """All the turns are asked for together, so that they share their tables."""
        is_settled = t > self.settling_time()
        t = np.where(is_settled, 0.0, t)
        total = np.zeros(np.broadcast(t, *places).shape)
        if not is_settled.all():
            shifts = self._shifts(t.max()).reshape(-1, *[1] * total.ndim)
            total = of(*(x + shifts for x in places), t).sum(axis=0)
        return np.where(is_settled, steady(), total) if is_settled.any() else total

    def density(self, x: Array, t: Array) -> Array:
        return self._in_time(self.line.density, lambda: self.equilibrium(x), t, self._wrapped(x))

    def snapshots(self, x: Array, t: Array) -> Array:
        def of(x: Array, t: Array) -> Array:
            found = self.line.snapshots(x.ravel(), np.where(t > 0, t, t.max()))
            return found.reshape(len(x), -1, t.size)

        return self._in_time(of, lambda: self.equilibrium(x)[:, None], t, self._wrapped(x)[:, None])  # type: ignore[index]

    @_across_the_cut
    def probability(self, low: Array, high: Array, t: Array) -> Array:
        steady = partial(self._steadily, lambda cycle: cycle.bin_transform(low, high, 0.0))
        return self._in_time(self.line.probability, steady, t, low, high)

    def transform(self, x: Array, s: Any) -> Array | None:
        return self._over_turns(lambda shift: self.line.transform(self._wrapped(x) + shift, s))

    @_across_the_cut
    def bin_transform(self, low: Array, high: Array, s: float) -> Array | None:
        return self._over_turns(lambda shift: self.line.bin_transform(low + shift, high + shift, s))

    def fronts(self, x: Array) -> Masses:
        if not self.line.fronts(x).at.size:
            return Masses.none(x)
        shifts = self._shifts(self.settling_time())
        return Masses(*end_to_end(self.line.fronts(self._wrapped(x) + shift) for shift in shifts))

    def break_points(self, x: Array) -> Array:
        ages, weights = self.fronts(x)
        return np.append(
            super().break_points(x), ages[weights > _NEGLIGIBLE * weights.max(initial=0)]
        )

    def _steadily(self, of: Callable[[Propagator], Any]) -> Array:
        assert self.steady
        cycle = self.steady()
        return of(cycle) / cycle.bin_transform(ZERO, ZERO + self.period, 0.0)[0]  # type: ignore[index]

    def equilibrium(self, x: Array) -> Array | None:
        return self._steadily(lambda cycle: cycle.transform(x, 0.0)) if self.steady else None
