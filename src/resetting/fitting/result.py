"""What a fit found."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from resetting.errors import InputError
from resetting.fitting.profiles import RISE, LikelihoodProfile, range_of
from resetting.fitting.search import Search, silently
from resetting.model.process import Model
from resetting.numerics.arrays import Array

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
    levels : dict
        By key, how far the log-likelihood has dropped at the ends of its interval: 1.92, or ln 20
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

    @silently()
    def __init__(self, search: Search) -> None:
        self._search, top = search, search.top
        self.model, self.values = search.model(top.point), search.values(top.point)
        self.log_likelihood, self.aic = -top.cost, 2 * len(self.values) + 2 * top.cost
        self.converged = top.has_converged
        self.densities, self.p_value = search.densities(), search.p_value()
        spreads = np.sqrt(np.diag(top.covariance))
        self._profiles, self.errors, self.levels, self.correlations = {}, {}, {}, {}
        for index, name in enumerate(self.values):
            self._profiles[name] = profile = LikelihoodProfile(search, index)
            self.errors[name], self.levels[name] = profile.error, profile.level
            row = top.covariance[index] / (spreads[index] * spreads)
            self.correlations[name] = dict(zip(self.values, row.tolist(), strict=True))
        self.problems = list(self._faults())
        if self.p_value < LEVEL:
            self.problems.append(f"the model does not fit the data: p = {self.p_value:.2g}")

    @cached_property
    @silently()
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% profile intervals, by key."""
        found = {name: each.interval() for name, each in self._profiles.items()}
        doubtful = [name for name, each in self._profiles.items() if not each.is_reliable]
        if doubtful and not self.problems:
            self.problems.append(
                f"the interval of {doubtful[0]} is in doubt: its profile did not converge, or "
                "found a higher likelihood; try another start"
            )
        return found

    @cached_property
    @silently()
    def notes(self) -> list[str]:
        """What else to know of the intervals and the test."""
        return self._search.cautions + [
            "{} lies at the shortest or longest time, so its 95% interval is wider than the usual "
            "profile interval, {:.6g} to {:.6g}, which would cover only 85%".format(
                name, *each.interval(RISE)
            )
            for name, each in self._profiles.items()
            if each.is_at_an_edge
        ]

    @silently()
    def profile(self, key: str) -> tuple[Array, Array]:
        """Return the profile of a free key, to a little beyond its interval.

        Parameters
        ----------
        key : str
            One of the free keys.

        Returns
        -------
        tuple of ndarray
            Its values, and how far the log-likelihood drops at each if the other keys are refitted.

        Examples
        --------
        >>> import resetting
        >>> model = resetting.Model(motion={"kind": "diffusion", "D": 1}, reset="none", target=1)
        >>> times = resetting.simulate.first_passage_times(model, 200)
        >>> values, drops = resetting.fit(model, times, ["motion.D"]).profile("motion.D")
        >>> print(drops.min() < 0.01 and drops[0] > 1.92)
        True
        """
        if key not in self._profiles:
            raise InputError(f"{key} was not fitted; use {' or '.join(self._profiles)}")
        return self._profiles[key].curve()

    @silently()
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
        if fault := next(self._faults(), None):
            raise InputError(f"no interval can be given for this result, since {fault}")
        return range_of(self._search, self._profiles.values(), function)

    def _faults(self) -> Iterator[str]:
        """The problems that leave no sound maximum."""
        if not self.converged:
            yield "the fit did not converge; try another start, or give the keys bounds"
        if self._search.top.is_at_a_cliff:
            yield (
                "the likelihood drops abruptly beside its maximum, so its errors have no meaning; "
                "let only one free key set the shortest time, or give frame"
            )
        for name, each in self._profiles.items():
            if each.is_at_a_bound:
                yield (
                    f"{name} is at a bound, {self.values[name]:.4g}, so its error has no meaning; "
                    "widen the bounds, or fix this key"
                )
        flat = [name for name, each in self._profiles.items() if each.is_flat]
        if len(flat) > 1:
            yield f"the data cannot tell {' and '.join(flat)} apart; fix one of them"
        elif flat:
            yield f"the data do not determine {flat[0]}; fix it, or try another start"

    def __repr__(self) -> str:
        lines = [
            f"Fit: log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f} "
            f"with {self.densities} densities, p = {self.p_value:.2g}"
        ]
        lines += [
            f"{name} = {self.values[name]:.6g} ± {self.errors[name]:.2g}, "
            f"95% interval {low:.6g} to {high:.6g}"
            for name, (low, high) in self.intervals.items()
        ]
        lines += [f"note: {note}" for note in self.notes]
        return "\n  ".join(lines + [f"PROBLEM: {problem}" for problem in self.problems])
