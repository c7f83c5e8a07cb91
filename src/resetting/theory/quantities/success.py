"""The chance that a search succeeds within a lifetime, which the resets do not renew."""

from math import inf
from typing import Any

import numpy as np

from resetting.model.costs import lifetime_from
from resetting.model.laws import Law
from resetting.model.laws.resolving import split
from resetting.model.process import Model
from resetting.numerics.arrays import Array, FloatPair
from resetting.numerics.panels import mesh, tabulate
from resetting.theory.accuracy import deliver, tolerance
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import RenewalKernel, kernel_of, over_the_mixture
from resetting.theory.methods.cycle import Cycle
from resetting.theory.quantities.passage_times import completion
from resetting.theory.quantities.transforms import checked_transform

# Longer lifetimes than have this chance are left out, and so is a search that is this nearly over.
_NEGLIGIBLE = 1e-12
_LONGEST = 1e40
# If a larger share never arrives, its complement has lost digits.
_MOSTLY = 0.999


def success_probability(model: Model, lifetime: Any, *, with_error: bool = False) -> Any:
    r"""Return the probability of a first passage within an independent lifetime.

    Parameters
    ----------
    model : Model
        The process.
    lifetime : Law, mapping or SciPy distribution
        The distribution of the lifetime L. A sharp one is a deadline.
    with_error : bool
        Return ``(value, error)`` in place of a value that warns when it misses its tolerance.

    Returns
    -------
    float
        A passage at the deadline itself counts.

    Notes
    -----
    .. math:: P(\tau \le L)

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> model = Model(motion=Diffusion(D=1), reset=Exponential(rate=1), target=1)
    >>> print(f"{theory.success_probability(model, Exponential(rate=0.5)):.5g}")
    0.55522
    """
    kernel = kernel_of(model, "passage")
    total = np.zeros(2)
    for weight, law in lifetime_from(lifetime, model).parts():
        for share, part in (split(law) if law.never else law).parts():
            total += weight * share * np.array(_within(model, part))
    return deliver(kernel, Estimate(np.minimum(total[0], 1), total[1]), with_error)


def _within(model: Model, lifetime: Law) -> Any:
    if rate := lifetime.constant_rate:
        return checked_transform(kernel_of(model), Cycle.hitting, rate), 0.0
    if lifetime.never:
        return _ever(kernel_of(model, "totals")), 0.0
    if lifetime.is_atom:
        return completion(model, lifetime.support_start)
    return over_lifetimes(model, lifetime)


@over_the_mixture
def _ever(kernel: RenewalKernel) -> float:
    if kernel.renews:
        return kernel.total(lambda attempt: attempt.endings.hit)
    never = kernel.first.defect()
    return 1 - never if never < _MOSTLY else kernel.first.all_hits().mass


def over_lifetimes(model: Model, lifetime: Law) -> FloatPair:
    """∫ P(τ ≤ t) × the lifetime's density, and its error."""
    low, high = lifetime.support
    last = min(high, lifetime.isf(_NEGLIGIBLE), _LONGEST * lifetime.median_time())
    end = min(last, lifetime.isf(0.01))
    while True:
        done, error = map(float, completion(model, end))
        left = lifetime.sf(end)
        undecided = left * (1 - done)
        if end >= last or undecided <= _NEGLIGIBLE * done + left * error:
            break
        end = min(4 * end, last)
    worst = [error / done if done else 0.0]

    def weighted(since: Array) -> Array:
        found = completion(model, low + since)
        worst.append(np.max(found.error / (found.value + 1e-3 * done + 1e-300)))
        return found.value * lifetime.pdf_after_start(since)

    kernel = kernel_of(model)
    accuracy = tolerance(kernel).relative / 10
    breakpoints = np.append(lifetime.break_points(), kernel.first.break_points()[:50]) - low
    curve = tabulate(weighted, mesh(breakpoints, end - low), accuracy, accuracy / 100, inf)
    value = curve.mass + left * done
    return value, value * (max(worst) + accuracy / 10) + undecided * (end < high)
