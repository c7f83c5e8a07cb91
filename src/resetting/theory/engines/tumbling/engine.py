"""The engine of a run-and-tumble particle within one region between targets."""

import math
from functools import cached_property, lru_cache
from math import inf

import numpy as np

from resetting.durations.base import PointMasses, merged_masses
from resetting.errors import InputError
from resetting.numerics.arrays import Array, Interval, as_rows
from resetting.numerics.distribution import Distribution
from resetting.numerics.groups import in_groups
from resetting.numerics.measure import Measure
from resetting.numerics.panels import Piecewise, TooFineError, TooLargeError, mesh, tabulate
from resetting.theory.engines.base import (
    MANY_RESETS,
    Engine,
    EngineExitTime,
    Exits,
    Features,
    NoExit,
)
from resetting.theory.engines.tumbling import waves
from resetting.theory.engines.tumbling.propagator import WavePropagator
from resetting.theory.estimate import NEGLIGIBLE

# Where the starts have a density, its far tails are left out.
_BEYOND_THE_STARTS = 1e-10
# The fronts of later waves are too smooth to matter.
_ROUGH_FRONTS = 8
# After so many lifetimes of the slowest mode the waves are tabulated, to smooth their rounding.
_TABULATED = 2.0
# So many mean runs away, a rate has its form for large x.
_FAR = 1e50
_NOT_IN_TIME = (
    "with run_and_tumble, a reset rate that depends on x cannot go with a refractory period that "
    "depends on the phase in other ways than by coupling, and with a rate like 1/x² only the mean "
    "is known; use resetting.simulate"
)
_TOO_RARE = (
    "the particle tumbles or is absorbed too seldom for its waves to be summed in time; raise "
    "motion.rate or reactivity, or ask for the mean under exponential resets"
)


class TumblingEngine(Engine):
    def __init__(self, line: WavePropagator) -> None:
        self.line = self.propagator = line
        self.edge = line.edge
        rate = line.reset_rate
        negligible = _BEYOND_THE_STARTS if line.is_spread else NEGLIGIBLE
        is_exact = not (rate or line.is_spread)
        self.features = Features(rate, is_exact, negligible=negligible, has_time_domain=not rate)
        self.exit_time = _TumblingTime(self) if line.targets.size or rate else NoExit()
        self._to_targets = line.region.to_targets

    def laplace(self, s: Array) -> Exits:
        """Values of s of like size share their slabs."""
        sizes = np.log(abs(s) + self.line.tiny_rate) // math.log(1e3)
        hits, resets, survival, *_, error = in_groups(lambda some: self.line.solve(s[some]), sizes)
        return Exits(self._to_targets @ hits, resets, survival, error)

    def transform_with_trip(self, s: Array, decay: Array) -> Array | None:
        """By Green's identity, since G̃″ = c (s G̃ − δ) with c = (s + 2γ)/v²."""
        line = self.line
        if not self.features.is_exact:
            return None
        is_finite = np.isfinite(line.ends)
        ends = np.compress(is_finite, line.ends)
        found = line.solve(s, [line.start, *ends])
        c = (s + 2 * line.rate) / line.speed**2
        at_ends = decay * found.density[1:] - c * found.hits[is_finite]
        at_ends *= np.exp(-np.outer(abs(ends - line.start), decay))
        return (c - 2 * decay * found.density[0] + at_ends.sum(axis=0)) / (c * s - decay**2)

    @cached_property
    def _incoming(self) -> list[tuple[int, waves.Wave]]:
        """What each wave brings into a target, with the number of that end."""
        line = self.line
        pairs = [(int(wave.direction > 0), wave) for wave in line.waves]
        return [
            (end, wave._replace(series=waves.absorbed(wave.series, line.taken[end])))
            for end, wave in pairs
            if line.absorption[end]
        ]

    def _summed(self, t: Array) -> Array:
        line = self.line
        total = np.zeros((2, *t.shape))
        for end, wave in self._incoming:
            total[end] += line.quantity(
                waves.passing, wave, np.array(line.ends[end]), line.rate * t
            )
        return line.rate * total

    @cached_property
    def _table(self) -> Piecewise:
        return tabulate(
            self._summed, mesh(self.time_scales, self.line.last_wave_time), 1e-12, 1e-15
        )

    def flux(self, t: Array) -> Array:
        if self.line.reset_rate:
            raise TooLargeError(_NOT_IN_TIME)
        until = np.minimum(t, self.line.last_wave_time)
        if self.decay_rate and (is_late := until > _TABULATED / self.decay_rate).any():
            found = np.where(is_late, self._table(until), self._summed(np.where(is_late, 0, until)))
        else:
            found = self._summed(until)
        hits = np.tensordot(self._to_targets, np.maximum(found, 0), 1) * self.line.fading(t)
        return as_rows(*hits, np.zeros_like(until))

    def arrivals(self, target: int) -> Measure:
        """Of the particles that have neither tumbled nor been reset."""
        line = self.line
        found = []
        for end, wave in [] if line.is_spread or target < 0 else self._incoming:
            if wave.series[0] and self._to_targets[target, end]:
                flight = line.flight(wave, line.ends[end], line.start)
                mass = wave.series[0] / 2 * math.exp(-flight - self._resets_on(flight, wave))
                found.append((flight / line.rate, mass))
        times, masses = np.reshape(found, (-1, 2)).T
        matters = masses > 1e-18 * (masses.size > 2)
        return Measure(times[matters], masses[matters])

    def _resets_on(self, flight: float, wave: waves.Wave) -> float:
        """∫ r dt along the way of a wave's front."""
        line = self.line
        if not (line.reset_rate and flight):
            return 0.0
        velocity = wave.direction * wave.mirror * line.speed
        times = np.linspace(0, flight / line.rate, 9)
        return tabulate(
            lambda t: line.reset_rate(line.folded(line.start + velocity * t)), times, 1e-12, 1e-15
        ).mass

    @cached_property
    def jumps(self) -> Array:
        return self.line.rough_times(self.line.targets, _ROUGH_FRONTS)

    @cached_property
    def time_scales(self) -> Array:
        """Times that bracket the features of the exits."""
        line = self.line
        flight = min(abs(line.targets - line.start), default=0.0) / line.speed
        diffusion = line.rate * flight**2 * np.array([1e-3, 1e-2, 0.1, 1])
        late = self.decay_rate and _TABULATED / self.decay_rate
        breakpoints = np.r_[self.jumps, flight + diffusion, flight, flight + 1 / line.rate, late]
        return breakpoints[breakpoints > 0]


class _TumblingTime(EngineExitTime):
    @lru_cache  # noqa: B019 (as many engines are kept anyway)
    def point_masses(self) -> PointMasses:
        engine = self.engine
        targets = range(0 if engine.line.reset_rate else len(engine._to_targets))
        atoms = sum(map(engine.arrivals, targets), Measure())
        return merged_masses(zip(atoms.times.tolist(), atoms.masses.tolist(), strict=True))

    @cached_property
    def _integrated(self) -> Distribution:
        try:
            return super()._integrated
        except TooFineError:
            raise
        except InputError:
            raise TooLargeError(_TOO_RARE) from None

    @cached_property
    def support(self) -> Interval:
        line = self.engine.line
        distances = abs(np.subtract.outer(line.targets, line.start_edges))
        return 0.0 if line.reset_rate else float(distances.min()) / line.speed, inf

    @cached_property
    def tail_index(self) -> float:
        """Far out it diffuses with D = v²/2γ. A rate κD/x² gives the index (1 + √(1 + 4κ))/4."""
        line = self.engine.line
        far = _FAR * line.mean_run * np.sign([x for x in line.ends if math.isinf(x)])
        further = np.linspace(1, 2, 50)
        rates = np.mean(line.reset_rate(np.outer(far, further)) * further**2, axis=1)
        strength = 2 * rates.min(initial=inf) / line.rate * _FAR**2
        if strength > MANY_RESETS:
            return inf
        return round((1 + math.sqrt(1 + 4 * strength)) / 4, 9)

    def jumps(self) -> Array:
        # The density often begins or ends at a point mass.
        return np.append(self.engine.jumps, list(self.point_masses()))

    scales = EngineExitTime.break_points
