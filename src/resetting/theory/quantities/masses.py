"""Times and positions that have a probability of their own, and so are left out of a density."""

import numpy as np

from resetting.model.process import SIMULTANEOUS, Model
from resetting.numerics.arrays import as_times, quiet
from resetting.theory.dispatch import attempts_of
from resetting.theory.renewal.cycle import Cycle, hit_masses
from resetting.theory.renewal.pathways import fixed_beginnings
from resetting.theory.renewal.solving import require_time_domain

# Digits in which two places must differ to be two.
_DIGITS = 12


def first_passage_masses(
    model: Model, until: float, *, target: float | str | None = None
) -> dict[float, float]:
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
    model.require_completion()
    until = float(as_times("until", until))
    number = model.target_number(target)
    require_time_domain(model, Cycle.hitting)
    with quiet():
        attempts = attempts_of(model)
        if not any(hit_masses(each, number, until).weights.any() for each in attempts):
            return {}
        found = [
            (begun + age, chance * weight)
            for attempt, begun, chance in fixed_beginnings(model, until)
            for age, weight in zip(*hit_masses(attempt, number, until), strict=True)
        ]
    return _merged([(t, weight) for t, weight in found if t <= until * (1 + SIMULTANEOUS)])


def position_masses(model: Model, t: float) -> dict[float, float]:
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
        The probability of each position, in rising order. Resting particles are not in it.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> from resetting.model import RunAndTumble
    >>> model = Model(motion=RunAndTumble(speed=1, rate=1), reset="none")
    >>> {x: round(p, 5) for x, p in theory.position_masses(model, 1).items()}
    {-1.0: 0.18394, 1.0: 0.18394}
    """
    model.require_positions()
    t = float(as_times("t", t))
    require_time_domain(model, Cycle.density)
    found = []
    with quiet():
        for attempt, begun, chance in fixed_beginnings(model, t):
            if begun <= t * (1 + SIMULTANEOUS):
                age = np.array(max(t * (1 + 1e-15) - begun, 0))
                x, weights = attempt.engine.propagator.masses(age)
                found += list(zip(x, chance * attempt.phase.sf(age) * weights, strict=True))
    return _merged(found)


def _merged(masses: list[tuple[float, float]]) -> dict[float, float]:
    found: dict[float, float] = {}
    for place, weight in sorted(masses):
        if weight > 0:
            key = float(f"{place:.{_DIGITS}g}")
            found[key] = found.get(key, 0.0) + float(weight)
    return found
