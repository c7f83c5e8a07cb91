"""The paper's case against mpmath, over sixteen decades of both rates."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from helpers import assert_close, diffusion, gamma, poissonian
from hypothesis import given
from hypothesis import strategies as st

from resetting import theory
from resetting.paper.claims import relaxation
from resetting.theory import asymptotics

RATES = list(itertools.product([1e-8, 1, 30, 1e8], [1e-8, 1, 1e8, None]))


def log_density(x, t, r1, r2):
    x, t, r1 = map(mp.mpf, (x, t, r1))
    z, a = x / mp.sqrt(4 * t), mp.sqrt(r1 * t)
    scale = mp.exp(-z * z - a * a)
    first = (mp.exp(-2 * a * z) * mp.erfc(z - a) - mp.exp(2 * a * z) * mp.erfc(z + a)) / (
        4 * mp.sqrt(r1)
    )
    if r2 is None:
        return mp.log(scale / mp.sqrt(4 * mp.pi * t) + r1 * first)
    w = mp.sqrt(r2 * t) + 1j * z
    second = scale * mp.im(mp.exp(-w * w) * mp.erfc(-1j * w)) / (2 * mp.sqrt(r2))
    return mp.log(scale / mp.sqrt(4 * mp.pi * t) + r1 * r2 / (r1 + r2) * (first - second))


def survival_transform(r1, r2):
    def transform(s):
        hit, slow = mp.exp(-mp.sqrt(s + r1)), 1 + (s + r1) / r2 if r2 else 1
        return slow * (1 - hit) / (s * slow + r1 * hit)

    return transform


@pytest.mark.parametrize(("r1", "r2"), RATES)
def test_density_by_both_routes(r1, r2):
    model = poissonian(r1, r2)
    for t in (1e-10, 1, 1e6):
        for x in (0, 1e-3, 30, 2 * t * math.sqrt(r1)):
            with mp.workdps(100):
                expected = float(log_density(x, t, r1, r2))
            assert theory.log_density(model, x, t) == pytest.approx(expected, rel=1e-13, abs=1e-11)
            if expected > -700:
                assert_close(
                    theory.density(model, x, t, method="integral"), math.exp(expected), 1e-10
                )


@pytest.mark.parametrize(("r1", "r2"), [pair for pair in RATES if pair[0] < 1e8])
@pytest.mark.slow
def test_survival_and_its_density(r1, r2):
    model, transform = poissonian(r1, r2, target=1), survival_transform(r1, r2)
    for t in (0.02, 1, 25 * theory.mean_first_passage(model)):
        with mp.workdps(45):
            left = mp.invertlaplace(transform, t, method="talbot")
            flux = mp.invertlaplace(lambda s: 1 - s * transform(s), t, method="talbot")
        assert_close(theory.survival(model, t), left, 1e-10)
        assert_close(theory.first_passage_density(model, t), flux, 1e-10)


@pytest.mark.parametrize(("r1", "r2"), [(1e-8, 1e8), (1, 5), (400, 1e-8), (1e4, None)])
def test_variance_is_the_transforms_slope(r1, r2):
    with mp.workdps(200):
        transform, step = survival_transform(r1, r2), mp.mpf(10) ** -90
        variance = -2 * (transform(step) - transform(mp.mpf(0))) / step - transform(mp.mpf(0)) ** 2
    assert_close(theory.variance_first_passage(poissonian(r1, r2, target=1)), variance, 1e-10)


def test_a_mean_beyond_any_float_is_inf():
    model = poissonian(1e8, 1, target=1)
    assert theory.mean_first_passage(model) == theory.variance_first_passage(model) == math.inf
    assert theory.survival(model, [0, 1e-12, 1, 1e9]) == pytest.approx(1)


def test_at_the_start():
    model = poissonian(1, 2, x0=0.5)
    assert theory.density(model, [0.5, 1], 0).tolist() == [math.inf, 0]
    assert theory.refractory_probability(model, 0) == 0
    searching = model.replace(target=2)
    assert (theory.survival(searching, 0), theory.first_passage_density(searching, 0)) == (1, 0)


positive = st.floats(0.05, 20)


@given(positive, positive, positive, st.floats(-5, 5), st.sampled_from([-1, 1]), positive)
def test_only_the_distance_in_diffusion_lengths_matters(r1, r2, D, x0, side, t):
    moved = poissonian(r1, r2, D=D, x0=x0, target=x0 + side * math.sqrt(D))
    unit = poissonian(r1, r2, target=1)
    assert_close(theory.survival(moved, t), theory.survival(unit, t), 1e-10)
    assert_close(theory.optimal_rate(moved), theory.optimal_rate(unit), 1e-10)


@given(positive, positive, st.floats(0.05, 5))
@pytest.mark.slow
def test_the_general_route_meets_the_closed_forms(r1, r2, t):
    model, x = poissonian(r1, r2), np.array([0, 0.7, 4])
    searching = model.replace(target=1)
    for function, arguments in (
        (theory.density, (model, x, t)),
        (theory.refractory_probability, (model, t)),
        (theory.survival, (searching, t)),
        (theory.first_passage_density, (searching, t)),
    ):
        assert_close(function(*arguments, method="general"), function(*arguments), 1e-8)


def test_the_appendix_at_its_published_points():
    model = poissonian(1, 2)
    assert asymptotics.crossover(model, 1.5) == pytest.approx(4.33908, abs=5e-6)
    assert asymptotics.crossover(model, 3) == pytest.approx(8.14440, abs=5e-6)
    assert asymptotics.outer_amplitude(model, 3) == pytest.approx(1.3765, abs=5e-5)
    assert asymptotics.optimal_rate_limit() == pytest.approx(2.53964, abs=5e-6)


def test_the_composite_holds_in_any_units():
    model, t = poissonian(3, 0.25, D=0.75, x0=2), 40
    x = 2 + asymptotics.front_speed(model) * t * np.array([-1.6, 0, 0.5, 1.6])
    assert_close(asymptotics.composite_density(model, x, t), theory.density(model, x, t), 0.01)


def test_approximations_refuse_other_models():
    with pytest.raises(ValueError, match="exponential resets"):
        asymptotics.rough_density(diffusion(gamma(2, 1)), 1, 1)
    with pytest.raises(ValueError, match="outside the front"):
        asymptotics.i1(1, 2, "ii")


def test_the_claims_on_i1_notice_swapped_regimes(monkeypatch):
    right, swap = relaxation.asymptotics.log_i1, {"iii": "iv", "iv": "iii"}
    monkeypatch.setattr(
        relaxation.asymptotics, "log_i1", lambda x, t, r: right(x, t, swap.get(r, r))
    )
    with np.errstate(all="ignore"):
        assert [claim.holds for claim in relaxation.integrals()] == [
            True,
            True,
            False,
            False,
            True,
        ]


def test_a_place_far_out_does_not_blur_the_others():
    """Behind the front, the density under a drift is the steady one."""
    model = poissonian(1, 2, drift=0.5)
    root = np.sqrt(0.5**2 + 4)
    steady = np.log(2 / 3 / root) - 1e3 * (root - 0.5) / 2
    assert_close(theory.log_density(model, [1e3, 1e12], 1e6)[0], steady, 1e-12)
