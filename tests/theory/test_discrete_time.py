"""Chains with a lag, against sums over their steps."""

import numpy as np
import pytest
from helpers import assert_close, assert_mean, assert_share, exponential, gamma, sharp
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from resetting import InputError, Model, simulate, theory


def geometric(probability):
    return {"law": "geometric", "probability": probability}


def walk(reset, target, lag=1, **keys):
    rates = {site: {site + 1: 0.5} for site in range(-80, 3)}
    motion = {"kind": "chain", "rates": rates, "directed": False, "lag": lag}
    return Model(motion=motion, reset=reset, x0=0, target=target, **keys)


@pytest.mark.parametrize(("target", "steps"), [(1, 5), (2, 15)])
def test_a_walk_with_geometric_resets(target, steps):
    assert_close(theory.mean_first_passage(walk(geometric(0.2), target)), steps, 1e-12)


@given(st.integers(0, 10**6), st.floats(0, 0.6))
def test_a_random_chain_against_its_matrix_powers(seed, chance):
    moves = np.random.default_rng(seed).dirichlet(np.ones(5), 5)
    motion = {"kind": "chain", "rates": moves, "lag": 0.1}
    model = Model(motion=motion, reset=geometric(chance), x0=0, target=[3, 4])
    steps = (1 - chance) * moves[:3]
    steps[:, 0] += chance
    visits = np.linalg.inv(np.eye(3) - steps[:, :3])
    means = visits.sum(axis=1)
    variance = (2 * visits @ means - means - means**2)[0]
    assert_close(theory.mean_first_passage(model), 0.1 * means[0], 1e-10)
    assert_close(theory.variance_first_passage(model), 0.01 * variance, 1e-9)
    assert_close(theory.splitting_probability(model), visits[0] @ steps[:, 4], 1e-10)
    alive = np.linalg.matrix_power(steps[:, :3], 3)[0].sum()
    assert_close(theory.survival(model, [0.3, 0.35]), [alive, alive], 1e-8)


def test_a_passage_at_the_time_of_a_reset_counts():
    model = walk(sharp(0.3), 3, lag=0.1)
    assert_close(theory.mean_first_passage(model), 8 * 0.3, 1e-12)
    assert_mean(simulate.first_passage_times(model, 5000), 8 * 0.3)


@pytest.mark.slow
def test_the_best_probability():
    def mean(chance):
        return (((1 + np.sqrt(chance * (2 - chance))) / (1 - chance)) ** 2 - 1) / chance

    best = optimize.minimize_scalar(mean, (0.1, 0.2, 0.5), tol=1e-12)
    found = theory.optimum(walk(geometric(0.01), 2))
    assert_close([found.parameter, found.mean_time], [best.x, best.fun], 1e-6)
    assert theory.optimum(walk("none", 2), "sharp").parameter == 2


@pytest.mark.parametrize("reset", [geometric(0.2), exponential(0.8), gamma(2, 2), sharp(1.5)])
@pytest.mark.parametrize("rest", ["none", sharp(0.5), exponential(2)])
@pytest.mark.slow
def test_the_simulation_agrees(reset, rest):
    model, t = walk(reset, [-3, 2], lag=0.25, refractory=rest), np.array([0.5, 1.3, 4])
    times, targets = simulate.first_passage_times(model, 20_000, with_target=True)
    assert_mean(times, theory.mean_first_passage(model))
    assert_share(targets == "2", theory.splitting_probability(model))
    assert_share(times > t[:, None] + 1e-9, theory.survival(model, t, with_error=True)[0])
    free = model.replace(target=None)
    at_home = simulate.positions(free, t, 20_000) == free.motion.names.index("0")
    assert_share(at_home, theory.density(free, "0", t, with_error=True)[0])


def test_the_steady_state():
    motion = {"kind": "chain", "rates": {"a": {"b": 0.5}}, "lag": 2}
    model = Model(motion=motion, reset=geometric(0.2), refractory=exponential(1), x0="a")
    # A cycle has 1/0.2 steps, of which 1/0.6 are taken from a.
    assert_close(theory.stationary_density(model, "a"), 2 / 0.6 / 11, 1e-12)


def test_geometric_resets_need_a_lag():
    with pytest.raises(InputError, match=r"reset\.law: geometric needs a chain with a lag"):
        Model(motion={"kind": "diffusion", "D": 1}, reset=geometric(0.1))
