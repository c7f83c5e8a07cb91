"""The theory's columns, for one observable at one model."""

import math
import warnings
from dataclasses import asdict
from functools import lru_cache, singledispatch
from typing import Any

import numpy as np

from resetting import theory
from resetting.advice.policies import advise_on, mean_interval
from resetting.advice.resampling import Resampling
from resetting.errors import AccuracyWarning, DataWarning, NoSteadyStateError
from resetting.model.process import Model
from resetting.numerics.arrays import quiet
from resetting.numerics.panels import TooFineError
from resetting.study import observables as observe
from resetting.tables import octaves
from resetting.theory.attempts import attempt
from resetting.theory.moments import raw_moments, tail_index
from resetting.theory.routes import hitting_time
from resetting.theory.time_domain import coarse_survival

Columns = dict[str, Any]


def theory_columns(observable: observe.Observable, model: Model, simulated: bool) -> Columns:
    """Names that begin with _ are for the comparison only. What goes wrong goes into `note`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        warnings.simplefilter("always", DataWarning)
        try:
            columns = _columns(observable, model, simulated)
        except NoSteadyStateError as error:
            columns = {"theory": math.nan, "note": str(error)}
        except TooFineError as error:
            columns = {"theory": math.nan, "theory_error": math.inf, "note": str(error)}
    notes = dict.fromkeys([columns.get("note"), *(str(warning.message) for warning in caught)])
    return columns | {"note": "; ".join(filter(None, notes))}


def _estimate(pair: tuple[Any, Any]) -> Columns:
    return {"theory": pair[0], "theory_error": pair[1]}


@singledispatch
def _columns(observable: observe.Observable, model: Model, simulated: bool) -> Columns:
    raise NotImplementedError


@_columns.register
def _first_passage(observable: observe.FirstPassage, model: Model, simulated: bool) -> Columns:
    mean, variance = theory.mean_first_passage(model), theory.variance_first_passage(model)
    columns: Columns = {"theory": mean, "theory_variance": variance, "theory_skewness": math.nan}
    if variance == math.inf:
        size = "infinite" if tail_index(model) <= 2 else "too large for a float"
        columns["note"] = f"the {'mean' if mean == math.inf else 'variance'} is {size}"
    elif variance > 0 and (cube := raw_moments(model, 3)[3]) < math.inf:
        columns["theory_skewness"] = (cube - 3 * mean * variance - mean**3) / variance**1.5
    if runs := model.motion.measured_runs:
        columns["low"], columns["high"] = mean_interval(model, _resampling(runs))
    if simulated:
        steps = _distribution_steps(model, mean)
        try:
            survival, error = coarse_survival(model, octaves.edge_of(steps))
            columns |= {"_steps": steps, "_survival": survival, "_error": error}
        except TooFineError as failure:
            columns |= {"ks_distance": math.nan, "ks_error": math.inf, "note": str(failure)}
    return columns


_resampling = lru_cache(maxsize=1)(Resampling)


def _distribution_steps(model: Model, mean: float) -> Any:
    """From before the first hits to several means, or far into a heavy tail."""
    hits = [hitting_time(model, start) for start in (model.x0, model.reset_position)]
    marks = np.concatenate([hit.landmarks() for hit in hits])
    last = min(8 * mean, 1e6 * marks.max())
    if model.resets:
        with quiet():
            short, long = model.cycle_quantile(np.array([0.75, 0.25]))
            success = attempt(hits[1], model.phase, model.rest, 0).won[0]
            last = min(8 * mean, 1e3 * long / success)
        if 0 < long - short < 0.05 * long:
            last = min(last, 200 * long)  # each nearly regular cycle costs the solver a peak
    first, last = octaves.step_of(np.array([max(min(marks.min(), last / 100), last / 2**40), last]))
    return np.arange(first, last + 1)


@_columns.register
def _optimum(observable: observe.BestReset, model: Model, simulated: bool) -> Columns:
    # The reset law plays no part, so a sweep over it finds the answer cached.
    return _best(model.replace(reset="none"))


@lru_cache(maxsize=1024)
def _best(model: Model) -> Columns:
    notes: list[str] = []
    if runs := model.motion.measured_runs:
        advice = advise_on(runs, model.rest)
        rows, notes = [asdict(policy) for policy in advice.policies.values()], list(advice.warnings)
    else:
        unreset = hitting_time(model, model.x0).moment(1)
        rows = [asdict(theory.optimum(model, protocol)) for protocol in ("exponential", "sharp")]
        rows = [
            row | {"speedup": unreset / row["mean_time"] if row["helps"] else 1.0} for row in rows
        ]
    verdicts = [
        "; ".join(notes if row["helps"] else ["resetting does not help", *notes]) for row in rows
    ]
    return {name: [row[name] for row in rows] for name in rows[0]} | {"_notes": verdicts}


@_columns.register
def _survival(observable: observe.Survival, model: Model, simulated: bool) -> Columns:
    return _estimate(theory.survival(model, observable.t, with_error=True))


@_columns.register
def _hit_density(observable: observe.FirstPassageDensity, model: Model, simulated: bool) -> Columns:
    return _estimate(theory.first_passage_density(model, observable.t, with_error=True))


@_columns.register
def _refractory(observable: observe.Refractory, model: Model, simulated: bool) -> Columns:
    return _estimate(theory.refractory_probability(model, observable.t, with_error=True))


@_columns.register
def _pathways(observable: observe.Pathways, model: Model, simulated: bool) -> Columns:
    terms = [
        theory.pathway_probability(model, observable.t, n, phase, with_error=True)
        for n in range(observable.renewals + 1)
        for phase in observe.PHASES
    ]
    value, error = np.transpose(terms, (1, 2, 0))
    return _estimate((value.ravel(), error.ravel()))


@_columns.register
def _tail(observable: observe.OverTimeAndSpace, model: Model, simulated: bool) -> Columns:
    rows = observable.rows()
    return _estimate(theory.density(model, rows["x"], rows["t"], with_error=True))


@_columns.register
def _density(observable: observe.Density, model: Model, simulated: bool) -> Columns:
    columns = _tail(observable, model, simulated)
    if simulated:
        low, high = np.hstack([observable.bins(model, t) for t in observable.t])
        inside, error = theory.bin_probability(
            model, low, high, observable.rows()["t"], with_error=True
        )
        columns |= {"theory_bin": inside / (high - low), "theory_bin_error": error / (high - low)}
    return columns


@_columns.register
def _stationary(observable: observe.Stationary, model: Model, simulated: bool) -> Columns:
    return {
        "theory": theory.stationary_density(model, observable.rows()["x"]),
        "refractory_weight": theory.stationary_refractory_probability(model),
    }
