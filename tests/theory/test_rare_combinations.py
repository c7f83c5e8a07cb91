"""Corners where two features meet, each against a closed form of its own."""

import math
from typing import Literal

import mpmath as mp
import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, sharp

from resetting import Model, theory
from resetting.advice import advise
from resetting.errors import AccuracyWarning, InputError
from resetting.model import GaussianMotion, Motion
from resetting.model.field import Field
from resetting.numerics.arrays import quiet
from resetting.numerics.chebyshev import gauss_rule
from resetting.theory.kernel import kernel_of
from resetting.theory.quantities.named import OF_THE_REFRACTORY


def variance_under_resets(hit):
    """From the transform of the hitting time, for resets at the rate 1."""

    def transform(s):
        return hit(mp.sqrt(s + 1)) / (1 - (1 - hit(mp.sqrt(s + 1))) / (s + 1))

    with mp.workdps(200):
        return float(mp.diff(transform, 0, 2) - mp.diff(transform, 0) ** 2)


SPHERE = {"motion": {"kind": "radial", "D": 1, "dimension": 3}, "target": 1}


@pytest.mark.parametrize("way", [29, 50, 200])
def test_the_variance_of_a_rare_passage(way):
    searches = [
        (Model(**SPHERE, reset=exponential(1), x0=way + 1), lambda q: mp.exp(-way * q) / (way + 1)),
        (diffusion(exponential(1), target=[-way, way]), lambda q: 1 / mp.cosh(way * q)),
        (
            diffusion(exponential("1 + 0 * x"), target=way, wall=-1),
            lambda q: mp.cosh(q) / mp.cosh((way + 1) * q),
        ),
    ]
    for model, hit in searches:
        assert_close(theory.variance_first_passage(model), variance_under_resets(hit), 1e-9)


@pytest.mark.parametrize("reset", [exponential(0.5), {"law": "gamma", "shape": 1, "mean": 2}])
@pytest.mark.parametrize(("rate", "exact"), [(1e-2, 1.6234771738674336), (1e-4, 1.542488656656363)])
def test_the_variance_of_a_particle_that_seldom_tumbles(reset, rate, exact):
    """The values solve the backward equations of the two directions."""
    motion = {"kind": "run_and_tumble", "speed": 1, "rate": rate}
    model = Model(motion=motion, reset=reset, target=1, wall=-0.5)
    assert_close(theory.variance_first_passage(model), exact, 1e-9)


class Superdiffusion(GaussianMotion):
    kind: Literal["superdiffusion"] = "superdiffusion"
    power: float

    def centre(self, start, t):
        return start + 0 * t

    def variance(self, t):
        return t**self.power


@pytest.mark.parametrize("power", [1.5, 2, 3])
def test_a_variance_that_underflows_at_early_times(power):
    model = Model(motion=Superdiffusion(power=power), reset=exponential(1))
    assert_close(theory.cost_rate(model, "distance^2"), math.gamma(power + 1), 1e-9)


class PlainTrap(Motion):
    kind: Literal["plain_trap"] = "plain_trap"

    @property
    def field(self):
        return Field(np.ones_like, np.negative, False)


def test_a_field_of_plain_functions():
    model = Model(motion=PlainTrap(), reset=exponential(1), target=2)
    hit = math.exp(-1) * float(mp.pcfd(-1, 0) / mp.pcfd(-1, -2))
    assert_close(theory.mean_first_passage(model), 1 / hit - 1, 1e-9)


FREE_FROM_THEN_ON = sharp("2 * step(1.3 - phase)")


def test_the_best_reset_time_of_a_diffusion_may_lie_at_a_jump_of_the_delay():
    best = theory.optimum(diffusion("none", FREE_FROM_THEN_ON, target=1), "sharp")
    hit = mp.erfc(0.5 / mp.sqrt(1.3))
    mean = float(mp.quad(lambda t: mp.erf(0.5 / mp.sqrt(t)), [0, 0.1, 1.3]) / hit)
    assert_close([best.parameter, best.mean_time], [1.3, mean], 1e-9)
    assert not any(math.isclose(other, 1.3, rel_tol=1e-3) for other, _ in best.others)


def test_the_best_reset_time_of_a_chain_may_lie_between_its_steps():
    """Half the paths end at the first step, so a reset before the second gives 1 + T + R."""
    motion = {"kind": "chain", "lag": 1, "rates": {"a": {"z": 0.5, "trap": 0.25}, "trap": {}}}
    model = Model(motion=motion, reset="none", refractory=FREE_FROM_THEN_ON, x0="a", target="z")
    best = theory.optimum(model, "sharp")
    assert_close([best.parameter, best.mean_time], [1.3, 1 + 1.3], 1e-9)
    smooth = theory.optimum(model.replace(refractory=sharp("10 * (phase - 1.5)^2")), "sharp")
    assert_close([smooth.parameter, smooth.mean_time], [1.45, 1 + 1.45 + 0.025], 1e-9)


@pytest.mark.parametrize("pattern", [[0, 1], [0, 0, 1, 1]])
def test_a_drift_shows_in_groups_that_take_turns(pattern):
    times = np.random.default_rng(1).exponential(1, 1000) * np.geomspace(1, 100, 1000)
    by = np.resize(pattern, times.size)
    assert "drift" in str(advise(times, 0.1, by=by).warnings)
    assert "drift" not in str(advise(np.sort(times), 0.1, by=by).warnings)


MAY_NEVER_END = {"law": "hazard", "rate": "exp(-t)"}


def test_a_lifetime_that_may_never_end_keeps_its_finite_part():
    """Its survival is exp(e^(−t) − 1), a series of exponentials."""
    model = diffusion(exponential(1), target=1)
    terms = [(k + 1) / (1 + k * math.exp(math.sqrt(k + 1))) / math.factorial(k) for k in range(20)]
    assert_close(theory.success_probability(model, MAY_NEVER_END), sum(terms) / math.e, 1e-6)


@pytest.mark.parametrize("total", [theory.splitting_probability, theory.mean_resets])
def test_a_refractory_period_that_may_never_end_is_not_ignored(total):
    with pytest.raises(InputError, match="may be infinite"):
        total(diffusion(exponential(1), MAY_NEVER_END, target=[-1, 2]))


@pytest.mark.parametrize("shape", [0.5, 1.5, 2])
def test_a_heavy_tailed_refractory_period_has_no_variance(shape):
    law = {"law": "lomax", "shape": shape, "scale": 1}
    mixture = {"law": "mixture", "weights": [0.5, 0.5], "laws": [law, sharp(1)]}
    for each in (law, law | {"shift": 1}, mixture):
        assert OF_THE_REFRACTORY["variance_refractory"](diffusion(exponential(1), each)) == math.inf


BY_PHASE = {"law": "sharp", "time": "0.1 + 0.2 * sqrt(phase)"}


def test_the_best_cutoff_of_measured_runs_under_a_delay_that_depends_on_it(tmp_path):
    times = np.sort(np.random.default_rng(0).lognormal(0, 2, 30))
    np.savetxt(path := tmp_path / "times.txt", times)
    model = Model(motion={"kind": "measured", "file": path}, reset="none", refractory=BY_PHASE)
    done = np.arange(1, 31)
    means = (times.cumsum() + (30 - done) * (times + 0.1 + 0.2 * np.sqrt(times))) / done
    best = theory.optimum(model, "sharp")
    assert_close([best.parameter, best.mean_time], [times[means.argmin()], means.min()], 1e-12)


STRAIGHT_RUNS = {"kind": "run_and_tumble", "speed": 1, "rate": 0.2}


def test_the_best_reset_time_is_that_of_a_straight_run_to_the_target():
    model = Model(motion=STRAIGHT_RUNS, reset="none", refractory=BY_PHASE, target=1)
    hit, best = math.exp(-0.2) / 2, theory.optimum(model, "sharp")
    assert_close([best.parameter, best.mean_time], [1, (1 + 0.3 * (1 - hit)) / hit], 1e-9)


def test_point_masses_after_a_return_trip_are_not_left_out_in_silence():
    model = Model(motion=STRAIGHT_RUNS, reset=sharp(2), return_trip={"speed": 1}, target=1)
    first = {1.0: math.exp(-0.2) / 2}
    assert theory.first_passage_masses(model, 1.5) == pytest.approx(first)
    blurred = model.replace(refractory=exponential(1))
    assert theory.first_passage_masses(blurred, 10) == pytest.approx(first)
    with pytest.warns(AccuracyWarning, match="left out"):
        theory.first_passage_masses(model, 10)


@pytest.mark.parametrize("a", [1.02, 1.2, 2])
def test_the_mean_trip_in_a_potential_that_barely_confines(a):
    """In U = a ln(1 + |x|) it takes (2x + x²) / 2(a − 1), and the distance is exponential."""
    model = diffusion(exponential(1), return_trip={"potential": f"{a} * log(1 + abs(x))"})
    assert_close(theory.stationary_return_probability(model), 2 / (a + 1), 1e-9)


@pytest.mark.parametrize("a", [3.05, 3.5, 6])
def test_the_second_moment_of_a_trip_that_barely_has_one(a):
    """From y = 1 + |x|, by integrating the backward equation twice more."""
    model = diffusion(exponential(1), target=1, return_trip={"potential": f"{a} * log(1 + abs(x))"})
    y = 2.0
    square = ((y**4 - 1) / (4 * (a - 3)) - (y * y - 1) / (2 * (a - 1))) / (a - 1)
    with quiet():
        assert_close(kernel_of(model).delay.trip.moments(2, np.array([y - 1]))[2], square, 1e-9)


@pytest.mark.parametrize(
    "model",
    [
        Model(
            motion={"kind": "chain", "rates": {"a": {"z": 1, "b": 1}, "z": {}, "b": {"c": 1}}},
            reset="none",
            x0="a",
            x_reset="b",
            target="c",
        ),
        Model(
            motion={"kind": "diffusion", "D": 1, "drift": 1},
            reset="none",
            x0=3,
            x_reset=0,
            target=1,
        ),
    ],
)
def test_a_steady_state_that_not_all_paths_reach_gets_a_warning(model):
    model = model.replace(at_target="reset")
    with pytest.warns(AccuracyWarning, match="first cycle may never end"):
        theory.stationary_refractory_probability(model)
    assert theory.stationary_refractory_probability(model.replace(x0=model.x_reset)) == 0


def test_a_run_and_tumble_particle_where_the_reset_rate_is_zero():
    """The values solve the backward equations of the two directions, piece by piece."""
    motion = {"kind": "run_and_tumble", "speed": 1, "rate": 1}
    model = Model(motion=motion, reset=exponential("step(x - 0.5)"), target=1, wall=-2)
    assert_close(theory.mean_first_passage(model), 13.116955213740725, 1e-9)
    assert_close(theory.variance_first_passage(model), 204.54221993920115, 1e-9)


@pytest.mark.parametrize("way", [25, 50])
@pytest.mark.parametrize("motion", [{"kind": "diffusion", "D": 1}, STRAIGHT_RUNS])
def test_a_rare_passage_with_a_return_trip_is_exponential(motion, way):
    model = Model(motion=motion, reset=exponential(1), return_trip={"speed": 1}, target=way)
    means = np.array([1.0, 3.0])
    found = theory.survival(model, means * theory.mean_first_passage(model))
    assert_close(found, np.exp(-means), 1e-6)


@pytest.mark.parametrize("drift", [34, 100])
def test_a_drift_away_leaves_a_few_paths_that_arrive(drift):
    motion = {"kind": "diffusion", "D": 1, "drift": -drift}
    model = Model(motion=motion, reset=sharp(1), target=1)
    assert_close(theory.mean_first_passage(model), math.exp(drift), 1e-9)
    free = model.replace(reset="none")
    for lifetime in ("none", sharp(5)):
        assert_close(theory.success_probability(free, lifetime), math.exp(-drift), 1e-6)


def test_the_small_chance_of_ever_reaching_a_sphere_in_ten_dimensions():
    model = Model(
        motion={"kind": "radial", "D": 1, "dimension": 10}, reset="none", x0=1, target=0.01
    )
    assert_close(theory.success_probability(model, "none"), 0.01**8, 1e-9)


def test_a_rare_late_hit_on_the_far_target_carries_the_variance():
    """The value is from the transform in high precision, piece by piece."""
    motion = {"kind": "diffusion", "D": 1, "drift": 1700}
    reset = exponential("490 * step(-0.5 - x)")
    model = Model(motion=motion, reset=reset, x0=-0.99999, target=[-1, 1])
    assert_close(theory.variance_first_passage(model), 2.0000928839175865e-08, 1e-9)


def test_the_best_reset_time_in_one_of_many_dips():
    def mean(time):
        hit = mp.erfc(0.5 / mp.sqrt(time))
        moving = mp.quad(lambda t: mp.erf(0.5 / mp.sqrt(t)), [0, 0.1, time])
        return float((moving + (1 - hit) * 3 * (1 + mp.cos(20 * time))) / hit)

    best = theory.optimum(diffusion("none", sharp("3 * (1 + cos(20 * phase))"), target=1), "sharp")
    assert_close(best.mean_time, mean(best.parameter), 1e-9)
    assert best.mean_time <= min(mean((2 * n + 1) * math.pi / 20) for n in range(5))


def test_the_best_factor_on_a_rate_under_a_very_long_refractory_period():
    """Slow resets cost R for each, and leave a mean of 1/√r: together 2√R at r = 1/R."""
    best = theory.optimum(diffusion(exponential("step(-0.5 - x)"), sharp(1e5), target=1))
    assert_close([best.parameter, best.mean_time], [1e-5, 2 * math.sqrt(1e5)], 5e-3)


def test_a_trip_in_a_very_steep_potential():
    model = diffusion(exponential(1), return_trip={"potential": "1e8 * abs(x)"})
    assert_close(theory.stationary_return_probability(model), 1 / (1 + 1e8), 1e-9)


def test_a_threshold_that_is_lost_in_rounding_gets_a_warning():
    model = Model(motion={"kind": "diffusion", "D": 1}, reset="none", target=1, reactivity=1e-9)
    with pytest.warns(AccuracyWarning, match="so little"):
        theory.threshold(model, "motion.drift", (0.2, 5))


def test_what_is_lost_in_rounding_or_too_long_is_refused_with_its_reason():
    with pytest.raises(InputError, match="too slow to find"):
        theory.asymptotics.relaxation_rate(diffusion(exponential(1), sharp(1e9)))
    coupled = diffusion(exponential(100), coupling={"factor": 1e9}, target=1)
    with pytest.raises(InputError, match="differ too much"):
        theory.survival(coupled, 0.3 * theory.mean_first_passage(coupled))
    with pytest.raises(InputError, match="too seldom"):
        theory.survival(Model(motion=STRAIGHT_RUNS, reset="none", target=1, reactivity=1e-4), 1e8)


@pytest.mark.parametrize("stiffness", [300, 1e4])
def test_the_mean_square_in_a_trap_that_settles_long_before_a_reset(stiffness):
    model = Model(
        motion={"kind": "langevin", "D": 1, "drift": f"-{stiffness} * x"}, reset=exponential(1)
    )
    assert_close(theory.mean_square_displacement(model, 30), 2 / (1 + 2 * stiffness), 1e-7)


ACTIVE = {"kind": "run_and_tumble", "speed": 1, "rate": 1}


@pytest.mark.parametrize("slow", [1e-3, 1e-10])
def test_a_region_of_slow_resets_that_is_seldom_reached_counts_in_the_mean(slow):
    fast = 2000
    model = diffusion(exponential(f"{slow} * step(-x) + {fast} * step(x)"), x0=0.7, target=1.5)
    with mp.workdps(100):
        a, b = mp.sqrt(slow), mp.sqrt(fast)
        at_start, at_target = (mp.cosh(b * x) + a / b * mp.sinh(b * x) for x in (0.7, 1.5))
        own, far = (1 / b**2 - (1 / a**2 - 1 / b**2) * a / b * mp.sinh(b * x) for x in (0.7, 1.5))
        mean = float(own * at_target / at_start - far)
    assert_close(theory.mean_first_passage(model), mean, 1e-11)


def test_a_target_that_hardly_reacts_absorbs_after_an_exponential_time():
    model = Model(motion=ACTIVE, reset="none", wall=-1, target=1, reactivity=1e-15)
    assert_close(theory.variance_first_passage(model), (2 / 1e-15) ** 2, 1e-9)


@pytest.mark.parametrize("rate", [25, 400])
def test_hits_from_the_far_tail_of_a_normal_reset_position_get_a_warning(rate):
    spread = {"law": "normal", "mean": 0, "sd": 0.25}
    with pytest.warns(AccuracyWarning, match="relative error"):
        theory.mean_resets(Model(motion=ACTIVE, reset=exponential(rate), x_reset=spread, target=3))


def test_quantiles_in_both_far_tails_at_once():
    model = Model(motion={"kind": "completion", "time": exponential(2)}, reset=exponential(1))
    q = np.array([1e-12, 1 - 2.0**-45, 1 - 2.0**-52])
    assert_close(theory.first_passage_quantile(model, q), -np.log1p(-q) / 2, 1e-8)


@pytest.mark.parametrize("wait", [1e3, 1e6])
def test_a_flat_minimum_along_a_key(wait):
    model = diffusion(exponential(1), refractory=sharp(wait), starts_resting=True, target=1)
    found = theory.optimum(model, over="reset.rate", between=(1e-12, 100)).parameter
    root = mp.findroot(
        lambda r: mp.diff(lambda r: mp.expm1(mp.sqrt(r)) * (1 / r + wait), r) * r,
        1 / wait,
        solver="newton",
    )
    assert_close(found, float(root), 1e-8)


def test_a_minimum_that_is_lost_in_rounding_gets_a_warning():
    model = diffusion(
        exponential(1), parameters={"c": 0}, refractory=sharp("1 + 1e-9 * (c - 1)^2"), target=1
    )
    with pytest.warns(AccuracyWarning, match="so flat"):
        theory.optimum(model, over="parameters.c", between=(0.5, 3))


def test_a_cost_of_an_active_particle_under_heavy_tailed_resets():
    """A Lomax time is exponential with a gamma rate r, and then ⟨x²⟩ = 2 / r (r + 2)."""
    model = Model(motion=ACTIVE, reset={"law": "lomax", "shape": 1.5, "scale": 1})
    square = mp.quad(lambda r: 2 / (r + 2) * r**-0.5 * mp.exp(-r), [0, 1, 10, mp.inf])
    assert_close(theory.cost_rate(model, "distance^2"), float(square / mp.gamma(1.5) / 2), 1e-8)


def test_the_error_on_a_jump_covers_the_jump():
    """A trip that takes no time leaves the straight runs their fixed times."""
    model = Model(motion=ACTIVE, reset=sharp(1), refractory=sharp(0.5))
    t = np.array([1.75, 2, 2.5])
    tripped = model.replace(return_trip={"speed": 1e12})
    value, error = theory.bin_probability(tripped, 0.25, 0.5, t, with_error=True)
    for side in (1 - 1e-9, 1 + 1e-9):
        assert (abs(value - theory.bin_probability(model, 0.25, 0.5, side * t)) <= error).all()


def test_a_rate_by_position_under_a_very_strong_drift():
    """Resets begin at once, and end when the paths arrive. A constant rate has a closed form."""
    motion = {"kind": "diffusion", "D": 1, "drift": 1000}
    plain = Model(motion=motion, reset=exponential(700), refractory=exponential(2000), target=1)
    solved = plain.replace(reset=exponential("700 + 0 * x"))
    t = np.array([0.3, 0.95, 1.05, 2.5]) / 1000
    assert_close(theory.survival(solved, t), theory.survival(plain, t), 1e-8)
    density = theory.first_passage_density
    assert_close(density(solved, t[1:]), density(plain, t[1:]), 1e-7)


def test_a_transform_at_minus_the_reset_rate():
    """Without a delay, a constant rate r gives Q̃(s) = Q̃₀(s + r) / (1 − r Q̃₀(s + r))."""
    motion = {"kind": "diffusion", "D": 1, "drift": 1000}
    model = Model(motion=motion, reset=exponential("1 + 0 * x"), target=1)
    assert_close(theory.survival_transform(model, -1.0), 1e-3 / (1 - 1e-3), 1e-9)


def test_a_range_of_starts_under_a_very_strong_drift():
    motion = {"kind": "diffusion", "D": 1, "drift": 1000}
    model = Model(
        motion=motion, reset="none", x_reset={"law": "uniform", "low": 0, "high": 0.5}, target=1
    )
    t = np.array([0.45, 0.7, 1.05]) / 1000
    starts, weights = gauss_rule(np.array(0.0), np.array(0.5), 60)
    each = [theory.survival(model.replace(x0=x, x_reset=x), t) for x in starts]
    assert_close(theory.survival(model, t), 2 * weights @ each, 1e-7)


def langevin(potential):
    return {"kind": "langevin", "D": 1, "potential": potential}


@pytest.mark.parametrize(("rate", "target"), [(0.01, 0.3), (1e-4, 0.05), (0.1, 0.2)])
def test_the_variance_where_few_paths_escape(rate, target):
    """A drift of 1 away from the target, as a potential that has to be solved."""

    def transform(s):
        hit = mp.exp(-target * (mp.sqrt(1 + 4 * (s + rate)) + 1) / 2)
        return (s + rate) * hit / (s + rate * hit)

    with mp.workdps(60):
        variance = float(mp.diff(transform, 0, 2) - mp.diff(transform, 0) ** 2)
    model = Model(motion=langevin("x"), reset=exponential(rate), target=target)
    assert_close(theory.variance_first_passage(model), variance, 1e-9)


def mean_in_layers(layers, start):
    """The mean time to the last edge, from a wall at the first. A layer is (low, high, U, U′, r).

    The time q of an attempt solves q″ − U′ q′ = r q − 1, and a hit solves it without the 1.
    """
    with mp.workdps(150):
        to = {}
        state = mp.eye(3)  # of the value, e^(−U) × the slope, and the source
        for low, high, potential, slope, rate in layers:
            weight = lambda x: mp.diag([1, mp.exp(-potential - slope * (x - low)), 1])  # noqa: B023, E731
            step = mp.expm(mp.matrix([[0, 1, 0], [rate, slope, -1], [0, 0, 0]]) * (high - low))
            state = to[high] = weight(high) * step * weight(low) ** -1 * state
        hit = to[start][0, 0] / state[0, 0]
        return float(to[start][0, 2] / hit - state[0, 2])


@pytest.mark.parametrize(
    ("potential", "rate", "layers"),
    [
        (
            "10 * max(x, -6) - 3 * step(x + 6)",
            "0.125 + 0.875 * step(x + 6)",
            [(-8, -6, -60, 0, 0.125), (-6, 0, -63, 10, 1), (0, 0.25, -3, 10, 1)],
        ),
        (
            "10 * x",
            "30 * step(x + 0.5) + 30 * step(-4 - x)",
            [
                (-8, -4, -80, 10, 30),
                (-4, -0.5, -40, 10, 0),
                (-0.5, 0, -5, 10, 30),
                (0, 0.25, 0, 10, 30),
            ],
        ),
        (
            "-20 * step(x + 3)",
            "2000 * step(-3 - x)",
            [(-8, -3, 0, 0, 2000), (-3, 0, -20, 0, 0), (0, 0.25, -20, 0, 0)],
        ),
    ],
)
def test_a_rate_that_changes_far_downhill_or_at_a_jump(potential, rate, layers):
    model = Model(motion=langevin(potential), reset=exponential(rate), wall=-8, target=0.25)
    assert_close(theory.mean_first_passage(model), mean_in_layers(layers, 0), 1e-10)


def test_the_relaxation_in_a_quartic_well():
    """Its start does not excite the odd modes. Walls at 256 kT change nothing."""
    model = Model(motion=langevin("x^4"), reset=exponential(1))
    found = theory.asymptotics.relaxation_rate(model)
    assert_close(found, theory.asymptotics.relaxation_rate(model.replace(wall=[-4, 4])), 1e-9)
    assert_close(found, 9.907418, 1e-6)  # by finite differences


def test_a_wall_that_no_run_has_reached_changes_no_mean_square():
    model = Model(motion=ACTIVE, reset=exponential(1))
    t = [1e-3, 0.1, 0.5]
    found = theory.mean_square_displacement(model.replace(wall=-1), t)
    assert_close(found, theory.mean_square_displacement(model, t), 1e-6)


def test_a_tiny_rate_in_a_potential_that_cancels_gives_no_infinite_mean():
    flat_on_the_left = langevin("2 * x - 0.5 * abs(x + 0.1) + 2.5 * abs(x - 0.2)")
    model = Model(motion=flat_on_the_left, reset=exponential("1e-10 + 0 * x"), target=0.3)
    with pytest.warns(AccuracyWarning, match="relative error"):
        assert theory.mean_first_passage(model) < math.inf


def test_a_decay_rate_does_not_depend_on_its_amplitude():
    model = Model(motion=langevin("-3 * x"), reset=exponential(1), target=0.3)
    assert_close(theory.asymptotics.decay_rate(model), 1 + 3**2 / 4, 1e-9)


@pytest.mark.parametrize(
    ("motion", "x0", "gap"),
    [
        ({"kind": "harmonic", "D": 5e-4, "stiffness": 1}, 1, 1),
        ({"kind": "harmonic", "D": 1e-4, "stiffness": 1}, 1, 1),
        (langevin("x^2 / 2"), -50, 1),
        ({"kind": "langevin", "D": "x^2", "drift": "x * (4 - x)"}, 1, 2),
        ({"kind": "langevin", "D": "1e-9 * x", "drift": "2e-9 - x"}, 1e-9, 1),
        ({"kind": "langevin", "D": "1e-18 + x^2", "drift": "-6 * x"}, 1e-9, 6),
    ],
)
def test_the_relaxation_of_solvable_diffusions(motion, x0, gap):
    """Those with polynomial modes, and the logistic one, whose potential is Morse's."""
    model = Model(motion=motion, reset=exponential(1), x0=x0)
    assert_close(theory.asymptotics.relaxation_rate(model), 1 + gap, 1e-8)


@pytest.mark.parametrize("potential", ["x^4", "5 * (x^2 - 1)^2", "abs(x)^2.25"])
def test_the_relaxation_is_the_same_from_high_up(potential):
    low, *higher = (
        theory.asymptotics.relaxation_rate(Model(motion=langevin(potential), reset="none", x0=x0))
        for x0 in (0.7, 2.8, 4, 5, -30)
    )
    assert_close(higher, np.full(4, low), 1e-9)


def test_a_start_on_a_node_of_the_slowest_mode_gets_a_warning():
    model = Model(motion=langevin("x^2 / 2"), reset="none", wall=0, x0=1)  # Hermite's x² − 1
    with pytest.warns(AccuracyWarning, match="lower bound"):
        assert_close(theory.asymptotics.relaxation_rate(model), 2, 1e-9)


def test_a_potential_that_overflows_where_it_is_linear_is_not_cut_in_silence():
    with pytest.raises(InputError, match="farther out than its formula"):
        theory.asymptotics.relaxation_rate(
            Model(motion=langevin("log(cosh(x))"), reset="none", x0=1)
        )


def test_a_first_start_beside_the_node_excites_the_slowest_mode():
    model = Model(motion=langevin("x^2 / 2"), reset=exponential(1), x0=0.3, x_reset=0)
    assert_close(theory.asymptotics.relaxation_rate(model), 2, 1e-9)
