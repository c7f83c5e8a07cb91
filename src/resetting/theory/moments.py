"""Moments of the first-passage time."""

import math
import warnings

from resetting.errors import DataWarning
from resetting.model.process import Model
from resetting.numerics.arrays import quiet
from resetting.theory.attempts import attempt, passage_moments
from resetting.theory.routes import hitting_time


def mean_first_passage(model: Model) -> float:
    """The mean first-passage time, which is eq:MFPT in the paper's case; inf where it diverges."""
    warn_if_bound(model)
    return raw_moments(model, 1)[1]


def variance_first_passage(model: Model) -> float:
    """The variance of the first-passage time; inf where it diverges."""
    warn_if_bound(model)
    _, mean, square = raw_moments(model, 2)
    return max(square - mean * mean, 0.0) if square < math.inf else math.inf


def warn_if_bound(model: Model, until: float = math.inf) -> None:
    runs = model.motion.measured_runs
    if runs and runs.law.never and min(model.phase.support[1], until) > runs.watched:
        warnings.warn(
            "this policy waits beyond the longest run watched, and counts the runs that were "
            "cut off as never finishing: the result is an upper bound",
            DataWarning,
            stacklevel=3,
        )


def tail_index(model: Model) -> float:
    """Moments of the first-passage time from this order on are infinite.

    An attempt lasts min(H, T), so the indices of the two add.
    """
    hit = hitting_time(model, model.x0)
    if not model.resets:
        return hit.tail_index
    index = model.phase.tail_index + hit.tail_index
    with quiet():
        ever_reset = hit.can_outlast(model.phase.support[0])
    return min(index, model.rest.tail_index(index)) if ever_reset else index


def raw_moments(model: Model, order: int) -> list[float]:
    """E τᵏ for k = 0 … order."""
    index, hit = tail_index(model), hitting_time(model, model.x0)
    finite = sum(k < index for k in range(1, order + 1))
    with quiet():
        if not model.resets:
            moments = [1.0, *(hit.moment(k) for k in range(1, finite + 1))]
        else:
            first = later = attempt(hit, model.phase, model.rest, finite)
            if model.x0 != model.reset_position:
                renewed = hitting_time(model, model.reset_position)
                later = attempt(renewed, model.phase, model.rest, finite)
            moments = passage_moments(first, later)
    values = [math.inf if math.isnan(value) else float(value) for value in moments]
    return values + [math.inf] * (order - finite)
