"""The time of an exit as a function of a uniform number, in pieces that follow both its tails."""

from typing import NamedTuple

import numpy as np

from resetting.numerics.arrays import Array
from resetting.simulate.walking.drift_steps import DriftStep
from resetting.simulate.walking.intervals import ExitTime
from resetting.simulate.walking.kernels import OCTAVES, PIECES, TERMS

# The distribution is computed at this many times in each e-fold, and at least at so many in all.
_TIMES_AN_E_FOLD = 48
_LEAST_TIMES = 400
# A tail is followed until it is only this many times the noise of its sum.
_ABOVE_NOISE = 30
_ROUNDING = 1e-15

_NODES = -np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T


def _tail_probabilities(shares: Array) -> Array:
    """By piece, at these points in [−1, 1]. Each octave below ½ has two pieces."""
    octave, half = np.divmod(np.arange(PIECES)[:, None], 2)
    return 2.0 ** (octave - OCTAVES - 1) * (1 + (half + (shares + 1) / 2) / 2)


_AT_NODES = _tail_probabilities(_NODES)
_ODDS = np.log(_AT_NODES / (1 - _AT_NODES))
# The error of such a polynomial is largest at the ends and in the middle.
_PROBES = np.array([-1.0, 0.0, 1.0])
_AT_PROBES = _tail_probabilities(_PROBES)
_PROBE_ODDS = np.log(_AT_PROBES / (1 - _AT_PROBES))


class Quantiles(NamedTuple):
    """`error` is the largest in the probability of this exit by any time."""

    table: Array  # by tail, piece and power
    error: float


def quantiles(way_out: ExitTime | DriftStep, earliest: float, latest: float) -> Quantiles:
    """The exit has all but no chance before `earliest` or after `latest`."""
    span = np.log(latest / earliest)
    log_t = np.log(earliest) + np.linspace(0, span, max(int(_TIMES_AN_E_FOLD * span), _LEAST_TIMES))
    t = np.exp(log_t)
    later, density = way_out.later_than(t)
    earlier = way_out.chance - later
    noise = max(abs(earlier[0]), abs(later[-1]), _ROUNDING * way_out.chance)
    is_clear = (np.minimum(earlier, later) > _ABOVE_NOISE * noise) & (density > 0)
    middle = int(np.argmin(np.abs(earlier - later)))
    unclear = np.concatenate([[-1], np.flatnonzero(~is_clear), [t.size]])
    kept = slice(unclear[unclear <= middle].max() + 1, unclear[unclear >= middle].min())
    if t[kept].size < 2:  # the exit is so rare that all of it is noise
        table = np.zeros((2, PIECES, TERMS))
        table[..., 0] = t[middle]
        return Quantiles(table, way_out.chance)
    left_out = max(earlier[kept][0], later[kept][-1])
    odds = np.log(earlier[kept] / later[kept])
    slopes = 1 / (t * density * (1 / earlier + 1 / later))[kept]

    def time_at(wanted: Array) -> Array:
        return np.exp(_hermite(odds, log_t[kept], slopes, np.array([wanted, -wanted])))

    table = time_at(_ODDS) @ _TO_POWERS
    tabulated = table @ np.vander(_PROBES, TERMS, increasing=True).T
    exact = time_at(_PROBE_ODDS)
    misfit = np.abs(tabulated - exact) * np.interp(exact, t, density)
    return Quantiles(table, float(max(left_out, misfit.max())))


def _hermite(x: Array, y: Array, slopes: Array, at: Array) -> Array:
    """The cubic through each pair of points, with their slopes. It is constant beyond them."""
    at = np.clip(at, x[0], x[-1])
    left = np.searchsorted(x[1:-1], at)
    width = np.diff(x)[left]
    rise = np.diff(y)[left]
    share = (at - x[left]) / width
    first = slopes[left] * width - rise
    second = slopes[left + 1] * width - rise
    return y[left] + share * (rise + (1 - share) * (first * (1 - share) - second * share))
