"""The theory's columns of `optimum`, and the policies at which the simulation is to test them."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from resetting import theory
from resetting.advice.policies import advise_on
from resetting.model.policies import with_policy
from resetting.model.process import Model
from resetting.study.observables import PROBE_SUFFIXES, PROTOCOLS
from resetting.tables.files import rows_of
from resetting.theory.moments import central_moments, raw_moments, skewness_if_normal

# The second route looks this close to the optimum, and the simulation this many times away.
_NEAR, _FAR = 1.001, 2.0


def _as_columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: [row[name] for row in rows] for name in rows[0]}


def optimum_columns(model: Model) -> dict[str, Any]:
    """`model` has no reset law."""
    notes: list[str] = []
    if runs := model.motion.measured_runs:
        advice = advise_on(runs, model.rest, in_full=False)
        rows, notes = [asdict(policy) for policy in advice.policies.values()], list(advice.warnings)
    else:
        unreset = raw_moments(model, 1)[1]
        rows = [asdict(theory.optimum(model, protocol)) for protocol in PROTOCOLS]
        for row in rows:
            row["speedup"] = unreset / row["mean_time"] if row["helps"] else 1.0
            row["mean_without_resets"] = unreset
    for row in rows:
        row["_notes"] = "; ".join(notes if row["helps"] else ["resetting does not help", *notes])
    return _as_columns(rows)


def columns_around(model: Model, optima: dict[str, Any], simulated: bool) -> dict[str, Any]:
    rows = []
    for row in rows_of(optima):
        rows.append(_probes(model, row) if simulated else {})
        if not model.motion.measured_runs:  # whose advice is, on purpose, not the least mean
            rows[-1]["second_route"] = _least_nearby(model, row)
            rows[-1]["second_route_error"] = 1e-8 * row["mean_time"]
    return _as_columns(rows)


def _parameters(row: dict[str, Any], factor: float) -> list[float]:
    """The optimum, and one on each side. Beside "never", resets come once in a mean time or two."""
    best, mean = row["parameter"], row["mean_time"]
    if row["helps"]:
        best = best if 0 < best < math.inf else math.nan
        return [best, best / factor, best * factor]
    if not 0 < mean < math.inf:
        return [math.nan] * 3
    return (
        [best, math.nan, 1 / mean]
        if row["protocol"] == "exponential"
        else [best, 2 * mean, math.nan]
    )


def _least_nearby(model: Model, row: dict[str, Any]) -> float:
    """By the route for any law, which shares no derivative and no scan with the optimiser."""
    parameters = [p for p in _parameters(row, _NEAR) if not math.isnan(p)]
    models = [with_policy(model, row["protocol"], p, general=True) for p in parameters]
    return min((raw_moments(each, 1)[1] for each in models), default=math.nan)


def _probes(model: Model, row: dict[str, Any]) -> dict[str, Any]:
    # Rounded, so that the last digits of an optimum do not choose its random numbers.
    parameters = [float(f"{p:.6g}") for p in _parameters(row, _FAR)]
    if model.motion.measured_runs:  # where a cutoff must not fall below the run that it ties with
        parameters[0] = row["parameter"]
    columns: dict[str, Any] = {"_parameters": parameters, "_variances": [], "_skewnesses": []}
    for suffix, parameter in zip(PROBE_SUFFIXES, parameters, strict=True):
        mean = variance = skewness = math.nan
        if not math.isnan(parameter):
            probed = with_policy(model, row["protocol"], parameter)
            mean, variance, _ = moments = central_moments(probed, 3)
            skewness = skewness_if_normal(probed, moments)
        if suffix:
            columns[f"parameter{suffix}"] = parameter
        columns[f"theory{suffix or '_at'}"] = mean
        columns["_variances"].append(variance)
        columns["_skewnesses"].append(skewness)
    means = np.array([columns[f"theory{suffix or '_at'}"] for suffix in PROBE_SUFFIXES])
    columns["_parameters"] = np.where(np.isfinite(means), parameters, np.nan).tolist()
    return columns
