"""What a fit found."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from resetting.errors import InputError
from resetting.fitting.search import Search
from resetting.model.process import Model
from resetting.numerics.threads import one_blas_thread

# A right model is said not to fit with this probability.
LEVEL = 1e-3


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
    correlations : dict
        By key, and then by the other key.
    log_likelihood, aic : float
        At the maximum. Of two models for the same data, that with the lower AIC is preferred.
    p_value : float
        Of a χ² test of fit. Below 0.001, the model does not describe the data.
    converged : bool
        Whether the search found a maximum.
    problems : list of str
        Every reason not to trust the fit. It is empty for a good one.

    Examples
    --------
    >>> import resetting
    >>> model = resetting.Model(motion={"kind": "diffusion", "D": 1}, reset="none", target=1)
    >>> times = resetting.simulate.first_passage_times(model, 200)
    >>> resetting.fit(model, times, ["motion.D"]).problems
    []
    """

    def __init__(self, search: Search, test: Callable[[], float]) -> None:
        self._search = search
        self._names = [key.name for key in search.keys]
        self.model = search.model(search.best)
        self.values = search.values(search.best)
        self.log_likelihood = -search.least
        self.aic = 2 * len(self._names) + 2 * search.least
        self.converged = search.has_converged
        self.p_value = test()
        with np.errstate(all="ignore"):
            spreads = np.sqrt(np.diag(search.covariance))
            matrix = search.covariance / np.outer(spreads, spreads)
        self.correlations = {
            name: dict(zip(self._names, row.tolist(), strict=True))
            for name, row in zip(self._names, matrix, strict=True)
        }
        spreads[search.undetermined] = math.inf
        self.errors = {
            key.name: float(spread * key.slope(best))
            for key, spread, best in zip(search.keys, spreads, search.best, strict=True)
        }
        self.problems = self._problems()

    @cached_property
    @one_blas_thread()
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% profile intervals, by key."""
        return {name: self._search.interval(index) for index, name in enumerate(self._names)}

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
            Its lowest and its highest value among the models that the data allow.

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
        if not self.converged or self._search.undetermined or self._search.at_bounds:
            raise InputError(f"no interval can be given for this result, since {self.problems[0]}")
        return self._search.range_of(function)

    def _problems(self) -> list[str]:
        search = self._search
        found = [] if self.converged else ["the fit did not converge; try another start"]
        found += [
            f"{self._names[index]} is at a bound, {self.values[self._names[index]]:.4g}, so its "
            "error has no meaning; widen the bounds, or fix this key"
            for index in search.at_bounds
        ]
        if flat := [self._names[index] for index in search.undetermined]:
            found.append(
                f"the data cannot tell {' and '.join(flat)} apart; fix one of them"
                if len(flat) > 1
                else f"the data do not determine {flat[0]}; fix it"
            )
        if self.p_value < LEVEL:
            found.append(f"the model does not fit the data: p = {self.p_value:.2g}")
        if math.isnan(self.p_value):
            found.append("there are too few data to test the fit")
        return found

    def __repr__(self) -> str:
        lines = [
            f"Fit: log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f}, "
            f"p = {self.p_value:.2g}"
        ]
        for name, (low, high) in self.intervals.items():
            value = f"{self.values[name]:.6g} ± {self.errors[name]:.2g}"
            lines.append(f"  {name} = {value}, 95% interval {low:.6g} to {high:.6g}")
        return "\n".join(lines + [f"  PROBLEM: {problem}" for problem in self.problems])
