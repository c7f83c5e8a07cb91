"""The logarithm of the density, far into its tails in space and in time."""

from __future__ import annotations

from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.model.normal_form import Process
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.model.propagator import SMALLEST
from resetting.model.regions import regions_between
from resetting.numerics.arrays import Array
from resetting.numerics.special import special
from resetting.numerics.warning import warn
from resetting.theory.accuracy import takes_fourier_series
from resetting.theory.closed.case import rates_without_target
from resetting.theory.closed.density import poissonian_log_density
from resetting.theory.dispatch import run_and_tumble_of
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import RenewalKernel
from resetting.theory.limits.far_density import by_saddle_point
from resetting.theory.methods.choice import solve
from resetting.theory.methods.convolution import whole_periods
from resetting.theory.methods.cycle import Cycle, log_visits
from resetting.theory.methods.query import Query
from resetting.theory.quantities.arguments import kernel_of_positions, position_and_time

# The error that the logarithm is held to.
_TOLERANCE = 1e-6
# Below this logarithm a density is solved in units of its own size.
_FAR_LOG = -20.0
# Its size is looked for at so many ages of an attempt, from this share of a usual one.
_AGES = 600
_EARLIEST = 1e-6
# The sum in time is refined down to this error. Smaller values are left to the saddle point.
_SMALLEST_ERROR = 1e-30


def log_density(model: Model, x: ArrayLike, t: ArrayLike) -> Any:
    """Return the logarithm of `density`, which is finite where that underflows.

    Where a value is too small to be found, it is NaN, with a warning.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.
    t : array_like
        Times, at least 0.

    Returns
    -------
    float or ndarray
        ln p(x, t).

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.log_density(model, 300, 2):.5g}")
    -11254
    """
    kernel = kernel_of_positions(model)
    x, t = position_and_time(model, x, t)
    if rates_without_target(kernel.process):
        return poissonian_log_density(kernel.process, x, t)[()]
    if (law := kernel.process.initial_delay) and law.is_atom:
        kernel = kernel.changed(initial_delay=None)
        t = t - law.support_start
    found = _general_log_density(kernel, x.ravel(), t.ravel().clip(0))
    return np.where(t < 0, -inf, found.reshape(x.shape))[()]


def _general_log_density(kernel: RenewalKernel, x: Array, t: Array) -> Array:
    survived = 0.0
    if (period := kernel.period or inf) < inf:  # each whole cycle is only a factor
        count, _ = whole_periods(t, period)
        missed = kernel.later.exit_time.sf(kernel.process.clock.support_start)
        skipped = (count - 1) * (count > 1) * (missed**count < np.exp(_FAR_LOG))
        survived = special.xlogy(skipped, missed)
        t = np.where(skipped, t - skipped * period, t)
    value, error = _by_sum_in_time(kernel, x, t)
    delay = _time_of_flight(kernel.process, x)
    for row in np.flatnonzero(~(error <= _TOLERANCE) & (t > delay)):
        found, its_error = by_saddle_point(kernel, x[row], t[row], delay[row])
        if its_error < np.fmin(error[row], 1):
            value[row] = found
            error[row] = its_error
    if (is_lost := ~(error < 1)).any():
        warn(
            "some densities are too small to be found for this model, and their logarithms are "
            "NaN; choose places nearer the start, or earlier times"
        )
    if (worst := error[~is_lost].max(initial=0)) > _TOLERANCE:
        warn(f"the estimated error reaches {worst:.1e}, above the tolerance {_TOLERANCE:g}")
    return np.where(is_lost, nan, value) + survived


def _by_sum_in_time(kernel: RenewalKernel, x: Array, t: Array) -> Estimate:
    """Far out, each time is solved in units of the most that an attempt brings to each place."""
    process = kernel.process
    is_zero = _is_out_of_reach(process, x, t)
    if kernel.period:
        _, ages = whole_periods(t[:, None], kernel.period)
        is_zero |= ages[:, 0] >= process.clock.support_end  # every particle is refractory
    else:
        last = np.where(t > 0, t, 1.0)
        first = _EARLIEST * np.minimum(last, process.scales.usual_time)
        ages = np.geomspace(first, last, _AGES, axis=1)
    units = np.max([log_visits(each, x[:, None], ages) for each in kernel.attempts], axis=(0, -1))
    has_logs = kernel.later.propagator.log_density(x, t) is not None
    least = -inf if has_logs else np.log(kernel.features.negligible)
    is_seen = units > least
    is_near = (units >= _FAR_LOG) | (t == 0) | takes_fourier_series(kernel)
    is_near |= process.motion.has_point_masses & is_seen
    is_far = ~is_near & is_seen
    found = density, its_error = np.full((2, x.size), nan)

    def sum_up(rows: Array, quantity: Any, *places: Array) -> None:
        query = Query(kernel, quantity, absolute_error=_SMALLEST_ERROR, allows_gaps=True)
        found[:, rows] = solve(query, t[rows], *(each[rows] for each in places))

    sum_up(is_near, Cycle.density, x)
    for time in np.unique(t[is_far]):
        sum_up(is_far & (t == time), Cycle.scaled_density, x, units)
    value = np.log(density) + np.where(is_far, units, 0)
    is_resolved = density > (SMALLEST if kernel.period else _SMALLEST_ERROR)
    error = np.where((value > least) & is_resolved, its_error / density, inf)
    is_zero &= ~(density > 0)
    return Estimate(np.where(is_zero, -inf, value), np.where(is_zero | (t == 0), 0, error))


def _is_out_of_reach(process: Process, x: Array, t: Array) -> Array:
    """On a perfect target, beyond a target or a wall, or further than a particle can run."""
    boundaries = process.boundaries
    is_perfect = boundaries.reactivity == inf and not run_and_tumble_of(process)
    is_on_a_target = np.isin(x, boundaries.targets) & is_perfect
    if process.motion.state_numbers or boundaries.period:
        return is_on_a_target
    is_inside = np.zeros(x.size, bool)
    for start in process.starts:
        for region in regions_between(as_law(start), boundaries):
            is_inside |= region.holds(x)
    is_too_far = _time_of_flight(process, x) > np.minimum(t, process.clock.support_end)
    return is_on_a_target | ~is_inside | is_too_far


def _time_of_flight(process: Process, x: Array) -> Array:
    """Before it, no active particle can be at x. It is 0 for other motions."""
    particle = run_and_tumble_of(process)
    first, later = (as_law(start).atoms for start in process.starts)
    if not particle or process.boundaries.period or not later:
        return np.zeros(x.size)
    return abs(x[:, None] - [*first, *later]).min(axis=1) / particle.speed
