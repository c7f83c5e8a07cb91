"""At which of two targets the search ends. The rests play no part in that."""

import numpy as np

from resetting.model.process import Model
from resetting.numerics.arrays import quiet
from resetting.theory.accuracy import checked
from resetting.theory.dispatch import attempts_of


def splitting_probability(model: Model) -> float:
    r"""Return the probability of ending at the upper of two targets.

    On a ring or in a chain, it is that of the target that is listed last.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        The rests play no part in it.

    Notes
    -----
    .. math:: P(H \le T, \text{that target}) \,/\, P(H \le T)

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=[-1, 2])
    >>> print(f"{theory.splitting_probability(model):.5g}")
    0.24473
    """
    model.require_two_targets()
    return checked(model, lambda: _at_the_last_target(model))


def _at_the_last_target(model: Model) -> float:
    with quiet():
        attempts = attempts_of(model)
        first, later = (attempt.endings() for attempt in attempts)
        share = np.divide(later.targets[-1], later.targets.sum() + attempts[1].unending())
    return float(first.targets[-1] + first.reset * (np.nan_to_num(share) if model.renews else 0))
