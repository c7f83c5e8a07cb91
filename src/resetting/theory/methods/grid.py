"""Survival for measured times, on an even grid.

Their distribution has a jump at every run, which would cost the general solver a panel each. Here
every duration is split between its two neighbouring nodes, keeping its weight and its mean, and
the sum over pathways is a geometric series in Fourier space. The first attempt is kept exact.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from resetting.measured.assumptions import resolution_of
from resetting.measured.empirical import Empirical
from resetting.model.laws import Law
from resetting.model.refractory.base import Refractory
from resetting.numerics.arrays import Array, ArrayFunction, sums_to
from resetting.numerics.panels import mesh, tabulate
from resetting.theory.estimate import MEASURED_TOLERANCE, Estimate
from resetting.theory.methods.query import JUST_AFTER, bands

# Grids are tried in turn, until two in a row agree.
_NODES = (2**13, 2**14, 2**17, 2**20)
_MOST_LATTICE_NODES = 2**17
# Times within this factor of each other share a grid.
_BAND = 16
# The transform is periodic, so what wraps around is damped by e^-DAMPING.
_PADDING = 4
_DAMPING = 30
# The absolute error of the transforms, once the damping is undone.
_ROUNDING = 1e-11
_GOLDEN = (5**0.5 - 1) / 2


def completed(first: "MeasuredPathways", runs: "MeasuredPathways", t: Array) -> Estimate:
    """The probability of a hit by t. After the `first` attempt, all are like `runs`."""
    once = first.completed(t * JUST_AFTER)
    later, error = np.zeros((2, t.size))
    for rows in bands(t, _BAND):
        later[rows] = inf
        for nodes in _NODES:
            finer = runs.completed_later(t[rows], nodes, first)
            later[rows], error[rows] = finer, abs(finer - later[rows])
            allowed = MEASURED_TOLERANCE / 100 * (1 - once - later) + _ROUNDING
            if not (rows := rows[(error > allowed)[rows]]).size:
                break
    return Estimate(np.clip(once + later, 0, 1), error + _ROUNDING)


@dataclass
class MeasuredPathways:
    hit: Empirical
    clock: Law
    delay: Refractory

    @cached_property
    def _sums(self) -> Array:
        """Over the runs up to each: the completed weight, that times its time, the time spent."""
        times = self.hit.times
        hits = self.hit.completing * self.clock.at_least(times)
        spent = self.hit.weights * _mean_up_to(self.clock, times[-1])(times)
        return sums_to([hits, hits * times, spent])

    def _sums_by(self, t: Array) -> Array:
        return self.hit.at(t, self._sums.T).T

    def completed(self, t: Array) -> Array:
        """The probability that the first attempt has succeeded by t."""
        return self._sums_by(t)[0]

    def _time_done(self, t: Array) -> Array:
        weight, moment, _ = self._sums_by(t)
        return t * weight - moment

    def _time_reset(self, t: Array) -> Array:
        """∫₀ᵗ P(the first attempt was reset or has failed): it is neither going nor done."""
        going = self._sums_by(t)[2] + self.hit.sf(t) * _mean_up_to(self.clock, t[-1])(t)
        return t - going - self._time_done(t)

    @cached_property
    def _lattice(self) -> float:
        """The step of which every duration is a multiple, or 0. The grid is then exact."""
        delay = self.delay.linear
        if not (delay and delay.is_fixed and self.clock.is_atom):
            return 0.0
        resets = np.append(self.hit.times, self.clock.support_start)
        durations = np.r_[self.hit.times, delay.stretch * resets, delay.law.support]
        return resolution_of(np.unique(durations[np.isfinite(durations)]))

    def completed_later(
        self, t: Array, nodes: int, first: "MeasuredPathways | None" = None
    ) -> Array:
        """The probability that a later attempt has succeeded by t, if the `first` is another."""
        if self.clock.support_start == inf and not self.hit.can_fail:
            return np.zeros(t.shape)
        delay = self.delay.linear
        last = t.max()
        step = last / (nodes - 2)
        if on_lattice := 0 < last < self._lattice * _MOST_LATTICE_NODES:
            step = self._lattice
            nodes = int(last / step) + 3
        grid = step * np.arange(nodes + 1)
        size = _PADDING * 2 ** math.ceil(math.log2(nodes))
        damping = np.exp(-_DAMPING * np.arange(nodes) / size)

        def on_nodes(integrated_cdf: Array) -> Array:
            return np.diff(np.diff(integrated_cdf) / step, prepend=0)

        def spectrum(masses: Array) -> Array:
            return np.fft.rfft(masses * damping, size)

        def cycle(runs: MeasuredPathways) -> Array:
            if not delay:
                return spectrum(runs._joint_lengths(on_nodes(runs._time_reset(grid)), step))
            resets = on_nodes(delay.stretch * runs._time_reset(grid / delay.stretch))
            draws = on_nodes(grid - _mean_up_to(delay.law, grid[-1])(grid))
            return spectrum(resets) * spectrum(draws)

        again = cycle(self)
        hits = spectrum(on_nodes(self._time_done(grid)))
        once = cycle(first) if first and first is not self else again
        done = np.cumsum(np.fft.irfft(hits * once / (1 - again))[:nodes] / damping)
        if on_lattice:
            return done[(t * (1 + 1e-9) / step).astype(int)]
        return np.interp(t, grid[:-1] + step / 2, done)

    def _joint_lengths(self, resets: Array, step: float) -> Array:
        """For a delay that depends on the reset time: by a lattice rule over both quantiles."""
        nodes = resets.size
        count = min(32 * nodes, 2**22)
        cumulative = np.maximum(resets, 0).cumsum()
        index = np.arange(count) + 0.5
        node = cumulative.searchsorted(index / count * cumulative[-1])
        reset_times = np.clip(node * step, step / 4, self.clock.support_end)
        lengths = np.zeros(nodes + 2)
        for weight, shift, law in self.delay.pieces(reset_times):
            delay = shift + law.isf(index * _GOLDEN % 1)
            whole, part = np.divmod(np.minimum(node + delay / step, nodes), 1)
            for later, share in enumerate((1 - part, part)):
                lengths += np.bincount(whole.astype(int) + later, weight * share, lengths.size)
        return lengths[:nodes] * cumulative[-1] / count


def _mean_up_to(law: Law, end: float) -> ArrayFunction:
    """t ↦ E min(T, t), for t ≤ end."""
    if law.is_atom:
        return lambda t: np.minimum(t, law.support_start)
    return tabulate(law.sf, mesh(law.break_points(), end), 1e-13, 1e-17, inf).primitive
