"""The survival of measured runs, with its errors."""

import math
from math import inf, nan

import numpy as np

from resetting.measured.runs import Runs
from resetting.numerics.arrays import Array, sums_from, sums_to


class SurvivalCurve:
    """Kaplan and Meier's estimate Ŝ, with Greenwood's variance Ŝ² G."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self._law = runs.law
        # G = Σ d / (Y (Y − d)), where d of the Y runs at risk end. It stops before Ŝ = 0.
        _, ending, _ = runs.endings
        at_risk = runs.at_risk()
        left = np.where(at_risk > ending, at_risk - ending, inf)
        self._sums = sums_to(ending / at_risk / left)

    def _greenwood(self, t: Array) -> Array:
        return self._law.at(t, self._sums)

    def at(self, t: Array) -> Array:
        """NaN beyond the runs that were watched longest, if those were cut off."""
        is_known = (t <= self.runs.watched) | (self._law.never == 0)
        return np.where(is_known, self._law.sf(t), nan)

    def error(self, t: Array) -> Array:
        return self.at(t) * np.sqrt(self._greenwood(t))

    def error_of_the_drop(self, low: Array, high: Array) -> Array:
        """Of Ŝ(low) − Ŝ(high), which have the covariance Ŝ(low) Ŝ(high) G(low)."""
        before = self._greenwood(low)
        left = self.at(high)
        drop = self.at(low) - left
        return np.sqrt(drop**2 * before + left**2 * (self._greenwood(high) - before))

    def error_of_the_mean(self) -> float:
        """√(Σ A² ΔG · m / (m − 1)), where A is the area under Ŝ beyond each of the m endings."""
        times, counts, _ = self.runs.endings
        if (ended := counts.sum()) < 2:
            return nan
        areas = sums_from(self.at(times[:-1]) * np.diff(times))
        return math.sqrt(areas**2 @ np.diff(self._sums) * ended / (ended - 1))

    def band_shape(self, t: Array) -> Array:
        """Ŝ (1 + n G), the shape of Hall and Wellner's band. It is 1 until a run is cut off."""
        shapes = self._law.sf(np.append(-1, self._law.times))
        shapes = np.maximum.accumulate(shapes * (1 + self.runs.times.size * self._sums))
        return np.maximum(self._law.at(t, shapes), 1)
