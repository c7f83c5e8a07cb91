"""The mean first-passage time, with its variance and a test of its whole distribution."""

import math

import numpy as np

from resetting import theory
from resetting.advice.estimates import own_interval
from resetting.checks.estimators import Columns, MeanTime
from resetting.measured.curve import SurvivalCurve
from resetting.model.process import Model
from resetting.model.tabulated_field.domain import SECOND
from resetting.numerics import octaves
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.panels import TooFineError, TooLargeError
from resetting.observables.base import Observable
from resetting.observables.paths import from_attempts
from resetting.plot_specification import PlotSpecification
from resetting.simulate.rare import estimates
from resetting.theory import dispatch, second_routes
from resetting.theory.kernel import kernel_of
from resetting.theory.quantities import moments
from resetting.theory.quantities.passage_times import coarse_survival

# The sample variance is tested only if its own moments up to this order are finite.
_ORDER_FOR_A_VARIANCE_TEST = 9
# The distribution is tested up to this many means, or far into a heavy tail, over 40 octaves.
_MEANS = 8
_FAR_TAIL = 1e6
_RANGE = 2.0**40
# Cycles are nearly regular within this relative spread, and then each costs the solver a peak.
_REGULAR = 0.05
_MOST_PEAKS = 200


class FirstPassage(Observable):
    name = "first_passage"
    plot = PlotSpecification(
        "Mean first-passage time", r"mean first-passage time $\langle\tau\rangle$"
    )
    needs = ("passage",)
    weighted = from_attempts(estimates.mean_time)
    estimator = MeanTime()

    def theory(self, model: Model) -> Columns:
        return {"theory": theory.mean_first_passage(model)}

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        columns = _moments(model, is_simulated) | own_interval(model)
        if is_simulated and not model.has_delay_by_distance:
            columns |= _distribution(model, exact["theory"])
        return columns

    def from_passages(self, model: Model, curve: SurvivalCurve) -> Columns:
        columns = {"data": math.nan, "data_error": math.nan} | self.theory(model)
        if curve.runs.law.never:
            return columns | {"note": "the longest runs were cut off, so their mean is unknown"}
        return columns | {"data": curve.runs.law.moment(1), "data_error": curve.error_of_the_mean()}


def skewness(variance: float, third: float) -> float:
    is_defined = 0 < variance < math.inf and third < math.inf
    return third / variance / math.sqrt(variance) if is_defined else math.nan


def _moments(model: Model, is_simulated: bool) -> Columns:
    is_stuck = model.has_states and not kernel_of(model).later.endings.hit
    index = 0.0 if is_stuck else moments.tail_index(model)
    tests_variance = is_simulated and index > _ORDER_FOR_A_VARIANCE_TEST
    mean, variance, third, *higher = moments.checked_moments(model, 6 if tests_variance else 3)
    columns: Columns = {"theory_variance": variance, "_tail_index": index}
    columns["theory_skewness"] = skewness(variance, third)
    longest = mean
    if variance == math.inf:
        size = "infinite" if index <= 2 else "infinite, or too large for a float"
        columns["note"] = f"the {'mean' if mean == math.inf else 'variance'} is {size}"
        if model.has_states and index == 0:
            columns["note"] += ", since a target cannot be reached from every state on the way"
    elif variance > 0:
        longest += variance / mean
        longest += abs(third) / (variance + mean * mean) if third < math.inf else 0
        if higher and higher[-1] < math.inf:
            columns["_higher_moments"] = higher[::2]
    other = model.on_domain(SECOND)
    means, variances = second_routes.passage_moments(other, mean, longest)
    if dispatch.is_cut(model.process):
        columns["second_domain_variance"] = moments.central_moments(other, 2)[1]
    return columns | means.columns() | variances.columns("second_route_variance")


def _distribution(model: Model, mean: float) -> Columns:
    """The survival on the grid that the simulation counts on."""
    try:
        steps = _distribution_steps(model, mean)
        survival, error = coarse_survival(model, octaves.edge_of(steps))
    except TooLargeError as failure:
        return {"note": f"the distribution is not tested: {failure}"}
    except TooFineError as failure:
        return {"ks_distance": math.nan, "ks_error": math.inf, "note": str(failure)}
    known = np.isfinite(survival)
    return {"_steps": steps[known], "_survival": survival[known], "_error": error[known]}


def _distribution_steps(model: Model, mean: float) -> Array:
    """From before the first hits to several means, or far into a heavy tail."""
    first, later = kernel_of(model).attempts
    breakpoints = np.append(first.break_points(), later.break_points())
    latest = min(_MEANS * mean, _FAR_TAIL * breakpoints.max())
    if model.resets:
        with quiet():
            never = model.usual_clock.never
            short, long = model.cycle_quantile(never + (1 - never) * np.array([0.75, 0.25]))
            searching = 1e3 * long / later.endings.hit
            latest = min(_MEANS * mean, searching, latest if long > 1e200 else math.inf)
        if 0 < long - short < _REGULAR * long:
            latest = min(latest, _MOST_PEAKS * long)
    earliest = max(min(breakpoints.min(), latest / 100), latest / _RANGE)
    low, high = octaves.step_of(np.array([earliest, latest]))
    return np.arange(low, high + 1)
