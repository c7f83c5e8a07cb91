"""Inverse Laplace transforms of positive functions, with relative accuracy in their tails.

The singularities must lie on the real axis, at or left of `shift`. Each function and time takes a
hyperbola that crosses the axis near the saddle of e^(st) F(s), where the integrand is hardly
larger than the result. The hyperbolas come from one fixed family, so they are shared.
"""

import math
from collections.abc import Callable
from itertools import pairwise, starmap
from math import inf, pi
from typing import TypeAlias

import numpy as np

from resetting.numerics.arrays import Array, ArrayFunction, ArrayPair, Interval

# From s and the mask of the values needed, to F by function and s, and its relative error by s.
Transforms: TypeAlias = Callable[[Array, Array], ArrayPair]

# A strong drift's transform decays only within 45° of the vertical, so the arms lean by half that.
_LEAN = pi / 8
_SIZE = 0.7
_STEP = 0.055
# Nodes are added in blocks, since each call of a transform has a cost of its own.
_BLOCKS = (0, 50, 100, 130, 160)
_U = _STEP * np.arange(_BLOCKS[-1])
# For a size of 1: s − apex, and the trapezoid rule's weights.
_PATH = math.sin(_LEAN) - np.sin(_LEAN - 1j * _U)
_WEIGHTS = _STEP / pi * np.cos(_LEAN - 1j * _U) / np.where(_U > 0, 1, 2)
_RATIO = 1.6
_PROBE_RATIO = 1.09
# A crossing right of the saddle converges faster, and may cost a factor of e^SLACK.
_SLACK = 2.5
# In units of a contour's first term.
_LARGEST_SUM = 1e3
# The phase of a function is followed along a contour in these steps, out to 1e7 times its size.
_PHASE_STEP = 0.2
_PHASE_POINTS = 80
# Values below e^UNDERFLOW are only bounded, since their transforms underflow.
UNDERFLOW = -320.0


class Inversion:
    """Of `len(guides)` functions, for times from `first` to `last`.

    Each follows the contours of its guide: itself, or for one that changes sign a positive one.
    A narrow saddle, as a strong drift gives, needs contours that are `finer` by some factor.
    """

    def __init__(
        self,
        transforms: Transforms,
        guides: Array,
        shift: float,
        span: Interval,
        finer: int,
    ) -> None:
        first, last = span
        ratio = _RATIO ** (1 / finer)
        self._order = 2.0 if finer == 1 else 1.5
        self._shift = shift
        low = math.log(1 / last, ratio)
        high = math.log(400 * finer**2 / first, ratio)
        numbers = np.arange(math.floor(low), high + 1)
        self._gaps = ratio**numbers
        # Of those that suit a time it takes the rightmost even one, so that few are needed.
        self._merits = np.arange(numbers.size) + numbers.size * (numbers % 2 == 0)
        self._sizes = self._gaps * _SIZE / finer
        needed = np.ones((guides.size, numbers.size), bool)
        on_axis, cut_error = transforms(shift + self._gaps, needed)
        usable = (on_axis.real > 1e-295) & ~np.isnan(cut_error)
        self._logs = np.log(np.where(usable, on_axis.real, inf))[guides]
        step = _PROBE_RATIO ** (1 / finer)
        probes = first * step ** np.arange(math.log(last / first, step) + 1)
        # A time takes the contours of the nearest probe.
        self._between_probes = probes[:-1] * math.sqrt(step)
        self._choice = np.array([self._choose(logs, probes) for logs in self._logs])
        self._terms = np.zeros((*needed.shape, _U.size), complex)
        self._cut_error = np.zeros(numbers.size)
        self._used = np.zeros(numbers.size, int)
        self._follow(transforms, probes)

    def _choose(self, logs: Array, probes: Array) -> Array:
        """The contour for each time; −1 where Chernoff's bound says that the value underflows."""
        bound = np.outer(probes, self._shift + self._gaps) + logs
        least = bound.min(axis=1, keepdims=True)
        best = np.argmax(self._merits * (bound <= least + _SLACK), axis=1)
        size = least[:, 0] - np.log(np.minimum(probes, 1))
        return np.where((size > UNDERFLOW) & (size < inf), best, -1)

    def _follow(self, transforms: Transforms, probes: Array) -> None:
        """Adds nodes to each contour until the terms of all its functions have died out."""
        earliest = np.full(self._logs.shape, inf)
        rows, columns = np.nonzero(self._choice >= 0)
        np.minimum.at(earliest, (rows, self._choice[rows, columns]), probes[columns] / _PROBE_RATIO)
        going = earliest < inf
        for block in starmap(slice, pairwise(_BLOCKS)):
            if not (live := np.flatnonzero(going.any(axis=0))).size:
                break
            sizes = self._sizes[live, None]
            s = self._shift + self._gaps[live, None] + sizes * _PATH[block]
            values, cut_error = transforms(s.ravel(), going[:, live].repeat(s.shape[1], axis=1))
            terms = values.reshape(-1, *s.shape) * sizes * _WEIGHTS[block]
            self._terms[:, live, block] = np.where(going[:, live, None], terms, 0)
            np.fmax.at(self._cut_error, live, cut_error.reshape(s.shape).max(axis=1))
            self._used[live] = block.stop
            decay = np.exp(_PATH[block.stop - 1].real * sizes[:, 0] * earliest[:, live])
            left = abs(terms[..., -1]) * decay
            going[:, live] &= left > 1e-17 * abs(self._terms[:, live, 0])

    def __call__(self, t: Array) -> ArrayPair:
        """ln f and its error, by function and time."""
        choice = self._choice[:, self._between_probes.searchsorted(t)]
        logs = np.full(choice.shape, UNDERFLOW)
        errors = np.ones(choice.shape)
        for contour in np.unique(choice[choice >= 0]):
            chosen = choice == contour
            rows = chosen.any(axis=1)
            columns = chosen.any(axis=0)
            times = t[columns]
            gap = self._gaps[contour]
            used = self._used[contour]
            cells = np.ix_(rows, columns)
            # Scaled and trimmed, since products that underflow are slow.
            terms = self._terms[rows, contour, :used]
            unit = abs(terms[:, :1])
            terms = np.where(abs(terms) > 1e-100 * unit, terms / unit, 0)
            exponents = np.outer(_PATH[:used] * self._sizes[contour], times + 0j)
            sizes = abs(terms)
            matters = exponents.real > -45 - np.log(sizes.max(axis=0))[:, None]
            waves = np.exp(exponents, out=np.zeros_like(exponents), where=matters)
            value = (terms @ waves).real
            size = sizes @ abs(waves)
            # The rule converges geometrically, so halving its step squares the error. Across a
            # narrow saddle it sets in later.
            halved = (value - 2 * (terms[:, ::2] @ waves[::2]).real) / size
            rounding = 2e-16 * (10 + abs(self._logs[rows, contour, None]) + gap * times)
            error = size * (rounding + self._cut_error[contour] + abs(halved) ** self._order)
            error += abs(terms[:, -1:] * waves[-1])
            # A sum that has not converged is bounded by the size of the integrand on the axis.
            error = np.fmin(error, _LARGEST_SUM)
            value = np.where(error < _LARGEST_SUM, np.maximum(value, error), error)
            found = np.log(value) + np.log(unit) + (self._shift + gap) * times
            chosen[cells] = keep = chosen[cells] & np.isfinite(found)
            logs[chosen] = found[keep]
            errors[chosen] = (error / value)[keep]
        return logs, errors


def has_no_zero_beyond(function: ArrayFunction, shift: float, last: float, finer: int) -> bool:
    """To the right of every contour for times up to `last`, by the argument principle.

    The function must be analytic there, real on the axis, and tend to a positive number.
    """
    gap = 1 / (3 * last)
    path = math.sin(_LEAN) - np.sin(_LEAN - 1j * _PHASE_STEP * np.arange(_PHASE_POINTS))
    values = function(shift + gap * (1 + _SIZE / finer * path))
    phases = np.unwrap(np.angle(values))
    is_followed = abs(np.diff(np.log(abs(values)) + 1j * phases)).max() < 1
    return bool(is_followed and values[0].real > 0 and abs(phases[-1]) < 0.1)
