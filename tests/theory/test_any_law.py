"""Shifts, mixtures, hazards and rests that depend on the phase or the distance."""

import math

import mpmath as mp
import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, langevin, measured, mixture, sharp
from scipy import stats

from resetting import AccuracyWarning, InputError, Model, NoSteadyStateError, theory
from resetting.model import Completion, Exponential, Hazard, Mixture, Sharp


def hazard(rate):
    return {"law": "hazard", "rate": rate}


def completion(time, reset, refractory="none"):
    motion = {"kind": "completion", "time": time}
    return Model.from_dict({"motion": motion, "reset": reset, "refractory": refractory})


def everything(model):
    free, t = model.replace(target=None), np.array([0.4, 1.3, 4.1])
    return np.concatenate(
        [
            [theory.mean_first_passage(model), theory.survival_transform(model, 0.7)],
            theory.survival(model, t),
            theory.first_passage_density(model, t),
            theory.density(free, 0.5, t),
            theory.refractory_probability(free, t),
            theory.pathway_probability(model, t, 1),
        ]
    )


LOMAX = {"law": "lomax", "shape": 2.5, "scale": 1}
UNIFORM = {"law": "uniform", "low": 0.25, "high": 1}
SAME_LAWS = [
    (hazard("2 * t"), {"law": "weibull", "shape": 2, "scale": 1}),
    (hazard("0.5 / sqrt(t)"), {"law": "weibull", "shape": 0.5, "scale": 1}),
    (hazard("2.5 / (1 + t)"), LOMAX),
    (hazard("1 + sign(t - 0.5)"), exponential(2) | {"shift": 0.5}),
    (hazard(lambda t: 2), exponential(2)),
    (LOMAX | {"shift": 1}, stats.pareto(2.5)),
    ({"law": "uniform", "low": 0, "high": 0.75, "shift": 0.25}, UNIFORM),
    (mixture((1 / 3, UNIFORM | {"high": 0.5}), (2 / 3, UNIFORM | {"low": 0.5})), UNIFORM),
    (mixture((0.25, sharp(0.5)), (0.75, sharp(0.25) | {"shift": 0.25})), sharp(0.5)),
]


@pytest.mark.parametrize(("new", "known"), SAME_LAWS)
@pytest.mark.slow
def test_a_law_written_in_two_ways_in_either_role(new, known):
    for roles in (lambda law: (law, gamma(2, 0.3)), lambda law: (gamma(2, 1), law)):
        found, expected = (everything(diffusion(*roles(law), target=1)) for law in (new, known))
        assert_close(found, expected, 1e-8)


def test_mixtures_of_fixed_times_by_counting_paths():
    model = diffusion(
        mixture((0.5, sharp(0.3)), (0.5, sharp(0.5))),
        mixture((0.2, "none"), (0.8, sharp(0.1))),
        target=1,
    )

    def survival(t):
        total = 0.0
        for phase in (0.3, 0.5):
            unhit = math.erf(1 / math.sqrt(4 * min(phase, t) + 1e-300))
            for chance, rest in ((0.2, 0), (0.8, 0.1)):
                left = t - phase - rest
                total += 0.5 * chance * unhit * (survival(max(left, 0)) if left > -1e-9 else 1)
        return total

    t = [0.2, 0.6, 0.9, 1.55]
    assert_close(theory.survival(model, t), list(map(survival, t)), 1e-9)


def test_atoms_beside_densities_against_the_transform():
    laws = (
        mixture((0.4, sharp(0.5)), (0.6, exponential(1))),
        mixture((0.5, "none"), (0.5, gamma(2, 0.4))),
    )
    model, (nodes, weights) = (
        diffusion(*laws, target=1, x_reset=0.3),
        np.polynomial.legendre.leggauss(40),
    )
    t = 0.5 * (np.arange(12)[:, None] + (nodes + 1) / 2)
    found = np.sum(theory.survival(model, t) * np.exp(-4 * t) * weights / 4)
    assert_close(found, theory.survival_transform(model, 4), 1e-8)


def test_resets_that_may_stop_for_good():
    for reset in (hazard("exp(-t)"), mixture((0.5, "none"), (0.5, exponential(1)))):
        assert theory.mean_first_passage(diffusion(reset, target=1)) == np.inf
        with pytest.raises(NoSteadyStateError):
            theory.stationary_density(diffusion(reset), 0)
    hit = math.exp((2 - math.sqrt(8)) / 2)
    mean = (0.5 * 0.5 + 0.5 * (1 - hit)) / (0.5 + 0.5 * hit)
    assert_close(theory.mean_first_passage(diffusion(reset, drift=2, target=1)), mean, 1e-10)


@pytest.mark.parametrize(
    ("rest", "known"),
    [
        (sharp("0.2 + 0.5 * phase"), sharp(0.2)),
        (gamma(0.5, 0.3) | {"shift": "0.5 * phase"}, gamma(0.5, 0.3)),
        ({"law": "uniform", "low": "0.25 + phase / 2", "high": "1 + phase / 2"}, UNIFORM),
    ],
)
@pytest.mark.parametrize("reset", [gamma(0.7, 1), sharp(0.5), UNIFORM])
@pytest.mark.slow
def test_coupling_is_a_rest_that_depends_on_the_phase(rest, known, reset):
    general = diffusion(reset, rest, target=1)
    coupled = diffusion(reset, known, target=1, coupling={"factor": 0.5})
    for function, arguments in (
        (theory.variance_first_passage, []),
        (theory.survival_transform, [0.7]),
        (theory.survival, [[0.4, 2.9]]),
        (theory.optimal_rate, []),
        (lambda model: theory.optimum(model, "sharp").parameter, []),
    ):
        assert_close(function(general, *arguments), function(coupled, *arguments), 1e-7)


@pytest.mark.parametrize(
    "rest",
    [
        sharp("sqrt(phase)"),
        sharp("0.5 / (0.1 + phase)"),
        sharp("max(0, 1 - phase)"),
        gamma("1 + phase", "0.5 * sqrt(phase)"),
        {"law": "lognormal", "median": "phase", "sigma": 0.1},
        {"law": "weibull", "shape": 0.7, "scale": "0.1 + phase^2"},
        mixture(("exp(-phase)", "none"), ("1 - exp(-phase)", exponential(2))),
    ],
)
@pytest.mark.slow
def test_any_joint_law_in_time_against_its_transform(rest):
    model = diffusion(exponential(1), rest, target=1)
    turn = 2 * math.sqrt(0.5) - 0.1
    edges = np.unique([0, 0.01, 0.1, 0.5, 1, turn, 2, 2 * turn, 3, 4.5])
    nodes, weights = np.polynomial.legendre.leggauss(24)
    share = (nodes + 1) / 2
    t = edges[:-1, None] + np.diff(edges)[:, None] * share**2
    values = theory.survival(model, t) * np.exp(-5 * t)
    assert_close(
        np.diff(edges) @ (values @ (weights * share)), theory.survival_transform(model, 5), 2e-8
    )


def test_rests_that_grow_make_moments_diverge():
    heavy = LOMAX | {"shape": 1.5}
    assert theory.mean_first_passage(diffusion(heavy, sharp("phase^2"), target=1)) == np.inf
    assert theory.mean_first_passage(diffusion(heavy, sharp("phase^1.5"), target=1)) < np.inf
    assert (
        theory.mean_first_passage(diffusion(exponential(1), exponential("phase"), target=1))
        == np.inf
    )
    assert (
        theory.mean_first_passage(diffusion(exponential(1), sharp("exp(2 * phase)"), target=1))
        == np.inf
    )
    for model in (
        diffusion(heavy, sharp("phase^2")),
        diffusion(exponential(1), sharp("exp(phase)")),
    ):
        with pytest.raises(NoSteadyStateError, match="ends up waiting"):
            theory.stationary_density(model, 0)


@pytest.mark.parametrize("rate", [0.01, 1, 50])
def test_returns_at_a_constant_speed(rate):
    z, rest = math.sqrt(rate), sharp("distance / 2")
    exact = math.expm1(z) / rate + (2 * math.sinh(z) / z - 1) / 2
    for model in (diffusion(exponential(rate), rest), langevin(exponential(rate), rest, drift=0)):
        assert_close(theory.mean_first_passage(model.replace(target=1)), exact, 1e-9)
        assert_close(theory.stationary_refractory_probability(model), 1 / (1 + 2 / z), 1e-9)


@pytest.mark.slow
def test_returns_with_a_drift_another_start_and_a_kink():
    rest = gamma(2, "0.1 + sqrt(min(distance, 0.7)) * phase")
    closed = diffusion(gamma(2, 1), rest, drift=1.5, target=1, x_reset=0.3)
    general = closed.replace(motion={"kind": "langevin", "D": 1, "drift": 1.5})
    for function in (theory.variance_first_passage, theory.optimal_rate):
        assert_close(
            function(general.replace(target=0.5)), function(closed.replace(target=0.5)), 1e-8
        )
    with pytest.raises(InputError, match="both distance and phase"):
        theory.density(closed, 0, 1)


def test_sharp_resets_with_returns_from_a_trap():
    trap = {"kind": "harmonic", "D": 1, "stiffness": 2}
    model = Model.from_dict(
        {"motion": trap, "reset": sharp(0.5), "refractory": sharp("distance^2")}
    )
    back = -math.expm1(-2) / 2
    assert_close(theory.stationary_refractory_probability(model), back / (0.5 + back), 1e-11)


def test_a_completion_law_by_its_transform():
    model = completion(gamma(0.5, 2), exponential(1.5), gamma(2, 0.4))

    def transform(s):
        done, rest = (1 + 4 * (s + 1.5)) ** -0.5, (1 + 0.2 * s) ** -2
        return done / (1 - 1.5 / (s + 1.5) * (1 - done) * rest)

    for t in (0.1, 3):
        assert_close(
            theory.first_passage_density(model, t), float(mp.invertlaplace(transform, t)), 1e-8
        )
    assert_close(theory.mean_first_passage(model), -float(mp.diff(transform, 0)), 1e-10)


def test_the_best_sharp_restart_of_two_fixed_times():
    model = completion(mixture((0.5, sharp(1)), (0.5, sharp(100))), "none", sharp(0.5))
    assert theory.optimum(model, "sharp") == theory.Optimum("sharp", 1, pytest.approx(2.5), True)
    with pytest.raises(InputError, match="no density"):
        theory.first_passage_density(model, 1)


def test_at_the_best_rate_the_spread_equals_the_mean():
    model = completion({"law": "lognormal", "median": 1, "sigma": 1.5}, "none")
    best = model.replace(reset=exponential(theory.optimal_rate(model)))
    assert_close(theory.variance_first_passage(best), theory.mean_first_passage(best) ** 2, 1e-8)
    assert not theory.optimum(completion(exponential(3), "none")).helps


def test_free_restarts_may_have_no_optimum():
    model = completion(mixture((0.5, exponential(1)), (0.5, exponential(10))), "none")
    with pytest.warns(AccuracyWarning, match="faster resets are always better"):
        best = theory.optimum(model)
    assert (best.parameter, best.mean_time) == (np.inf, pytest.approx(1 / 5.5))


@pytest.mark.slow
def test_measured_times_with_a_rest_that_depends_on_the_phase(tmp_path):
    np.savetxt(tmp_path / "runs", np.random.default_rng(1).lognormal(0, 1.5, 300))
    general = measured(tmp_path / "runs", gamma(2, 2), gamma(2, 0.3) | {"shift": "phase / 2"})
    coupled = general.replace(refractory=gamma(2, 0.3), coupling={"factor": 0.5})
    assert_close(theory.survival(general, [1, 6]), theory.survival(coupled, [1, 6]), 1e-3)
    for function in (theory.mean_first_passage, theory.optimal_rate):
        assert_close(function(general), function(coupled), 1e-7)


def test_the_classes_build_the_same_laws():
    laws = Exponential(rate=2, shift=0.5), Hazard(rate="1 + t")
    model = Model(
        motion=Completion(time=Mixture(weights=[0.5, 0.5], laws=laws)), reset=Sharp(time=1)
    )
    written = mixture((0.5, exponential(2) | {"shift": 0.5}), (0.5, hazard("1 + t")))
    assert model == completion(written, sharp(1)) == Model.from_dict(model.to_dict())


@pytest.mark.parametrize(
    ("reset", "rest", "message"),
    [
        (hazard("cos(t)"), "none", r"reset.rate: is -0.\d+ at t = 1.[56]"),
        (hazard("log(t - 1)"), "none", "reset.rate: is undefined"),
        (hazard("1 / t"), "none", "infinite integral"),
        (hazard("0 * t"), "none", "law: none"),
        (hazard("(t - 1)^2 - 1e-5"), "none", r"is -.* at t = (0.99|1)"),
        (
            exponential(1),
            sharp("2 - phase"),
            r"refractory.time: at phase = 2\.\d+, must be at least 0, not -",
        ),
        (exponential(1), sharp("1 - phase / 1000"), "refractory.time: at phase = 1"),
        (
            exponential(1),
            exponential("1 - distance"),
            r"refractory.rate: at distance = 1\.\d+, must be at least 0",
        ),
        (exponential(1), sharp("sqrt(phase - 1)"), "refractory.time: at phase = .*finite"),
        (exponential(1), sharp("1 / distance"), "infinite at distance = 0"),
        (
            exponential(1),
            {"law": "uniform", "low": "phase", "high": 3},
            "refractory.high: at phase",
        ),
        (
            exponential(1),
            mixture(("phase", "none"), (0.5, sharp(1))),
            "refractory.weights: at phase",
        ),
        (exponential(1), hazard("t * phase"), "refractory.rate: cannot depend on phase"),
        (
            exponential(1),
            {"law": "scipy", "name": "expon", "kwds": {"scale": "phase"}},
            "refractory.kwds.scale: cannot depend on phase",
        ),
        (exponential(1), {"law": "sharp", "tme": "phase"}, "did you mean 'time'"),
        (sharp("phase"), "none", "reset.time: .* only the refractory period"),
        (mixture((0.33, sharp(1)), (0.66, sharp(2))), "none", "reset.weights: add up to 0.99"),
        (exponential(1) | {"shift": -1}, "none", "reset.shift: must be at least 0"),
    ],
)
def test_a_law_that_can_go_wrong_is_refused_with_the_value(reset, rest, message):
    with pytest.raises(InputError, match=message):
        diffusion(reset, rest, target=1)


@pytest.mark.slow
def test_a_formula_need_only_hold_where_the_model_can_go():
    model = diffusion(UNIFORM, sharp("(2 - phase) * (1 - distance)"), target=[-1, 1])
    assert theory.mean_first_passage(model) > 0
    with pytest.raises(InputError, match="at phase = 2"):
        theory.optimum(model)
