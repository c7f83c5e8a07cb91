"""Opening rests, passages that are resets, and return trips."""

import math

import mpmath
import numpy as np
import pytest
from helpers import assert_close, assert_share, diffusion, exponential, gamma, measured, sharp
from scipy import integrate, special, stats

from resetting import DataWarning, InputError, Model, NoSteadyStateError, simulate, theory

TIMES = np.array([0.3, 1.1, 2.7])


@pytest.mark.parametrize("reset", ["none", exponential(1), sharp(0.8)])
def test_an_opening_rest_adds_its_time(reset):
    waiting = diffusion(reset, gamma(2, 0.5), drift=1, target=1, starts_resting=True)
    plain = diffusion(reset, gamma(2, 0.5) if reset != "none" else "none", drift=1, target=1)
    assert_close(theory.mean_first_passage(waiting), theory.mean_first_passage(plain) + 0.5, 1e-9)
    variance = theory.variance_first_passage(plain) + 0.125
    assert_close(theory.variance_first_passage(waiting), variance, 1e-9)
    assert_close(theory.mean_resets(waiting), theory.mean_resets(plain), 1e-9)
    times = simulate.first_passage_times(waiting, 20_000)
    assert_share(times > TIMES[:, None], theory.survival(waiting, TIMES))


def test_the_phases_after_an_opening_rest():
    model = diffusion(exponential(1), exponential(2), starts_resting=True)
    assert_close(
        theory.refractory_probability(model, TIMES), (1 + 2 * np.exp(-3 * TIMES)) / 3, 1e-7
    )
    x = simulate.positions(model, TIMES, 20_000)
    assert_share((x > 0.2) & (x < 1), theory.bin_probability(model, 0.2, 1, TIMES))


def test_an_enzyme_turns_over_as_a_two_state_process():
    motion = {"kind": "completion", "time": exponential(0.5)}
    laws = {"reset": exponential(2), "refractory": exponential(0.25)}
    model = Model(motion=motion, **laws, starts_resting=True, at_target="reset")
    assert_close(theory.passage_rate(model), 1 / 22, 1e-10)
    assert_close(theory.passage_rate(model, TIMES), -np.expm1(-2.75 * TIMES) / 22, 1e-6)


@pytest.mark.slow
def test_a_trip_at_a_speed_is_a_rest_that_grows_with_the_distance():
    trip = diffusion(exponential(1), target=1, return_trip={"speed": 2})
    rest = diffusion(exponential(1), sharp("distance / 2"), target=1)
    assert_close(theory.variance_first_passage(trip), theory.variance_first_passage(rest), 1e-9)

    def transform(s):
        k = mpmath.sqrt(s + 1)
        hit, a = mpmath.exp(-k), s / 2
        below = (1 - hit**2) / (k + a)
        above = (1 - hit * mpmath.exp(-a)) / (k + a) - hit**2 * mpmath.expm1(k - a) / (k - a)
        return hit / (1 - (below + above) / (2 * k))

    exact = [float(mpmath.invertlaplace(transform, t, method="dehoog")) for t in TIMES]
    assert_close(theory.first_passage_density(trip, TIMES), exact, 1e-6)


@pytest.mark.parametrize("trip", [{"speed": 0.7}, {"potential": "3 * (x - 0.4)^2"}])
@pytest.mark.slow
def test_the_returning_particles_add_up(trip):
    model = diffusion(
        gamma(2, 1), sharp(0.2), wall=-2, target=1, at_target="reset", return_trip=trip
    )
    x = np.concatenate(
        [
            stats.uniform(low, 1).ppf((1 + np.polynomial.legendre.leggauss(24)[0]) / 2)
            for low in range(-2, 4)
        ]
    )
    weights = np.tile(np.polynomial.legendre.leggauss(24)[1] / 2, 6)
    total = theory.stationary_density(model, x, "return") @ weights
    assert_close(total, theory.stationary_return_probability(model), 1e-7)


def test_a_trip_of_a_fixed_time_in_closed_form():
    """With r = D = 1, resets come from e^−|y| / 2, and a cycle lasts 1 + 0.5 + 0.25."""
    model = diffusion(exponential(1), exponential(4), return_trip={"time": 0.5})
    x = np.array([-1.5, 0.01, 0.7])
    exact = 0.5 * special.exp1(np.abs(x)) / 2 / 1.75
    assert_close(theory.stationary_density(model, x, "return"), exact, 1e-9)
    assert theory.stationary_density(model, 0, "return") == math.inf
    assert_close(theory.stationary_return_probability(model), 0.5 / 1.75, 1e-10)
    assert_close(theory.stationary_refractory_probability(model), 0.25 / 1.75, 1e-10)
    # Before t = 1, only the first refractory period can have begun.
    exact = (math.exp(-0.4) - math.exp(-1.6)) / 3
    assert_close(theory.refractory_probability(model, [0.4, 0.9]), [0, exact], 1e-7)
    assert_close(theory.mean_first_passage(model.replace(target=1)), 1.75 * (math.e - 1), 1e-10)


def test_the_work_of_a_trap_that_is_off_centre():
    model = diffusion(exponential(4), return_trip={"potential": "(x - 1)^2"})
    work, _ = integrate.quad(lambda x: 2 * x**2 * math.exp(-2 * x), 0, math.inf)
    assert_close(theory.cost_rate(model, "work"), work * theory.cost_rate(model, 1), 1e-8)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"return_trip": {"potential": "x"}}, "back from below x_reset in a finite mean time"),
        ({"return_trip": {"potential": "0.4 * log(1 + x^2)"}}, "finite mean time"),
        ({"return_trip": {}}, "give a speed or a potential"),
        ({"return_trip": {"speed": 1, "time": 1}}, "cannot go with a time"),
        ({"at_target": "reset"}, "needs a target"),
        ({"starts_resting": True, "x_reset": 1}, "is at x_reset"),
    ],
)
def test_what_cannot_be_says_why(keys, words):
    with pytest.raises(InputError, match=words):
        diffusion(exponential(1), **keys)


def test_a_chain_has_no_return_trip():
    chain = {"kind": "chain", "rates": {"a": {"b": 1}}}
    with pytest.raises(InputError, match="a chain has no distances"):
        Model(motion=chain, reset="none", x0="a", target="b", return_trip={"speed": 1})


def test_a_rest_that_never_comes_is_pointed_out():
    with pytest.warns(DataWarning, match="starts_resting.*at_target"):
        theory.mean_first_passage(diffusion("none", sharp(1), drift=1, target=1))


@pytest.mark.parametrize("drift", [0, -0.7, 12])
def test_choices_after_a_delay_in_closed_form_and_by_the_solver(drift):
    model = diffusion("none", sharp(0.2), drift=drift, target=[-1, 0.4], starts_resting=True)
    t = np.array([0.1, 0.21, 0.6, 0.7, 3])
    for target in (-1, 0.4):
        solved = theory.first_passage_density(model, t, target=target, method="general")
        assert_close(theory.first_passage_density(model, t, target=target), solved, 1e-7)


@pytest.mark.parametrize(
    ("formula", "potential"),
    [
        ("x^4 + x^2", lambda x: x**4 + x**2),
        ("x^6", lambda x: x**6),
        ("5000 * x^2", lambda x: 5000 * x**2),
        ("cosh(x)", math.cosh),
    ],
)
def test_a_steep_return_potential(formula, potential):
    """Resets lie beyond ±y with the probability e^(−y). The mean trip grows with y at the rate
    ∫ e^(U(y) − U(z)) dz over z > y.
    """

    def slope(y):
        unit = 1 / (1 + (potential(y + 1e-6) - potential(y)) / 1e-6)
        inner = integrate.fixed_quad(
            np.vectorize(lambda u: math.exp(potential(y) - potential(y + unit * u * u)) * 2 * u),
            0,
            7,
            n=200,
        )
        return unit * inner[0]

    trip = integrate.quad(
        lambda y: slope(y) * math.exp(-y), 0, 16, points=[0.1, 1, 4], epsabs=1e-13
    )
    model = diffusion(exponential(1), return_trip={"potential": formula})
    assert_close(theory.stationary_return_probability(model), trip[0] / (1 + trip[0]), 1e-8)


@pytest.mark.parametrize(
    "keys",
    [
        {"motion": {"kind": "diffusion", "D": 1, "drift": -1}, "target": 1},
        {"motion": {"kind": "langevin", "D": 1, "drift": -0.2}, "target": 1},
        {"motion": {"kind": "chain", "rates": {"a": {"b": 1, "c": 1}}}, "x0": "a", "target": "c"},
    ],
)
@pytest.mark.slow
def test_passages_stop_if_the_target_may_be_missed_for_good(keys):
    model = Model(reset="none", refractory=sharp(1), at_target="reset", **keys)
    assert theory.passage_rate(model) == 0
    with pytest.raises(NoSteadyStateError, match="may never reach the target"):
        theory.cost_rate(model, "1")
    with pytest.raises(NoSteadyStateError, match="may never reach the target"):
        theory.stationary_density(model, keys.get("x0", 0))


def test_runs_that_were_cut_off_give_no_late_rates_without_resets(tmp_path):
    (tmp_path / "runs").write_text("1\n0.5\n7\n2\n")
    model = measured(tmp_path / "runs", "none", cutoff=5)
    with pytest.raises(InputError, match="cut off"):
        theory.asymptotics.decay_rate(model)
    assert theory.passage_rate(model.replace(at_target="reset")) == 0


@pytest.mark.parametrize(
    ("delay", "t"),
    [({"return_trip": {"speed": 10}}, 70.3), ({"refractory": sharp(0.1)}, 1200.0)],
)
@pytest.mark.slow
def test_a_drift_keeps_the_rhythm_of_the_passages(delay, t):
    """The n-th passage is an inverse Gaussian over the distance n, after n − 1 delays of 0.1."""
    D, n = 1e-4, np.arange(1, int(t / 1.05))
    moving = t - 0.1 * (n - 1)
    rates = n / np.sqrt(4 * np.pi * D * moving**3) * np.exp(-((n - moving) ** 2) / (4 * D * moving))
    model = diffusion("none", D=D, drift=1, target=1, at_target="reset").replace(**delay)
    assert_close(theory.passage_rate(model, t), rates.sum(), 1e-6)


def test_an_active_particle_with_a_reset_rate_by_position_at_time_zero():
    motion = {"kind": "run_and_tumble", "speed": 1, "rate": 1}
    start = {"law": "uniform", "low": -0.5, "high": 0.5}
    model = Model.from_dict(
        {"motion": motion, "reset": exponential("1 + x^2"), "x_reset": start, "target": 1}
    )
    assert theory.survival(model, 0) == 1
    assert theory.first_passage_density(model, 0) == 0
