"""The numerical toolbox, on functions whose answers are known."""

import math

import numpy as np
import pytest
from helpers import assert_close
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from resetting.numerics import renewal
from resetting.numerics.arrays import quiet
from resetting.numerics.convolution import Convolver, MeasureTable, Resolution
from resetting.numerics.distribution import Distribution
from resetting.numerics.panels import TooFineError, mesh, tabulate
from resetting.numerics.quadrature import integrate
from resetting.numerics.roots import find_root

NO_MARKS = np.empty(0)


@pytest.fixture(autouse=True)
def _quiet():
    with quiet():
        yield


@given(st.floats(0.3, 30), st.floats(-12, 12))
def test_the_gamma_integral_at_any_scale(shape, decades):
    scale = 10**decades
    found = integrate(lambda t: (t / scale) ** (shape - 1) * np.exp(-t / scale), np.array([scale]))
    assert_close(found, scale * math.gamma(shape), 1e-11)


def test_a_slow_power_law_is_summed_to_infinity():
    assert_close(integrate(lambda t: (1 + t) ** -1.01, np.array([1.0])), 100, 1e-9)


def test_panels_find_a_jump_and_keep_a_tails_digits():
    table = tabulate(lambda t: np.exp(-t) * (t > 1 / 3), mesh(NO_MARKS, 200), 1e-12, 1e-200)
    assert_close(table.mass, math.exp(-1 / 3), 1e-13)
    assert_close(table.integral_from(np.array([100.0])), [math.exp(-100)], 1e-9)


def test_noise_is_refused():
    with pytest.raises(TooFineError):
        tabulate(lambda t: np.sin(1e12 * t), mesh(NO_MARKS, 1), 1e-12, 1e-20)


def test_a_root_to_the_last_bit():
    assert abs(find_root(lambda x: x * x - 2, 0.0, 1e300) - math.sqrt(2)) <= math.ulp(1.5)


def test_convolutions_and_renewal_sums():
    convolver, t = Convolver(20, Resolution(1e-10, 1e-20, 4)), np.array([0.01, 1, 19])
    curve = convolver.curve(lambda t: np.exp(-t) / np.sqrt(np.pi * t), NO_MARKS, 20)
    step, atom = MeasureTable(curves=[curve]), MeasureTable(np.array([0.5]), np.array([2.0]))
    assert_close(convolver.convolve(step, step).curves[0](t), np.exp(-t), 1e-8)
    assert_close(convolver.convolve(step, atom).curves[0](t + 0.5), 2 * curve(t), 1e-12)
    density = sum(term.curves[0](t) for term in renewal.all_renewals(convolver, step, step))
    assert_close(density, np.exp(-t) / np.sqrt(np.pi * t) + 1 + special.erf(np.sqrt(t)), 1e-8)


@pytest.mark.parametrize("law", [stats.lomax(0.5), stats.gamma(3, scale=1e-9), stats.beta(2, 5)])
def test_tails_and_quantiles_from_a_density(law):
    found, q = Distribution(law.pdf, law.support()[1], NO_MARKS), np.array([1e-12, 1e-3, 0.5])
    assert_close(found.sf(law.isf(q)), q, 1e-9)
    assert_close(found.isf(q), law.isf(q), 1e-9)
    assert_close(found.ppf(q), law.ppf(q), 1e-9)
