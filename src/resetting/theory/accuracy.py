"""What each result is held to, and the warning when it falls short."""

import warnings
from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import numpy as np

from resetting.numerics.warning import warn
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.engines.base import SOLVED
from resetting.theory.estimate import MEASURED_TOLERANCE, Estimate
from resetting.theory.kernel import RenewalKernel

# The relative error that moments, steady states and transforms are held to.
_QUADRATURE = 1e-9


def takes_fourier_series(kernel: RenewalKernel) -> bool:
    """Whether its cycles are known in Laplace space alone."""
    needs_distance = kernel.has_resets and kernel.process.delay.needs_distance
    return needs_distance or not kernel.features.has_time_domain


def is_exact(kernel: RenewalKernel) -> bool:
    """Whether its attempts have no error but that of rounding and quadrature."""
    return kernel.features.is_exact and not kernel.process.delay.needs_distance


class Tolerance(NamedTuple):
    """The error that functions of time are held to. Below a `negligible` size it is absolute."""

    relative: float
    negligible: float


def tolerance(kernel: RenewalKernel) -> Tolerance:
    process = kernel.process
    features = kernel.features
    if hits_on_atoms(process):  # its grid has an absolute error of 1e-11
        return Tolerance(MEASURED_TOLERANCE, 1e-7)
    if takes_fourier_series(kernel):
        return Tolerance(1e-6, 1e-3)
    # Two bounded durations leave times at which a state just becomes possible. There the rounding
    # of t alone decides between 0 and 1e-16.
    is_bounded = process.clock.support_end < inf and process.delay.is_bounded
    relative = features.tolerance if process.delay.linear else SOLVED
    return Tolerance(relative, max(1e-8 * is_bounded, features.negligible))


def worst_error(kernel: RenewalKernel, estimate: Estimate) -> float:
    """The figure to hold against `tolerance`."""
    return estimate.relative_error(tolerance(kernel).negligible).max(initial=0)


def warn_beyond(allowed: float, worst: float, reason: str) -> None:
    if worst > allowed:
        warn(
            f"the estimated relative error reaches {worst:.1e}, above the tolerance "
            f"{allowed:g}{reason}"
        )


def deliver(kernel: RenewalKernel, estimate: Estimate, with_error: bool) -> Any:
    """What a public function returns: the pair, or the value and a warning if it falls short."""
    value = estimate.value[()]
    if with_error:
        return value, estimate.error[()]
    advice = "; with_error=True gives the error of each value"
    warn_beyond(tolerance(kernel).relative, worst_error(kernel, estimate), advice)
    return value


def estimated(kernel: RenewalKernel, compute: Callable[[RenewalKernel], Any]) -> Estimate:
    """A result that is no function of time, with the error that the free motion's leaves it."""
    value = other = np.asarray(compute(kernel))
    if not is_exact(kernel):
        with warnings.catch_warnings(action="ignore"):
            other = compute(kernel.perturbed)
    return Estimate(value, np.where(np.isfinite(value), abs(other - value), 0))


def checked(
    kernel: RenewalKernel, compute: Callable[[RenewalKernel], Any], allowed: float = _QUADRATURE
) -> Any:
    """The value of that, with a warning if the error spoils it."""
    found = estimated(kernel, compute)
    reason = ", because the motion without resets cannot be solved more accurately"
    worst = found.relative_error(kernel.features.negligible)[found.error != 0].max(initial=0)
    warn_beyond(allowed, worst, reason)
    return found.value if found.value.ndim else found.value.item()
