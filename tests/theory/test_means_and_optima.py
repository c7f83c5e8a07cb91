import math

import mpmath as mp
import pytest
from helpers import assert_close, diffusion, exponential, gamma, measured, poissonian, sharp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from resetting import AccuracyWarning, Model, NoSteadyStateError, theory


def lomax(shape):
    return {"law": "lomax", "shape": shape, "scale": 1}


@given(st.floats(-3, 2.5), st.floats(-4, 4), st.floats(0, 2), st.floats(-1, 0.9))
def test_quadrature_meets_the_closed_mean(log_rate, drift, factor, x_reset):
    others = {"drift": drift, "target": 1, "x_reset": x_reset, "coupling": {"factor": factor}}
    closed, general = (
        diffusion(law, sharp(0.3), **others)
        for law in (exponential(10**log_rate), gamma(1, 10**-log_rate))
    )
    assert_close(theory.mean_first_passage(general), theory.mean_first_passage(closed), 1e-10)


def test_a_barely_finite_mean():
    """In y = ln t, where the integrands decay exponentially."""
    cuts = [-60, -5, 0, 5, 50, 500, 5000]
    spent = mp.quad(
        lambda y: mp.exp(y) * (1 + mp.exp(y)) ** -0.52 * mp.erf(mp.exp(-y / 2) / 2), cuts
    )
    success = mp.quad(
        lambda y: 0.52 * mp.exp(y) * (1 + mp.exp(y)) ** -1.52 * mp.erfc(mp.exp(-y / 2) / 2),
        [-8, *cuts[1:]],
    )
    assert_close(theory.mean_first_passage(diffusion(lomax(0.52), target=1)), spent / success, 1e-9)


@pytest.mark.parametrize(
    ("reset", "rest", "drift", "finite_moments"),
    [
        ("none", "none", 0, 0),
        ("none", lomax(0.5), 1, 2),
        (lomax(0.5), "none", 0, 0),
        (lomax(1.5), "none", 0, 1),
        (lomax(1), "none", -1, 0),
        (lomax(0.3), "none", 1, 2),
        (exponential(1), lomax(1), 0, 0),
        (exponential(1), lomax(2), 0, 1),
    ],
)
def test_infinite_moments_are_inf(reset, rest, drift, finite_moments):
    model = diffusion(reset, rest, drift=drift, target=1)
    moments = theory.mean_first_passage(model), theory.variance_first_passage(model)
    assert [value < math.inf for value in moments] == [finite_moments > 0, finite_moments > 1]
    assert all(value > 0 for value in moments)


def test_without_resets_a_drift_gives_the_inverse_gaussian():
    model, law = diffusion("none", drift=2, D=0.5, target=3), stats.invgauss(1.5 / 9, scale=9)
    assert_close(theory.variance_first_passage(model), law.var(), 1e-12)
    assert_close(theory.survival(model, [0.5, 20]), law.sf([0.5, 20]), 1e-9)


def test_exponential_resets_stop_helping_at_a_peclet_number_of_one():
    assert theory.optimal_rate(poissonian(1, None, drift=1.99, target=1)) > 0
    best = theory.optimum(poissonian(1, None, drift=2.01, target=1))
    assert (best.helps, best.parameter, best.mean_time) == (False, 0, pytest.approx(1 / 2.01))
    assert theory.optimum(diffusion("none", lomax(0.9), target=1), "sharp").parameter == math.inf


@pytest.mark.slow
def test_the_sharp_optimum_against_mpmath():
    def mean(time):
        left = mp.erf(1 / (2 * mp.sqrt(time)))
        spent = mp.quad(lambda t: mp.erf(1 / (2 * mp.sqrt(t))), [0, 0.1, time])
        return (spent + left * (0.2 + time / 2)) / (1 - left)

    with mp.workdps(30):
        time = mp.findroot(lambda each: mp.diff(mean, each), 0.7, tol=1e-24)
    best = theory.optimum(poissonian(1, 5, target=1, coupling={"factor": 0.5}), "sharp")
    assert_close([best.parameter, best.mean_time], [time, mean(time)], 1e-10)


@given(st.floats(-2, 0.5), st.floats(-1, 0.8), st.floats(0.01, 3))
@pytest.mark.slow
def test_no_nearby_parameter_beats_the_optimum(drift, x_reset, rest):
    model = diffusion("none", gamma(2, rest), drift=drift, x_reset=x_reset, target=1)
    for protocol, law in (("exponential", exponential), ("sharp", sharp)):
        best = theory.optimum(model, protocol)
        near = (
            [best.parameter * factor for factor in (0.99, 1, 1.01)] if best.helps else [0.1, 1, 10]
        )
        means = [theory.mean_first_passage(model.replace(reset=law(each))) for each in near]
        assert min(means) >= best.mean_time * (1 - 1e-10)
        assert not best.helps or means[1] == pytest.approx(best.mean_time, rel=1e-10)


def test_measured_times_by_hand(tmp_path):
    """A run that takes exactly the restart time completes."""
    (tmp_path / "runs").write_text("1\n1\n2\n100\n")
    model = measured(tmp_path / "runs", sharp(2), sharp(0.5))
    assert theory.mean_first_passage(model) == pytest.approx((1 + 1 + 2 + 2.5) / 3)
    assert theory.optimum(model, "sharp").parameter == 2
    assert theory.mean_first_passage(model.replace(reset=sharp(0.5))) == math.inf
    closed, general = (
        theory.mean_first_passage(model.replace(reset=law))
        for law in (exponential(0.5), gamma(1, 2))
    )
    assert_close(general, closed, 1e-11)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (poissonian(1, 1, target=1), "absorbs"),
        (diffusion("none"), "nothing resets"),
        (diffusion(lomax(0.9)), "infinite mean"),
        (diffusion(exponential(1), lomax(1)), "ends up waiting"),
    ],
)
def test_a_missing_steady_state_is_said_in_words(model, reason):
    with pytest.raises(NoSteadyStateError, match=reason):
        theory.stationary_density(model, 0)


def test_a_periodic_process_gets_its_average_and_a_warning():
    with pytest.warns(AccuracyWarning, match="periodic"):
        assert_close(
            theory.stationary_density(diffusion(sharp(1), sharp(1)), 0),
            0.5 / math.sqrt(math.pi),
            1e-12,
        )


def test_a_trap_without_resets_reaches_equilibrium():
    model = Model.from_dict(
        {"motion": {"kind": "harmonic", "D": 2, "stiffness": 0.5, "center": 1}, "reset": "none"}
    )
    assert_close(theory.stationary_density(model, 0), stats.norm(1, 2).pdf(0), 1e-13)
