"""What adds up over the resets until the first passage: their number, and their cost."""

import math

import numpy as np

from resetting.model.costs import paying
from resetting.model.process import Model
from resetting.numerics.arrays import quiet
from resetting.theory.accuracy import checked
from resetting.theory.dispatch import attempts_of
from resetting.theory.measured.attempt import warn_if_bound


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
    model.require_completion()
    paid = paying(model.replace(at_target="stop"), each)
    warn_if_bound(model)
    return checked(paid, lambda: total_rest(paid))


def cost_tail_index(paid: Model) -> float:
    """Of one reset's cost, which is that model's rest."""
    if not paid.renews or paid.rest.independent:
        return math.inf
    with quiet():
        # A phase that never ends is never paid for.
        indices = [each.tail_index() or math.inf for each in attempts_of(paying(paid, 0.0))]
        return paid.rest.tail_index(min(indices))


def total_rest(model: Model) -> float:
    if strata := model.strata:
        return sum(share * total_rest(part) for share, part in strata)
    if not model.renews or model.rest.is_zero:
        return 0.0
    first, later = attempts_of(model)
    with quiet():
        is_reset = first.moments(0).reset[0]
        if not is_reset:
            return 0.0
        if cost_tail_index(model) <= 1:
            return math.inf
        again = later.moments(0)
        # An attempt may also go on for ever, with no reset and no hit.
        ends = again.hit[0] + later.unending()
        cost = later.mean_rest()
        own = cost if first is later else first.mean_rest()
        total = own + is_reset * (np.float64(cost) / ends if cost else 0.0)
    return math.inf if math.isnan(total) else float(total)
