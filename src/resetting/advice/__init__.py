"""From measured completion times to a restart policy, with honest intervals."""

from typing import Any

from numpy.typing import ArrayLike

from resetting.advice.arguments import runs_from, time_argument
from resetting.advice.policies import Advice, Curve, Policy, advise_on, fixed_overhead

__all__ = ["Advice", "Curve", "Policy", "advise"]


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
    """Whether and when to restart, if a restart costs `overhead` on average.

    Each array has one entry for each run. `censored`, `completed`, `failed` and `where` are true
    or false, and any time ≥ `cutoff` was cut off. Timedeltas are read as seconds.
    """
    flags = {"censored": censored, "completed": completed, "failed": failed, "where": where}
    runs = runs_from(times, start, end, flags, count, by, cutoff)
    return advise_on(runs, fixed_overhead(time_argument("overhead", overhead, runs.unit)))
