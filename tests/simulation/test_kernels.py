import math
from functools import partial

import mpmath as mp
import numpy as np
import pytest
from helpers import LAWS, assert_share, diffusion, exponential, gamma, langevin
from numba import njit
from numba.core.dispatcher import Dispatcher
from scipy import stats

from resetting import Model, simulate
from resetting.numerics.arrays import quiet
from resetting.simulate import kernels
from resetting.simulate.samplers import chain, tumbling
from resetting.simulate.streams import Stream
from resetting.simulate.walking import kernels as walking


@pytest.mark.parametrize("lane", [0, 77, kernels.LANES - 1])
def test_each_lane_is_numpys_sfc64(lane):
    stream, reference = Stream("key"), np.random.SFC64()
    words = stream.state[lane :: kernels.LANES].copy()
    reference.state = reference.state | {"state": {"state": words}}
    drawn = stream.uniform(np.empty(50 * kernels.LANES))[lane :: kernels.LANES]
    assert drawn.tolist() == (((reference.random_raw(50) >> 12) + 0.5) / 2**52).tolist()


def worst_ulp(function, exact, points):
    values = function(np.array(points)).tolist()
    with mp.workdps(30):
        pairs = zip(values, map(exact, points), strict=True)
        return max(abs(value - right) / math.ulp(float(right)) for value, right in pairs)


def test_the_logarithm_is_within_a_few_ulp():
    uniform = np.random.default_rng(0).random(5000)
    points = [
        *uniform,
        *2 ** (-53 * uniform),
        *(1 - 2 ** (-53 * uniform)),
        2.0**-53,
        math.sqrt(0.5),
    ]
    assert worst_ulp(Stream("").log, mp.log, points) < 2.5


def test_the_sine_is_within_one_ulp():
    uniform = np.random.default_rng(0).random(5000)
    points = math.pi / 4 * np.concatenate([uniform, 2 ** (-53 * uniform), [1]])
    assert worst_ulp(np.vectorize(njit(lambda x: kernels.sine(x))), mp.sin, points) < 1


@pytest.mark.parametrize(("less", "exact"), [(0.0, mp.exp), (1.0, mp.expm1)])
def test_the_exponential_is_within_a_few_ulp(less, exact):
    uniform = np.random.default_rng(0).uniform(-1, 1, 3000)
    points = np.concatenate([708 * uniform, uniform, uniform**31])
    exp = partial(Stream("").exp, factor=1.0, less=less)
    assert worst_ulp(exp, exact, points) < 2.5
    beyond = exp(np.array([-math.inf, -800, 0, 800, 1e300]))
    assert beyond.tolist() == [-less, -less, 1 - less, math.inf, math.inf]


@pytest.mark.parametrize(
    "law", [law for name, law in LAWS.items() if name not in ("sharp", "none")] + [gamma(7, 2)]
)
def test_laws_draw_from_their_distribution(law):
    law, out = diffusion(law).reset, np.empty(400_001)
    with quiet():
        law.draw(Stream("key"), out)
    assert stats.kstest(out, law.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (LAWS["exponential"], stats.expon(scale=1 / 1.3)),
        (LAWS["gamma"], stats.gamma(0.5, scale=1.6)),
        (gamma(7, 2), stats.gamma(7, scale=2 / 7)),
        (LAWS["weibull"], stats.weibull_min(0.7, scale=0.9)),
        (LAWS["lognormal"], stats.lognorm(1, scale=0.5)),
        (LAWS["lomax"], stats.lomax(1.5)),
        (LAWS["uniform"], stats.uniform(0.25, 0.85)),
    ],
)
def test_scale_and_shape_are_right_to_a_fraction_of_a_percent(law, reference):
    law, out = diffusion(law).reset, np.empty(4_000_000)
    with quiet():
        law.draw(Stream("key"), out)
    shares = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    assert_share(out < reference.ppf(shares)[:, None], shares)


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda s, out: s.normal(out), stats.norm()),
        (lambda s, out: s.levy(out, 2.0), stats.levy(scale=2)),
    ],
)
def test_paired_draws_are_independent_and_right(draw, law):
    uniform = law.cdf(draw(Stream("key"), np.empty(1_000_000)))
    assert stats.kstest(uniform, "uniform").pvalue > 1e-4
    cells = np.histogram2d(*uniform.reshape(2, -1), bins=20, range=[(0, 1), (0, 1)])[0]
    assert stats.chisquare(cells.ravel()).pvalue > 1e-4


def test_the_fold_carries_an_open_path_into_the_next_run():
    out = np.zeros(3)
    hit, reset_time, delay = np.array([[9, 1, 9.0], [2, 5, 3], [2.5, 7, 3.25]])
    assert kernels.fold(hit, reset_time, delay, math.inf, 10.0, out) == (1, 6.25)
    assert out[0] == 10 + 2 * 2 + 0.5 + 1


@pytest.mark.slow
def test_each_kernel_is_compiled_once_and_kept_on_disk():
    """A fresh clone pays for each signature, and every process for a kernel that is not kept."""
    reset, hazard = exponential(1), exponential("1 + x^2")
    network = {"kind": "chain", "rates": {"a": {"b": 1}, "b": {"a": 1, "c": 2}}}
    tumbler = {"kind": "run_and_tumble", "speed": 2, "rate": 1}
    walked = langevin(reset, drift="-x", target=1)
    for model in (
        diffusion(reset, exponential(2), target=1),
        diffusion(LAWS["gamma"], LAWS["weibull"], drift=1, target=1),
        walked,
        langevin(hazard, drift="-x", target=1, x_reset={"law": "uniform", "low": -1, "high": 0}),
        Model(motion=tumbler, reset=hazard, target=1),
        Model(motion=network, reset=reset, x0="a", target="c"),
        Model(motion=network, reset=exponential({"b": 1}), x0="a", target="c"),
    ):
        simulate.first_passage_times(model, 9)
        simulate.positions(model, [0.5, 3], 9)
    simulate.mean_first_passage(walked, 2000)
    simulate.tail_density(diffusion(reset), 3, 1, 2000)
    Stream("").log(np.ones(1))
    for module in (kernels, walking, chain, tumbling):
        for name, each in vars(module).items():
            if isinstance(each, Dispatcher) and each.targetoptions.get("nogil"):
                assert len(each.signatures) == 1, name
                assert each._cache._cache_file._load_index(), name
