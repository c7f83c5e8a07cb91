"""Theory against simulation, on random choices of motion, boundary, reset, position and rest."""

import numpy as np
import pytest
from helpers import assert_mean, assert_share, exponential, gamma, langevin, sharp

from resetting import InputError, Model, simulate, theory
from resetting.model.refusals import refusal

MOTIONS = [
    {"kind": "diffusion", "D": 0.8, "drift": 0.3},
    {"kind": "harmonic", "D": 1, "stiffness": 1.5, "center": 0.2},
    {"kind": "langevin", "D": "1 + 0.3 * cos(pi * x / 2)", "potential": "sin(pi * x / 2)"},
    {"kind": "run_and_tumble", "speed": 1.7, "rate": 1.2},
]
BOUNDARIES = [
    {"target": 1},
    {"target": [-1.5, 1]},
    {"target": 1, "wall": -1.5},
    {"target": 1, "reactivity": 0.9},
    {"target": 1, "period": 4},
    {"period": 4},
    {},
]
RESETS = [exponential(1.1), gamma(2, 0.9), sharp(1.3), exponential("1 + 0.8 * cos(pi * x / 2)")]
POSITIONS = [
    {},
    {"x_reset": -0.4},
    {"x_reset": {"law": "discrete", "values": [-0.5, 0.3]}},
    {"x_reset": {"law": "uniform", "low": -0.6, "high": 0.5}},
    {"x0": 0.1, "x_reset": {"law": "normal", "mean": -0.2, "sd": 0.15}},
]
RESTS = ["none", exponential(3), sharp(0.4), gamma(2, "0.2 + 0.5 * phase"), sharp("distance / 2")]
CYCLES = [
    {"starts_resting": True},
    {"at_target": "reset"},
    {"return_trip": {"speed": 1.5}},
    {"return_trip": {"potential": "2 * (x - 0.3)^2 + abs(x)"}},
    {"at_target": "reset", "return_trip": {"speed": 1.5}, "starts_resting": True},
]
COUNT = 40
PATHS = 20_000
TIMES = np.array([0.45, 1.9])


def drawn(seed, motions=MOTIONS):
    random = np.random.default_rng(seed)

    def one_of(choices):
        return choices[random.integers(len(choices))]

    motion, boundary = one_of(motions), one_of(BOUNDARIES)
    if "period" in boundary and motion["kind"] == "harmonic":  # a trap is not periodic
        motion = MOTIONS[0]
    settings = {"motion": motion, "reset": one_of(RESETS), "refractory": one_of(RESTS)}
    model = Model.from_dict(settings | boundary | one_of(POSITIONS))
    quantities = [mean, survival, which_target] if model.completes else [resting, in_a_bin]
    return model, one_of(quantities)


def mean(model):
    assert_mean(simulate.first_passage_times(model, PATHS), theory.mean_first_passage(model))


def survival(model):
    value, error = theory.survival(model, TIMES, with_error=True)
    assert error.max() < 1e-3
    assert_share(simulate.first_passage_times(model, PATHS) > TIMES[:, None], value)


def which_target(model):
    times, targets = simulate.first_passage_times(model, PATHS, with_target=True)
    share = theory.splitting_probability(model) if len(model.targets) > 1 else 1.0
    assert_share(targets == model.targets[-1], share)
    assert_mean(times, theory.mean_first_passage(model))


def resting(model):
    value, error = theory.refractory_probability(model, TIMES, with_error=True)
    assert error.max() < 1e-3
    assert_share(np.isnan(simulate.positions(model, TIMES, PATHS)), value)


def in_a_bin(model):
    x = simulate.positions(model, TIMES, PATHS)
    if model.has_delay_by_distance:  # its Fourier series may miss the tolerance, and then says so
        value, error = theory.bin_probability(model, 0.2, 0.9, TIMES, with_error=True)
        assert error.max() < 1e-3
    else:
        value = theory.bin_probability(model, 0.2, 0.9, TIMES)
    assert_share((x >= 0.2) & (x < 0.9), value)


def long_run(model):
    """A late look at paths that go on for ever."""
    x = simulate.positions(model, 14.0, PATHS // 4)
    away = theory.stationary_refractory_probability(model)
    assert_share(np.isnan(x), away + theory.stationary_return_probability(model))


def with_cycles(seed):
    random = np.random.default_rng(seed)
    keys = CYCLES[seed % len(CYCLES)]
    diffuses_back = "potential" in keys.get("return_trip", {})
    choices = [MOTIONS[: 4 - diffuses_back], BOUNDARIES[:4], RESETS, RESTS[:3]]
    motion, boundary, reset, rest = (each[random.integers(len(each))] for each in choices)
    return Model(motion=motion, reset=reset, refractory=rest, **boundary, **keys)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.slow
def test_they_agree_with_opening_rests_return_trips_and_repeated_passages(seed):
    model = with_cycles(seed)
    which_target(model)
    if model.recurs:
        long_run(model)
    elif model.starts_resting or not model.motion.has_point_masses:
        survival(model)


def is_offered(model, quantity):
    needs = ["times", "position in time"] if quantity is in_a_bin else ["times"]
    return quantity in (mean, which_target) or not refusal(model.process, *needs)


@pytest.mark.slow
def test_few_ordinary_models_are_refused():
    # No refusal depends on the field's shape, and a flat one is quick to tabulate.
    flat = {"kind": "langevin", "D": 1, "drift": 0}
    motions = [flat if each["kind"] == "langevin" else each for each in MOTIONS]
    cases = [drawn(seed, motions) for seed in range(250)]
    assert np.mean([not is_offered(*case) for case in cases]) <= 0.05


@pytest.mark.parametrize(
    ("keys", "quantity"),
    [({"target": 1} | POSITIONS[2], survival), (POSITIONS[1], in_a_bin), (POSITIONS[2], in_a_bin)],
)
@pytest.mark.slow
def test_they_agree_in_time_if_the_rest_depends_on_distance(keys, quantity):
    quantity(Model(motion=MOTIONS[0], reset=sharp(0.7), refractory=RESTS[-1], **keys))


@pytest.mark.parametrize("seed", range(COUNT))
@pytest.mark.slow
def test_theory_and_simulation_agree(seed):
    model, quantity = drawn(seed)
    if is_offered(model, quantity):
        quantity(model)
    else:
        with pytest.raises(InputError, match=r"the theory (has no|has only|cannot)"):
            quantity(model)


@pytest.mark.parametrize(
    "keys",
    [
        {"reset": exponential("2 * step(-0.8 - x)"), "x0": -1},
        {"reset": exponential(0.5), "x_reset": {"law": "discrete", "values": [-1, -0.6]}},
        {"reset": gamma(2, 2), "x_reset": {"law": "normal", "mean": -1, "sd": 0.12}},
        {"reset": exponential("x^2"), "x_reset": {"law": "uniform", "low": -1.3, "high": -0.7}},
    ],
)
@pytest.mark.slow
def test_importance_sampling_with_resets_by_position_and_to_random_places(keys):
    model = langevin(refractory=exponential(2), potential="18 * (x^2 - 1)^2", target=1, **keys)
    value, error = simulate.mean_first_passage(model, 20_000)
    assert abs(value - theory.mean_first_passage(model)) < 4 * error < 0.1 * value
