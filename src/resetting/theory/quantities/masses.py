"""Times and positions that have a probability of their own, and so are left out of a density."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from resetting.durations.base import PointMasses, merged_masses
from resetting.model.process import Model
from resetting.numerics.arrays import FloatPair, as_times
from resetting.theory.attempt import Attempt
from resetting.theory.kernel import kernel_of
from resetting.theory.methods.convolution import fixed_beginnings
from resetting.theory.methods.query import JUST_AFTER
from resetting.theory.quantities.arguments import kernel_of_positions

# Digits in which two places must differ to be two.
_DIGITS = 12


def first_passage_masses(
    model: Model, until: float, *, target: float | str | None = None
) -> PointMasses:
    """Return the first-passage times that have a probability of their own.

    Parameters
    ----------
    model : Model
        The process.
    until : float
        The latest time to list.
    target : float or str, optional
        Count only the passages that end at this one of the targets.

    Returns
    -------
    dict
        The probability of each time, in rising order.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> from resetting.model import RunAndTumble
    >>> model = Model(motion=RunAndTumble(speed=1, rate=1), reset="none", target=1)
    >>> {t: round(p, 5) for t, p in theory.first_passage_masses(model, 10).items()}
    {1.0: 0.18394}
    """
    kernel = kernel_of(model, "passage", "times", "more than survival")
    until = float(as_times("until", until))
    number = model.target_number(target)

    def masses(attempt: Attempt) -> list[FloatPair]:
        hits = attempt.all_hits(until) if number is None else attempt.hits(number, until)
        return list(zip(hits.times, hits.masses, strict=True))

    if not any(mass for attempt in kernel.attempts for _, mass in masses(attempt)):
        return {}
    return _merged(
        (begun + age, chance * mass)
        for attempt, begun, chance in fixed_beginnings(kernel, until)
        for age, mass in masses(attempt)
        if begun + age <= until * JUST_AFTER
    )


def position_masses(model: Model, t: float) -> PointMasses:
    """Return the positions at which moving particles have a probability of their own.

    Parameters
    ----------
    model : Model
        The process.
    t : float
        A time, at least 0.

    Returns
    -------
    dict
        The probability of each position, in rising order. Waiting particles are not in it.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> from resetting.model import RunAndTumble
    >>> model = Model(motion=RunAndTumble(speed=1, rate=1), reset="none")
    >>> {x: round(p, 5) for x, p in theory.position_masses(model, 1).items()}
    {-1.0: 0.18394, 1.0: 0.18394}
    """
    kernel = kernel_of_positions(model)
    t = float(as_times("t", t))
    found: list[Any] = []
    for attempt, begun, chance in fixed_beginnings(kernel, t):
        if begun <= t * JUST_AFTER:
            age = np.array(max(t * (1 + 1e-15) - begun, 0))
            x, weights = attempt.propagator.masses(age)
            found.extend(zip(x, chance * attempt.clock.sf(age) * weights, strict=True))
    return _merged(found)


def _merged(masses: Iterable[FloatPair]) -> PointMasses:
    return merged_masses(
        (float(f"{place:.{_DIGITS}g}"), float(weight))
        for place, weight in sorted(masses)
        if weight > 0
    )
