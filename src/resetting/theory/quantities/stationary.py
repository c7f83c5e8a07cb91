"""The steady state: the time that one cycle spends at x, over the cycle's mean length."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.theory.accuracy import checked
from resetting.theory.quantities.cycle_means import later_attempt, mean_durations, mean_rest
from resetting.theory.quantities.returning import time_returning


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
        The limit s → 0 of s times eq:pdiff_Laplace.

    Notes
    -----
    .. math:: \int_0^\infty F(t)\, p_\mathrm{free}(x, t)\, dt \,/\, \langle T + R \rangle

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.stationary_density(model, 1):.5g}")
    0.12263
    """
    x = model.places("x", x)
    if phase not in ("propagation", "return"):
        raise InputError(f"phase must be 'propagation' or 'return', not {phase!r}")
    with quiet():
        durations = mean_durations(model)
        if phase == "return":
            return (time_returning(model, x.ravel()) / durations.whole).reshape(x.shape)[()]
        if durations.moving == math.inf:
            return checked(
                model, lambda: np.asarray(later_attempt(model).engine.propagator.equilibrium(x))[()]
            )
        spent = checked(model, lambda: later_attempt(model).occupation(x.ravel(), 0.0))
        return (spent / durations.whole).reshape(x.shape)[()]


def stationary_bin_probability(model: Model, low: Array, high: Array) -> Array:
    """The steady density's integral over [low, high), to an absolute error of 1e-12."""
    attempt = later_attempt(model)
    with quiet():
        phase, rest = mean_durations(model)
        if phase == math.inf:
            return attempt.engine.propagator.probability(low, high, np.array(np.inf))
        return attempt.time_in_bin(low, high) / (phase + rest)


def stationary_refractory_probability(model: Model) -> float:
    r"""Return the steady probability of resting.

    Parameters
    ----------
    model : Model
        The process.

    Returns
    -------
    float
        In the paper's case it is eq:NESS_prefr.

    Notes
    -----
    .. math:: \langle R \rangle \,/\, \langle T + R \rangle

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws)
    >>> print(f"{theory.stationary_refractory_probability(model):.5g}")
    0.33333
    """
    model.require_positions()
    with quiet():
        durations = mean_durations(model)
        rest = (
            mean_rest(model.replace(return_trip=None)) if model.return_trip else durations.resting
        )
    return rest / durations.whole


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
    model.require_positions()
    with quiet():
        durations = mean_durations(model)
        if not model.return_trip or durations.moving == math.inf:
            return 0.0
        return mean_rest(model.replace(refractory="none", coupling=None)) / durations.whole
