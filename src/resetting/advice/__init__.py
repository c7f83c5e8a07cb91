"""From measured completion times to a restart policy, with honest intervals."""

import numpy as np
from numpy.typing import ArrayLike

from resetting.advice.policies import Advice, Curve, Policy, advise_on, fixed_overhead
from resetting.errors import InputError
from resetting.model.runs import Runs
from resetting.numerics.arrays import as_times

__all__ = ["Advice", "Curve", "Policy", "advise"]


def advise(
    times: ArrayLike,
    overhead: float = 0.0,
    *,
    censored: ArrayLike | None = None,
    cutoff: float | None = None,
) -> Advice:
    """Whether and when to restart, if a restart costs `overhead` on average.

    `censored` is true for runs that were stopped unfinished; so is any time ≥ `cutoff`.
    """
    times = as_times("times", times)
    flags = np.zeros(times.shape, bool) if censored is None else np.asarray(censored)
    if times.ndim != 1 or not times.size:
        raise InputError("times must be a flat array with at least one time")
    if flags.shape != times.shape or not np.isin(flags, (0, 1)).all():
        raise InputError("censored must hold one flag, true or false, for each time")
    limit = None if cutoff is None else float(as_times("cutoff", cutoff))
    return advise_on(
        Runs(times, flags.astype(bool)).cut_at(limit),
        fixed_overhead(float(as_times("overhead", overhead))),
    )
