"""Features that seldom meet, against closed forms, identities and the simulation."""

import math
from typing import Literal

import numpy as np
import pytest
from scipy import integrate, optimize, sparse, stats

from resetting import AccuracyWarning, Model, simulate, theory
from resetting.errors import InputError
from resetting.model import Chain, Law
from resetting.simulate.rare import attempts, estimates
from resetting.simulate.steady_state import steady_positions
from resetting.simulate.streams import Stream
from resetting.theory.quantities.stationary import stationary_bin_probability
from tests.helpers import (
    assert_close,
    assert_mean,
    assert_share,
    diffusion,
    exponential,
    gamma,
    langevin,
    measured,
    mixture,
    sharp,
)

UNIFORM = {"law": "uniform", "low": -0.5, "high": 0.5}
TWO_RATES = mixture((0.5, exponential(1)), (0.5, exponential(3)))
LOW, HIGH = np.array([0, 0.2, 0.5]), np.array([0.2, 0.5, 1])


def tumbling(reset, **others):
    motion = {"kind": "run_and_tumble", "speed": 2, "rate": 1}
    return Model.from_dict({"motion": motion, "reset": reset} | others)


def over_the_bins(density):
    return np.array([integrate.quad(density, *edges)[0] for edges in zip(LOW, HIGH, strict=True)])


# A delay that depends on the way to a random reset position.


@pytest.mark.slow
@pytest.mark.parametrize(
    "delay",
    [{"return_trip": {"speed": 1}}, {"refractory": sharp("distance"), "period": 2.5}],
    ids=["trip", "ring"],
)
def test_survival_with_a_delay_to_a_uniform_reset_position(delay):
    model, t = diffusion(exponential(2), x_reset=UNIFORM, target=1, **delay), np.array([1.0, 3.0])
    value, error = theory.survival(model, t, with_error=True)
    assert error.max() < 1e-3
    assert_share(simulate.first_passage_times(model, 200_000) > t[:, None], value)


def test_second_renewal_after_a_delay_to_one_of_two_places():
    """So fast a return leaves the renewals those of a Poisson process."""
    places = {"law": "discrete", "values": [-0.5, 0.25]}
    model = diffusion(exponential(2), sharp("1e-7 * distance"), x_reset=places)
    for n in (2, 3):
        found = theory.pathway_probability(model, 1.0, n, "propagation")
        assert_close(found, stats.poisson.pmf(n, 2), 2e-6)


# Run-and-tumble particles.


def test_tumbling_under_a_constant_formula_with_coupling():
    others = {"coupling": {"kind": "proportional", "factor": 0.5}, "target": 1}
    by_formula, s = tumbling(exponential("1 + 0 * x"), **others), np.array([0.3, 2])

    def unreset(s):
        """The transform of the survival, from the telegraph equation."""
        root = np.sqrt(s * (s + 2))
        return (1 - np.exp(-root / 2) * (1 + 1 / (s + 1 + root)) / 2) / s

    # A cycle lasts 1.5 T, and the last third of it is refractory.
    moving, cycle = unreset(1 + s), unreset(1 + 1.5 * s)
    expected = (moving + (moving - cycle) / s) / (1 - cycle)
    assert_close(theory.survival_transform(by_formula, s), expected, 1e-9)


def test_tumbling_variance_with_a_trip_to_a_uniform_reset_position():
    model = tumbling(
        exponential(1), x_reset=UNIFORM, return_trip={"speed": 3}, period=2.5, target=1
    )
    sample = simulate.first_passage_times(model, 200_000)
    assert_mean((sample - sample.mean()) ** 2, theory.variance_first_passage(model))


@pytest.mark.parametrize(
    ("reset", "x_reset", "reason"),
    [(exponential("1 + x^2"), 0, "depends on x"), (gamma(2, 1), UNIFORM, "within a minute")],
)
def test_tumbling_with_a_trip_that_would_take_minutes(reset, x_reset, reason):
    model = tumbling(reset, x_reset=x_reset, return_trip={"speed": 3}, target=1)
    with pytest.raises(InputError, match=reason):
        theory.survival(model, 1.0)


def test_tumbling_settles_on_a_ring_and_between_walls():
    ring, box = tumbling("none", period=3), tumbling("none", wall=[-1, 2])
    for model in (ring, box):
        assert_close(theory.density(model, LOW, 1e4), [1 / 3] * 3, 1e-9)
        assert_close(theory.bin_probability(model, LOW, HIGH, 1e4), (HIGH - LOW) / 3, 1e-9)
        assert_close(theory.stationary_density(model, LOW), [1 / 3] * 3, 1e-9)
        assert_close(stationary_bin_probability(model, LOW, HIGH), (HIGH - LOW) / 3, 1e-9)


@pytest.mark.parametrize("walls", [None, [-3, 2.5]])
def test_tumbling_spreads_from_a_random_reset_position(walls):
    """The walls are still out of reach."""
    t, model = 0.5, tumbling(exponential(1), x_reset=UNIFORM, x0=0.3, wall=walls)

    def free(t):
        return 4 * (t + np.expm1(-2 * t) / 2)

    since_a_reset = integrate.quad(lambda u: np.exp(-u) * (free(u) + 1 / 12 + 0.3**2), 0, t)[0]
    expected = np.exp(-t) * free(t) + since_a_reset
    assert_close(theory.mean_square_displacement(model, t), expected, 1e-6)


# Steady states without resets.


def test_equilibrium_in_a_trap():
    model, exact = langevin(drift="1 - 2 * x"), stats.norm(0.5, math.sqrt(0.5))
    assert_close(theory.stationary_density(model, LOW), exact.pdf(LOW), 1e-9)
    assert_close(stationary_bin_probability(model, LOW, HIGH), over_the_bins(exact.pdf), 1e-9)


def test_steady_current_round_a_tilted_ring():
    def potential(x):
        return np.cos(2 * np.pi * x) - 3 * x

    def weight(x):
        return integrate.quad(lambda y: np.exp(potential(y) - potential(x)), x, x + 1)[0]

    model, bins = langevin(potential="cos(2 * pi * x) - 3 * x", period=1), over_the_bins(weight)
    assert_close(theory.stationary_density(model, 0.2), weight(0.2) / bins.sum(), 1e-9)
    assert_close(stationary_bin_probability(model, LOW, HIGH), bins / bins.sum(), 1e-9)


@pytest.mark.parametrize("lag", [None, 0.5])
def test_detailed_balance_of_a_chain(lag):
    rates = {"a": {"b": 0.2}, "b": {"a": 0.1, "c": 0.3}, "c": {"b": 0.6}}
    model = Model(motion=Chain(rates=rates, lag=lag), reset="none", x0="a")
    assert_close(theory.stationary_density(model, list("abc")), [0.25, 0.5, 0.25], 1e-9)


def test_steady_bins_of_a_perfect_integrator():
    """A cycle spends the time 1 − e^(x − 1) at x, and lasts 1 + 0.25."""
    model = diffusion("none", sharp(0.25), drift=1, target=1, at_target="reset")
    expected = over_the_bins(lambda x: -np.expm1(x - 1) / 1.25)
    assert_close(stationary_bin_probability(model, LOW, HIGH), expected, 1e-9)


def test_steady_bins_where_only_hits_keep_the_cycles_short():
    heavy = {"law": "lomax", "shape": 0.5, "scale": 1}
    model = diffusion(heavy, drift=1, target=1, at_target="reset")
    assert_close(stationary_bin_probability(model, np.array([-60.0]), np.ones(1)), [1], 1e-9)


def test_returning_from_the_target_alone():
    """A cycle is a passage of 1, a trip of 0.5 and a refractory period of 0.25."""
    others = {"return_trip": {"speed": 2}, "target": 1, "at_target": "reset"}
    model = diffusion("none", gamma(2, "distance / 4"), drift=1, **others)
    assert_close(theory.stationary_density(model, [0.2, 0.7], "return"), [0.5 / 1.75] * 2, 1e-9)
    assert_close(theory.stationary_return_probability(model), 0.5 / 1.75, 1e-9)
    assert_close(theory.stationary_refractory_probability(model), 0.25 / 1.75, 1e-9)
    _, returning = steady_positions(model.process, Stream("returning"), 10_000)
    assert_share(returning < 0.4, 0.4 * 0.5 / 1.75)


def test_bins_after_a_first_refractory_period_with_a_trip():
    model = diffusion(exponential(2), gamma(2, 0.25), starts_resting=True, return_trip={"speed": 1})
    t = np.array([0.1, 0.6, 2.1])
    x = simulate.positions(model, t, 100_000)
    assert_share((x >= -0.1) & (x < 0.6), theory.bin_probability(model, -0.1, 0.6, t))


def test_trip_of_a_fixed_time_before_a_refractory_period_by_phase():
    """A cycle lasts 1 + 0.2 + ⟨√T⟩, and the refractory period comes last."""
    model = diffusion(exponential(1), gamma(2, "sqrt(phase)"), return_trip={"time": 0.2})
    waiting = math.gamma(1.5)
    expected = [0, waiting / (1.2 + waiting)]
    assert_close(theory.refractory_probability(model, [0.19, 60]), expected, 1e-7)


def test_variance_from_two_starts_without_resets():
    """From the distance d, the mean is d and the variance 2d."""
    places = {"law": "discrete", "values": [-0.5, 0.25], "weights": [0.25, 0.75]}
    model = diffusion("none", drift=1, x_reset=places, target=1)
    d, shares = np.array([1.5, 0.75]), np.array(places["weights"])
    expected = shares @ (2 * d + d * d) - (shares @ d) ** 2
    assert_close(theory.variance_first_passage(model), expected, 1e-9)


# Chains and measured times.


def test_long_chain_at_a_late_time():
    """Far from its ends, the steady state falls by a constant factor from site to site."""
    ones, rate = np.ones(1199), 0.05
    motion = Chain(rates=sparse.diags_array([ones, ones], offsets=[-1, 1]).tocsr())
    model = Model(motion=motion, reset=exponential(rate), x0="600")
    root = math.sqrt(rate * (rate + 4))
    expected = rate / root * (1 + (rate - root) / 2) ** np.array([0, 10])
    assert_close(theory.density(model, ["600", "610"], 1e9), expected, 1e-6)


@pytest.mark.slow
def test_stepping_chain_under_gamma_resets_after_many_steps():
    """It swaps its states at each step, so it is at `a` for an even number of them."""
    motion, clock = Chain(rates={"a": {"b": 1}, "b": {"a": 1}}, lag=0.25), stats.gamma(2, scale=0.5)
    model = Model(motion=motion, reset=gamma(2, 1), refractory=gamma(2, 0.25), x0="a")
    spent = sum(integrate.quad(clock.sf, k / 2, k / 2 + 0.25)[0] for k in range(50))
    assert_close(theory.density(model, "a", 75.1), spent / 1.25, 1e-6)


@pytest.mark.parametrize("refractory", [gamma(2, 0.25), sharp("phase^2")], ids=["gamma", "phase"])
def test_survival_for_many_measured_times(tmp_path, refractory):
    np.savetxt(tmp_path / "times.txt", np.random.default_rng(0).lognormal(0, 1.3, 30_000))
    model, t = measured(tmp_path / "times.txt", exponential(1), refractory), np.array([0.5, 2.1, 9])
    sample = simulate.first_passage_times(model, 200_000)
    assert_share(sample > t[:, None], theory.survival(model, t))
    assert_mean(sample, theory.mean_first_passage(model))


def test_resets_of_measured_groups(tmp_path):
    groups = np.random.default_rng(0).lognormal(0, 1, (2, 100)) * [[1], [2]]
    rows = [f"{time},{name}\n" for name, times in zip("ab", groups, strict=True) for time in times]
    (tmp_path / "times.csv").write_text("time,group\n" + "".join(rows))
    model = measured(tmp_path / "times.csv", exponential(1), column="time", by="group")
    assert_close(theory.mean_resets(model), np.mean(1 / np.exp(-groups).mean(axis=1) - 1), 1e-9)


# Rare events.


def test_rare_mean_with_a_long_way_downhill():
    model = langevin(potential="8 * x^2 * step(1 - x) + step(x - 1) * (58 - 50 * x)", target=20)
    estimate, error = simulate.mean_first_passage(model, 20_000)
    assert abs(estimate - theory.mean_first_passage(model)) < 5 * error < 0.1 * estimate


def test_rare_mean_of_a_motion_that_is_no_diffusion():
    model = Model(motion={"kind": "completion", "time": gamma(0.5, 1)}, reset=exponential(1))
    estimate, error = simulate.mean_first_passage(model, 20_000)
    assert abs(estimate - (math.sqrt(3) - 1)) < 5 * error < 0.1 * estimate


def test_rare_mean_says_that_a_task_has_no_variance():
    heavy = {"kind": "completion", "time": {"law": "lomax", "shape": 1.2, "scale": 1}}
    with pytest.warns(AccuracyWarning, match="variance is infinite"):
        simulate.mean_first_passage(Model(motion=heavy, reset="none"), 20_000)


def test_rare_splitting_from_a_start_of_its_own():
    """An attempt from x hits with the probability sinh(3 × the distance to the other target)."""
    model = diffusion(exponential(9), x0=0.5, x_reset=0, target=[-1, 4])
    first, later = np.sinh(3 * np.array([[3.5, 1.5], [4, 1]])) / math.sinh(15)
    expected = first[1] + (1 - first.sum()) * later[1] / later.sum()
    with np.errstate(divide="ignore"):
        found = estimates.splitting(attempts.attempt_sums(model.process, Stream("split"), 20_000))
    assert abs(found.value - expected) < 5 * found.std_error < 0.2 * expected


# Late times.


class Rates(Law):
    """Its list has no hash, and its survival function has to be tabulated."""

    law: Literal["rates"] = "rates"
    rates: list[float]

    def _pdf(self, t):
        return np.mean([rate * np.exp(-rate * t) for rate in self.rates], axis=0)


def unhit(s, distance=1):
    """The transform of free diffusion's survival."""
    return -np.expm1(-distance * np.sqrt(s)) / s


def root_of(kernel):
    return optimize.brentq(lambda rate: kernel(-rate) - 1, 0.1, 1 - 1e-9, xtol=1e-14)


def test_unhashable_class_as_the_clock():
    model = diffusion(Rates(rates=[1, 3]), target=1)
    expected = root_of(lambda s: (unhit(s + 1) + 3 * unhit(s + 3)) / 2)
    assert_close(theory.asymptotics.decay_rate(model), expected, 1e-7)
    mean = (unhit(1) + unhit(3)) / (2 - unhit(1) - 3 * unhit(3))
    estimate, error = simulate.mean_first_passage(model, 20_000)
    assert abs(estimate - mean) < 5 * error < 0.1 * mean


def test_unhashable_class_as_the_refractory_period():
    model = diffusion(exponential(1), Rates(rates=[1, 3]), target=1)
    expected = root_of(lambda s: unhit(s + 1) * (1 / (s + 1) + 3 / (s + 3)) / 2)
    assert_close(theory.asymptotics.decay_rate(model), expected, 1e-7)


def test_decay_rate_just_below_that_of_the_clock_is_told():
    exact = root_of(lambda s: (unhit(s + 1, 0.1) + 3 * unhit(s + 3, 0.1)) / 2)
    with pytest.warns(AccuracyWarning, match="upper bound"):
        found = theory.asymptotics.decay_rate(diffusion(TWO_RATES, target=0.1))
    assert 0.9 * found < exact < found


@pytest.mark.slow
def test_spread_that_grows_exponentially():
    """With D = 1 + x², the mean square obeys m′ = 2 + 2m − rm."""
    model = langevin(exponential(1), D="1 + x^2", drift="0")
    assert_close(theory.mean_square_displacement(model, 3.0), 2 * math.expm1(3), 1e-6)


@pytest.mark.slow
def test_far_excursions_in_a_periodic_force_are_refused_and_a_wall_ends_them():
    model = Model(
        motion={"kind": "langevin", "D": 1, "potential": "cos(2 * x)"},
        reset={"law": "lomax", "shape": 3, "scale": 2},
        return_trip={"speed": 2},
        target=1,
    )
    with pytest.raises(InputError, match="add a wall"):
        theory.mean_first_passage(model)
    walled = model.replace(wall=-3)
    times = simulate.first_passage_times(walled, 20_000)
    error = times.std() / times.size**0.5
    assert abs(theory.mean_first_passage(walled) - times.mean()) < 4 * error
