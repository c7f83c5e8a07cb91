"""The renewal measure: when the events of a renewal process happen.

With K the distribution of the time between two, the n-th event has K₀ * K^(n−1). Their sum is
built by doubling, since 1 + K + K² + … = (1 + K)(1 + K²)(1 + K⁴)…. All terms are positive, so
relative accuracy carries through, and the steps grow as the logarithm of the number of events.
"""

from math import inf

import numpy as np

from resetting.numerics.convolution import Convolver, MeasureTable
from resetting.numerics.panels import Piecewise, TooFineError, mesh, tabulate

# More peaks than this would exhaust the limit on the work, after many seconds.
_MAX_PEAKS = 3000
# Each atom shifts a copy of the density, which is much more work than an atom alone.
_MAX_COPIES = 400
# Terms that each need an origin of their own, and so cannot be summed by doubling.
_MAX_SEPARATE_TERMS = 200


def nth_renewal(
    convolver: Convolver, first: MeasureTable, later: MeasureTable, n: int
) -> MeasureTable:
    """first * later^(n − 1), by squaring."""
    if n % 2 == 0:
        first = convolver.convolve(first, later)
    if n <= 2:
        return first
    return nth_renewal(convolver, first, convolver.convolve(later, later), (n + 1) // 2)


def all_renewals(
    convolver: Convolver, first: MeasureTable, later: MeasureTable
) -> list[MeasureTable]:
    """Terms whose sum is the renewal measure."""
    for curve in later.curves:
        _refuse_too_many_peaks(convolver, curve)
        atoms = later._replace(curves=())
        if (times := all_renewals(convolver, atoms, atoms)[0].times).size > _MAX_COPIES:
            raise TooFineError(reach=times[_MAX_COPIES])
    terms: list[MeasureTable] = []
    total = first
    power = later
    is_delayed = later.start > 0 and not later.times.size
    while is_delayed and (total.times.size or any(map(_is_abrupt, total.curves))):
        if len(terms) == _MAX_SEPARATE_TERMS:
            raise TooFineError(reach=total.start)
        terms.append(total)
        total = convolver.convolve(total, later)
    while total.start + power.start < convolver.horizon:
        total = convolver.add(convolver.convolve(total, power), total)
        power = convolver.convolve(power, power)
    return [*terms, total]


def _refuse_too_many_peaks(convolver: Convolver, step: Piecewise) -> None:
    """The n-th event is a peak of its own until its width σ√n is a period, or it dies out."""
    period = step.delay + step.quantile(0.5)
    width = (step.quantile(0.84) - step.quantile(0.16)) / 2
    lifetime = np.log(convolver.resolution.floor) / np.log(min(step.mass, 1 - 1e-15))
    if min(convolver.horizon / period, (period / width) ** 2, lifetime) > _MAX_PEAKS:
        raise TooFineError(reach=0.999 * _MAX_PEAKS * period)


def _is_abrupt(term: Piecewise) -> bool:
    """Whether so much lies within rounding of its start that it needs an origin of its own."""
    return bool(np.interp(1e-9 * term.delay, term.edges, term.cumulative) > 1e-12 * term.mass)


def conservation_defect(
    convolver: Convolver, renewals: list[MeasureTable], first: MeasureTable, later: MeasureTable
) -> float:
    """A path that renewed has exactly one last renewal. A missed peak would break this."""
    end = np.array([convolver.horizon])
    edges = [curve.delay + curve.edges[curve.cumulative > 1e-16] for curve in later.curves]
    breakpoints = np.hstack([later.start, later.times, *edges])
    is_last = tabulate(lambda age: 1 - later.cdf(age), mesh(breakpoints, end[0]), inf, 0)
    found = sum(
        masses @ is_last(end - times) + sum(convolver.convolve_at(c, is_last, end) for c in curves)
        for times, masses, curves in renewals
    )
    return abs(found - first.cdf(end))[0]
