"""Moments of the first-passage time."""

from math import inf
from typing import Any

import numpy as np

from resetting.errors import DataWarning
from resetting.model.process import IGNORED_REFRACTORY, Model
from resetting.numerics.arrays import EMPTY, Array
from resetting.numerics.warning import warn
from resetting.theory.accuracy import checked, is_exact
from resetting.theory.attempt_moments import MeanLength, mean_length
from resetting.theory.kernel import RenewalKernel, kernel_of, over_the_mixture
from resetting.theory.measured import warn_if_bound


def mean_first_passage(model: Model) -> float:
    r"""Return the mean first-passage time.

    For free diffusion to a target at the distance L, with exponential T and R of the rates r₁ and
    r₂, it is (exp(L √(r₁/D)) − 1) (1/r₁ + 1/r₂).

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        inf where it diverges or overflows.

    Notes
    -----
    .. math:: \langle \tau \rangle = \frac{\langle \min(H, T) \rangle
        + \langle R;\, T < H \rangle}{P(H \le T)}

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    2.5774
    """
    return checked(_with_warnings(model), mean_of)


def variance_first_passage(model: Model) -> float:
    r"""Return the variance of the first-passage time.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        inf where it diverges or overflows.

    Notes
    -----
    .. math:: \langle \tau^2 \rangle - \langle \tau \rangle^2

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> print(f"{theory.variance_first_passage(model):.5g}")
    8.5797
    """
    return checked(_with_warnings(model), lambda kernel: _central(kernel, 2)[1])


def _with_warnings(model: Model) -> RenewalKernel:
    kernel = kernel_of(model, "passage")
    if model.ignores_refractory:
        warn(IGNORED_REFRACTORY, DataWarning)
    warn_if_bound(kernel.process)
    return kernel


def tail_index(model: Model) -> float:
    """Moments of the first-passage time from this order on are infinite."""
    return kernel_of(model).tail_index()


@over_the_mixture
def mean_of(kernel: RenewalKernel) -> float:
    if kernel.tail_index() <= 1:
        return inf
    if not kernel.renews:
        return kernel.first.exit_time.moment(1)
    mean = mean_time(*map(mean_length, dict.fromkeys(kernel.attempts)))
    return np.fmin(mean, inf)  # an overflow may have left NaN


def mean_time(*attempts: MeanLength) -> Any:
    """The renewal equation at s = 0, from `mean_length` of the first and the later attempt."""
    first = attempts[0]
    later = attempts[-1]
    return first.length + first.reset * later.length / later.hit


@over_the_mixture
def _about(kernel: RenewalKernel, order: int, point: float) -> Array:
    """The moments of τ − point. About the mean, a narrow distribution keeps its digits."""
    if not kernel.renews:
        return kernel.first.exit_time.moments_about(point, order).terms
    mean = mean_of(kernel)
    again = mean if kernel.first is kernel.later else mean_time(mean_length(kernel.later))
    return kernel.moments(order, mean, again).centred().shifted(mean - point).terms


def _central(kernel: RenewalKernel, order: int) -> list[float]:
    mean = mean_of(kernel)
    index = kernel.tail_index()
    finite = sum(k < index for k in range(1, order + 1)) if mean < inf else 1
    found = _about(kernel, finite, mean)[2:] if finite > 1 else EMPTY
    found[:1] = np.maximum(found[:1], 0)
    values = [mean, *np.where(np.isfinite(found), found, inf).tolist()]
    return values + [inf] * (order - len(values))


def unchecked_mean(model: Model) -> float:
    """With no warning, for scans and checks."""
    return mean_of(kernel_of(model))


def central_moments(model: Model, order: int) -> list[float]:
    """The mean μ, and then E (τ − μ)ᵏ for k = 2 … order."""
    return _central(kernel_of(model), order)


def checked_moments(model: Model, order: int) -> list[float]:
    """`central_moments`, with a warning if the mean or the variance misses its accuracy."""
    if not is_exact(kernel := kernel_of(model)):
        checked(kernel, lambda each: _central(each, 2))
    return _central(kernel, order)
