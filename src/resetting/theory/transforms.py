"""Laplace transforms in time, for any laws: eq:p_Laplace and eq:SurvivalProb_Resetting."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resetting.arrays import Array, as_finite, broadcast, quiet
from resetting.errors import InputError
from resetting.model.hitting import EmpiricalHit, Hit
from resetting.model.laws import Exponential
from resetting.model.motions import Diffusion
from resetting.model.process import Model
from resetting.theory.moments import attempt_by_run, raw_moments
from resetting.theory.quadrature import chunks, expect, integrate

_MAX_ATOMS = 50_000


def density_transform(model: Model, x: ArrayLike, s: ArrayLike) -> Any:
    """∫ e^(−st) density(x, t) dt, for Re s > 0."""
    x, s = broadcast(as_finite("x", x), _frequencies(s), "x and s")
    return _sum_pathways(model, s, lambda cycle, at: occupation(model, cycle.start, x[at], cycle.s))


def refractory_transform(model: Model, s: ArrayLike) -> Any:
    """∫ e^(−st) refractory_probability(t) dt, for Re s > 0."""
    return _sum_pathways(model, _frequencies(s), lambda cycle, _: cycle.resting)


def survival_transform(model: Model, s: ArrayLike) -> Any:
    """∫ e^(−st) survival(t) dt, for Re s > 0, or s = 0 where it is the mean time."""
    model.hit(model.x0)
    s = _frequencies(s, zero=True)
    value = _sum_pathways(model, np.where(s == 0, 1, s), lambda cycle, _: cycle.surviving)
    return np.where(s == 0, raw_moments(model, 1)[1], value)[()] if (s == 0).any() else value


def _frequencies(s: ArrayLike, zero: bool = False) -> Array:
    values = np.asarray(s, dtype=complex) if np.iscomplexobj(s) else as_finite("s", s)
    if not np.all((np.isfinite(values) & (values.real > 0)) | (zero & (values == 0))):
        raise InputError("s must be finite, with a positive real part")
    return values


def _sum_pathways(model: Model, s: Array, seen: Callable[["_Transforms", Array], Any]) -> Any:
    out = np.empty_like(s)
    with quiet():
        for value in np.unique(s):
            at = s == value
            later = _cycle(model, model.reset_position, value)
            first = later if model.x0 == later.start else _cycle(model, model.x0, value)
            # 1 − later.length, as a sum of parts that do not cancel.
            renewals = first.length / (later.completed + value * later.surviving)
            out[at] = seen(first, at) + renewals * seen(later, at)
    return out[()]


@dataclass(frozen=True)
class _Transforms:
    """Of one cycle: the laws of its length and of a hit in it, and the time in each phase."""

    start: float
    s: Any
    length: Any
    completed: Any
    propagating: Any
    resting: Any

    @property
    def surviving(self) -> Any:
        return self.propagating + self.resting


def _cycle(model: Model, start: float, s: Any) -> _Transforms:
    phase, rest, stretch = model.phase, model.rest, model.stretch
    hit = model.hit(start) if model.completes else None
    if isinstance(rest, Exponential):
        rest_length, rest_time = rest.rate / (rest.rate + s), 1 / (rest.rate + s)
    else:
        rest_length, ended = expect(
            rest, lambda t: np.array([np.exp(-s * t), -np.expm1(-s * t)]), np.array([1 / s.real])
        )
        rest_time = ended / s
    if isinstance(phase, Exponential) or not model.resets:
        rate = phase.rate if isinstance(phase, Exponential) else 0.0

        def unhit(u: Any) -> Any:
            return (1 if hit is None else hit.transform(u)[1]) / u

        completed = 0 if hit is None else hit.transform(rate + s)[0]
        propagating, reset = unhit(rate + s), rate * unhit(rate + stretch * s)
        coupled = (rate * propagating - reset) / s
        if stretch > 1 and abs(s) < 1e-3 * rate:
            reset, coupled = _by_quadrature(model, hit, s)[2:]
    else:
        completed, propagating, reset, coupled = _by_quadrature(model, hit, s)
    resting = coupled + reset * rest_time
    return _Transforms(start, s, reset * rest_length, completed, propagating, resting)


def _by_quadrature(model: Model, hit: Hit | None, s: Any) -> tuple[Any, Any, Any, Any]:
    phase, stretch = model.phase, model.stretch
    marks = np.concatenate([phase.landmarks(), [1 / s.real]])
    if isinstance(hit, EmpiricalHit) and hit.times.size > _MAX_ATOMS:
        raise InputError(
            f"transforms take at most {_MAX_ATOMS} distinct measured times, unless resets are "
            "exponential and uncoupled; survival and mean_first_passage take any number"
        )
    if hit is not None:
        marks = np.append(marks, hit.landmarks())

    def unhit(t: Array) -> Array:
        return np.exp(-s * t) * (1 if hit is None else hit.sf(t))

    def after_reset(t: Array) -> Array:
        extra = -s * (stretch - 1) * t
        return unhit(t) * np.array([np.exp(extra), -np.expm1(extra) / s])

    end = phase.support[1]
    if hit is None:
        completed = 0.0
    elif isinstance(hit, EmpiricalHit):
        success = attempt_by_run(phase, hit, 0).won[0][:-1]
        completed = np.sum(hit.weights * success * np.exp(-s * hit.times))
    else:
        completed = integrate(lambda t: np.exp(-s * t) * hit.pdf(t) * phase.sf(t), marks, end)
    propagating = integrate(lambda t: unhit(t) * phase.sf(t), marks, end)
    reset, coupled = expect(phase, after_reset, marks)
    return completed, propagating, reset, coupled


def occupation(model: Model, start: float, x: Array, s: Any) -> Array:
    """∫ e^(−st) F(t) p_free(x, t) dt: the time that one phase spends at x."""
    motion, phase, target = model.spatial_motion(), model.phase, model.target
    if isinstance(motion, Diffusion) and isinstance(phase, Exponential) and target is None:
        root = np.sqrt(motion.drift**2 + 4 * motion.D * (phase.rate + s))
        along, away = motion.drift * np.sign(x - start), np.abs(x - start)
        decay = np.where(
            along > 0, 2 * (phase.rate + s) / (root + along), (root - along) / (2 * motion.D)
        )
        return np.exp(-decay * away) / root
    out = np.empty(x.size, dtype=np.result_type(s, float))
    for chunk in chunks(x.size, 64):
        place = x[chunk, None]
        reach = [
            np.max((place - start) ** 2) / motion.variance(np.array(1.0)),
            1 / s.real if s else 0,
        ]
        marks = np.concatenate([phase.landmarks(), motion.landmarks(x[chunk], start), reach])

        def visit(t: Array, place: Array = place) -> Array:
            return np.exp(-s * t) * phase.sf(t) * motion.density(place, t, start, target)

        out[chunk] = integrate(visit, marks, phase.support[1])
    return out
