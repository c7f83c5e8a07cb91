"""What a process that goes on for ever does per unit time: its passages, and its costs."""

from __future__ import annotations

from math import inf
from typing import Any

from numpy.typing import ArrayLike

from resetting.errors import InputError, NoSteadyStateError
from resetting.model.costs import with_costs_as_delays
from resetting.model.process import Model
from resetting.model.refusals import refusal
from resetting.numerics.arrays import Array, as_times
from resetting.theory.accuracy import checked, deliver, estimated
from resetting.theory.attempt_moments import mean_delay
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import RenewalKernel, kernel_of, over_the_mixture
from resetting.theory.methods.choice import solve
from resetting.theory.methods.cycle import Cycle
from resetting.theory.methods.query import Query
from resetting.theory.quantities.arguments import in_time
from resetting.theory.quantities.cycle_means import mean_durations
from resetting.theory.quantities.masses import first_passage_masses
from resetting.theory.quantities.totals import infinite_if_lost

# The relative error of a mean over one cycle, where the motion is exact.
_QUADRATURE = 1e-12


def passage_rate(model: Model, t: ArrayLike | None = None, *, with_error: bool = False) -> Any:
    r"""Return the number of passages per unit time: a firing rate, or a turnover rate.

    Parameters
    ----------
    model : Model
        A process with ``at_target="reset"``.
    t : array_like, optional
        Times. Without them, the rate is that of the steady state.
    with_error : bool, optional
        Also return the estimated error.

    Returns
    -------
    float or ndarray
        The rate. The steady one is 0 if the mean time between passages is infinite.

    Notes
    -----
    The steady rate is one over the mean time between passages. With τ counted from the end of a
    refractory period, and no return trip, that is

    .. math:: 1 \,/\, (\langle \tau \rangle + \langle R \rangle)

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset, target=1,
    ...               at_target="reset")
    >>> print(f"{theory.passage_rate(model):.5g}")
    0.58198
    """
    kernel = kernel_of(model, goes_on=True)
    if not kernel.process.recurs:
        raise InputError("the process ends at its first passage; give at_target: reset")
    if t is None:
        rate, error = estimated(kernel, _steady_rate)
        return deliver(kernel, Estimate(rate, error + _QUADRATURE * rate), with_error)
    t = as_times("t", t)
    if refusal(kernel.process, "passage density") or first_passage_masses(model, t.max(initial=0)):
        raise InputError("passages come at exact times, so they have no rate in time; omit t")
    return in_time(kernel, Cycle.hitting, t, with_error)


@over_the_mixture
def _steady_rate(kernel: RenewalKernel) -> float:
    try:
        return kernel.later.endings.hit / mean_durations(kernel).whole
    except NoSteadyStateError:
        return 0.0


def mean_passages(model: Model, t: Array) -> Estimate:
    """Their mean number by each time."""
    return solve(Query(kernel_of(model, goes_on=True), Cycle.completed), t)


def cost_rate(model: Model, each: str | float) -> float:
    """Return the steady cost of the resets per unit time.

    Parameters
    ----------
    model : Model
        A process with no target, or with ``at_target="reset"``. Each passage is then paid for as a
        reset is.
    each : str or float
        The cost of one reset: a number, or a formula of `phase`, `distance` and `work`. The work is
        U(x) − U(x_reset) of the return potential.

    Returns
    -------
    float
        The mean cost of a cycle over its mean length.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset)
    >>> print(f"{theory.cost_rate(model, 'distance^2'):.5g}")
    2
    """
    paid = kernel_of(with_costs_as_delays(model, each), goes_on=True)
    process = paid.process
    whole = mean_durations(kernel_of(model, goes_on=True)).whole
    if process.delay.is_zero or not paid.renews:
        return 0.0
    if (
        not process.delay.independent
        and not process.recurs
        and process.delay.tail_index(process.scales.clock.tail_index) <= 1
    ):
        cost = inf
    else:
        cost = infinite_if_lost(checked(paid, lambda kernel: mean_delay(kernel.later)))
    if cost == whole == inf:
        raise NoSteadyStateError("no steady state: a cycle's mean cost and length are infinite")
    return cost / whole
