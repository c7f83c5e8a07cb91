"""The minimum of a cost, such as minus a log-likelihood, and the curvature there.

A model can be slow to solve, so few are tried. The slopes of the cost's terms give Fisher's
information, JᵀJ, at no further expense. In the axes that make it the identity, the first step of
SciPy's quasi-Newton method is nearly Newton's.
"""

import math
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache, partial
from itertools import combinations, count
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.fitting.keys import FreeKey
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.special import optimize
from resetting.numerics.threads import computing

# Stands for the cost of values that make no valid model.
_INVALID = 1e12
# A search ends when it can gain no more than this. One that stalls may leave the second.
_GAIN, _STALLED = 1e-4, 2e-3
# Differences for slopes and for the curvature, in standard errors. The solvers' meshes move with
# the keys, so smaller ones would show only that roughness.
_SLOPE_STEP, _CURVATURE_STEP = 1e-3, 0.02
# No coordinate counts as having less information.
_LEAST_INFORMATION = 1e-4
# For each key, the interval of a result takes about as long as so many models.
_MODELS_A_RESULT = 15
_MOST_ROUNDS, _STEPS_A_ROUND = 30, 10
# A round moves no coordinate further than this, which grows, nor past this share of the way to a
# limit: right at the shortest time, a likelihood may have a spike that is not its maximum.
_RADIUS, _GROWTH, _APPROACH = 1.5, 1.2, 0.9
# A cost that rises by this much within a curvature step has met a cliff.
_CLIFF = 10.0


@contextmanager
def silently() -> Iterator[None]:
    """Most of the models that a search tries are nobody's, so their warnings are of no use."""
    with computing(), warnings.catch_warnings(action="ignore"):
        yield


def remembered(function: Callable, most: int | None = None) -> Callable:
    """A function of a point, which is an array and so no key for a cache."""
    known = lru_cache(most)(lambda *point: function(np.array(point)))
    return lambda point: known(*point)


class Search(ABC):
    """Its points are the coordinates of the `keys`, and its cost has `size` terms.

    `on_step` is told roughly the share done.
    """

    def __init__(self, start: Model, keys: list[FreeKey], size: int) -> None:
        self.start, self.keys, self.size = start, keys, size
        self.cautions: list[str] = []
        self.on_step: Callable[[float], object] = lambda share: None
        self.limits = np.transpose([key.limits() for key in keys])
        self.first = np.array([key.coordinate(key.start) for key in keys])
        # About so many models are tried for the values, their intervals and their profiles.
        self._usual_models = 10 * len(keys) * (len(keys) + 4)
        self._steps = np.full(len(keys), _SLOPE_STEP / 20)
        self._models_tried = count(1)
        self.terms_at = remembered(self._terms_at, 2 * len(keys) + 2)
        self._total_at = remembered(lambda point: self.total(self.terms_at(point)))

    @abstractmethod
    def terms(self, model: Model) -> Array:
        """One for each measurement, such that JᵀJ of their slopes is the information."""

    @abstractmethod
    def total(self, terms: Array) -> float:
        """Minus the log-likelihood."""

    @abstractmethod
    def p_value(self) -> float:
        """Of the test of fit; NaN if there are too few data."""

    def densities(self) -> int:
        """How many factors of the likelihood are densities in time, and so have a unit."""
        return 0

    def values(self, point: Any) -> dict[str, float]:
        return {key.name: key.value(u) for key, u in zip(self.keys, point, strict=True)}

    def model(self, point: Any) -> Model:
        return self.start.replace(**self.values(point))

    def _terms_at(self, point: Array) -> Array:
        self.on_step(math.tanh(next(self._models_tried) / self._usual_models))
        try:
            return self.terms(self.model(point))
        except InputError:
            if all(point == self.first):
                raise
            return np.full(self.size, math.nan)

    def cost(self, point: Array) -> float:
        return float(np.fmin(self._total_at(point), _INVALID))

    @silently()
    def seconds(self, results: int) -> float:
        """Roughly, with the intervals of so many further `results`.

        The first model also pays for imports, so it is not timed.
        """
        self.terms_at(self.first)
        began = time.process_time()
        self.terms_at((self.first + _SLOPE_STEP).clip(*self.limits))
        models = self._usual_models + results * _MODELS_A_RESULT * (len(self.keys) + 1)
        return models * (time.process_time() - began)

    def slopes(self, function: Callable, point: Array, free: Any = True, longer: int = 1) -> Array:
        """Of a `remembered` function: by key, and 0 for those that are not `free`."""
        steps, here = longer * self._inward_steps(point), function(point)
        changes = np.array([function(point + step) for step in np.diag(free * steps)]) - here
        return np.nan_to_num(changes.T / steps, posinf=0, neginf=0).T

    def _inward_steps(self, point: Array) -> Array:
        """Each leads away from the nearer limit."""
        return np.where(point > self.limits.mean(axis=0), -self._steps, self._steps)

    def gradient(self, point: Array, free: Any = True) -> Array:
        """Of the cost. The information corrects the bias of a one-sided difference."""
        scores = self.slopes(self.terms_at, point, free)
        bias = self._inward_steps(point) * np.vecdot(scores, scores) / 2
        return self.slopes(self._total_at, point, free) - bias

    def information(self, point: Array, free: Array) -> Array:
        """It also suits the steps of the differences to the standard errors here."""
        for _ in range(3):
            scores = self.slopes(self.terms_at, point, free)
            wanted = _SLOPE_STEP / np.sqrt(1 + np.vecdot(scores, scores))
            if not any(is_off := free & (abs(np.log10(wanted / self._steps)) > 0.8)):
                break
            self._steps[is_off] = wanted[is_off].clip(1e-14)
        return scores @ scores.T

    def within_reach(self, point: Array, radius: float = math.inf) -> Array:
        return point + np.clip(_APPROACH * (self.limits - point), -radius, radius)

    def minimum(self, point: Array, free: Array) -> tuple[Array, bool]:
        """Over the `free` keys, from this point; and whether the search for it converged."""
        for number in range(_MOST_ROUNDS):
            information, slope = self.information(point, free), self.gradient(point, free)
            # A key goes to its limit if Newton's step would take it a hundred times as far.
            limits = np.where(slope > 0, *self.limits)
            is_pressed = 100 * abs(limits - point) * (1 + information.diagonal()) < abs(slope)
            point = min(np.where(is_pressed, limits, point), point, key=self.cost)
            moving = free & ~(is_pressed & (point == limits))
            axes = _axes(information, moving, _LEAST_INFORMATION)
            if (left := np.sum((slope @ axes) ** 2) / 2) < _GAIN:
                break
            box = self.within_reach(point, _RADIUS * _GROWTH**number)
            cost = self.cost, partial(self.gradient, free=moving)
            found, _ = descend(cost, point, axes, box, _GAIN, _STEPS_A_ROUND)
            if self.cost(found) > self.cost(point) - _GAIN / 10:
                break
            point = found
        if left < _STALLED:
            return point, self.cost(point) < _INVALID
        # Slopes are of no use at a kink, such as where a dead time ends on the edge of a frame.
        at = _along(_axes(information, moving), point, self.limits)
        simplex = np.eye(sum(moving) + 1, sum(moving), -1) / 2
        options = {"initial_simplex": simplex, "fatol": _GAIN, "xatol": _CURVATURE_STEP}
        last = optimize.minimize(
            lambda z: self.cost(at(z)), simplex[0], method="Nelder-Mead", options=options
        )
        return at(last.x), last.success

    @cached_property
    def top(self) -> "Top":
        return Top(self, self.first)


class Top:
    """The likelihood's maximum, and the `covariance` of its coordinates.

    A key at a limit has no quadratic top. Its error is where the cost has risen by 1.
    """

    def __init__(self, search: Search, start: Array) -> None:
        every = np.ones(start.size, bool)
        point, self.has_converged = search.minimum(start, every)
        information = search.information(point, every)
        errors = np.linalg.norm(_axes(information, every), axis=1)
        self.at_limits = abs(search.limits - point).min(axis=0) < _CURVATURE_STEP * errors
        variances = self.at_limits / (1 + information.diagonal() + search.gradient(point) ** 2)
        axes = _CURVATURE_STEP * _axes(information, ~self.at_limits)
        at = _along(axes, point, search.limits)
        slope, curvature = _differences(lambda z: search.cost(at(z)), axes.shape[1])
        sizes, directions = np.linalg.eigh(curvature)
        self.is_at_a_cliff = any(abs(sizes) > _CLIFF)
        inverse = directions / sizes.clip(_LEAST_INFORMATION * _CURVATURE_STEP**2) @ directions.T
        self.covariance = axes @ inverse @ axes.T + np.diag(variances)
        polished = np.clip(point - axes @ inverse @ slope, *search.within_reach(point, 0.1))
        self.point = min(point, polished, key=search.cost)
        self.cost = search.cost(self.point)


def _along(axes: Array, point: Array, box: Array) -> Callable[[Array], Array]:
    """From distances along the `axes` to the point there, which stays within the `box`."""
    return lambda z: np.clip(point + axes @ z, *box)


def _axes(information: Array, free: Array, least: float = 1.0) -> Array:
    """Columns that are one standard error long and uncorrelated. They move only `free` keys."""
    own = information[np.ix_(free, free)]
    own += np.diag(least + 1e-12 * own.diagonal())
    return np.eye(len(free))[:, free] @ np.linalg.inv(np.linalg.cholesky(own)).T


def _differences(function: Callable[[Array], float], size: int) -> tuple[Array, Array]:
    """The gradient and the Hessian at 0, by central differences with a step of 1."""
    steps, here = np.eye(size), function(np.zeros(size))

    def second(step: Array) -> float:
        return function(step) + function(-step) - 2 * here

    hessian = np.diag(own := list(map(second, steps)))
    for i, j in combinations(range(size), 2):
        hessian[i, j] = hessian[j, i] = (second(steps[i] + steps[j]) - own[i] - own[j]) / 2
    return np.array([(function(step) - function(-step)) / 2 for step in steps]), hessian


def descend(
    objective: Any, point: Array, axes: Array, box: Array, gain: float, steps: int, *kept: Any
) -> tuple[Array, bool]:
    """By SLSQP along the `axes`, within a `box`: the last point, and whether it is a minimum.

    The `objective`, and whatever is to be `kept` positive, are pairs of a function and its slopes.
    """
    at = _along(axes, point, box)

    def along_the_axes(function: Callable, slopes: Callable) -> dict[str, Any]:
        return {"fun": lambda z: function(at(z)), "jac": lambda z: slopes(at(z)) @ axes}

    found = optimize.minimize(
        **along_the_axes(*objective),
        x0=np.zeros(axes.shape[1]),
        method="SLSQP",
        constraints=[
            optimize.LinearConstraint(axes, *(box - point)),
            *({"type": "ineq"} | along_the_axes(*each) for each in kept),
        ],
        options={"ftol": gain, "maxiter": steps},
    )
    return at(found.x), found.success
