"""The solver of the free motion, against closed forms and quadratures in high precision."""

import math

import mpmath as mp
import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, langevin, radial, sharp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_simpson, simpson
from scipy.special import log_ndtr, ndtr

from resetting import Model, NoSteadyStateError, theory
from resetting.model import Exponential, Langevin
from resetting.theory import dispatch
from resetting.theory.engines.diffusion import transfer_matrices
from resetting.theory.engines.diffusion.engine import _resolvent
from resetting.theory.estimate import Accuracy


@pytest.mark.parametrize("drift", [0, 1, -1, 200, -20, 1000])
@pytest.mark.slow
def test_the_hitting_law_of_a_drift_in_both_tails(drift):
    general, closed = (
        dispatch.engine_from(m.process, 0, Accuracy()).exit_time
        for m in (langevin(drift=drift, target=1), diffusion("none", drift=drift, target=1))
    )
    t = np.geomspace(1e-4, 1e9, 600)
    for name in ("pdf", "cdf", "sf"):
        with np.errstate(all="ignore"):
            expected = getattr(closed, name)(t)
        assert_close(getattr(general, name)(t)[expected > 1e-90], expected[expected > 1e-90], 1e-8)
    assert general.never == pytest.approx(closed.never, abs=1e-13)
    assert general.tail_index == closed.tail_index


@pytest.mark.parametrize("reset", ["none", gamma(3, 0.4), sharp(0.3)])
@pytest.mark.parametrize(("drift", "target"), [(0, None), (-3, 1), (100, 1)])
@pytest.mark.slow
def test_densities_and_bins_of_a_drift(reset, drift, target):
    rest = {"law": "uniform", "low": 0.1, "high": 0.4}
    general = langevin(reset, rest, drift=drift, target=target, x_reset=0.2)
    closed = diffusion(reset, rest, drift=drift, target=target, x_reset=0.2)
    x, t = np.array([-6, -1, 0, 0.2, 0.9, 0.999])[:, None], np.array([0.002, 0.01, 0.5, 2.1])
    expected = theory.density(closed, x, t)
    seen = expected > 1e-80
    assert_close(theory.density(general, x, t)[seen], expected[seen], 1e-7)
    np.testing.assert_allclose(
        *(theory.bin_probability(m, x - 0.3, x + 0.1, t) for m in (general, closed)), atol=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(("drift", "farthest"), [(7.5, 0.05), (30, 0.05), (200, 0.25), (1000, 0.9)])
def test_bins_on_the_way_to_a_target_under_a_strong_drift(drift, farthest):
    general, closed = (make("none", drift=drift, target=1) for make in (langevin, diffusion))
    x, t = np.linspace(-0.3, farthest, 4)[:, None], np.geomspace(1e-4, 1, 60)
    np.testing.assert_allclose(
        *(theory.bin_probability(m, x - 0.3, x + 0.07, t) for m in (general, closed)), atol=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("drift", [19, 90, 300])
def test_such_bins_under_a_rate_by_position(drift):
    general = langevin({"law": "exponential", "rate": "1 + step(x - 2)"}, drift=drift, target=1)
    closed = diffusion(exponential(1), drift=drift, target=1)
    x, t = np.array([0.06, 0.26])[:, None], np.geomspace(0.01, 18, 40) / drift
    found, error = theory.bin_probability(general, x - 0.2, x, t, with_error=True)
    assert (np.abs(found - theory.bin_probability(closed, x - 0.2, x, t)) < error + 1e-9).all()
    assert error.max() < 1e-9 or drift > 100


@pytest.mark.slow
@pytest.mark.parametrize("drift", [19, 300])
def test_such_bins_from_a_random_start(drift):
    model = langevin(drift=drift, target=1, x_reset={"law": "uniform", "low": -0.2, "high": 0.3})
    x, t = np.array([0.05, 0.4])[:, None], np.geomspace(0.01, 5, 40) / drift
    start, weights = np.polynomial.legendre.leggauss(400)
    start = 0.05 + 0.25 * start[:, None, None]

    def below(x):
        """By the method of images."""
        direct, image = ((x - y - drift * t) / np.sqrt(2 * t) for y in (start, 2 - start))
        return ndtr(direct) - np.exp(drift * (1 - start) + log_ndtr(image))

    exact = np.tensordot(weights / 2, below(x) - below(x - 0.2), 1)
    np.testing.assert_allclose(theory.bin_probability(model, x - 0.2, x, t), exact, 0, 1e-9)


@pytest.mark.slow
def test_the_mean_from_a_random_start_under_a_rate_by_position():
    keys = {"drift": "-x", "target": 1, "x_reset": {"law": "uniform", "low": -0.6, "high": 0.5}}
    models = (langevin(exponential(rate), **keys) for rate in ("2 + 0 * x", 2))
    assert_close(*map(theory.mean_first_passage, models), 1e-11)


@pytest.mark.slow
def test_a_trap_written_as_a_potential():
    trap = {"kind": "harmonic", "D": 0.5, "stiffness": 2, "center": 2}
    general = langevin(gamma(2, 1), exponential(3), D=0.5, potential="2 * (x - 2)^2")
    closed, x = general.replace(motion=trap), np.array([-2, 0, 1.5, 2, 6])
    for function, arguments in (
        (theory.stationary_density, [x]),
        (theory.density, [x, 1.5]),
        (theory.mean_square_displacement, [[1e-4, 0.3, 8]]),
        (theory.density_transform, [x, 1 + 2j]),
    ):
        assert_close(function(general, *arguments), function(closed, *arguments), 1e-9)
    assert_close(
        *(theory.stationary_density(m.replace(reset="none"), x) for m in (general, closed)), 1e-11
    )


@pytest.mark.parametrize("height", [20, 60])
@pytest.mark.slow
def test_a_high_barrier(height):
    model = langevin(potential=f"{height} * (x^2 - 1)^2", x0=-1, target=1)

    def boltzmann(x):
        return mp.exp(-height * (x * x - 1) ** 2)

    def behind(x):
        return mp.quad(boltzmann, [-2, -1.2, -1, *(p for p in (-0.8, 0, 0.8) if p < x), x])

    nodes, weights = np.polynomial.legendre.leggauss(90)
    mean = float(sum(w * behind(x) / boltzmann(x) for x, w in zip(nodes, weights, strict=True)))
    assert_close(theory.mean_first_passage(model), mean, 1e-9)
    assert_close(theory.variance_first_passage(model), mean**2, 1e-7)
    t = mean * np.array([0.01, 1, 30])
    assert_close(theory.survival(model, t), np.exp(-t / mean), 1e-7)
    assert_close(theory.first_passage_density(model, t), np.exp(-t / mean) / mean, 1e-7)


def test_a_deep_well_behind_the_start_dominates_the_mean():
    potential = "-40 * exp(-(x + 2)^2 * 8) + 25 * exp(-(x + 1)^2 * 8)"
    model, x = langevin(potential=potential, target=1, wall=-3), np.linspace(-3, 1, 40_001)
    U = -40 * np.exp(-((x + 2) ** 2) * 8) + 25 * np.exp(-((x + 1) ** 2) * 8)
    inner = np.exp(U) * cumulative_simpson(np.exp(-U), x=x, initial=0)
    assert_close(theory.mean_first_passage(model), simpson(inner[30_000:], x=x[30_000:]), 1e-9)


@pytest.mark.parametrize("u", [-0.9, -0.5, 0.5, 1, 3, 12])
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.slow
def test_a_logarithmic_potential_with_its_target_at_the_singularity(u, place):
    model = langevin(
        exponential(2), potential=f"{u} * log(x - {place})", x0=place + 1.5, target=place
    )
    nu, z = (1 + u) / 2, 1.5 * math.sqrt(2)
    exact = (mp.gamma(nu) / (2 * (z / 2) ** nu * mp.besselk(nu, z)) - 1) / 2
    assert_close(
        theory.mean_first_passage(model), float(exact), 1e-9 if u > 0 or not place else 1e-8
    )
    free, t = model.replace(reset="none"), np.array([0.02, 0.1, 1e4 if u < 10 else 0.5])
    expected = [float(mp.gammainc(nu, 0, 1.5**2 / 4 / each, regularized=True)) for each in t]
    assert_close(theory.survival(free, t), expected, 1e-7)
    assert theory.mean_first_passage(free) == pytest.approx(
        2.25 / 2 / (u - 1) if u > 1 else np.inf, 1e-9
    )


@pytest.mark.parametrize("u", [3.5, 12, 30, 80])
@pytest.mark.slow
def test_a_steep_power_law_keeps_its_moments_and_admits_its_far_tail(u):
    model, nu = langevin(potential=f"{u} * log(x)", x0=1, target=0), (1 + u) / 2
    assert_close(theory.variance_first_passage(model), 1 / (16 * (nu - 1) ** 2 * (nu - 2)), 1e-9)
    value, error = theory.survival(model, 30, with_error=True)
    assert abs(value - float(mp.gammainc(nu, 0, 1 / 120, regularized=True))) <= 1.01 * error + 1e-90


def test_resetting_helps_in_a_logarithmic_potential_only_below_five():
    for u, helps in ((4.99, True), (5.01, False)):
        assert theory.optimum(langevin(potential=f"{u} * log(x)", x0=1, target=0)).helps == helps


def test_targets_that_may_never_be_hit():
    assert (
        theory.mean_first_passage(langevin(exponential(1), potential="-2 * log(x)", x0=1, target=0))
        == np.inf
    )
    model = radial(4, x0=2, target=1)
    assert theory.mean_first_passage(model) == np.inf
    assert_close(theory.survival(model, 1e14), 0.75, 1e-10)
    assert theory.mean_first_passage(radial(2, x0=2, target=1)) == np.inf
    assert theory.mean_first_passage(langevin(potential="x^2", target=100)) == np.inf


@pytest.mark.parametrize(("dimension", "start"), [(1, 0), (2, 0.5), (3, 0), (5.5, 0.5)])
@pytest.mark.slow
def test_escape_from_a_ball_and_free_spreading(dimension, start):
    escape = radial(dimension, x0=start, target=1)
    assert_close(theory.mean_first_passage(escape), (1 - start**2) / (2 * dimension), 1e-10)
    closed = radial(dimension, gamma(2, 1), sharp(0.2), x0=start)
    general, x = closed.replace(wall=1e3), np.array([0.01, 0.5, 2, 9])
    for function, arguments in (
        (theory.density, [x, 1.5]),
        (theory.bin_probability, [x - 0.3, x, 1.5]),
        (theory.mean_square_displacement, [1.5]),
    ):
        np.testing.assert_allclose(
            *(function(m, *arguments) for m in (general, closed)), 1e-8, 1e-11
        )


def test_the_closed_form_in_three_dimensions_is_the_general_route():
    model, t = radial(3, x0=2, target=1), np.geomspace(0.01, 1e6, 20)
    closed, general = (
        of(model.process, 2, Accuracy()) for of in (dispatch.engine_from, dispatch.solved)
    )
    assert_close(general.exit_time.pdf(t), closed.exit_time.pdf(t), 1e-9)
    assert_close(general.laplace(t[:8]).hits, closed.laplace(t[:8]).hits, 1e-10)
    assert_close(general.laplace(t[:8]).survival, closed.laplace(t[:8]).survival, 1e-10)


@given(st.floats(-12, 6), st.floats(-9, 5))
@settings(max_examples=10)
@pytest.mark.slow
def test_the_units_do_not_matter(length, time):
    L, tau = 10**length, 10**time

    def model(L, tau):
        potential = f"2 * ((x / {L})^2 - 1)^2 + abs(x / {L} - 0.25)"
        rest = sharp(0.1 * tau)
        return langevin(
            exponential(1 / tau), rest, L * L / tau, potential=potential, x0=-L, target=L
        )

    assert_close(
        theory.mean_first_passage(model(L, tau)),
        tau * theory.mean_first_passage(model(1, 1)),
        1e-10,
    )
    assert_close(theory.survival(model(L, tau), 3 * tau), theory.survival(model(1, 1), 3), 1e-9)


def test_the_steady_state_in_si_units_with_no_length_given():
    model, x = langevin(D=1e-12, potential="x^2 / 2e-16 + cos(x / 3e-9)"), np.array([0, 2e-8])
    norm = mp.quad(lambda y: mp.exp(-y * y / 2 - mp.cos(y / 0.3)), mp.linspace(-10, 10, 41))
    expected = np.exp(-(x**2) / 2e-16 - np.cos(x / 3e-9)) / float(norm) / 1e-8
    assert_close(theory.stationary_density(model, x), expected, 1e-10)


@pytest.mark.slow
def test_a_mean_square_displacement_over_many_decades():
    t = np.array([1e-9, 1, 1e6])
    assert_close(theory.mean_square_displacement(langevin(drift="-x"), t), -np.expm1(-2 * t), 1e-9)


def test_a_varying_diffusion_coefficient_keeps_the_equilibrium():
    model, x = langevin(D="1 + 0.8 * sin(3 * x)", potential="x^2 / 2"), np.array([-2, 0, 1])
    assert_close(
        theory.stationary_density(model, x), np.exp(-x * x / 2) / math.sqrt(2 * math.pi), 1e-11
    )


@pytest.mark.slow
def test_geometric_brownian_motion():
    model, x, t = langevin(D="0.25 * x^2", drift="0.5 * x", x0=1), np.array([0.01, 1, 30]), 2
    lognormal = np.exp(-((np.log(x) - 0.25 * t) ** 2) / t) / (x * math.sqrt(math.pi * t))
    assert_close(theory.density(model, x, t), lognormal, 1e-9)
    assert_close(
        theory.mean_square_displacement(model, t),
        math.exp(1.5 * t) - 2 * math.exp(0.5 * t) + 1,
        1e-8,
    )
    assert_close(theory.bin_probability(model, [-1, 1], [1, 1e150], t).sum(), 1, 1e-9)
    with pytest.raises(NoSteadyStateError):
        theory.stationary_density(model, 1)


def test_diffusion_that_vanishes_at_the_ends():
    """Wright–Fisher drift to fixation, and a square-root process that never gets to 0."""
    model = langevin(D="x * (1 - x)", drift=0, x0=0.3, target=[0, 1])
    assert_close(theory.mean_first_passage(model), -0.3 * math.log(0.3) - 0.7 * math.log(0.7), 1e-9)
    assert_close(theory.splitting_probability(model), 0.3, 1e-10)
    x = np.array([0.1, 2, 9])
    assert_close(
        theory.stationary_density(langevin(D="x", drift="3 - x", x0=1), x),
        x * x * np.exp(-x) / 2,
        1e-10,
    )


def test_a_periodic_potential_on_the_whole_line():
    """Lifson and Jackson: far away it is diffusion with D / I₀(1)²."""
    model = langevin(potential="cos(x)", target=2 * math.pi)
    assert theory.mean_first_passage(model) == np.inf
    slow = 1 / float(mp.besseli(0, 1)) ** 2
    assert_close(theory.survival(model, 3e3), math.erf(math.pi / math.sqrt(slow * 3e3)), 1e-3)


def test_a_python_function_stands_in_for_a_formula():
    for function, text in (
        (lambda x: abs(x - 0.3), "abs(x - 0.3)"),
        (lambda x: max(0, x - 0.1) ** 2 + math.sin(x) + x * x, "max(0, x - 0.1)^2 + sin(x) + x^2"),
    ):
        model = Model(motion=Langevin(D=1, potential=function), reset=Exponential(rate=1), target=1)
        written = langevin(exponential(1), potential=text, target=1)
        assert_close(theory.mean_first_passage(model), theory.mean_first_passage(written), 1e-10)


def test_a_function_that_changes_is_not_taken_from_the_cache():
    def drift(x):
        return speed + 0 * x

    for speed in (1, 2):
        assert_close(theory.mean_first_passage(langevin(drift=drift, target=1)), 1 / speed, 1e-10)


@pytest.mark.parametrize("reset", [exponential(3), sharp(0.2), gamma(0.5, 1)])
def test_splitting_by_a_sine_series(reset):
    model, k = diffusion(reset, x0=0.3, target=[0, 1]), np.pi * np.arange(1, 4001)
    going = np.array([model.clock.transform(rate)[0] for rate in k[:40] ** 2])
    if reset["law"] != "sharp":
        going = 3 / (3 + k**2) if reset["law"] == "exponential" else (1 + 2 * k**2) ** -0.5
    k = k[: going.size]
    modes = 2 * np.sin(0.3 * k) / k * going
    upper, lower = 0.3 + np.sum(modes * np.cos(k)), 0.7 - np.sum(modes)
    assert_close(theory.splitting_probability(model), upper / (upper + lower), 1e-6)


def test_a_sweep_over_the_laws_solves_the_free_motion_once(monkeypatch):
    model, calls = langevin(gamma(2, 1), potential="x^4 + 0.123 * x", target=1), []
    theory.survival(model, [1, 5])
    monkeypatch.setattr(transfer_matrices, "transfer", lambda *_: calls.append(1))
    for reset in (sharp(0.5), gamma(3, 2), exponential(2)):
        assert 0 < theory.survival(model.replace(reset=reset), 5, method="general") < 1
    assert not calls


def test_a_value_does_not_depend_on_what_was_asked_before():
    def survival(times):
        dispatch._diffusion.cache_clear()
        _resolvent.cache_clear()
        return [theory.survival(langevin(potential="abs(x)", target=1), t) for t in times]

    assert survival([2, 1e-3, 300]) == survival([300, 1e-3, 2])[::-1]


def test_the_starts_may_lie_on_different_sides_of_the_target():
    general = langevin(exponential(1), drift=0.5, x_reset=2, target=1)
    closed = diffusion(exponential(1), drift=0.5, x_reset=2, target=1)
    for function in (theory.mean_first_passage, theory.variance_first_passage):
        assert_close(function(general), function(closed), 1e-10)


@pytest.mark.parametrize(
    "settings",
    [
        {"potential": "x^2 - x^3 / 3", "target": 4},
        {"potential": "log(cosh(x))"},
        {"potential": "4 * (x^-12 - x^-6)", "x0": 1.2, "wall": 3},
        {"potential": "sqrt(abs(x))", "x0": 1},
        {"drift": "x"},
        {"drift": "x * (1 - x)", "D": "0.1 * x^2", "x0": 0.5},
        {"drift": "-sign(x - 0.2)"},
        {"drift": "sqrt(x)", "x0": 1, "wall": 0},
    ],
)
@pytest.mark.slow
def test_awkward_fields_conserve_probability(settings):
    model = langevin(gamma(2, 0.5), **settings)
    alive = theory.survival(model, 1) if model.completes else 1
    edges = np.array([-50, -1, 0.1, 0.7, 1.3, 2.5, 50])
    bins = theory.bin_probability(model, edges[:-1], edges[1:], 1)
    assert bins.sum() == pytest.approx(alive, abs=1e-8)
    nodes, weights = np.polynomial.legendre.leggauss(30)
    assert 0.6 * weights @ theory.density(model, 1.9 + 0.6 * nodes, 1) == pytest.approx(
        bins[4], abs=1e-9
    )
