"""Fits, against estimators in closed form and against the values that the data were drawn with."""

import math

import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, sharp
from scipy import optimize, stats

from resetting import DataWarning, InputError, Model, fit, simulate, theory

RATE = "motion.time.rate"


def completing(law):
    return Model(motion={"kind": "completion", "time": law}, reset="none")


def draws(n=400, rate=2.0):
    return np.random.default_rng(1).exponential(1 / rate, n)


def test_censored_exponential_times_in_closed_form():
    times = np.minimum(draws(), 0.8)
    count, total = np.sum(times < 0.8), times.sum()
    found = fit(completing(exponential(6)), times, [RATE], censored=times == 0.8)
    best = count / total
    assert_close(found.values[RATE], best, 1e-3)
    assert found.log_likelihood == pytest.approx(count * (math.log(best) - 1), abs=1e-3)
    assert_close(found.errors[RATE], best / math.sqrt(count), 1e-2)

    def excess(ratio):
        return 2 * count * (ratio - 1 - math.log(ratio)) - stats.chi2(1).ppf(0.95)

    ends = best * np.array([optimize.brentq(excess, *each) for each in ((0.1, 1), (1, 10))])
    assert_close(found.intervals[RATE], ends, 1e-3)
    assert_close(found.interval(theory.mean_first_passage), 1 / ends[::-1], 1e-3)


@pytest.mark.slow
def test_an_interval_is_carried_over_by_its_profile():
    times = np.random.default_rng(2).gamma(3, 1, 60)
    found = fit(completing(gamma(1, 1)), times, ["motion.time.shape", "motion.time.mean"])
    motion = {"kind": "completion", "time": gamma("m^2 / v", "m")}
    by_variance = Model(motion=motion, reset="none", parameters={"m": 2, "v": 2})
    direct = fit(by_variance, times, {"parameters.m": (0, 99), "parameters.v": (0, 99)})
    assert_close(
        found.interval(theory.variance_first_passage), direct.intervals["parameters.v"], 3e-3
    )


def test_frames_and_a_shortest_time():
    frames = np.ceil(draws(3000) / 0.25)
    frames = frames[frames > 2]
    found = fit(
        completing(exponential(1)), frames * 0.25, [RATE], frame=0.25, rounded="up", shortest=0.5
    )
    assert_close(found.values[RATE], -4 * math.log1p(-1 / np.mean(frames - 2)), 1e-3)


@pytest.mark.slow
def test_many_times_are_interpolated_closely():
    times = draws(30_000)
    found = fit(completing(gamma(2, 1)), times, ["motion.time.shape", "motion.time.mean"])
    shape, _, scale = stats.gamma.fit(times, floc=0)
    exact = stats.gamma(shape, scale=scale).logpdf(times).sum()
    assert found.log_likelihood == pytest.approx(exact, abs=0.01)


@pytest.mark.slow
def test_two_targets_after_a_delay_from_a_start_beyond_the_shortest_time():
    true = diffusion("none", sharp(0.3), drift=0.8, target=[-1, 1], starts_resting=True)
    times, places = simulate.first_passage_times(true, 600, with_target=True)
    start = true.replace(**{"motion.drift": -0.3, "refractory.time": 0.9})
    ends_at = np.where(places > 0, "upper", "lower")
    found = fit(start, times, ["motion.drift", "refractory.time"], ends_at=ends_at)
    for key, value in found.values.items():
        assert abs(value - true.value_of(key)) < 4 * found.errors[key]


@pytest.mark.slow
def test_conditions_are_fitted_together():
    models = [diffusion(exponential(r), exponential(2.5), D=0.8, target=1) for r in (0.5, 4)]
    times = np.concatenate([simulate.first_passage_times(each, 500) for each in models])
    start = models[0].replace(**{"motion.D": 2.4, "refractory.rate": 0.8})
    rates = {"reset.rate": np.repeat([0.5, 4], 500)}
    found = fit(start, times, ["motion.D", "refractory.rate"], conditions=rates)
    low, high = found.interval(theory.optimal_rate)
    assert low < theory.optimal_rate(models[0]) < high < 1.5 * low


def test_keys_that_the_data_cannot_tell_apart_are_named():
    model = diffusion("none", target=1)
    with pytest.warns(DataWarning, match="cannot tell motion.D and target apart"):
        found = fit(model, simulate.first_passage_times(model, 300), ["motion.D", "target"])
    assert found.intervals["motion.D"] == (0, math.inf)


def test_a_bound_and_a_wrong_model_are_reported():
    with pytest.warns(DataWarning) as caught:
        found = fit(completing(exponential(0.5)), draws(), {RATE: (0.1, 1)})
    assert "is at a bound" in str(caught[0].message)
    assert found.intervals[RATE][1] == 1
    with pytest.warns(DataWarning, match="does not fit the data"):
        fit(completing(exponential(1)), np.random.default_rng(0).gamma(2, 1, 400), [RATE])


def test_bad_data_are_refused_with_their_rows():
    with pytest.raises(InputError, match="too few"):
        fit(completing(exponential(1)), [1, 2], [RATE])
    with pytest.raises(InputError, match="rows 21, 22 is missing"):
        fit(completing(exponential(1)), np.append(draws(20), [np.nan, -1]), [RATE])
    late = completing(exponential(1) | {"shift": 1})
    with pytest.raises(InputError, match="cannot produce the time in row 21"):
        fit(late, np.append(1 + draws(20), 0.5), [RATE])


@pytest.mark.slow
def test_point_masses_count_with_their_probability():
    # A particle that heads for the target and does not reverse arrives at t = 1 exactly.
    motion = {"kind": "run_and_tumble", "speed": 1, "rate": 0.8}
    true = Model(motion=motion, reset="none", target=[-1, 1])
    times = simulate.first_passage_times(true, 1500)
    direct = np.mean(np.isclose(times, 1))
    found = fit(true.replace(**{"motion.rate": 2}), times, ["motion.rate"])
    assert abs(found.values["motion.rate"] - 0.8) < 3 * found.errors["motion.rate"]
    # The share e^(−γ) of those runs alone gives this error, and the other times add to it.
    assert found.errors["motion.rate"] < math.sqrt((1 - direct) / direct / times.size)
    assert found.p_value > 0.001
