"""Far ends, steep falls, jumps and rings, against closed forms and changes of coordinate."""

import math
import warnings

import mpmath as mp
import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, langevin, radial, sharp
from hypothesis import given, settings
from hypothesis import strategies as st

from resetting import AccuracyWarning, InputError, theory

MEAN, VARIANCE = theory.mean_first_passage, theory.variance_first_passage
# x(y), the inverse, x′ and x″ as formulas of x.
COORDINATES = {
    "log": ("exp({})", "log(x)", "x", "x"),
    "sinh": ("sinh({})", "(sign(x) * log(abs(x) + sqrt(1 + x^2)))", "sqrt(1 + x^2)", "x"),
    "rescaled": ("1e-7 * {} + 3e-7", "(1e7 * x - 3)", "1e-7", "0"),
}


def in_coordinate(name, drift, start, target, **laws):
    """dy = drift(y) dt + √2 dW, by Itô's formula."""
    place, y, slope, bend = COORDINATES[name]
    return langevin(
        D=f"({slope})^2",
        drift=f"{slope} * ({drift.replace('y', y)}) + {bend}",
        x0=place.format(start),
        target=place.format(target),
        **laws,
    )


@given(
    st.sampled_from(sorted(COORDINATES)),
    st.floats(-5, 0.5),
    st.sampled_from([-1, 1]),
    st.sampled_from(["none", {"law": "lomax", "shape": 0.6, "scale": 2}, gamma(2, 30)]),
)
@settings(max_examples=10)
@pytest.mark.slow
def test_a_nearly_critical_drift_in_two_coordinates(name, exponent, side, reset):
    drift = side * 2.0 ** round(3.3 * exponent)
    plain = diffusion(reset, sharp(0.5), drift=drift, target=side)
    other = in_coordinate(name, repr(drift), 0, side, reset=reset, refractory=sharp(0.5))
    for function in (MEAN, VARIANCE):
        assert_close(function(other), function(plain), 1e-9)
    t = np.array([0.3, 30, 5 / drift**2 if reset == "none" else 100])
    assert_close(theory.survival(other, t), theory.survival(plain, t), 1e-7)


def bessel_moments(u, x=2, a=1):
    """By Kac's recursion, for the potential u ln x."""
    mean = (x * x - a * a) / (2 * (u - 1))
    if u <= 3:
        return mean, math.inf
    square = (x**4 - a**4) / (4 * (u - 1) * (u - 3)) - a * a * mean / (u - 1)
    return mean, square - mean**2


@given(st.sampled_from(sorted(COORDINATES)), st.sampled_from([1, 3]), st.floats(-2.5, 0.5))
@settings(max_examples=5)
@pytest.mark.slow
def test_a_heavy_tail_in_two_coordinates(name, critical, exponent):
    u = critical + 10**exponent
    model = in_coordinate(name, f"-{u} / y", 2, 1)
    assert_close([MEAN(model), VARIANCE(model)], bessel_moments(u), 1e-9)


@pytest.mark.parametrize("u", [1.001, 3, 3.0012345678, 3.05, 7.3])
@pytest.mark.slow
def test_moments_that_nearly_diverge(u):
    model = langevin(potential=f"{u} * log(x)", x0=2, target=1)
    assert_close([MEAN(model), VARIANCE(model)], bessel_moments(u), 1e-9)


def test_a_critical_drift_is_told_through_the_rounding_of_its_constants():
    model = langevin(D="0.045 * x^2", drift="0.5 * 0.3^2 * x", x0=1, target=2)
    assert MEAN(model) == math.inf
    assert_close(theory.survival(model, 1e20), math.erf(math.log(2) / math.sqrt(0.18e20)), 1e-9)


@pytest.mark.slow
def test_far_ends_that_are_no_power_of_x():
    gompertz = langevin(D="x^2", drift="x * (1 - 1e-4 * log(x))", x0=1, target=2)
    assert_close(VARIANCE(gompertz), VARIANCE(langevin(drift="-1e-4 * x", target="log(2)")), 1e-9)
    logit = langevin(
        D="(x * (1 - x))^2",
        drift="x * (1 - x) * (0.999 - 2 * x)",
        x0="1 / (1 + exp(-1))",
        target=0.5,
    )
    assert_close(VARIANCE(logit), 2e9, 1e-9)


def test_a_python_function_admits_what_its_far_end_leaves_open():
    model = langevin(D=lambda x: x * x / 2, drift=lambda x: (0.5 + 1e-8) * x, x0=1, target=2)
    with pytest.warns(AccuracyWarning, match="relative error"):
        assert_close(MEAN(model), 1e8 * math.log(2), 1e-5)


GROWING = {"D": "0.02 * x^2", "drift": "0.05 * x", "x0": 100, "target": 80}


def mean_with_returns(rate):
    """From the resolvent of ln x, a sum of exponentials."""
    root = math.sqrt(0.0009 + 0.08 * rate)
    up, down, way = (root - 0.03) / 0.04, (root + 0.03) / 0.04, math.log(100 / 80)
    hit = math.exp(-down * way)

    def resolvent(y):
        return (mp.exp(min(-up * y, down * y)) - hit * mp.exp(-up * (y + way))) / root

    below = mp.quad(lambda y: resolvent(y) * (1 - mp.exp(y)), [-way, 0])
    above = resolvent(0) * (1 / (up - 1) - 1 / up)
    return float(((1 - hit) / rate + 100 * rate * (below + above)) / hit)


@pytest.mark.parametrize("rate", [0.04, 0.05, 0.0501, 1])
@pytest.mark.slow
def test_a_return_that_grows_exponentially(rate):
    model = langevin(exponential(rate), sharp("distance"), **GROWING)
    assert_close(MEAN(model), mean_with_returns(rate) if rate > 0.05 else math.inf, 1e-9)
    assert (VARIANCE(model) == math.inf) == (rate <= 0.14)


@pytest.mark.parametrize("rate", [0.5, 1.5])
@pytest.mark.slow
def test_a_growing_return_in_time_and_in_laplace_space(rate):
    weibull = {"law": "weibull", "shape": 1, "scale": 1 / rate}
    models = [
        diffusion(law, sharp("exp(distance)"), target=1) for law in (exponential(rate), weibull)
    ]
    assert_close(*map(MEAN, models), 1e-9)
    assert (MEAN(models[0]) == math.inf) == (rate < 1)
    models = [
        model.replace(refractory=sharp("step(distance^2 - 2) * distance")) for model in models
    ]
    assert_close(*map(VARIANCE, models), 1e-9)


@pytest.mark.slow
def test_a_spread_that_outgrows_the_resets():
    model, t = langevin(exponential(1), D="0.25 * x^2", drift="0.5 * x", x0=1), 60

    def moment(growth):
        return math.exp((growth - 1) * t) + math.expm1((growth - 1) * t) / (growth - 1)

    assert_close(theory.mean_square_displacement(model, t), moment(1.5) - 2 * moment(0.5) + 1, 1e-8)


@pytest.mark.slow
def test_the_spread_in_a_periodic_potential():
    early, late = theory.mean_square_displacement(langevin(potential="-cos(x)"), [900, 1000])
    assert_close((late - early) / 200, float(mp.besseli(0, 1)) ** -2, 1e-6)


@pytest.mark.parametrize("a", [0.01, 3])
@pytest.mark.slow
def test_mutation_near_both_ends(a):
    model = langevin(D="x - x^2", drift=f"{a} * (1 - 2 * x)", x0=0.3, wall=[0, 1])
    x = np.array([1e-20, 0.1, 1 - 2**-20, 1 - 2**-40])
    assert_close(
        theory.stationary_density(model, x), (x * (1 - x)) ** (a - 1) / float(mp.beta(a, a)), 1e-9
    )


@pytest.mark.slow
def test_two_targets_that_are_hit_at_very_different_times():
    model = langevin(D="x * (1 - x) / 2", drift="400 * x * (1 - x)", x0=0.002, target=[0, 1])
    t = np.linspace(0, 0.1, 4001)
    density = theory.first_passage_density(model, t)
    assert_close(np.trapezoid(t * density, t), MEAN(model), 1e-6)


@pytest.mark.parametrize("drift", [1e3, 1e4, 1e7])
@pytest.mark.slow
def test_a_nearly_deterministic_passage(drift):
    model = langevin(drift=drift, target=1)
    assert_close([MEAN(model), VARIANCE(model)], [1 / drift, 2 / drift**3], 1e-9)


@pytest.mark.slow
def test_its_distribution_is_refused_with_a_way_out():
    with pytest.raises(InputError, match="raise D, or for a constant drift use kind: diffusion"):
        theory.survival(langevin(drift=1e7, target=1), 1e-7)
    assert theory.survival(diffusion("none", drift=1e7, target=1), 1e-7) == pytest.approx(0.5, 1e-3)
    assert theory.survival(langevin(D=1e6, drift=1e7, target=1), 1e-7) == pytest.approx(0.415, 1e-2)


@pytest.mark.slow
def test_a_spike_takes_no_time_however_far_its_threshold():
    def neuron(target):
        return langevin(
            D=1.25, drift="(-52 - x + 2 * exp((x + 50) / 2)) / 20", x0=-60, target=target
        )

    assert_close(MEAN(neuron(2000)) - MEAN(neuron(0)), 20 * math.exp(-25), 1e-2)


@pytest.mark.parametrize(
    "potential",
    [
        "1.5 * step(x - 0.5)",
        "1.5 * step(x^3 - 0.125)",
        "0.75 * sign(x - 0.5)",
        lambda x: 1.5 * (x > 0.5),
    ],
)
@pytest.mark.parametrize("start", [0.2, 0.5])
def test_a_step_however_it_is_written(potential, start):
    model = langevin(potential=potential, wall=0, x0=start, target=1)
    assert_close(MEAN(model), (0.25 - start**2) / 2 + 0.125 + 0.25 * math.exp(1.5), 1e-10)


def test_equilibrium_across_jumps():
    x = np.array([0.5, 1, 1.5, 2.5])
    stairs = langevin(D="1 + mod(x, 0.7)", potential="floor(x)", wall=[0, 3], x0=0.3)
    assert_close(
        theory.stationary_density(stairs, x),
        np.exp(-np.floor(x)) / np.exp(-np.arange(3)).sum(),
        1e-10,
    )
    ito = langevin(D="1 + 3 * step(x - 1)", drift=0, wall=[0, 3], x0=0.3)
    assert_close(theory.stationary_density(ito, x), np.array([4, 1, 1, 1]) / 6, 1e-10)
    assert_close(MEAN(langevin(potential="1e4 * step(-x)", x0=0.5, target=1)), 0.375, 1e-10)


@pytest.mark.slow
def test_a_ring_is_the_arc_between_its_targets():
    laws = {"reset": gamma(2, 1), "refractory": exponential(3), "drift": "0.5 + sin(pi * x)"}
    ring, arc = langevin(**laws, period=4, target=[1, 3], x0=8), langevin(**laws, target=[-1, 1])
    assert_close(MEAN(ring), MEAN(arc), 1e-11)
    assert_close(theory.splitting_probability(ring), 1 - theory.splitting_probability(arc), 1e-10)
    assert_close(
        theory.splitting_probability(ring.replace(target=[3, 1])),
        theory.splitting_probability(arc),
        1e-10,
    )
    assert_close(theory.density(ring, [3.5, -3.5], 1), theory.density(arc, [-0.5, 0.5], 1), 1e-9)
    assert theory.density(ring, 2, 1) == 0
    bins = theory.bin_probability(arc, [-1, 0.5, -1], [-0.5, 1, 1], 1)
    assert_close(
        theory.bin_probability(ring, [0.5, -50], [3.5, 50], 1), [bins[:2].sum(), bins[2]], 1e-8
    )


def test_the_way_back_on_a_ring_is_the_shorter_one():
    ring = diffusion(exponential(1), sharp("distance"), period=4, target=1)
    arc = diffusion(exponential(1), sharp("min(distance, 4 - distance)"), target=[-3, 1])
    assert_close(MEAN(ring), MEAN(arc), 1e-10)


def test_a_start_on_a_reactive_target():
    t = np.array([1e-12, 1e-3, 1, 1e4])
    model = diffusion("none", x0=1, target=1, reactivity=0.7)
    expected = [float(mp.exp(0.49 * each) * mp.erfc(0.7 * mp.sqrt(each))) for each in t]
    assert_close(theory.survival(model, t), expected, 1e-8)
    assert_close(
        theory.first_passage_density(model, t),
        0.7 / np.sqrt(np.pi * t) - 0.49 * np.array(expected),
        1e-7,
    )
    assert_close(theory.survival(radial(3, x0=1, target=1, reactivity=2), 1e22), 1 / 3, 1e-9)
    assert_close(MEAN(model.replace(wall=-1)), 2 / 0.7, 1e-10)
    assert_close(MEAN(radial(3, x0=1, target=1, reactivity=2, wall=0)), 1 / 6, 1e-10)


def test_the_rate_zero_means_no_resets():
    with warnings.catch_warnings(action="error"):
        assert MEAN(diffusion(exponential(0), sharp("phase"), drift=2, target=1)) == 0.5
