"""How a density decays at late times, which is also the leading singularity of its transform."""

import math
from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np

from resetting.numerics.arrays import Array, quiet
from resetting.numerics.measure import OfTime

# A formula is followed over these multiples of its median.
_TIMES = np.geomspace(1, 1e40, 533)
# Between these logarithms a density loses its digits to underflow. Only an exact one goes on.
_UNDERFLOW = -750, -640
# The terms of ln f = ln A − p ln t − λt + c₁/t + …, on this share of the latest time.
_WINDOW = np.geomspace(0.25, 1, 24)
_TERMS = np.array([_WINDOW**0, -np.log(_WINDOW), -_WINDOW, *(_WINDOW**-k for k in range(1, 5))]).T
# Rates and powers that are this close are the same.
_SAME = 1e-8


class Tail(NamedTuple):
    """f(t) → A t^−power e^(−rate t), so E e^(−sT) is finite for s > −rate.

    NaN stands for a power or an amplitude that does not exist, or is not known. A is kept as its
    logarithm, since that of a narrow distribution overflows.
    """

    rate: float
    power: float = nan
    log_amplitude: float = nan


# Bounded, or lighter than every exponential.
NO_TAIL = Tail(inf, inf)
# Heavier than every exponential, and lighter than every power.
STRETCHED = Tail(0.0, inf)


@quiet()
def leading(weights: Sequence[float], tails: Sequence[Tail]) -> Tail:
    """Of a mixture."""
    rates, powers, logs = np.transpose(tails)
    is_slowest = rates <= rates.min() * (1 + _SAME)
    power = powers[is_slowest].min()
    leads = is_slowest & ~(powers > power + _SAME)
    return Tail(rates.min(), power, np.logaddexp.reduce((logs + np.log(weights))[leads]))


@quiet()
def limit_of(logpdf: OfTime, median: float) -> Tail | None:
    """The limit of an exact formula, which must never be a table's continuation.

    None unless it has settled by the latest time at which the formula can be evaluated.
    """
    t = median * _TIMES
    logs = logpdf(t)
    is_early = logs > _UNDERFLOW[1]
    is_known = is_early | (np.isfinite(logs) & (logs < _UNDERFLOW[0]))
    last = t[is_known].max(initial=median)
    if logpdf(last) > -100 and logpdf(1.2 * last) == -inf:
        return NO_TAIL  # it stops, long before it could underflow
    late = np.geomspace(last * (median / last) ** 0.25, last, 9)
    rate = _limit(-np.diff(logpdf(late)) / np.diff(late))
    form = _form(logpdf, t[is_early].max(initial=median))
    if form and (last < t[-1] or rate is None or math.isclose(form.rate, rate, rel_tol=1e-6)):
        return form
    return None if rate is None else Tail(rate)


def _limit(rates: Array) -> float | None:
    """Of rates at times in a geometric sequence. A power of t changes by a constant factor."""
    steps = np.diff(rates)
    if abs(steps[-1]) < _SAME * rates[-1]:
        return float(rates[-1])
    if (steps > 0).all() and steps[-1] > 0.99 * steps[-2]:
        return inf
    aitken = rates[-1] - steps[-1] ** 2 / (steps[-1] - steps[-2])
    return 0.0 if (steps < 0).all() and aitken < 0.2 * rates[-1] else None


def _form(logpdf: OfTime, last: float) -> Tail | None:
    """If it makes no difference to leave out the last correction."""
    logs = logpdf(last * _WINDOW)
    best, other = (np.linalg.pinv(terms)[:3] @ logs for terms in (_TERMS, _TERMS[:, :-1]))
    if not abs(best - other).max() < 1e-5:
        return None
    level, power, exponent = best.tolist()
    return Tail(
        exponent / last * (exponent > 1e-5), round(power, 8) + 0.0, level + power * math.log(last)
    )
