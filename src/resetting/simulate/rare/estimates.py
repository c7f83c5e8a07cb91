"""From sums over independent attempts to an estimate, with its standard error by the delta method.

    mean time = t₀ + q₀ t / p

An attempt takes the mean time t, with its rest. It hits with the chance p, and is reset with the
chance q. The index 0 is for the first attempt, if that starts elsewhere.
"""

import math
from typing import NamedTuple

from resetting.numerics.sums import Sums

NOTE = "simulated by importance sampling, since whole paths would cost too much"
UNTRUSTED = "the standard error cannot be trusted, since a few samples carry the estimate"
# Of (Σw)² / Σw², for the error to be trusted.
_LEAST_EFFECTIVE_SIZE = 150


class AttemptSums(NamedTuple):
    time: Sums
    is_reset: Sums
    first_target: Sums
    last_target: Sums

    @property
    def chance(self) -> float:
        return self.first_target.mean() + self.last_target.mean()

    @property
    def is_trusted(self) -> bool:
        targets = [each for each in (self.first_target, self.last_target) if each.total]
        return bool(targets) and all(map(_is_enough, targets))


# For the two starts.
MOST_SUMS = 2 * len(AttemptSums._fields)


class Estimate(NamedTuple):
    value: float
    std_error: float
    is_trusted: bool


def _is_enough(sums: Sums) -> bool:
    return sums.effective_size() >= _LEAST_EFFECTIVE_SIZE


def _by_start(sums: list[Sums]) -> tuple[AttemptSums | None, AttemptSums]:
    count = len(AttemptSums._fields)
    return AttemptSums(*sums[:count]) if len(sums) > count else None, AttemptSums(*sums[-count:])


def plain_mean(sums: Sums) -> Estimate:
    return Estimate(sums.mean(), sums.std_error(), bool(sums.infinite) or _is_enough(sums))


def mean_time(sums: list[Sums]) -> Estimate:
    first, later = _by_start(sums)
    if later.time.infinite:
        return Estimate(math.inf, math.nan, True)
    if not later.chance:
        return Estimate(math.inf, math.nan, False)
    mean = later.time.mean() / later.chance
    of_chance = math.hypot(later.first_target.std_error(), later.last_target.std_error())
    error = math.hypot(later.time.std_error(), mean * of_chance) / later.chance
    is_trusted = later.is_trusted and _is_enough(later.time)
    if first is None:
        return Estimate(mean, error, is_trusted)
    resets = first.is_reset
    # These two come from one sample, so their errors are added outright.
    of_first = first.time.std_error() + mean * resets.std_error()
    return Estimate(
        first.time.mean() + resets.mean() * mean,
        math.hypot(of_first, resets.mean() * error),
        is_trusted and _is_enough(first.time) and (_is_enough(resets) or mean < first.time.mean()),
    )


def splitting(sums: list[Sums]) -> Estimate:
    """The probability of ending at the last target."""
    first, later = _by_start(sums)
    if not later.chance:
        return Estimate(math.nan, math.nan, False)
    share = later.last_target.mean() / later.chance
    other = later.first_target.mean() / later.chance
    error = math.hypot(
        other * later.last_target.std_error(), share * later.first_target.std_error()
    )
    error /= later.chance
    if first is None:
        return Estimate(share, error, later.is_trusted)
    resets = first.is_reset
    return Estimate(
        first.last_target.mean() + resets.mean() * share,
        math.hypot(
            first.last_target.std_error(), share * resets.std_error(), resets.mean() * error
        ),
        later.is_trusted and first.is_trusted,
    )
