"""From sums over independent attempts to an estimate, with its standard error by the delta method.

    mean time = t₀ + q₀ t / p

An attempt takes the mean time t, with its delay. It hits with the chance p, and is reset with the
chance q. The index 0 is for the first attempt, if that starts elsewhere.
"""

import math
from math import inf, nan
from typing import NamedTuple

from resetting.numerics.groups import chunks
from resetting.numerics.sums import Sums

NOTE = "simulated by importance sampling, since whole paths would cost too much"
UNTRUSTED = "the standard error cannot be trusted, since a few samples carry the estimate"
# Of (Σw)² / Σw², for the error to be trusted.
_LEAST_EFFECTIVE_SIZE = 150


class SampleMean(NamedTuple):
    value: float
    std_error: float
    is_trusted: bool


def plain_mean(sums: Sums) -> SampleMean:
    is_trusted = sums.infinite > 0 or sums.effective_size() >= _LEAST_EFFECTIVE_SIZE
    return SampleMean(sums.mean(), sums.std_error(), is_trusted)


class AttemptMeans(NamedTuple):
    """Its mean time, and the chances of its endings."""

    time: SampleMean
    reset: SampleMean
    first_target: SampleMean
    last_target: SampleMean

    @property
    def hit(self) -> SampleMean:
        one = self.first_target
        other = self.last_target
        is_trusted = {each.is_trusted for each in (one, other) if each.value} == {True}
        error = math.hypot(one.std_error, other.std_error)
        return SampleMean(one.value + other.value, error, is_trusted)


_FIELDS = len(AttemptMeans._fields)
# For the two starts.
MOST_SUMS = 2 * _FIELDS


def _by_start(sums: list[Sums]) -> list[AttemptMeans]:
    """The first attempt, if that starts elsewhere, and then any later one."""
    return [AttemptMeans(*map(plain_mean, sums[some])) for some in chunks(len(sums), _FIELDS)]


def mean_time(sums: list[Sums]) -> SampleMean:
    *earlier, later = _by_start(sums)
    time = later.time
    hit = later.hit
    if time.value == inf or not hit.value:
        return SampleMean(inf, nan, time.value == inf)
    mean = time.value / hit.value
    error = math.hypot(time.std_error, mean * hit.std_error) / hit.value
    is_trusted = hit.is_trusted and time.is_trusted
    for time, reset, *_ in earlier:
        is_trusted &= time.is_trusted and (reset.is_trusted or mean < time.value)
        # These two come from one sample, so their errors are added outright.
        error = math.hypot(time.std_error + mean * reset.std_error, reset.value * error)
        mean = time.value + reset.value * mean
    return SampleMean(mean, error, is_trusted)


def splitting(sums: list[Sums]) -> SampleMean:
    """The probability of ending at the last target."""
    *earlier, later = _by_start(sums)
    _, _, other, last = later
    chance, _, is_trusted = later.hit
    if not chance:
        return SampleMean(nan, nan, False)
    share = last.value / chance
    error = math.hypot(other.value / chance * last.std_error, share * other.std_error) / chance
    for first in earlier:
        _, reset, _, last = first
        is_trusted &= first.hit.is_trusted
        error = math.hypot(last.std_error, share * reset.std_error, reset.value * error)
        share = last.value + reset.value * share
    return SampleMean(share, error, is_trusted)
