"""What a fit found."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np

from resetting.errors import InputError
from resetting.fitting.profiles import RISE, Profile, range_of
from resetting.fitting.search import Search
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.threads import one_blas_thread

# A right model is said not to fit with this probability.
LEVEL = 1e-3
# A key is suspected of being undetermined above this error of its coordinate, or this correlation
# with the others. It is, if its profile is flat over that error, within these limits.
_WIDE, _COLLINEAR, _PROBES = 1.0, 0.998, (0.7, 5.0)
# At an edge of the data the fall of the log-likelihood is exponential, and this is its 95% point.
_RISE_AT_AN_EDGE = math.log(20)


class Fit:
    """The result of `fit`. Printing it gives a report.

    Attributes
    ----------
    model : Model
        The model with the fitted values.
    values, errors : dict
        By key. The errors are standard errors, from the curvature of the likelihood.
    intervals : dict
        By key, the 95% profile interval as (low, high). They are computed on first use.
    levels : dict
        By key, how far the log-likelihood has fallen at the ends of its interval: 1.92, or ln 20
        for a key that the shortest or the longest time sets.
    correlations : dict
        By key, and then by the other key.
    log_likelihood, aic : float
        At the maximum. Of two models for the same data, that with the lower AIC is preferred.
    densities : int
        How many runs count with a density, and not a probability. AIC compares two fits only if
        they agree in this, since otherwise the unit of time decides.
    p_value : float
        Of a χ² test of fit. Below 0.001, the model does not describe the data.
    converged : bool
        Whether the search found a maximum.
    problems : list of str
        Every reason not to trust the fit. It is empty for a good one.
    notes : list of str
        What else to know of the intervals and the test, such as that the data are few.

    Examples
    --------
    >>> import resetting
    >>> model = resetting.Model(motion={"kind": "diffusion", "D": 1}, reset="none", target=1)
    >>> times = resetting.simulate.first_passage_times(model, 200)
    >>> resetting.fit(model, times, ["motion.D"]).problems
    []
    """

    @one_blas_thread()
    def __init__(self, search: Search) -> None:
        self._search, top = search, search.top
        best, least, self.converged = top.minimum
        names = [key.name for key in search.keys]
        self._profiles = {name: Profile(search, index) for index, name in enumerate(names)}
        self.model, self.values = search.model(best), search.values(best)
        self.log_likelihood, self.aic = -least, 2 * len(names) + 2 * least
        self.densities, self.p_value = search.densities(), search.p_value()
        spreads = np.sqrt(np.diag(top.covariance))
        matrix = top.covariance / np.outer(spreads, spreads)
        self.correlations = {
            name: dict(zip(names, row.tolist(), strict=True))
            for name, row in zip(names, matrix, strict=True)
        }
        is_collinear = np.diag(np.linalg.inv(matrix)) * (1 - _COLLINEAR**2) > 1
        self.errors: dict[str, float] = {}
        self._at_bounds, self._at_edges, self._flat = list[str](), list[str](), list[str]()
        for index, key in enumerate(search.keys):
            self.errors[key.name] = float(spreads[index] * key.slope(best[index]))
            if top.at_limits[index]:
                bound = min(key.low, key.high, key=lambda end: abs(end - self.values[key.name]))
                (self._at_edges if bound in key.edges else self._at_bounds).append(key.name)
                if bound in key.edges:
                    self._profiles[key.name].level = _RISE_AT_AN_EDGE
            is_suspect = spreads[index] > _WIDE or is_collinear[index]
            if is_suspect and self._profiles[key.name].is_flat(np.clip(spreads[index], *_PROBES)):
                self._flat.append(key.name)
                self.errors[key.name] = math.inf
        self.levels = {name: each.level for name, each in self._profiles.items()}
        self.problems = self._problems()

    @cached_property
    @one_blas_thread()
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% profile intervals, by key."""
        found = {name: (each.end(-1), each.end(1)) for name, each in self._profiles.items()}
        doubtful = [name for name, each in self._profiles.items() if not each.is_reliable]
        if doubtful and not self.problems:
            self.problems.append(
                f"the interval of {doubtful[0]} is in doubt: its profile did not converge, or "
                "found a higher likelihood; try another start"
            )
        return found

    @cached_property
    @one_blas_thread()
    def notes(self) -> list[str]:
        """What else to know of the intervals and the test."""
        found = list(self._search.cautions)
        for name in self._at_edges:
            low, high = (self._profiles[name].end(side, RISE) for side in (-1, 1))
            found.append(
                f"{name} lies at the shortest or longest time, so its 95% interval is wider than "
                f"the usual profile interval, {low:.6g} to {high:.6g}, which would cover only 85%"
            )
        return found

    @one_blas_thread()
    def profile(self, key: str) -> tuple[Array, Array]:
        """Return the profile of a free key, to a little beyond its interval.

        Parameters
        ----------
        key : str
            One of the free keys.

        Returns
        -------
        tuple of ndarray
            Its values, and how far the log-likelihood falls at each if the other keys are refitted.

        Examples
        --------
        >>> import resetting
        >>> model = resetting.Model(motion={"kind": "diffusion", "D": 1}, reset="none", target=1)
        >>> times = resetting.simulate.first_passage_times(model, 200)
        >>> values, falls = resetting.fit(model, times, ["motion.D"]).profile("motion.D")
        >>> print(falls.min() < 0.01 and falls[0] > 1.92)
        True
        """
        if key not in self._profiles:
            raise InputError(f"{key} was not fitted; use {' or '.join(self._profiles)}")
        return self._profiles[key].curve()

    @one_blas_thread()
    def interval(self, function: Callable[[Model], float]) -> tuple[float, float]:
        """Return the 95% profile interval of any function of the model.

        Parameters
        ----------
        function : callable
            From a model to a number, such as `theory.optimal_rate`.

        Returns
        -------
        tuple of float
            Its lowest and its highest value among the models that the data allow. Both are NaN if
            its value at the fit is not finite.

        Examples
        --------
        >>> import resetting
        >>> model = resetting.Model(motion={"kind": "diffusion", "D": 1}, reset="none", target=1)
        >>> times = resetting.simulate.first_passage_times(model, 200)
        >>> found = resetting.fit(model, times, ["motion.D"])
        >>> low, high = found.interval(resetting.theory.optimal_rate)
        >>> low < 2.54 < high
        True
        """
        if not self.converged or self._flat or self._at_bounds or self._search.top.is_at_a_cliff:
            raise InputError(f"no interval can be given for this result, since {self.problems[0]}")
        with warnings.catch_warnings(action="ignore"):
            low, high = range_of(self._search, function)
            # A key at an edge of the data may go further than that range allows it.
            for name in self._at_edges:
                for end in filter(math.isfinite, self.intervals[name]):
                    value = float(function(self.model.replace(**{name: end})))
                    low, high = min(low, value), max(high, value)
        return low, high

    def _problems(self) -> list[str]:
        found = []
        if not self.converged:
            found.append("the fit did not converge; try another start, or give the keys bounds")
        if self._search.top.is_at_a_cliff:
            found.append(
                "the likelihood drops abruptly beside its maximum, so its errors have no meaning; "
                "let only one free key set the shortest time, or give frame"
            )
        found += [
            f"{name} is at a bound, {self.values[name]:.4g}, so its error has no meaning; widen "
            "the bounds, or fix this key"
            for name in self._at_bounds
        ]
        if flat := self._flat:
            found.append(
                f"the data cannot tell {' and '.join(flat)} apart; fix one of them"
                if len(flat) > 1
                else f"the data do not determine {flat[0]}; fix it, or try another start"
            )
        if self.p_value < LEVEL:
            found.append(f"the model does not fit the data: p = {self.p_value:.2g}")
        return found

    def __repr__(self) -> str:
        lines = [
            f"Fit: log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f} "
            f"with {self.densities} densities, p = {self.p_value:.2g}"
        ]
        for name, (low, high) in self.intervals.items():
            value = f"{self.values[name]:.6g} ± {self.errors[name]:.2g}"
            lines.append(f"  {name} = {value}, 95% interval {low:.6g} to {high:.6g}")
        lines += [f"  note: {note}" for note in self.notes]
        return "\n".join(lines + [f"  PROBLEM: {problem}" for problem in self.problems])
