"""What adds up over the resets until the first passage: their number, and their cost."""

import math
from math import inf

from resetting.model.costs import with_costs_as_delays
from resetting.model.process import Model
from resetting.model.refractory.base import NO_REFRACTORY
from resetting.numerics.arrays import quiet
from resetting.numerics.warning import warn
from resetting.theory.accuracy import checked
from resetting.theory.attempt_moments import mean_delay
from resetting.theory.kernel import RenewalKernel, kernel_of, over_the_mixture
from resetting.theory.measured import warn_if_bound


def mean_resets(model: Model) -> float:
    r"""Return the mean number of resets before the first passage.

    Parameters
    ----------
    model : Model
        The process. Where a measured run fails, the restart after it counts as a reset.

    Returns
    -------
    float
        inf where resets go on for ever.

    Notes
    -----
    .. math:: P(T < H) \,/\, P(H \le T)

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> model = Model(motion=Diffusion(D=1), reset=Exponential(rate=1), target=1)
    >>> print(f"{theory.mean_resets(model):.5g}")
    1.7183
    """
    return mean_cost(model, 1.0)


def mean_cost(model: Model, each: str | float) -> float:
    r"""Return the mean total cost of the resets before the first passage.

    Parameters
    ----------
    model : Model
        The process.
    each : str or float
        The cost C of one reset: a formula of ``phase``, ``distance`` and the model's parameters.
        It takes no time, and must not be negative.

    Returns
    -------
    float
        inf where it diverges.

    Notes
    -----
    .. math:: \langle C;\, T < H \rangle \,/\, P(H \le T)

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> model = Model(motion=Diffusion(D=1), reset=Exponential(rate=1), target=1)
    >>> print(f"{theory.mean_cost(model, 'distance'):.5g}")
    1.3504
    """
    warn_if_bound(kernel_of(model, "passage", "totals").process)
    return checked(
        kernel_of(with_costs_as_delays(model.replace(at_target="stop"), each)), _total_delay
    )


@quiet()
def cost_tail_index(kernel: RenewalKernel) -> float:
    """Of one reset's cost, which is that kernel's delay."""
    delay = kernel.process.delay
    if not kernel.renews or delay.independent:
        return inf
    # An attempt that never ends is never paid for.
    indices = [each.tail_index() or inf for each in kernel.changed(delay=NO_REFRACTORY).attempts]
    return delay.tail_index(min(indices))


@over_the_mixture
def _total_delay(kernel: RenewalKernel) -> float:
    if not kernel.renews or kernel.process.delay.is_zero or not kernel.pooled.first.endings.reset:
        return 0.0
    if cost_tail_index(kernel) <= 1:
        return inf
    return infinite_if_lost(kernel.total(mean_delay))


def infinite_if_lost(cost: float) -> float:
    """A formula that overflows where resets still have weight leaves NaN."""
    if not math.isnan(cost):
        return cost
    warn("the cost overflows after the rarest resets, so its mean is taken to be infinite")
    return inf
