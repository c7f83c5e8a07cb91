"""The mean first-passage time, with its variance and a test of its whole distribution."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.process import Model
from resetting.model.rests.base import MEANS_ONLY
from resetting.numerics import octaves
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.normality import mean_score, sample_score, variance_score, weighted_score
from resetting.numerics.panels import TooFineError, TooLargeError
from resetting.numerics.summary import Summary
from resetting.numerics.sums import Sums
from resetting.observables.base import Columns, Observable, is_weighted

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.measured.curve import SurvivalCurve
    from resetting.simulate.streams import Stream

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
    look = Look(
        "Mean first-passage time", r"mean first-passage time $\langle\tau\rangle$", log_axis="whole"
    )
    needs = ("completion",)

    def theory(self, model: Model) -> Columns:
        from resetting.theory import mean_first_passage

        return {"theory": mean_first_passage(model)}

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.advice.policies import own_interval

        if model.has_correlated_attempts:
            return {"note": MEANS_ONLY, "_has_means_only": True}
        columns = _moments(model, is_simulated) | own_interval(model)
        if is_simulated and not model.rests_by_distance:
            columns |= _distribution(model, values["theory"])
        return columns

    def of_passages(self, model: Model, curve: "SurvivalCurve") -> Columns:
        runs = curve.runs
        columns: Columns = {"data": math.nan, "data_error": math.nan} | self.theory(model)
        if runs.law.never:
            return columns | {"note": "the longest runs were cut off, so their mean is unknown"}
        return columns | {"data": runs.law.moment(1), "data_error": curve.error_of_the_mean()}

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate import passage

        times = passage.draw(model, stream, np.empty(n))
        counts = np.bincount(octaves.step_of(times), minlength=octaves.STEPS)
        return Summary(n, counts, [Sums.of(times)])

    def weighted_sampling(self, model: Model, n: int) -> Sampling | None:
        from resetting.simulate import effort

        return effort.weighted_sampling(model, n)

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        from resetting.simulate.rare import estimates

        variance = theory.get("theory_variance", 0)
        if summary.is_weighted:
            found = estimates.mean_time(summary.sums)
            found = found._replace(is_trusted=found.is_trusted and variance < math.inf)
            return found.columns(theory["theory"]) | {"weighted": True, "_notes": [found.note]}
        (sums,) = summary.sums
        columns: Columns = {"simulation": sums.mean(), "std_error": math.nan}
        if variance < math.inf:
            columns |= {"std_error": sums.std_error(), "simulation_variance": sums.variance()}
        if theory.get("_has_means_only"):
            columns["z_score"] = sample_score(sums, theory["theory"])
        if theory.get("_is_normal"):
            moments = theory["theory"], variance, theory["theory_skewness"]
            columns["z_score"] = mean_score(sums.mean(), sums.count, *moments)
        if "_higher_moments" in theory:
            square = sums.mean_square_about(theory["theory"])
            score = variance_score(square, sums.count, variance, *theory["_higher_moments"])
            columns["z_score_variance"] = score
        if "_steps" in theory:
            survival = 1 - np.cumsum(summary.counts)[theory["_steps"]] / summary.paths
            # The solver's own error is not held against the simulation, but is checked itself.
            gaps = np.abs(survival - theory["_survival"]) - theory["_error"]
            columns |= {"ks_distance": max(0.0, gaps.max()), "ks_error": max(theory["_error"])}
        return columns

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks import statistics

        row = rows.iloc[0]
        if not (np.isnan(row.get("ks_distance", np.nan)) and np.isnan(row.get("ks_error", np.nan))):
            yield statistics.kolmogorov_smirnov(f"Kolmogorov–Smirnov, {where}", row.ks_distance, n)
        if np.isfinite(z := row.get("z_score_variance", np.nan)):
            found = row.simulation_variance
            exact = row.theory_variance
            gap = statistics.disagreement(found, exact, z)
            detail = f"simulation {found:.6g}, theory {exact:.6g}: {gap}"
            yield statistics.z_test(f"z, variance of {where}", np.array([z]), detail)
        if np.isfinite(z := _mean_scores(rows)[0]):
            detail = statistics.beside(row.simulation, row.std_error, row.theory, z)
            yield statistics.z_test(f"z, mean of {where}", np.array([z]), detail)

    def sweep_checks(self, rows: "DataFrame") -> Iterator["Check"]:
        """The points have streams of their own, so a bias too small for each shows in all."""
        from resetting.checks import statistics

        scores = _mean_scores(rows)
        is_scored = np.isfinite(scores)
        if (count := int(is_scored.sum())) > 1:
            pooled = scores[is_scored].sum() / math.sqrt(count)
            ratio = (rows.simulation / rows.theory)[is_scored].mean()
            detail = f"the {count} means together: {statistics.disagreement(ratio, 1, pooled)}"
            yield statistics.z_test(f"pooled z, means of {self.name}", np.array([pooled]), detail)


def _mean_scores(rows: "DataFrame") -> Array:
    """From the columns that people quote. NaN where a mean is too far from normal."""
    return np.array([_mean_score(row) for _, row in rows.iterrows()])


def _mean_score(row: Any) -> float:
    if not np.isfinite(row.get("z_score", np.nan)):
        return math.nan
    if is_weighted(row) or not np.isfinite(row.get("theory_variance", np.nan)):
        return weighted_score(row.simulation, row.std_error, row.theory)
    moments = row.theory, row.theory_variance, row.theory_skewness
    return mean_score(row.simulation, row.samples, *moments)


def _moments(model: Model, is_simulated: bool) -> Columns:
    from resetting.theory import dispatch, second_routes
    from resetting.theory.dispatch import attempts_of
    from resetting.theory.quantities import moments

    index = moments.tail_index(model)
    if model.has_states and not attempts_of(model)[1].moments(0).hit[0]:
        index = 0.0
    tests_variance = is_simulated and index > _ORDER_FOR_A_VARIANCE_TEST
    mean, variance, third, *higher = moments.checked_moments(model, 6 if tests_variance else 3)
    columns: Columns = {"theory_variance": variance, "theory_skewness": math.nan}
    columns["_is_normal"] = index > moments.NORMAL_TAIL_INDEX
    longest = mean
    if variance == math.inf:
        size = "infinite" if index <= 2 else "infinite, or too large for a float"
        columns["note"] = f"the {'mean' if mean == math.inf else 'variance'} is {size}"
        if model.has_states and index == 0:
            columns["note"] += ", since a target cannot be reached from every state on the way"
    elif variance > 0:
        longest = mean + variance / mean
        if third < math.inf:
            columns["theory_skewness"] = third / variance / math.sqrt(variance)
            longest += abs(third) / (variance + mean * mean)
    if higher and variance > 0 and higher[-1] < math.inf:
        fourth, _, sixth = higher
        columns["_higher_moments"] = fourth, sixth
    with dispatch.second_domain():
        means, variances = second_routes.passage_moments(model, mean, longest)
        if dispatch.is_cut(model):
            columns["second_domain_variance"] = moments.central_moments(model, 2)[1]
    return columns | {
        "second_route": means.value,
        "second_route_error": means.error,
        "second_route_variance": variances.value,
        "second_route_variance_error": variances.error,
    }


def _distribution(model: Model, mean: float) -> Columns:
    """The survival on the grid that the simulation counts on."""
    from resetting.theory.quantities.passage_times import coarse_survival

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
    from resetting.theory.dispatch import attempts_of

    first, later = attempts_of(model)
    marks = np.append(first.break_points(), later.break_points())
    latest = min(_MEANS * mean, _FAR_TAIL * marks.max())
    if model.resets:
        with quiet():
            never = model.usual_phase.never
            short, long = model.cycle_quantile(never + (1 - never) * np.array([0.75, 0.25]))
            searching = 1e3 * long / later.moments(0).hit[0]
            latest = min(_MEANS * mean, searching, latest if long > 1e200 else math.inf)
        if 0 < long - short < _REGULAR * long:
            latest = min(latest, _MOST_PEAKS * long)
    earliest = max(min(marks.min(), latest / 100), latest / _RANGE)
    low, high = octaves.step_of(np.array([earliest, latest]))
    return np.arange(low, high + 1)
