"""The steady state: the time that one cycle spends at x, over the cycle's mean length."""

from __future__ import annotations

from math import inf
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resetting.model.process import Model
from resetting.model.refractory.base import NO_REFRACTORY
from resetting.model.refusals import require
from resetting.numerics.arrays import ZERO, Array, quiet, require_choice
from resetting.numerics.groups import in_chunks
from resetting.numerics.warning import warn
from resetting.theory.accuracy import checked
from resetting.theory.attempt_moments import mean_delay
from resetting.theory.kernel import RenewalKernel, kernel_of
from resetting.theory.over_resets import mean_over_resets, occupation, time_in_bin
from resetting.theory.quantities.cycle_means import Durations, mean_durations

# Each is a kink of the weight for all the others.
_PLACES_AT_ONCE = 64


def stationary_density(
    model: Model, x: ArrayLike, phase: Literal["propagation", "return"] = "propagation"
) -> Any:
    r"""Return the steady density of the particles that are moving.

    It raises `NoSteadyStateError`, with the reason, if there is none.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.
    phase : {"propagation", "return"}, optional
        With "return", the density is that of the particles on a return trip.

    Returns
    -------
    float or ndarray
        The density of the non-equilibrium steady state.

    Notes
    -----
    .. math:: \int_0^\infty F(t)\, p_\mathrm{free}(x, t)\, dt \,/\, \langle T + R \rangle

    A return trip adds its mean duration to the denominator.

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.stationary_density(model, 1):.5g}")
    0.12263
    """
    require_choice("phase", phase, "propagation", "return")
    x = model.places("x", x)
    flat = x.ravel()
    kernel, durations = _steady_cycles(model)

    def density(kernel: RenewalKernel) -> Array:
        if phase == "return":
            return _time_returning(kernel, flat) / durations.whole
        if durations.moving == inf:
            return kernel.later.propagator.equilibrium(flat)
        return occupation(kernel.later, flat) / durations.whole

    return checked(kernel, density).reshape(x.shape)[()] if x.size else x


@quiet()
def stationary_bin_probability(model: Model, low: Array, high: Array) -> Array:
    """The steady density's integral over [low, high), to an absolute error of 1e-12."""
    kernel, durations = _steady_cycles(model)
    if durations.moving == inf:
        return kernel.later.propagator.probability(low, high, np.array(inf))
    spent = time_in_bin(kernel.later, np.ravel(low), np.ravel(high))
    return np.maximum(spent, 0).reshape(np.shape(low)) / durations.whole


def stationary_refractory_probability(model: Model) -> float:
    r"""Return the steady probability of being in a refractory period.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        For exponential T and R, with the rates r₁ and r₂, it is r₁ / (r₁ + r₂).

    Notes
    -----
    .. math:: \langle R \rangle \,/\, \langle T + R \rangle

    A return trip adds its mean duration to the denominator.

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.stationary_refractory_probability(model):.5g}")
    0.33333
    """
    kernel, durations = _steady_cycles(model)
    if not kernel.process.return_trip or durations.moving == inf:
        return durations.delay / durations.whole
    without_trips = kernel.changed(delay=kernel.process.refractory, return_trip=None)
    return mean_delay(without_trips.later) / durations.whole


def stationary_return_probability(model: Model) -> float:
    """Return the steady probability of being on a return trip.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        It is 0 for a model without `return_trip`.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> reset = {"law": "exponential", "rate": 1}
    >>> model = Model(motion={"kind": "diffusion", "D": 1}, reset=reset,
    ...               return_trip={"speed": 2})
    >>> print(f"{theory.stationary_return_probability(model):.5g}")
    0.33333
    """
    kernel, durations = _steady_cycles(model)
    trip = kernel.process.return_trip
    if not trip or durations.moving == inf:
        return 0.0
    trips_alone = kernel.changed(refractory=NO_REFRACTORY)
    return (trip.time or mean_delay(trips_alone.later)) / durations.whole


def _steady_cycles(model: Model) -> tuple[RenewalKernel, Durations]:
    kernel = kernel_of(model, "position", goes_on=True)
    durations = mean_durations(kernel)
    process = kernel.process
    first, later = kernel.attempts
    # The equilibrium of a diffusion is the same from any start.
    forgets = process.motion.field and durations.moving == inf
    may_stay = first is not later and first.defect() and not forgets
    if may_stay or (process.initial_delay and process.initial_delay.never):
        warn("the first cycle may never end; this is the steady state of the later ones")
    return kernel, durations


def _time_returning(kernel: RenewalKernel, x: Array) -> Array:
    """The time that one cycle spends in a unit length at x, on its return trip."""
    process = kernel.process
    attempt = kernel.later
    require(process, "returning")
    x_reset = process.starts.reset
    if (trip := attempt.delay.trip) is None or not kernel.has_resets:
        return np.zeros(x.size)

    def at(places: Array) -> Array:
        def spent(y: Any, _: Any) -> Array:
            return trip.time_at(places[:, None] - x_reset, np.atleast_1d(y - x_reset))[:, None]

        after_resets = mean_over_resets(attempt, spent, kinks=places) if process.resets else 0
        return (after_resets + attempt.over_renewing_hits(spent))[:, 0]

    found = in_chunks(at, x, _PLACES_AT_ONCE)
    # If even the shortest trips take time, they crowd at x_reset.
    crowds = process.resets and trip.moments(1, ZERO)[1].any()
    return np.where((x == x_reset) & crowds, inf, found)
