"""The steady state: the time that one cycle spends at x, over the cycle's mean length."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.errors import AccuracyWarning, NoSteadyStateError
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.theory.accuracy import checked
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import attempts_of, is_periodic

_ENDS_UP_RESTING = (
    "no steady state: the refractory period has an infinite mean, so the particle ends up resting"
)


def stationary_density(model: Model, x: ArrayLike) -> Any:
    r"""Return the steady density of the particles that are moving.

    It raises `NoSteadyStateError`, with the reason, if there is none.

    Parameters
    ----------
    model : Model
        The process.
    x : array_like
        Positions. They broadcast with the other arrays, as in NumPy.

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
    with quiet():
        phase, rest = _mean_durations(model)
        if phase == math.inf:
            return checked(
                model, lambda: np.asarray(_later(model).engine.propagator.equilibrium(x))[()]
            )
        spent = checked(model, lambda: _later(model).occupation(x.ravel(), 0.0))
        return (spent / (phase + rest)).reshape(x.shape)[()]


def stationary_bin_probability(model: Model, low: Array, high: Array) -> Array:
    """The steady density's integral over [low, high), to an absolute error of 1e-12."""
    attempt = _later(model)
    with quiet():
        phase, rest = _mean_durations(model)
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
        phase, rest = _mean_durations(model)
    return rest / (phase + rest)


def _later(model: Model) -> Attempt:
    return attempts_of(model)[1]


def _mean_phase(attempt: Attempt) -> float:
    """Without a target, the clock ends it or else the engine's resets do."""
    ending = attempt.exit_time if attempt.engine.features.reset_rate else attempt.phase
    return ending.moment(1)


def _mean_durations(model: Model) -> tuple[float, float]:
    """Of a phase and of a rest. The first is infinite only where the motion has an equilibrium."""
    phase = model.usual_phase
    rest = model.rest
    if model.target is not None:
        raise NoSteadyStateError("no steady state: the target absorbs the particle")
    if model.resets and model.rest_tail_index <= min(1, phase.tail_index):
        if model.rest_tail_index == phase.tail_index:
            raise NoSteadyStateError(
                "no steady state: both phases have an infinite mean and equally heavy tails, so "
                "the particle keeps alternating between ever longer phases"
            )
        raise NoSteadyStateError(_ENDS_UP_RESTING)
    if (moving := checked(model, lambda: _mean_phase(_later(model)))) == math.inf:
        somewhere = np.array(0.0 if model.has_states else as_law(model.start).moments[0])
        settles = attempts_of(model)[0].engine.propagator.equilibrium(somewhere) is not None
        if settles and (rest.independent is not None or not model.resets):
            return math.inf, 0.0
        cause = "the time between resets has an infinite mean" if model.resets else "nothing resets"
        raise NoSteadyStateError(f"no steady state: {cause}, so the cycles never settle")
    if is_periodic(model) or _has_only_atoms(model):
        warnings.warn(
            "no steady state: both phases have fixed lengths, so the process is periodic; "
            "the values are averages over one period",
            AccuracyWarning,
            stacklevel=3,
        )
    resting = checked(model, lambda: _later(model).mean_rest())
    if not resting < math.inf:
        raise NoSteadyStateError(_ENDS_UP_RESTING)
    return float(moving), float(resting)


def _has_only_atoms(model: Model) -> bool:
    linear = model.rest.linear
    return linear is not None and all(
        law.is_atom for _, law in model.usual_phase.parts() + linear.law.parts()
    )
