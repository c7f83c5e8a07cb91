"""The minimum of a negative log-likelihood and its profiles, by Minuit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from iminuit import Minuit

from resetting.errors import InputError
from resetting.fitting.keys import FreeKey
from resetting.model.process import Model
from resetting.numerics.arrays import Array

# Half the 95% point of χ² with one degree of freedom.
RISE = 1.920729410347062
# The cost of values that make no valid model.
_INVALID = 1e12
# The solvers' meshes move with the parameters, so the cost is smooth only to about this share.
_ROUGHNESS = 1e-11
# Keys are suspected of being undetermined above this error, or this global correlation.
_WIDE = 1.0
_COLLINEAR = 0.998
# They are, if this change of a coordinate raises the profile by less than that.
_PROBE = 0.7
_FLAT = 0.02
_LAGRANGE_STEPS = 3


@dataclass
class Search:
    """`cost` is minus the log-likelihood of a model."""

    start: Model
    keys: list[FreeKey]
    cost: Callable[[Model], float]
    on_step: Callable[[], object] = lambda: None

    def values(self, point: Array) -> dict[str, float]:
        return {key.name: key.value(u) for key, u in zip(self.keys, point, strict=True)}

    def model(self, point: Array) -> Model:
        return self.start.replace(**self.values(point))

    def cost_at(self, point: Array) -> float:
        self.on_step()
        try:
            cost = self.cost(self.model(point)) if np.isfinite(point).all() else math.nan
        except InputError:
            return _INVALID
        return cost if math.isfinite(cost) else _INVALID

    def _minuit(self, point: Array) -> Minuit:
        minuit = Minuit(self.cost_at, point)
        minuit.errordef = Minuit.LIKELIHOOD
        minuit.errors = 0.1
        minuit.limits = [key.limits for key in self.keys]
        minuit.precision = _ROUGHNESS
        minuit.tol = 0.02
        return minuit

    @cached_property
    def minuit(self) -> Minuit:
        minuit = self._minuit(np.array([key.coordinate(key.start) for key in self.keys]))
        # A start far off has wild slopes, which the simplex does not use.
        minuit.tol = 5.0
        minuit.simplex(20 * len(self.keys))
        minuit.tol = 0.02
        minuit.migrad(iterate=3)
        minuit.hesse()
        return minuit

    @property
    def best(self) -> Array:
        return np.array(self.minuit.values)

    @property
    def least(self) -> float:
        return float(self.minuit.fval or 0.0)

    @property
    def covariance(self) -> Array:
        found = self.minuit.covariance
        return np.full((len(self.keys),) * 2, np.nan) if found is None else np.array(found)

    @property
    def has_converged(self) -> bool:
        state = self.minuit.fmin
        return bool(state and state.edm < 0.01 and self.least < _INVALID)

    def profile(self, index: int, coordinate: float) -> float:
        """The rise of the least cost with one coordinate fixed."""
        pull = np.nan_to_num(self.covariance[index] / self.covariance[index, index])
        guess = self.best + pull * (coordinate - self.best[index])
        guess = np.clip(guess, *np.transpose([key.limits for key in self.keys]))
        guess[index] = coordinate
        if len(self.keys) == 1:
            return self.cost_at(guess) - self.least
        minuit = self._minuit(guess)
        minuit.strategy = 0
        minuit.errors = np.clip(np.nan_to_num(np.sqrt(np.diag(self.covariance))), 1e-4, 0.1)
        minuit.fixed[index] = True
        return float(minuit.migrad(iterate=2).fval or 0.0) - self.least

    @cached_property
    def at_bounds(self) -> list[int]:
        """The keys that lose next to nothing by moving to a limit."""
        found = []
        errors = np.nan_to_num(np.sqrt(np.diag(self.covariance)), nan=math.inf)
        for index, key in enumerate(self.keys):
            limit = min(key.limits, key=lambda limit: abs(limit - self.best[index]))
            if abs(limit - self.best[index]) < 3 * errors[index] + 1e-3 or errors[index] > _WIDE:
                moved = np.where(np.arange(len(self.keys)) == index, limit, self.best)
                found += [index] * (self.cost_at(moved) < self.least + _FLAT / 4)
        return found

    @cached_property
    def undetermined(self) -> list[int]:
        """The keys along whose profile the cost is flat both ways."""
        variances = np.diag(self.covariance)
        with np.errstate(all="ignore"):
            alone = 1 / np.diag(np.linalg.pinv(np.nan_to_num(self.covariance)))
        is_sound = (variances < _WIDE**2) & (alone > (1 - _COLLINEAR**2) * variances)
        is_sound &= bool(self.minuit.accurate)
        found = []
        for index in np.flatnonzero(~is_sound).tolist():
            key, best = self.keys[index], self.best[index]
            step = _PROBE * (1 if key.is_positive else max(abs(best), 0.1) / 2)
            tried = [u for u in (best - step, best + step) if key.limits[0] < u < key.limits[1]]
            is_flat = tried and all(self.profile(index, u) < _FLAT for u in tried)
            found += [index] * bool(is_flat)
        return found

    def interval(self, index: int) -> tuple[float, float]:
        """By MINOS. An end that the profile never reaches is the key's bound."""
        key = self.keys[index]
        if index in self.undetermined and index not in self.at_bounds:
            return key.low, key.high
        if self.minuit.valid and not self.undetermined and not self.at_bounds:
            found = self.minuit.minos(index, cl=0.95).merrors[index]
            if found.is_valid and not (found.at_lower_limit or found.at_upper_limit):
                best = self.best[index]
                return key.value(best + found.lower), key.value(best + found.upper)
        return self._end(index, -1), self._end(index, 1)

    def _end(self, index: int, side: int) -> float:
        """Where MINOS cannot start, as at a bound: a root of the profile."""
        from scipy.optimize import brentq

        key, inner = self.keys[index], self.best[index]
        limit = key.limits[side > 0]
        for step in 0.05 * 3.0 ** np.arange(9):
            outer = float(np.clip(self.best[index] + side * step, *key.limits))
            if self.profile(index, outer) > RISE:
                return key.value(
                    brentq(lambda u: self.profile(index, u) - RISE, inner, outer, xtol=step / 300)
                )
            if (inner := outer) == limit:
                break
        return key.high if side > 0 else key.low

    def range_of(self, function: Callable[[Model], float]) -> tuple[float, float]:
        """Its extremes where the cost has risen by RISE: there the two gradients are parallel."""

        def at(point: Array) -> float:
            return float(function(self.model(point)))

        found = [at(self.best)]
        towards = self.covariance @ self.gradient(at, self.best)
        if not (np.isfinite(towards).all() and towards.any()):  # it is flat here, as a rate of 0 is
            axes = [*self.covariance, *-self.covariance]
            found += [at(self._edge(direction)) for direction in axes]
            return min(found), max(found)
        for direction in (-towards, towards):
            for _ in range(_LAGRANGE_STEPS if len(self.keys) > 1 else 1):
                edge = self._edge(direction)
                found.append(at(edge))
                wanted, uphill = self.gradient(at, edge), self.gradient(self.cost_at, edge)
                direction = edge - self.best
                if wanted @ direction and np.isfinite(wanted).all():
                    scale = (uphill @ direction) / (wanted @ direction)
                    direction = direction + self.covariance @ (scale * wanted - uphill)
        return min(found), max(found)

    def gradient(self, function: Callable[[Array], float | Array], point: Array) -> Array:
        steps = 0.01 / np.sqrt(np.diag(np.linalg.pinv(self.covariance)))
        return np.array(
            [
                (function(point + move) - function(point - move)) / (2 * step)
                for step, move in zip(steps, np.diag(steps), strict=True)
            ]
        )

    def _edge(self, direction: Array) -> Array:
        from scipy.optimize import brentq

        unit = direction / math.sqrt(direction @ np.linalg.solve(self.covariance, direction))
        limits = np.transpose([key.limits for key in self.keys])

        def along(length: float) -> Array:
            return np.clip(self.best + length * unit, *limits)

        def excess(length: float) -> float:
            return math.sqrt(max(self.cost_at(along(length)) - self.least, 0)) - math.sqrt(RISE)

        for length in (2.5, 6.0, 30.0):
            if excess(length) > 0:
                return along(brentq(excess, 0, length, xtol=1e-3))
        return along(length)
