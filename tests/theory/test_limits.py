"""Late-time limits, optima over keys, thresholds and quantiles, against closed forms."""

import math

import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, langevin, mixture, sharp
from scipy import stats

from resetting import InputError, Model, theory
from resetting.theory import asymptotics

LOMAX = {"law": "lomax", "shape": 2.5, "scale": 1}
RUNNER = {"kind": "run_and_tumble", "speed": 1.5, "rate": 1}


def completing(time, reset, refractory="none", **keys):
    motion = {"kind": "completion", "time": time}
    return Model(motion=motion, reset=reset, refractory=refractory, **keys)


@pytest.mark.parametrize(
    ("model", "t", "relative"),
    [
        (diffusion(gamma(2, 1), sharp(0.3), target=1), 60, 1e-6),
        (diffusion(exponential(1), gamma(0.5, 0.4), x_reset=-0.5, target=1), 150, 1e-6),
        (diffusion(exponential(2), coupling={"factor": 0.5}, target=[-1, 2]), 40, 1e-6),
        (langevin(exponential("x^2"), exponential(3), drift="-x", target=1), 80, 1e-6),
        (langevin(potential="6 * (x^2 - 1)^2", x0=-1, target=1), 500, 1e-6),
        (Model(motion=RUNNER, reset=exponential(1), target=1, wall=-1), 60, 1e-6),
        (completing(gamma(2, 1), exponential(0.01), exponential(9)), 70, 1e-6),
        (completing(exponential(2), "none", exponential(1), starts_resting=True), 30, 1e-6),
        (completing(exponential(1), "none", gamma(2, 0.5), starts_resting=True), 30, 1e-6),
        # A branch point or a power law is approached as 1/t.
        (diffusion(exponential(0.25), exponential(9), drift=2, target=1), 160, 0.1),
        (diffusion("none", target=1), 1e6, 1e-6),
        (diffusion("none", drift=1, target=1), 1000, 0.01),
        (diffusion(exponential(1), LOMAX, target=1), 3000, 0.02),
    ],
)
@pytest.mark.slow
def test_the_leading_term_is_the_late_survival(model, t, relative):
    assert_close(asymptotics.survival(model, t), theory.survival(model, t), relative)


def test_decay_rates_in_closed_form():
    between = diffusion("none", D=0.7, drift=0.4, target=[-1, 2])
    assert_close(asymptotics.decay_rate(between), 0.7 * (math.pi / 3) ** 2 + 0.4**2 / 2.8, 1e-9)
    periodic = diffusion(sharp(2), sharp(1), target=1)
    assert_close(asymptotics.decay_rate(periodic), -math.log(math.erf(8**-0.5)) / 3, 1e-9)
    with pytest.raises(InputError, match="keeps oscillating"):
        asymptotics.survival(periodic, 10)
    stretched = {"law": "lognormal", "median": 1, "sigma": 0.5}
    assert asymptotics.decay_rate(diffusion(exponential(1), stretched, target=1)) == 0
    light = {"law": "weibull", "shape": 2, "scale": 1}
    assert asymptotics.decay_rate(completing(light, "none")) == math.inf


def test_the_survivals_transform_reaches_to_the_decay_rate():
    model = diffusion(exponential(1), exponential(2), target=1)
    s = np.array([-0.3, -0.1 + 2j, 1j])
    free = -np.expm1(-np.sqrt(s + 1)) / (s + 1)
    exact = free * (1 + 1 / (s + 2)) / (1 - free * 2 / (s + 2))
    assert np.abs(theory.survival_transform(model, s) / exact - 1).max() < 1e-10
    with pytest.raises(InputError, match=r"above −λ = -0\.33058"):
        theory.survival_transform(model, -0.34)


@pytest.mark.parametrize(
    ("model", "rate"),
    [
        (diffusion(exponential(1), wall=[-1, 2]), 1 + (math.pi / 3) ** 2),
        (diffusion(exponential(1), wall=[-1, 1]), 1 + math.pi**2),
        (langevin(exponential(1), potential="(x - 1)^2"), 3),
        (langevin(exponential(1), drift="-2 * x"), 5),
        (langevin(exponential(1), potential="abs(x - 1)"), 1.25),
        (diffusion(exponential(1), gamma(0.5, 2)), 0.25),
        (diffusion(exponential(1), LOMAX), 0),
        (diffusion(gamma(3, 1), period=0.1), 4.5),
    ],
)
@pytest.mark.slow
def test_relaxation_rates_in_closed_form(model, rate):
    assert asymptotics.relaxation_rate(model) == pytest.approx(rate, rel=1e-7)


@pytest.mark.slow
def test_a_weak_ripple_leaves_the_rate_function_of_a_plain_drift():
    y = np.array([-4, -1, 0.5, 5])
    rippled = langevin(exponential(1), drift="0.5 + 1e-4 * sin(3 * x)")
    plain = asymptotics.rate_function(diffusion(exponential(1), drift=0.5), y)
    assert_close(asymptotics.rate_function(rippled, y), plain, 1e-7)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (diffusion(sharp(1)), "rarer than under any"),
        (diffusion(exponential(1), wall=2), "a wall"),
        (langevin(exponential(1), drift="-x"), "neither constant nor"),
        (diffusion("none"), "without resets"),
    ],
)
def test_a_front_that_does_not_exist_says_why(model, words):
    with pytest.raises(InputError, match=words):
        asymptotics.front_speed(model)


def test_the_general_log_density_is_the_papers_far_below_underflow():
    general = diffusion({"law": "weibull", "shape": 1, "scale": 1}, exponential(2))
    x = np.array([3, 900, 2000])
    exact = theory.log_density(diffusion(exponential(1), exponential(2)), x, 800)
    assert np.abs(theory.log_density(general, x, 800) - exact).max() < 1e-6


@pytest.mark.parametrize("rest", [0, 0.4, 3])
def test_the_threshold_of_a_drift(rest):
    model = diffusion("none", sharp(rest), drift=1, target=1)
    exact = 4 / (1 + math.sqrt(1 + 16 * rest))  # where CV² = 1 + 2 rest / mean
    assert_close(theory.threshold(model, "motion.drift", (0.1, 4)), exact, 1e-7)


def test_a_range_without_an_answer_gives_the_values_at_its_ends():
    model = diffusion(exponential(1), drift=1, target=1)
    with pytest.raises(InputError, match=r"never helps.* at motion.drift = 3 and .* at 4"):
        theory.threshold(model, "motion.drift", (3, 4))
    with pytest.raises(InputError, match=r"it is 0\.8\d+ at motion.drift = 1 and 0\.\d+ at 2"):
        theory.optimum(model, over="motion.drift", between=(1, 2))


def test_an_optimum_over_the_rate_is_the_optimal_rate():
    model = diffusion(exponential(1), gamma(2, 0.5), target=1)
    found = theory.optimum(model, over="reset.rate", between=(0.01, 50))
    assert_close(found.parameter, theory.optimal_rate(model), 1e-7)


def test_quantiles():
    q = np.array([1e-6, 0.2, 0.5, 0.999])
    found = theory.first_passage_quantile(diffusion("none", target=1), q)
    assert_close(found, stats.levy(scale=0.5).ppf(q), 1e-8)
    assert theory.first_passage_quantile(diffusion("none", drift=-1, target=1), 0.5) == math.inf
    atoms = completing(mixture((0.5, sharp(1)), (0.5, sharp(3))), "none")
    assert_close(theory.first_passage_quantile(atoms, [0.3, 0.7]), [1, 3], 1e-9)


def test_replace_takes_dotted_keys():
    model = diffusion(exponential("r"), parameters={"r": 2}, target=1)
    changed = model.replace(**{"motion.D": 3, "parameters.r": 5})
    assert (changed.motion.D, changed.reset.rate) == (3, 5)
    with pytest.raises(InputError, match="did you mean"):
        model.replace(**{"motion.drif": 3})
