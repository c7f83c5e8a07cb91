"""A run-and-tumble particle with no reset rate, in time: the sum of its waves over the starts."""

import math
from bisect import bisect
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import inf, pi
from typing import Any

import numpy as np

from resetting.durations.base import integrated_decay
from resetting.model.propagator import Masses, Propagator
from resetting.numerics.arrays import ENDS, Array, OfArrays, as_rows
from resetting.numerics.chebyshev import gauss_rule
from resetting.numerics.panels import TooFineError
from resetting.numerics.special import special
from resetting.theory.engines.base import like
from resetting.theory.engines.tumbling import waves
from resetting.theory.engines.tumbling.slabs import Telegraph
from resetting.theory.engines.tumbling.waves import Wave

# Between two ends the waves cancel. After so many lifetimes of the slowest mode, or so many of the
# next one, the slowest is all that is followed.
_LAST_WAVES = 20.0
_SETTLED = 36.0
_MOST_REFLECTIONS = 2000
# Gauss' nodes for flights that span up to so many runs, or more. Normal starts need the most.
_SPANS = (1e-3, 2)
_NODES = (2, 16, 48)


class WavePropagator(Telegraph, Propagator):
    """The same equation in time. Its transforms are those of the slabs."""

    _times_at_once = 2  # since the fronts of each are breakpoints for all

    @cached_property
    def last_wave_time(self) -> float:
        if self.width == inf:
            return inf
        gap = self.motion.mixing_rate(pi / self.width) - self.decay_rate
        pace = max(gap / _SETTLED, self.decay_rate / _LAST_WAVES)
        return 2 * self.width / self.speed + 1 / pace  # lifetimes count from the first round trip

    @cached_property
    def waves(self) -> list[Wave]:
        reach = self.mean_run * waves.farthest(self.rate * self.last_wave_time)
        if reach > _MOST_REFLECTIONS * self.width:
            raise TooFineError(
                f"the particle crosses its range more than {_MOST_REFLECTIONS} times before "
                "it settles; raise motion.rate or reactivity, or ask only for means"
            )
        return list(waves.images(self.ends, (1 - self.taken).tolist(), reach))

    @cached_property
    def _mismatch(self) -> float:
        """By how much the waves differ from the slowest mode, some time before it takes over."""
        times = self.last_wave_time * np.array([12 / 13, 1])
        before, after = self._density(np.array(self.start), times)
        return min(abs(after / before * math.exp(self.decay_rate * np.ptp(times)) - 1), 1.0)

    def fading(self, t: Array) -> Array:
        """The slowest mode's decay since the waves were last summed."""
        if not (t > self.last_wave_time).any():
            return np.ones(t.shape)
        late = np.maximum(t - self.last_wave_time, 0)
        decay = np.exp(-self.decay_rate * np.nan_to_num(late))
        return self.accuracy.perturb(decay, (late > 0) * self._mismatch)

    def flight(self, wave: Wave, x: Any, start: Any) -> Any:
        """Of that wave to x, in units of 1/γ."""
        return wave.direction * (x - wave.mirror * start - wave.offset) / self.mean_run

    def _start_at(self, wave: Wave, x: Array, flight: Array) -> Array:
        return wave.mirror * (x - wave.offset - wave.direction * flight * self.mean_run)

    def quantity(self, kernel: Any, wave: Wave, x: Array, t: Array) -> Array:
        """`spread` or `passing` of a wave at x, averaged over the starts. t is in units of 1/γ."""
        if self.is_spread:
            return self._over_flights(kernel, wave, self.region.pdf, t, x) * self.mean_run
        flight = self.flight(wave, x, self.start)
        # At the start itself both first waves begin, and each counts half.
        is_twice = (flight == 0) & (kernel is waves.spread) & (not wave.reflections)
        return kernel(wave.series, flight, t) * np.where(is_twice, 0.5, 1)

    def _over_flights(
        self, kernel: Any, wave: Wave, weight: OfArrays, t: Array, *places: Array
    ) -> Array:
        """∫ kernel × weight, of the starts from which each flight leads to those places."""
        t, *at = np.broadcast_arrays(t, *places)
        total = np.zeros(t.shape)
        cuts = np.sort([self.flight(wave, x, y) for x in at for y in self.start_edges], axis=0)
        for first, last in pairwise(cuts.clip(0, waves.farthest(t))):
            rows = last > first
            span = np.max(last - first, initial=0) if self.region.law.jumps.size else inf
            flights, weights = gauss_rule(first[rows], last[rows], _NODES[bisect(_SPANS, span)])
            if self.is_spread:
                weights *= weight(*(self._start_at(wave, x[rows, None], flights) for x in at))
            total[rows] += np.sum(kernel(wave.series, flights, t[rows, None]) * weights, axis=-1)
        if self.is_spread:  # the fronts too have a density
            front = wave.series[0] * np.exp(-t) / 2 * (t >= cuts[0]) * (t < cuts[-1])
            total += front * weight(*(self._start_at(wave, x, t) for x in at))
        return total

    def _density(self, x: Array, t: Array) -> Array:
        until = self.rate * np.minimum(t, self.last_wave_time)
        parts = (self.quantity(waves.spread, wave, x, until) for wave in self._under_way(until))
        return np.asarray(sum(parts)) / self.mean_run

    def _under_way(self, until: Array) -> Iterator[Wave]:
        reach = self.mean_run * until.max(initial=0)
        return (
            w for w in self.waves if w.reflections < 2 or (w.reflections - 1) * self.width <= reach
        )

    def density(self, x: Array, t: Array) -> Array:
        """Without the point masses."""
        found = self._density(x, t) * self.fading(t)
        return np.where(self.region.holds(x), np.maximum(found, 0), 0.0)

    def _fronts(self, like: Array) -> Wave:
        """The waves that bring a point mass, along a first axis. Each `series` is its size."""
        found = [w._replace(series=w.series[0] / 2) for w in self.waves if w.series[0]]
        columns = np.array([] if self.is_spread else found).T
        return Wave(*columns.reshape(len(Wave._fields), -1, *[1] * np.ndim(like)))

    def masses(self, t: Array) -> Masses:
        """Those that have not tumbled. At an end, a particle has just been sent back."""
        wave = self._fronts(t)
        x = wave.mirror * self.start + wave.offset + wave.direction * self.speed * t
        is_there = self.region.holds(x) & (x != np.where(wave.direction < 0, *self.ends))
        return Masses(x, wave.series * np.exp(-self.rate * t) * is_there)

    def fronts(self, x: Array) -> Masses:
        wave = self._fronts(x)
        flights = self.flight(wave, x, self.start)
        shares = np.heaviside(flights, np.where(wave.reflections, 1, 0.5)) * self.region.holds(x)
        weights = wave.series * shares * np.exp(-abs(flights)) / self.speed
        return Masses(abs(flights) / self.rate, weights)

    def probability(self, low: Array, high: Array, t: Array) -> Array:
        """Each wave's spread in its time of flight, times the chance of a start that suits it."""
        if np.all(t == inf):
            return self.tiny_rate * self.bin_transform(low, high, 0.0)

        def suited(*edges: Array) -> Array:
            return self.region.probability(*np.sort(edges, axis=0))

        total = sum(w * ((low <= at) & (at < high)) for at, w in zip(*self.masses(t), strict=True))
        edges = low.clip(*self.ends), high.clip(*self.ends)
        until = self.rate * np.minimum(t, self.last_wave_time)
        under_way = self._under_way(until)
        inside = sum(self._over_flights(waves.spread, w, suited, until, *edges) for w in under_way)
        return np.maximum(inside, 0) * self.fading(t) + total

    def folded(self, x: Array) -> Array:
        """Where a straight run to x gets, if the ends send it back."""
        low, high = self.ends
        if (width := high - low) < inf:
            return high - abs((x - low) % (2 * width) - width)
        return 2 * x.clip(low, high) - x

    def landmarks_at(self, t: Array) -> Array:
        """The fronts that have not died out."""
        runs = self.speed * t[self.rate * t < waves.NEGLIGIBLE]
        return self.folded(np.add.outer(self.start_edges, [runs, -runs]).ravel())

    def mean_square(self, point: float, t: Array, *guides: Any) -> Array:
        """Without walls it is 2 v² ∫ (t − u) e^(−2γu) du, from the velocity's autocorrelation."""
        at_first = self.region.law.mean_square(point)
        if np.isfinite(self.ends).any():
            return np.where(t > 0, super().mean_square(point, t, *guides), at_first)
        decay = 2 * self.rate
        spread = t * integrated_decay(decay, t) - special.gammainc(2, decay * t) / decay**2
        return 2 * self.speed**2 * spread + at_first

    def rough_times(self, x: Array, most_reflections: int) -> Array:
        """When the fronts from each edge of the starts reach x, and when the waves end."""
        early = [w for w in self.waves if w.reflections < most_reflections or w.series[0] > 1e-9]
        flights = np.array([self.flight(w, x, y) for w in early for y in self.start_edges])
        arrivals = flights[(flights > 0) & (flights < waves.NEGLIGIBLE)] / self.rate
        times = np.append(arrivals, self.last_wave_time)
        return times[times < inf]

    def break_points(self, x: Array) -> Array:
        x = np.extract(abs(x) < 1e100, x)
        return np.append(self.rough_times(x, 3), 1 / self.rate)

    def arrival(self, x: Array) -> float:
        flight = abs(x - self.start).max() / self.speed
        return flight * (1 + self.rate * flight)

    def transform(self, x: Array, s: Any) -> Array:
        """Past the starts, and with no reset rate, an open side has one wave: e^(−λ d)."""
        rates = np.ravel(s)
        places = x.ravel()
        is_one_wave = np.isinf(self.ends) & (not self.reset_rate)
        near = places.clip(*np.where(is_one_wave, self.start_edges[ENDS], self.ends))
        fallen = like(rates, np.exp(-np.outer(self.decay(rates), abs(places - near))))
        found = self.solve(rates, near).density.T * fallen
        return np.where(self.region.holds(x), found.reshape(np.broadcast(x, s).shape), 0.0)

    def log_transform(self, x: float, s: Array) -> Array | None:
        """Towards an open end it is one wave, which falls as e^(−λ d): see `waves`."""
        if self.is_spread or math.isfinite(self.ends[int(x > self.start)]):
            return None
        at_start = self.solve(s, [self.start]).density[0]
        return np.log(at_start + 0j) - self.decay(s) * abs(x - self.start)

    def bin_transform(self, low: Array, high: Array, s: float) -> Array:
        edges = as_rows(low, high)
        is_near = abs(edges) < 1e100
        found = self.solve(np.array([s]), edges[is_near])
        below = found.survival[0] * (edges > 0)
        below[is_near] = found.below[:, 0]
        return below[1] - below[0]

    def equilibrium(self, x: Array) -> Array | None:
        is_closed = self.width < inf and not self.targets.size and not self.reset_rate
        return self.region.holds(x) / self.width if is_closed else None
