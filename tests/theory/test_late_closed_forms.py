"""Late times, thresholds and costs of unusual models, each against a closed form of its own."""

import math

import numpy as np
import pytest
from helpers import (
    assert_close,
    diffusion,
    exponential,
    gamma,
    langevin,
    measured,
    mixture,
    radial,
    rows_for,
    sharp,
)
from scipy import integrate, optimize, special, stats

from resetting import InputError, Model, theory
from resetting.errors import AccuracyWarning, NoSteadyStateError
from resetting.study.settings import Study
from resetting.theory import asymptotics
from resetting.theory.limits.evidence import decay_of_the_survival

# It ends with the probability 1 − e⁻³.
MAY_NOT_END = {"law": "hazard", "rate": "3 * exp(-t)"}
GROUPS = {"a": [1, 2, 10, 4], "b": [0.5, 3, 0.25, 6, 0.1, 0.2]}


def lomax(shape):
    return {"law": "lomax", "shape": shape, "scale": 1}


def chain(rates, reset="none", refractory="none", lag=None, **keys):
    motion = {"kind": "chain", "rates": rates, "lag": lag}
    return Model(motion=motion, reset=reset, refractory=refractory, **{"x0": "a"} | keys)


def runner(reset, refractory="none", **keys):
    motion = {"kind": "run_and_tumble", "speed": 2, "rate": 2}  # far out, D = 1
    return Model(motion=motion, reset=reset, refractory=refractory, **keys)


def root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-14)


def unfound(s):
    """The transform of free diffusion's survival, at the distance 1."""
    return -math.expm1(-math.sqrt(s)) / s


def ending(rate):
    """E e^(rate × R), for the periods of MAY_NOT_END that do end."""
    return 3 * math.exp(-3) * special.hyp1f1(1 - rate, 2 - rate, 3) / (1 - rate)


@pytest.fixture
def grouped(tmp_path):
    rows = [f"{time},{name}\n" for name, times in GROUPS.items() for time in 20 * times]
    (file := tmp_path / "runs.csv").write_text("time,kind\n" + "".join(rows))
    return lambda *laws: measured(file, *laws, column="time", by="kind")


def test_the_slowest_group_of_measured_runs_governs_the_tail(grouped):
    # A quarter of group a outlasts the reset time, and none of group b.
    rate = root(lambda rate: math.exp(7 * rate) / 4 - (1 - rate), 0, 1)
    amplitude = 0.4 * np.exp(rate * np.array([1, 2, 4])).sum() / 4 / rate / (7 + 1 / (1 - rate))
    found = asymptotics.survival(grouped(sharp(7), exponential(1)), 50)
    assert_close(found, amplitude * math.exp(-50 * rate), 1e-8)
    resets = [1 / np.exp(-np.array(times)).mean() - 1 for times in GROUPS.values()]
    found = asymptotics.survival(grouped(exponential(1), lomax(1.5)), 100)
    assert_close(found, np.dot([0.4, 0.6], resets) / 1000, 1e-8)


def test_what_can_never_arrive_has_no_tail(grouped):
    rate = root(lambda rate: math.exp(0.7 * rate) / 3 - (1 - rate), 0, 1)  # of group b
    assert_close(asymptotics.decay_rate(grouped(sharp(0.7), exponential(1))), rate, 1e-9)
    assert asymptotics.decay_rate(runner(sharp(0.25), exponential(1), target=1)) == math.inf
    with pytest.raises(InputError, match="too rare for a float"):
        asymptotics.decay_rate(diffusion(sharp(1), exponential(1), target=80))


@pytest.mark.parametrize("dimension", [3, 5])
def test_a_transient_diffusion_returns_as_a_bessel_process(dimension):
    index = dimension / 2 - 1
    model = radial(dimension, x0=2, target=1)
    assert asymptotics.decay_rate(model) == 0
    exact = (1 - 4**-index) / math.gamma(index + 1) / 400**index
    assert_close(asymptotics.survival(model, 100), exact, 1e-6)


@pytest.mark.parametrize("strength", [0.75, 6])
def test_a_rate_that_falls_as_the_inverse_square_gives_a_power_law(strength):
    index = math.sqrt(1 + 4 * strength) / 2
    ratio = math.gamma(index / 2 + 0.75) / math.gamma(index + 1)
    exact = (4**index - 1) * ratio * 400 ** (-index / 2 - 0.25)
    model = diffusion(exponential(f"{strength} / x^2"), exponential(1), x0=2, target=1)
    assert_close(asymptotics.survival(model, 100), exact, 1e-5)
    active = runner(exponential(f"{strength} / (1 + x^2)"), target=1)
    assert math.isfinite(theory.mean_first_passage(active)) == (strength > 2)


def test_one_long_attempt_on_the_side_without_resets():
    model = diffusion(exponential("4 * step(x)"), lomax(0.5), target=1)
    amplitude = math.sinh(2) / 2 / math.sqrt(math.pi) + math.cosh(2) - 1
    assert_close(asymptotics.survival(model, 100), amplitude / 10, 1e-5)
    late = theory.first_passage_density(model.replace(refractory="none"), 1e8)
    assert_close(late, math.sinh(2) / 4 / math.sqrt(math.pi) * 1e-12, 1e-6)


@pytest.mark.parametrize("make", [diffusion, runner])
def test_a_rate_that_fades_leaves_no_exponential_tail(make):
    assert asymptotics.decay_rate(make(exponential("1 / (1 + abs(x))"), target=1)) == 0


def test_an_unknown_tail_is_refused():
    wandering = {"law": "hazard", "rate": "1 + sin(log(1 + t))"}
    with pytest.raises(InputError, match="not known from its formula"):
        asymptotics.decay_rate(diffusion(exponential(1), wandering, target=1))


def test_a_rare_long_refractory_period_has_its_own_amplitude():
    """Its pole is all but the root, and it follows each of the e − 1 resets with that chance."""
    rare = mixture((1 - 1e-7, "none"), (1e-7, exponential(1e-3)))
    exact = 1e-7 * unfound(0.999) * math.exp(-math.sqrt(0.999)) / (1 - unfound(0.999)) ** 2
    assert_close(
        asymptotics.survival(diffusion(exponential(1), rare, target=1), 1e3), exact / math.e, 1e-5
    )


def test_a_refractory_period_that_may_never_end():
    rate = root(lambda rate: ending(rate) * unfound(1 - rate) - 1, 0, 0.9)
    assert_close(
        asymptotics.decay_rate(diffusion(exponential(1), MAY_NOT_END, target=1)), rate, 1e-8
    )
    loss = root(lambda rate: ending(rate) - (1 - rate), 0, 0.9)
    found = asymptotics.rate_function(diffusion(exponential(1), MAY_NOT_END), [0, 1])
    assert_close(found, [loss, loss + math.sqrt(1 - loss)], 1e-8)
    found = asymptotics.rate_function(runner(exponential(1), MAY_NOT_END), 1)
    assert_close(found, loss + math.sqrt((1 - loss) * (5 - loss)) / 2, 1e-8)


@pytest.mark.parametrize(
    ("rate", "drift", "exact"),
    [
        ("2 + tanh(x)", 0, [1, 0, math.sqrt(3), 7]),
        ("1 + 1 / sqrt(1 + abs(x))", 0, [1, 0, 1, 5]),
        ("3 / (1 + x^2)", 0, [0.25, 0, 0.25, 4]),
        ("step(x)", -1, [0, 0.25, 1.75, 7.25]),  # staying near the start costs v²/4D
    ],
)
def test_the_rate_function_takes_the_reset_rate_far_away(rate, drift, exact):
    found = asymptotics.rate_function(diffusion(exponential(rate), drift=drift), [-1, 0, 1, 4])
    assert found == pytest.approx(exact, abs=1e-6)


def test_the_front_takes_the_reset_rate_far_away():
    model = diffusion(exponential("2 + tanh(x)"), drift=1)
    assert_close(
        [asymptotics.front_speed(model, side) ** 2 for side in ("left", "right")], [5, 13], 1e-9
    )
    with pytest.raises(InputError, match="no limit far away"):
        asymptotics.front_speed(diffusion(exponential("step(sin(x))")))


def test_chains_whose_modes_are_hard_to_tell_apart():
    in_a_row = chain({"a": {"b": 2}, "b": {"c": 2}, "c": {"d": 2}, "d": {}})
    assert_close(asymptotics.relaxation_rate(in_a_row), 2, 1e-9)
    biased = chain(3 * np.eye(100, k=1) + np.eye(100, k=-1), x0="0")
    exact = 4 - 2 * math.sqrt(3) * math.cos(math.pi / 100)
    assert_close(asymptotics.relaxation_rate(biased), exact, 1e-9)
    rare = chain({"a": {"b": 1e7, "c": 1e-16}, "b": {"a": 1e7}, "c": {"a": 1e-3}})
    assert_close(asymptotics.relaxation_rate(rare), 1e-3, 1e-9)


@pytest.mark.parametrize(("weights", "mode"), [([0.5, 0.5], 2), ([0.4, 0.6], 1)])
def test_symmetric_reset_positions_excite_no_odd_mode(weights, mode):
    places = {"law": "discrete", "values": [0.7, 1.3], "weights": weights}
    model = diffusion(exponential(1), wall=[0, 2], x_reset=places)
    assert_close(asymptotics.relaxation_rate(model), 1 + (mode * math.pi / 2) ** 2, 1e-7)


@pytest.mark.parametrize(
    ("places", "harmonic"),
    [
        ({"law": "discrete", "values": [0.2, 1.2, 2.2]}, 3),
        ({"law": "discrete", "values": [0, 1.5]}, 2),
        ({"law": "discrete", "values": [0, 1.5], "weights": [0.4, 0.6]}, 1),
        ({"law": "uniform", "low": 0, "high": 1.5}, 1),
    ],
)
def test_on_a_ring_only_the_harmonics_of_the_reset_positions_are_excited(places, harmonic):
    model = diffusion(exponential(1), period=3, x_reset=places)
    assert_close(asymptotics.relaxation_rate(model), 1 + (2 * math.pi * harmonic / 3) ** 2, 1e-7)


def test_resets_that_fill_a_ring_relax_as_the_share_of_the_refractory_particles():
    places = {"law": "uniform", "low": -1, "high": 2}
    model = diffusion(exponential(1), exponential(20), period=3, x_reset=places)
    assert_close(asymptotics.relaxation_rate(model), 1 + 20, 1e-7)


def test_a_reset_position_that_misses_the_slowest_mode_of_a_trap_gets_a_warning():
    """That mode is x itself, so it is not excited if the mean position is 0."""
    trap = diffusion(exponential(1)).replace(motion={"kind": "harmonic", "D": 1, "stiffness": 1})
    places = {"law": "discrete", "values": [-1, 3]}
    assert_close(asymptotics.relaxation_rate(trap.replace(x_reset=places)), 2, 1e-7)
    with pytest.warns(AccuracyWarning, match="lower bound"):
        asymptotics.relaxation_rate(trap.replace(x_reset=places | {"weights": [0.75, 0.25]}))


def test_a_chain_in_steps_keeps_its_small_probabilities():
    leaky = chain({"a": {"b": 0.5}, "b": {"c": 0.25, "z": 0.25}, "z": {}}, lag=1, target="c")
    assert_close(theory.log_density(leaky, "b", 280.5), math.log(280 * 0.5**280), 1e-10)
    periodic = chain({"a": {"b": 0.5}, "b": {"c": 0.9}}, sharp(0.3), sharp(0.2), 0.1, target="c")
    assert_close(
        theory.log_density(periodic, "b", 2000.1), 4000 * math.log(0.28) - math.log(2), 1e-10
    )


def test_a_chains_own_reset_rate_changes_neither_threshold_nor_optimum():
    rates = {"a": {"b": 1, "c": 1}, "b": {"c": "k"}}
    model = chain(rates, exponential(1), sharp(0.5), target="c", parameters={"k": 0.1})
    assert_close(theory.threshold(model, "parameters.k", (0.01, 10)), math.sqrt(2) - 1, 1e-6)

    def mean(r):
        """H has the survival (9 e^(−2t) + 10 e^(−t/10)) / 19."""
        weights, decays = np.array([9, 10]) / 19, r + np.array([2, 0.1])
        moving, squares = weights @ decays**-1, 2 * weights @ decays**-3
        return (moving * (1 + 0.3 * r) + 0.1 * r * squares) / (1 - r * moving)

    best = root(lambda r: mean(r + 1e-20j).imag, 0.5, 100)
    assert_close(
        theory.optimal_rate(model.replace(refractory=sharp("0.3 + 0.1 * phase^2"))), best, 1e-6
    )


def test_thresholds_beside_heavy_tails():
    slow = diffusion(exponential(1), lomax(2), drift=0.5, target=1)  # it helps if ⟨R⟩ < 3
    assert_close(theory.threshold(slow, "refractory.shape", (0.5, 5)), 4 / 3, 1e-6)
    task = Model(
        motion={"kind": "completion", "time": lomax(3)}, reset=exponential(1), refractory=sharp(10)
    )
    exact = (3 + math.sqrt(1.4)) / 2  # where (shape − 1) (shape − 2) ⟨R⟩ = 1
    assert_close(theory.threshold(task, "motion.time.shape", (1.5, 10)), exact, 1e-6)


def test_a_range_may_hold_two_thresholds_or_begin_at_zero():
    between = diffusion(exponential(1), x0=0.5, target=[0, 1])
    with pytest.raises(InputError, match="there are thresholds between"):
        theory.threshold(between, "x0", (0.05, 0.95))
    drifting = diffusion(exponential(1), drift=1, target=1)
    assert_close(theory.threshold(drifting, "motion.D", (0, 100)), 0.5, 1e-6)


def test_the_best_factor_on_a_python_function():
    best = (2 + special.lambertw(-2 * math.exp(-2)).real) ** 2
    assert_close(
        theory.optimal_rate(diffusion(exponential(lambda x: 2 + 0 * x), target=1)), best / 2, 1e-6
    )


def test_returning_particles_that_have_climbed_far():
    model = diffusion(sharp(1), return_trip={"potential": "3 * abs(x)"})
    climbed = integrate.quad(lambda z: math.exp(3 * z) * math.erfc(z / 2) / 2, 0, 40)[0]
    exact = math.exp(-120) * climbed / (1 + 2 / 3 / math.sqrt(math.pi))
    assert_close(theory.stationary_density(model, 40, phase="return"), exact, 1e-7)


def test_a_cost_that_vanishes_at_every_whole_distance():
    model = diffusion(exponential(1), return_trip={"potential": "abs(x)"})
    assert_close(theory.cost_rate(model, "mod(work, 1)"), (1 - 1 / math.expm1(1)) / 2, 1e-8)


def test_infinite_costs():
    assert theory.cost_rate(diffusion(lomax(1.5)), "phase^2") == math.inf
    assert theory.cost_rate(diffusion(exponential(1)), "exp(2 * distance)") == math.inf
    assert theory.mean_cost(diffusion(lomax(1.5), target=1), "phase^2") == math.inf
    with pytest.warns(AccuracyWarning, match="overflows"):
        assert theory.cost_rate(diffusion(exponential(1)), "exp(1.5 * phase)") == math.inf
    with pytest.raises(NoSteadyStateError, match="cost and length are infinite"):
        theory.cost_rate(langevin(lomax(0.7), drift="-x"), "phase")


@pytest.mark.parametrize(
    ("each", "trip", "words"),
    [
        ("x", None, "but not on x"),
        ("-1", None, "must be at least 0"),
        ("work", None, "needs a return potential"),
        ("1 / sqrt(work)", {"potential": "abs(x)"}, "infinite at work = 0"),
    ],
)
def test_a_bad_cost_says_why(each, trip, words):
    with pytest.raises(InputError, match=f"each: .*{words}"):
        theory.cost_rate(diffusion(exponential(1), return_trip=trip), each)


def test_derived_takes_the_moments_of_the_refractory_period():
    model = diffusion(exponential(1), exponential(2), target=1).model_dump()
    formulas = {"interval": "mean + mean_refractory", "spread": "variance_refractory"}
    study = Study.from_dict(
        {"model": model, "samples": 0, "observe": {"derived": {"formulas": formulas}}}
    )
    found = [row["theory"] for row in rows_for(study, "derived")]
    assert_close(found, [1.5 * math.expm1(1) + 0.5, 0.25], 1e-10)


@pytest.mark.parametrize(
    ("model", "rate"),
    [
        (diffusion(sharp(2), sharp(1), target=1), -math.log(math.erf(8**-0.5)) / 3),
        (chain({"a": {"b": 0.25}}, lag=0.5, target="b"), -2 * math.log(0.75)),
    ],
)
def test_the_check_of_a_decay_rate_steps_over_the_ripples(model, rate):
    slope = decay_of_the_survival(model, 1.05 * rate, 0, 0.01)
    assert abs(slope.rate - rate) < slope.error < 0.01 * rate


def test_a_transform_that_overflows_before_its_edge():
    """Under rare resets no root comes first, so the rate is the clock's plus v²/4D."""
    model = diffusion(gamma(0.5, 5), drift=3, target=1)
    assert_close(asymptotics.decay_rate(model), 0.1 + 9 / 4, 1e-9)
    with pytest.warns(AccuracyWarning, match="known only to"):  # here one lies just before it
        asymptotics.decay_rate(diffusion(gamma(2, 10), drift=2, target=1))


def test_a_pole_close_to_the_edge_under_a_coupling():
    """K̃(−λ) = r Q̃(r − 1.1 λ), with Q̃(s) = (1 − exp(4 − √(16 + s))) / s for the drift 8."""
    s = optimize.brentq(lambda s: -math.expm1(4 - math.sqrt(16 + s)) / s - 1, -16, -1, xtol=1e-14)
    model = diffusion(exponential(1), drift=8, target=1, coupling={"factor": 0.1})
    assert_close(asymptotics.decay_rate(model), (1 - s) / 1.1, 1e-9)


def test_a_growing_refractory_period_puts_a_root_before_the_edge():
    """E exp(λ √T) diverges at the edge r + v²/4D, however small its factor is."""
    model = diffusion(exponential(0.01), sharp("0.01 * sqrt(phase)"), drift=4, target=1)
    with pytest.warns(AccuracyWarning, match="upper bound"):
        assert_close(asymptotics.decay_rate(model), 4.01, 1e-9)


@pytest.mark.parametrize("width", [3e3, 3e6, 3e9])
def test_an_active_particle_between_distant_walls_relaxes_as_a_diffusion(width):
    """With D = v² / 2γ, and the first correction in the mean run over the width."""
    motion = {"kind": "run_and_tumble", "speed": 2, "rate": 4}
    model = Model(motion=motion, reset="none", wall=[0, width], x0=0.1 * width)
    wave = math.pi / width
    assert_close(asymptotics.relaxation_rate(model), wave**2 / 2 * (1 + wave**2 / 16), 1e-12)


@pytest.mark.parametrize(
    "reset", [exponential(1000), gamma(2, 1e-3), stats.invgauss(0.5, scale=2e-12)]
)
def test_a_measured_passage_that_is_too_rare_for_a_float_has_no_decay_rate(reset, tmp_path):
    (tmp_path / "times.txt").write_text("1\n2\n5\n")
    model = Model(motion={"kind": "measured", "file": tmp_path / "times.txt"}, reset=reset)
    with pytest.raises(InputError, match="too rare for a float"):
        asymptotics.decay_rate(model)
