"""Chains, resets by position and to random places, against exact arithmetic and closed forms."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, sharp
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse, special

from resetting import AccuracyWarning, InputError, Model, theory
from resetting.model import Chain, RunAndTumble

ENZYME = {"free": {"bound": 2}, "bound": {"free": 1, "done": 1}}


def chain(reset="none", x0="free", target="done", **keys):
    return Model(motion={"kind": "chain"} | keys, reset=reset, x0=x0, target=target)


@given(st.integers(0, 10**6), st.sampled_from([0, 1e-6, 1]))
def test_moments_when_the_rates_span_15_decades(seed, rate):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-9, 6, (7, 7)) * (random.random((7, 7)) < 0.5)
    rates[np.arange(6), np.arange(1, 7)] = 10 ** random.uniform(-9, 6, 6)
    np.fill_diagonal(rates, 0)
    model = chain(exponential(rate), "0", "6", rates=sparse.csr_array(rates))
    with mpmath.workdps(200):
        flows = mpmath.matrix(rates[:6, :6].tolist())
        for state in range(6):
            flows[state, 0] += rate
            flows[state, state] -= mpmath.fsum([*rates[state], rate])
        means = mpmath.lu_solve(-flows, mpmath.ones(6, 1))
        variance = 2 * mpmath.lu_solve(-flows, means)[0] - means[0] ** 2
    assert_close(theory.mean_first_passage(model), float(means[0]), 1e-9)
    assert_close(theory.variance_first_passage(model), float(variance), 1e-9)


@pytest.mark.parametrize(
    ("text", "keys", "mean"),
    [
        ("from,to,rate\nfree,bound,2\nbound,free,1\nbound,done,1\n", {}, 2),
        ("rate;source;target\r\n0,5;free;bound\r\n2,5;bound;done\r\n", {}, Fraction(12, 5)),
        ("sep=;\nfrom;to;rate\nfree;done;4\nbound;done;1\n", {}, Fraction(1, 4)),
        ("free bound {'weight': 4}\nbound done {}\n", {}, Fraction(5, 4)),
        ("# a path\nfree bound\nbound done\n", {"directed": False}, 3),
        ("free bound\nbound done\n", {"directed": False, "normalize": True}, 4),
    ],
)
def test_tables_of_edges(tmp_path, text, keys, mean):
    (tmp_path / "edges").write_text(text)
    assert_close(theory.mean_first_passage(chain(file=tmp_path / "edges", **keys)), mean, 1e-12)


def test_a_mistake_in_a_chain_names_the_state(tmp_path):
    with pytest.raises(InputError, match=r"target: .*'dnoe'.*did you mean 'done'"):
        chain(rates=ENZYME, target="dnoe")
    with pytest.raises(InputError, match=r"rates\.bound\.done: must be at least 0"):
        chain(rates=ENZYME | {"bound": {"done": -1}})
    with pytest.raises(InputError, match=r"'boudn' has no transition .* did you mean 'bound'"):
        chain(rates=ENZYME | {"free": {"boudn": 1}})
    assert chain(rates=ENZYME | {"free": {"boudn": 1}, "boudn": {}})
    assert chain(rates={"free": {"doneA": 1, "doneB": 1}}, target="doneA")
    (tmp_path / "edges").write_text("free bound\nBound done\nbound free\n")
    with pytest.raises(InputError, match=r"'Bound' has no transition .* did you mean 'bound'"):
        chain(file=tmp_path / "edges")
    (tmp_path / "edges").write_text("free done 1\nfree bound 1\nfree done 2\n")
    with pytest.raises(InputError, match=r"line 3.*'free'.*'done'"):
        chain(file=tmp_path / "edges")


def test_a_target_out_of_reach_takes_for_ever_unless_resets_help():
    trapped = chain(rates={"free": {"trap": 1, "done": 1}})
    assert theory.mean_first_passage(trapped) == math.inf
    assert_close(theory.mean_first_passage(trapped.replace(reset=exponential(1))), 2, 1e-12)


def test_a_dense_matrix_with_names():
    motion = Chain(rates=np.array([[-2, 2, 0], [1, -2, 1], [0, 0, 0]]), states=["a", "b", "c"])
    assert_close(
        theory.mean_first_passage(Model(motion=motion, reset="none", x0="a", target="c")), 2, 1e-12
    )


@given(st.floats(0.1, 5), st.floats(0.2, 2))
@pytest.mark.slow
def test_a_rate_that_is_the_same_everywhere_is_a_plain_rate(rate, target):
    model = diffusion(exponential(f"{rate} * step(x^2 + 1)"), target=target)
    assert_close(theory.mean_resets(model), math.expm1(target * math.sqrt(rate)), 1e-9)


@pytest.mark.parametrize(
    ("reset", "words"),
    [
        (exponential("x - 0.5"), r"reset\.rate: .*negative.* x = "),
        (gamma(2, "1 + x^2"), "exponential"),
    ],
)
def test_what_cannot_depend_on_the_position(reset, words):
    with pytest.raises(InputError, match=words):
        diffusion(reset, target=1)


@pytest.mark.parametrize("sd", [0.2, 0.08])
@pytest.mark.slow
def test_the_optimum_tells_of_the_local_minimum_of_a_normal_reset_position(sd):
    def mean(rate):
        a = math.sqrt(rate)
        sides = sum(math.exp(k * a) * special.erfc((a * sd + k / sd) / 2**0.5) for k in (-1, 1))
        return (2 / sides * math.exp(-((a * sd) ** 2) / 2) - 1) / rate

    local = optimize.minimize_scalar(mean, (1, 3, 8), tol=1e-10)
    model = diffusion(exponential(1), x_reset={"law": "normal", "mean": 0, "sd": sd}, target=1)
    with pytest.warns(AccuracyWarning, match="faster resets are always better"):
        best = theory.optimum(model, "exponential")
    assert (best.parameter, best.mean_time) == (math.inf, 0)
    assert_close(best.others, [(local.x, local.fun)], 1e-6)


def test_a_deadline_counts_the_runner_that_arrives_just_then():
    model = Model(motion=RunAndTumble(speed=2, rate=1), reset=exponential(0.5), target=1)
    first = math.exp(-0.75) / 2
    assert theory.first_passage_masses(model, 3) == pytest.approx({0.5: first})
    assert_close(theory.success_probability(model, sharp(0.5)), first, 1e-9)
    assert theory.success_probability(model, sharp(0.499)) == 0
