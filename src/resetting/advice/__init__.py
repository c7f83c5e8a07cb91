"""From measured completion times to a restart policy, with honest intervals."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from resetting.advice.arguments import runs_from, time_argument
from resetting.advice.policies import Advice, Curve, Policy, advise_on, fixed_overhead
from resetting.numerics.threads import computing

__all__ = ["Advice", "Curve", "Policy", "advise"]


@computing()
def advise(
    times: ArrayLike | None = None,
    overhead: Any = 0.0,
    *,
    censored: ArrayLike | None = None,
    cutoff: Any = None,
    completed: ArrayLike | None = None,
    failed: ArrayLike | None = None,
    count: ArrayLike | None = None,
    where: ArrayLike | None = None,
    by: ArrayLike | None = None,
    start: ArrayLike | None = None,
    end: ArrayLike | None = None,
) -> Advice:
    """Say whether and when to restart a process, from its measured run times.

    Each array has one entry for each run. Timedeltas are read as seconds.

    Parameters
    ----------
    times : array_like, optional
        How long each run took without restarts.
    overhead : float or str
        The mean cost of a restart.
    censored : array_like of bool, optional
        The runs that were cut off.
    cutoff : float or str, optional
        Runs that reached this time were cut off.
    completed : array_like of bool, optional
        The runs that completed; the others were cut off or failed.
    failed : array_like of bool, optional
        The runs that ended with no result, and have to be repeated.
    count : array_like of int, optional
        How many runs each entry stands for.
    where : array_like of bool, optional
        The runs to use.
    by : array_like, optional
        Each run's group, which a restart does not change.
    start : array_like, optional
        With `end`, timestamps in place of `times`.
    end : array_like, optional
        See `start`.

    Returns
    -------
    Advice
        The policies, with 95% intervals and any warnings.

    Examples
    --------
    >>> import numpy as np
    >>> from resetting.advice import advise
    >>> times = np.random.default_rng(0).lognormal(0, 2, 1000)
    >>> advise(times, overhead=0.1).best.helps
    True
    """
    runs = runs_from(
        times,
        start,
        end,
        cutoff,
        censored=censored,
        completed=completed,
        failed=failed,
        where=where,
        count=count,
        by=by,
    )
    return advise_on(runs, fixed_overhead(time_argument("overhead", overhead, runs.unit)))
