"""The time of an exit: its distribution, and its quantiles in pieces that follow both tails."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from resetting.numerics.arrays import EMPTY, Array
from resetting.simulate.walking.kernels import LIFETIMES, OCTAVES, TABLE, TERMS

# The distribution is computed at this many times in each e-fold, and at least at so many in all.
_TIMES_AN_E_FOLD = 48
_LEAST_TIMES = 400
# A tail is followed until it is only this many times the noise of its sum.
_ABOVE_NOISE = 30
_ROUNDING = 1e-15

# A piece's polynomial passes through the nodes. Its error is largest at the probes.
_NODES = chebyshev.chebpts1(TERMS)
_PROBES = [-1, 0, 1]
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T
_AT_PROBES = np.vander(_PROBES, TERMS, increasing=True).T
# The probability of a tail, by piece and point. Each octave below ½ has two pieces.
_TAILS = np.kron(2.0 ** np.c_[-OCTAVES - 1 : -1], (np.c_[[5, 7]] + np.append(_NODES, _PROBES)) / 4)
_LOG_ODDS = np.multiply.outer([1, -1], np.log(_TAILS / (1 - _TAILS)))


@dataclass(eq=False)
class ExitTime:
    """P(an exit comes after t) = Re Σ weights e^(−rates (t − origin)). At t = 0 that is `chance`.

    It all but never comes before `earliest` or after `latest`. One without terms takes no time.
    """

    chance: float
    weights: Array
    rates: Array
    earliest: float = 0.0
    latest: float = 0.0
    origin: float = 0.0

    @classmethod
    def at_once(cls, chance: float) -> "ExitTime":
        return cls(chance, EMPTY, EMPTY)

    @cached_property
    def tabulated(self) -> tuple[Array, float]:
        """Its quantiles by tail, piece and power, and the largest error in its distribution."""
        chance = self.chance
        earliest = self.earliest
        table = np.zeros(TABLE)
        if not (chance and self.latest):
            return table, 0.0
        span = np.log(self.latest / earliest)
        count = max(int(_TIMES_AN_E_FOLD * span), _LEAST_TIMES)
        log_t = np.log(earliest) + np.linspace(0, span, count)
        t = np.exp(log_t)
        alive = self.rates.real * earliest < LIFETIMES
        weights = self.weights[alive]
        rates = self.rates[alive]
        terms = np.exp(-np.minimum(np.outer(t - self.origin, rates), 2 * LIFETIMES))
        later = (terms @ weights).real
        density = (terms @ (weights * rates)).real
        earlier = chance - later

        noise = max(abs(earlier[0]), abs(later[-1]), _ROUNDING * chance)
        is_clear = (np.minimum(earlier, later) > _ABOVE_NOISE * noise) & (density > 0)
        middle = abs(earlier - later).argmin()
        # The run of clear times around the median.
        run = np.cumsum(~is_clear)
        kept = is_clear & is_clear[middle] & (run == run[middle])
        if kept.sum() < 2:  # the exit is so rare that all of it is noise
            table[..., 0] = t[middle]
            return table, chance

        earlier = earlier[kept]
        later = later[kept]
        slopes = 1 / ((t * density)[kept] * (1 / earlier + 1 / later))
        times = np.exp(_hermite(np.log(earlier / later), log_t[kept], slopes, _LOG_ODDS))
        table = times[..., :TERMS] @ _TO_POWERS
        exact = times[..., TERMS:]
        misfit = abs(table @ _AT_PROBES - exact) * np.interp(exact, t, density)
        return table, max(earlier[0], later[-1], misfit.max())


def _hermite(x: Array, y: Array, slopes: Array, at: Array) -> Array:
    """The cubic through each pair of points, with their slopes. It is constant beyond them.

    SciPy's would refuse two x that rounding has made equal.
    """
    left = x[1:-1].searchsorted(at)
    width = np.diff(x)[left]
    rise = np.diff(y)[left]
    share = np.clip((at - x[left]) / width, 0, 1)
    first = slopes[left] * width - rise
    second = slopes[left + 1] * width - rise
    return y[left] + share * (rise + (1 - share) * (first * (1 - share) - second * share))
