"""The types under the renewal equation, and what only their combination gives."""

import math

import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, measured, sharp
from scipy import optimize

from resetting import InputError, theory
from resetting.numerics.line import Line, over_line
from resetting.numerics.measure import Measure
from resetting.numerics.series import Series

WHOLE_LINE = Line(0.0, (-math.inf, math.inf), 1.0, np.array([0.3]))


def test_a_product_of_series_has_the_moments_of_a_sum():
    waiting = Series.of_transform(lambda s: 1 / (1 + s), 0.5, 4)
    assert_close((waiting * waiting).terms, [1, 2, 6, 24, 120], 1e-12)
    assert_close(waiting.centred().terms[2:], [1, 2, 9], 1e-12)


@pytest.mark.parametrize("s", [np.array([0.0, 0.5, 40.0]), 0.5 + 1j * np.arange(200)])
def test_a_measure_treats_point_masses_and_densities_alike(s):
    atom = Measure(np.array([2.0]), np.array([0.25]))
    density = Measure.of_density(lambda t: np.exp(-t), np.ones(1), np.inf).scaled(0.75).shifted(0.1)
    exact = 0.25 * np.exp(-2 * s) + 0.75 * np.exp(-0.1 * s) / (1 + s)
    assert_close((atom + density).laplace(s)[:, 0], exact, 1e-9)


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda x: np.exp(-np.abs(x - 0.3)) * np.cos(20 * (x - 0.3)), 2 / 401),
        (lambda x: (1 + np.abs(x)) ** -1.01, 200),
        (lambda x: 1 / (1 + np.abs(x)), math.inf),
    ],
)
def test_an_integral_along_the_line_with_waves_and_slow_tails(function, exact):
    with np.errstate(all="ignore"):
        assert_close(over_line(function, WHOLE_LINE).value, exact, 1e-9)


def test_the_decay_rate_of_measured_times(tmp_path):
    times = np.array([0.2, 0.5, 0.9, 4.0])
    np.savetxt(tmp_path / "times.txt", times)
    model = measured(tmp_path / "times.txt", exponential(2), exponential(3))

    def renewed(rate):
        return -2 / (2 - rate) * np.expm1((rate - 2) * times).mean() * 3 / (3 - rate)

    exact = optimize.brentq(lambda rate: renewed(rate) - 1, 0, 1.9, xtol=1e-14)
    assert_close(theory.asymptotics.decay_rate(model), exact, 1e-9)


def test_resets_are_counted_although_a_search_may_escape():
    model = diffusion(exponential("3 * step(x + 1)"), drift=-0.5, target=1)
    # Below −1 the motion escapes or comes back. Above it, u″ − u′/2 = 3u for each ending.
    k = 0.25 + np.array([1, -1]) * math.sqrt(3.0625)
    conditions = np.array([np.exp(k), (k - 0.5) * np.exp(-k)])
    hit, escape = np.linalg.solve(conditions, np.diag([1, -0.5])).sum(axis=0)
    assert_close(theory.mean_resets(model), 1 / (hit + escape) - 1, 1e-9)


def test_a_fourier_series_keeps_its_error_small_at_early_times():
    model = diffusion(sharp(0.8), exponential(2), target=1, return_trip={"speed": 2})
    value, error = theory.survival(model, [1e-15, 1e-6], with_error=True)
    assert value.tolist() == [1, 1]
    assert error.max() < 1e-10


def test_what_would_take_many_minutes_is_refused():
    model = diffusion(exponential(1), gamma(2, "0.1 + phase * distance"), target=1)
    with pytest.raises(InputError, match="both distance and phase"):
        theory.survival(model, 1)
