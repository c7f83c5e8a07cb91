"""Ordinary models get an answer, and the answer keeps its digits."""

import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_mean, diffusion, exponential, gamma, rows_for, sharp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from resetting import AccuracyWarning, Model, NoSteadyStateError, simulate, theory
from resetting.pipeline.costs import Workload
from resetting.study.settings import Study
from resetting.tables.checks import check_study

NARROW = {"law": "lognormal", "median": 1, "sigma": 0.25}


def lomax(shape, scale=1):
    return {"law": "lomax", "shape": shape, "scale": scale}


@pytest.mark.parametrize(
    "reset", [NARROW, gamma(30, 1), {"law": "weibull", "shape": 8, "scale": 1}]
)
def test_tiny_early_values_cost_no_column(reset):
    model, t = diffusion(reset, exponential(2)), np.linspace(0, 5, 101)
    found = theory.refractory_probability(model, t)
    assert_close(
        found[[2, 50]], [theory.refractory_probability(model, t[i]) for i in (2, 50)], 1e-6
    )
    assert np.isfinite(theory.pathway_probability(model, t, 2, "refractory")).all()
    assert reset != NARROW or found[-1] == pytest.approx(0.32603, abs=5e-6)


def test_a_time_beyond_reach_costs_only_itself():
    model = diffusion(sharp(1), exponential(1000))
    value, error = theory.refractory_probability(model, [1.001, 1e4], with_error=True)
    assert value[0] == pytest.approx(math.exp(-1))
    assert (np.isnan(value[1]), error[1]) == (True, math.inf)


def test_si_units_with_a_heavy_tail():
    model = diffusion(lomax(1, 10), D=1e-13, target=1e-6)
    assert theory.mean_first_passage(model) == pytest.approx(30.53, abs=5e-3)
    assert np.median(simulate.first_passage_times(model, 1000)) < 30


def law_of_scale(kind, shape, time):
    return [
        exponential(1 / time),
        sharp(time),
        gamma(3 * shape**2, time),
        {"law": "weibull", "shape": 2 * shape, "scale": time},
        {"law": "lognormal", "median": time, "sigma": 0.6 * shape},
        lomax(1.5 * shape, time),
        {"law": "uniform", "low": 0.3 * shape * time, "high": 1.5 * time},
    ][kind]


laws = st.tuples(st.integers(0, 6), st.floats(0.4, 2.5), st.floats(0.3, 3))


@settings(max_examples=12)
@given(
    laws, laws, st.sampled_from([(1, 1), (1e-6, 10), (1e-9, 1e-9)]), st.floats(-1, 1), st.booleans()
)
@pytest.mark.slow
def test_ordinary_studies_pass_with_no_refusal_and_no_gap(reset, rest, units, drift, has_target):
    length, time = units
    times = {"times": {"from": 0, "to": 5 * time, "points": 26}}
    x = {"x": {"from": -2 * length, "to": length, "points": 4}}
    model = {
        "motion": {"kind": "diffusion", "D": length**2 / time, "drift": drift * length / time},
        "reset": law_of_scale(*reset[:2], reset[2] * time),
        "refractory": law_of_scale(*rest[:2], rest[2] * time),
    }
    observe = {"refractory": times, "pathways": times | {"renewals": 1}}
    observe["density"] = x | {"times": [0, 2 * time]}
    if has_target:
        model["target"] = length
        observe |= {"first_passage": {}, "survival": times, "first_passage_density": times}
    study = Study.from_dict({"model": model, "samples": 5000, "observe": observe})
    Workload(study).require_affordable()
    tables = {name: pd.DataFrame(rows_for(study, name)) for name in observe}
    assert not any(table.theory.isna().any() for table in tables.values())
    assert [row for row in check_study(study, tables) if not row["passed"]] == []


@pytest.mark.parametrize("D", [1e-6, 1e-10, 1e-13])
@pytest.mark.parametrize("reset", [sharp(5), "none"])
def test_a_narrow_law_keeps_its_variance(D, reset):
    model = diffusion(reset, D=D, drift=1, target=1)
    assert_close(theory.variance_first_passage(model), 2 * D, 1e-8)


def test_the_variance_after_a_first_attempt_that_is_always_lost():
    model = diffusion(sharp(2), sharp(1), D=1e-10, drift=1, x0=-9, x_reset=0, target=1)
    assert_close(theory.variance_first_passage(model), 2e-10, 1e-8)


def test_the_variance_under_coupling():
    def transform(s):
        reset = -mp.expm1(-mp.sqrt(1 + 1.5 * s)) / (1 + 1.5 * s) * 5 / (5 + s)
        return mp.exp(-mp.sqrt(1 + s)) / (1 - reset)

    with mp.workdps(40):
        variance = mp.diff(lambda s: mp.log(transform(s)), 0, 2)
    model = diffusion(exponential(1), exponential(5), target=1, coupling={"factor": 0.5})
    assert_close(theory.variance_first_passage(model), variance, 1e-10)


@pytest.mark.parametrize("gap", [1e-3, 1e-5])
def test_the_optimum_close_to_its_transition(gap):
    drift = 2 * (1 - gap)
    with mp.workdps(60):
        v = mp.mpf(drift)

        def mean(r):
            return mp.expm1((mp.sqrt(v**2 + 4 * r) - v) / 2) / r

        rate = mp.findroot(lambda r: mp.diff(mean, r), (2 * gap, 4 * gap), solver="anderson")
    assert_close(theory.optimal_rate(diffusion("none", drift=drift, target=1)), rate, 1e-9)


def test_a_mean_that_overflows_is_not_called_no_help():
    with pytest.warns(AccuracyWarning, match="too large for a float"):
        assert theory.optimum(diffusion("none", drift=-1000, target=1)).helps


def test_equally_heavy_tails_do_not_end_up_resting():
    model = diffusion(lomax(0.8), lomax(0.8))
    assert theory.refractory_probability(model, 1e6) == pytest.approx(0.5, abs=0.01)
    with pytest.raises(NoSteadyStateError, match="equally heavy tails"):
        theory.stationary_density(model, 0)


HALVES = [stats.Uniform(a=0.25, b=0.75), stats.Uniform(a=0.75, b=1.25)]
UNIFORM = {"law": "uniform", "low": 0.25, "high": 1.25}


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        (stats.fisk(1), lomax(1)),
        (stats.expon, exponential(1)),
        (stats.Uniform(a=0.25, b=1.25), UNIFORM),
        (stats.make_distribution(stats.gamma)(a=2) / 4, gamma(2, 0.5)),
        (stats.Mixture(HALVES), UNIFORM),
        (stats.rv_histogram(([3, 3], [0.25, 0.75, 1.25])), UNIFORM),
    ],
    ids=["fisk", "unfrozen", "Uniform", "make_distribution", "Mixture", "histogram"],
)
def test_scipys_distributions_are_laws(distribution, law):
    found, named = (diffusion(each, exponential(5), target=1) for each in (distribution, law))
    assert_close(theory.mean_first_passage(found), theory.mean_first_passage(named), 1e-9)
    assert_close(theory.survival(found, 3), theory.survival(named, 3), 1e-8)
    times = simulate.first_passage_times(found, 20_000)
    assert_mean(times > 3, theory.survival(named, 3))
    assert Model.from_dict(found.to_dict()) == found


def test_different_histograms_have_different_streams():
    one, other = (
        simulate.first_passage_times(
            diffusion(stats.rv_histogram((counts, [1, 2, 3]))(), target=1), 50
        )
        for counts in ([1, 2], [2, 1])
    )
    assert not set(one) & set(other)
