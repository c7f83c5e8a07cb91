"""At which of two targets the search ends. Refractory periods play no part in that."""

from resetting.model.process import Model
from resetting.theory.accuracy import checked
from resetting.theory.kernel import kernel_of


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
        Refractory periods play no part in it.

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
    kernel = kernel_of(model, "target", "totals")
    return checked(kernel, lambda each: each.total(lambda attempt: attempt.endings.hits[-1]))
