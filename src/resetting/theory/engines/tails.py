"""The amplitude of a tail whose rate and form an engine has declared."""

import math
from math import nan

import numpy as np

from resetting.durations.tail import Tail
from resetting.numerics.arrays import ArrayFunction

# A pole is approached to these relative distances, until no other singularity bends the curve.
_GAPS = (1e-5, 1e-7, 1e-9)
_STRAIGHT = 2e-4
# An exponential is followed for so many e-foldings. A power law is followed for so many decades
# of time, or of its own fall. Where paths escape it sinks into the rounding, so fewer are tried.
_E_FOLDINGS = 200
_DECADES = np.r_[20, 12:2:-0.5]
_DECADES_OF_FALL = 80
_WINDOW = np.geomspace(0.25, 1, 12)
# Well within the tolerance, since rounding can make two fits agree better than either is.
_SETTLED = 2e-7


def at_a_pole(transform: ArrayFunction, rate: float) -> Tail | None:
    """A t^(m−1) e^(−λt) has the transform A (m − 1)! / (s + λ)ᵐ. None if it has no pole there.

    Its power −1/m is a line, whose slope does not feel an error of λ. The order m is taken from
    close by, since two poles that lie close together look like a double one from afar.
    """
    steps = np.arange(1, 4)
    near, further = transform(rate * (_GAPS[-1] * steps[:2] - 1))
    if not (order := np.rint(np.log2(near / further))) >= 1:
        return None
    for gap in rate * np.array(_GAPS):
        bend, slope, _ = np.polyfit(steps, transform(gap * steps - rate) ** (-1 / order), 2)
        if abs(bend) < _STRAIGHT * slope:
            return Tail(rate, 1 - order, order * math.log(gap / slope) - math.lgamma(order))
    return None


def of_known_form(density: ArrayFunction, form: Tail, scale: float) -> Tail:
    """ln A is the limit of ln f + λt + p ln t, as a series in 1/t. It is NaN unless it settles."""
    rate, power, _ = form
    decades = np.minimum(_DECADES, _DECADES_OF_FALL / power)
    t = np.outer(_WINDOW, scale + _E_FOLDINGS / rate if rate else scale * 10**decades)
    logs = np.log(density(t) + 1e-300) + rate * t + power * np.log(t)
    best, other = (np.polyfit(1 / _WINDOW, logs, degree)[-1] for degree in (5, 4))
    return form._replace(log_amplitude=next(iter(best[abs(best - other) < _SETTLED]), nan))
