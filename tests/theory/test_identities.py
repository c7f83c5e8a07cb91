"""Two ways to write one process give the same numbers, also on the hardest fields."""

import math

import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, langevin, sharp
from scipy import integrate, optimize, stats

from resetting import Model, theory
from resetting.numerics.arrays import quiet
from resetting.theory import dispatch
from resetting.theory.estimate import Accuracy

# The motion, the start and the target.
HARD = {
    "power tail": ({"D": 1, "potential": "4 * log(x)"}, 2, 1),
    "geometric": ({"D": "0.045 * x^2", "drift": "0.046 * x"}, 100, 130),
    "logistic": ({"D": "0.9 * x^2", "drift": "x * (1 - x)"}, 0.3, 1),
    "barrier": ({"D": 1, "potential": "12 * (x^2 - 1)^2"}, -1, 1),
    "singular target": ({"D": "x", "drift": "0.3 - x"}, 1, 0),
    "escape": ({"D": 1, "drift": "-2 - x^2 / (1 + x^2)"}, 0, 1),
    "jump": ({"D": "1 + step(x)", "potential": "2 * step(x - 0.5) + x^2"}, -0.5, 1),
}
RESETS = [exponential(0.7), gamma(2, 1.5), {"law": "lomax", "shape": 1.7, "scale": 1}]
TIMES = np.array([0.3, 2, 15])


def hard(name, **keys):
    motion, start, target = HARD[name]
    settings = {"motion": {"kind": "langevin"} | motion, "x0": start, "target": target}
    return Model.from_dict(settings | {"refractory": gamma(2, 0.3)} | keys)


def numbers(model):
    moments = theory.mean_first_passage(model), theory.variance_first_passage(model)
    return [*moments, theory.mean_resets(model), *theory.survival(model, TIMES)]


def drawn_reset(name):
    return RESETS[np.random.default_rng(list(name.encode())).integers(len(RESETS))]


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("law", ["discrete", "uniform"])
@pytest.mark.slow
def test_a_law_with_nearly_one_value_is_a_fixed_position(name, law):
    fixed = hard(name, reset=drawn_reset(name))
    low, high = (
        fixed.x0 * (1 + 1e-6 * np.array([-1, 1]))
        if fixed.x0 > 0
        else fixed.x0 + 1e-6 * np.array([-1, 1])
    )
    values = {"values": [low, high]} if law == "discrete" else {"low": low, "high": high}
    assert_close(numbers(fixed.replace(x_reset={"law": law} | values)), numbers(fixed), 2e-8)


@pytest.mark.parametrize("name", HARD)
@pytest.mark.slow
def test_a_rate_that_mentions_x_in_vain_is_that_rate(name):
    rate = 10 ** np.random.default_rng(list(name.encode())).uniform(-3, 0.5)
    plain, by_position = (hard(name, reset=exponential(r)) for r in (rate, f"{rate!r} + 0 * x"))
    assert_close(numbers(by_position), numbers(plain), 1e-8)


@pytest.mark.parametrize("name", HARD)
@pytest.mark.slow
def test_an_unused_key_changes_nothing(name):
    plain = hard(name, reset="none")
    unused = {"law": "discrete", "values": [plain.x0, (plain.x0 + plain.target) / 2]}
    assert numbers(plain.replace(x_reset=unused)) == numbers(plain)


@pytest.mark.parametrize("rate", ["0.4 * step(1 - X)", "1 / (1 + X^2)", "0.2 * X^2"])
@pytest.mark.parametrize("drift", [0.5, -0.3])
@pytest.mark.slow
def test_geometric_brownian_motion_is_a_drift_in_log_x(rate, drift):
    reset = exponential(rate.replace("X", "log(x)"))
    geometric = langevin(reset, D="0.5 * x^2", drift=f"{drift + 0.5} * x", x0=1, target=math.e**2)
    plain = diffusion(exponential(rate.replace("X", "x")), D=0.5, drift=drift, target=2)
    for function in (theory.mean_first_passage, theory.mean_resets):
        assert_close(function(geometric), function(plain), 1e-9)
    assert_close(theory.survival(geometric, TIMES[:2]), theory.survival(plain, TIMES[:2]), 1e-7)


@pytest.mark.parametrize("name", ["power tail", "singular target", "barrier"])
@pytest.mark.slow
def test_a_density_of_starts_is_the_average_over_them(name):
    fixed = hard(name, reset="none")
    ends = sorted([fixed.x0, fixed.target])
    spread = Model.from_dict(
        {"motion": fixed.motion, "reset": "none", "target": fixed.target}
        | {"x_reset": {"law": "uniform", "low": ends[0], "high": ends[1]}}
    )

    def weighted(shares):  # the fifth power smooths a root at the target
        starts = fixed.target + (fixed.x0 - fixed.target) * shares**5
        return 5 * shares**4 * [theory.mean_first_passage(fixed.replace(x0=x)) for x in starts]

    expected = integrate.fixed_quad(weighted, 0.01, 1, n=24 if name == "singular target" else 90)[0]
    assert_close(theory.mean_first_passage(spread), expected, 1e-8)


@pytest.mark.parametrize("reset", ["none", exponential(0.1), exponential("0.1 + 0 * x")])
@pytest.mark.parametrize("D", [0.005, 0.05])
@pytest.mark.slow
def test_the_stated_error_bounds_that_of_a_nearly_deterministic_passage(reset, D):
    speed, way = 4 - D, math.log(2500)
    model = langevin(reset, sharp(5), D=f"{D} * x^2", drift="4 * x", x0=1, target=2500)
    law = stats.invgauss(2 * D / (speed * way), scale=way**2 / (2 * D))
    t = law.mean() + law.std() * np.linspace(-5, 8, 40)
    value, error = theory.first_passage_density(model, t, with_error=True)
    expected = law.pdf(t) * np.exp(-0.1 * t * model.resets)
    assert (np.abs(value - expected) <= error + 1e-12 * expected).all()
    assert (error < 1e-7 * expected).all()


@pytest.mark.parametrize("rest", ["none", exponential(3), gamma(0.5, 1), gamma(30, 2)])
@pytest.mark.parametrize(
    "keys",
    [
        {"drift": "-x", "x0": 1, "target": 0},
        {"drift": 1.5, "target": [-1, 2]},
        {"potential": "abs(x)", "x_reset": {"law": "normal", "mean": 0, "sd": 0.4}, "target": 1},
    ],
)
@pytest.mark.slow
def test_the_sum_in_laplace_space_is_the_sum_in_time(keys, rest):
    model, t = langevin(exponential(1.3), rest, **keys), np.geomspace(0.01, 40, 25)
    for function in (theory.survival, theory.first_passage_density):
        value, error = function(model, t, with_error=True)
        other, its_error = function(model, t, method="general", with_error=True)
        assert (np.abs(value - other) <= error + its_error + 1e-10 * value).all()


def test_two_targets_under_a_constant_drift_in_closed_form():
    closed = diffusion(exponential(2), exponential(3), drift=-1.5, target=[-1, 2])
    solved = langevin(exponential(2), exponential(3), drift=-1.5, target=[-1, 2])
    for target in (-1, 2):
        found = [theory.first_passage_density(m, TIMES, target=target) for m in (closed, solved)]
        assert_close(*found, 1e-10)


def tumbling(reset, **keys):
    motion = {"kind": "run_and_tumble", "speed": 1.5, "rate": 1}
    return Model.from_dict({"motion": motion, "reset": reset, "refractory": gamma(2, 0.3)} | keys)


@pytest.mark.parametrize("reset", RESETS[:2])
@pytest.mark.slow
def test_for_a_runner_a_wall_is_a_mirror_and_a_ring_has_two_ends(reset):
    between = numbers(tumbling(reset, target=[-1, 1]))
    assert_close(numbers(tumbling(reset, wall=0, target=1)), between, 1e-8)
    assert_close(numbers(tumbling(reset, period=2, target=1)), between, 1e-8)


@pytest.mark.parametrize("keys", [{"target": 1}, {"target": 1, "wall": -1, "reactivity": 0.5}])
@pytest.mark.slow
def test_a_runners_waves_agree_with_its_transforms(keys):
    plain, by_position = (tumbling(exponential(r), **keys) for r in (0.7, "0.7 + 0 * x"))
    assert_close(theory.variance_first_passage(by_position), numbers(plain)[1], 1e-9)
    t = np.linspace(0.1, 5.9, 30)
    for function in (theory.survival, theory.first_passage_density):
        value, error = function(by_position, t, with_error=True)
        exact, its_error = function(plain, t, with_error=True)
        assert (np.abs(value - exact) <= error + its_error).all()
        assert np.median(error) < 1e-6
    general = plain.replace(reset={"law": "weibull", "shape": 1, "scale": 1 / 0.7})
    assert_close(numbers(general), numbers(plain), 1e-8)


@pytest.mark.slow
def test_tumbling_from_a_uniform_start():
    keys = {"target": [-1.2, 1], "x_reset": {"law": "uniform", "low": -0.3, "high": 0.4}}
    plain, by_position = (tumbling(exponential(r), **keys) for r in (0.7, "0.7 + 0 * x"))
    assert_close(*(theory.variance_first_passage(m) for m in (by_position, plain)), 1e-9)
    # Until a path from an edge of the starts arrives, the density stays as it was.
    model = tumbling(gamma(2, 1), **keys)
    moving = 1 - theory.refractory_probability(model, 0.15)
    assert_close(theory.density(model, [0, 0.1], 0.15), moving / 0.7, 1e-9)


@pytest.mark.parametrize("reset", ["none", exponential("0.7 + 0 * x")])
@pytest.mark.slow
def test_a_slowest_mode_that_is_faster_than_the_tumbles(reset):
    """Between targets so close, it solves v² p′ = (λ − 2γ) J and J′ = λ p with J = k p there."""
    model = tumbling(reset, target=[-0.02, 0.02], reactivity=0.1)
    velocity = model.motion.absorption_velocity(model.process.boundaries)

    def mismatch(rate):
        k = np.sqrt(rate * (rate - 2)) / 1.5
        return rate * np.tanh(0.02 * k) / k - velocity

    engine = dispatch.engine_from(model.process, 0, Accuracy())
    exact = optimize.brentq(mismatch, 2.1, 100) + 0.7 * (reset != "none")
    with quiet():
        assert_close(engine.edge(1e-13), exact, 1e-7)


@pytest.mark.slow
def test_the_steady_state_on_a_ring_without_a_target():
    x = np.array([0.1, 1.0, 2.5])
    reset = theory.stationary_density(diffusion(exponential(4), period=3), x)
    assert_close(reset, np.cosh(2 * (x - 1.5)) / math.sinh(3), 1e-10)
    settled = langevin(potential="cos(x)", period=2 * math.pi)
    boltzmann = np.exp(-np.cos(x)) / (2 * math.pi * np.i0(1))
    assert_close(theory.stationary_density(settled, x), boltzmann, 1e-9)
    assert_close(theory.density(settled, x, 1e4), boltzmann, 1e-7)


@pytest.mark.parametrize("reset", [sharp(1.3), gamma(2, 1)])
@pytest.mark.slow
def test_a_ring_with_one_target_is_an_interval_with_two(reset):
    home = {"law": "uniform", "low": -0.6, "high": 0.5}
    keys = {
        "motion": {"kind": "diffusion", "D": 0.8, "drift": 0.3},
        "reset": reset,
        "x_reset": home,
    }
    ring, interval = Model(**keys, period=4, target=1), Model(**keys, target=[-3, 1])
    assert_close(theory.mean_first_passage(ring), theory.mean_first_passage(interval), 1e-9)


@pytest.mark.slow
def test_a_wall_that_resets_keep_an_active_particle_from_changes_nothing():
    motion = {"kind": "run_and_tumble", "speed": 1.7, "rate": 1.2}
    model = Model(motion=motion, reset=exponential("1 + 0.8 * cos(pi * x / 2)"), target=1)
    walled = theory.mean_first_passage(model.replace(wall=-40))
    assert_close(theory.mean_first_passage(model), walled, 1e-9)


def test_a_model_can_be_printed_after_it_was_used():
    model = Model(
        motion={"kind": "diffusion", "D": 1}, reset=sharp(1), refractory=sharp("phase"), target=1
    )
    before = repr(model)
    theory.mean_first_passage(model)
    assert repr(model) == before


@pytest.mark.parametrize("sd", [0.03, 0.05, 0.08, 0.1])
@pytest.mark.slow
def test_a_narrow_normal_reset_position_is_the_average_over_its_values(sd):
    """Hits at the earliest times are then far below the solver's noise."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(8)
    points = {
        "law": "discrete",
        "values": list(sd * nodes),
        "weights": list(weights / weights.sum()),
    }
    keys = {
        "motion": {"kind": "diffusion", "D": 0.8, "drift": 0.3},
        "reset": sharp(1.3),
        "target": 1,
    }
    normal = Model(**keys, x_reset={"law": "normal", "mean": 0, "sd": sd})
    assert_close(
        theory.mean_first_passage(normal),
        theory.mean_first_passage(Model(**keys, x_reset=points)),
        1e-9,
    )


@pytest.mark.slow
def test_the_rounding_of_a_narrow_start_leaves_no_paths_that_never_arrive():
    fixed = hard("logistic", reset="none", refractory="none", x0=0.2, target=1.2)
    narrow = fixed.replace(x0=None, x_reset={"law": "uniform", "low": 0.1999998, "high": 0.2000002})
    assert theory.survival(narrow, 1e6) == 0
    assert_close(theory.variance_first_passage(narrow), theory.variance_first_passage(fixed), 1e-8)
