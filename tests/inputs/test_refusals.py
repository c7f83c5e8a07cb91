"""Each refusal of a model names a fix, and following it gives a model that solves."""

import math
from typing import Literal

import numpy as np
import pytest
from helpers import diffusion, exponential, langevin, sharp
from scipy import stats

from resetting import InputError, Model, theory
from resetting.model import Completion, HittingTime, Law, Motion

# The settings, the advice, and what following each part of it changes.
REFUSALS = [
    (
        {"drift": 0, "D": "1 - x"},
        "D: is not positive at or just past x = 1, .* add target: 1$",
        [{"target": 1}],
    ),
    ({"drift": 0, "D": "x"}, "D: is not positive at the start.* move x0", [{"x0": 1, "target": 0}]),
    (
        {"drift": "sqrt(x)", "x0": 1},
        "drift: is undefined .* add wall: 0 or target: 0",
        [{"wall": 0}, {"target": 0}],
    ),
    ({"potential": "log(x)", "x0": 1}, "potential: .* x = 0, .* add target: 0", [{"target": 0}]),
    ({"potential": "-1 / x", "x0": 1}, "potential: .* add target: 0", [{"target": 0}]),
    (
        {"potential": "0.5 * log(abs(x - 0.7))"},
        "add wall: 0.7 or target: 0.7",
        [{"wall": 0.7}, {"target": 0.7}],
    ),
    (
        {"drift": "0.5 * (0.04 - x)", "D": "x / 8", "x0": 1},
        "add wall: 0 or target: 0",
        [{"wall": 0}, {"target": 0}],
    ),
    (
        {"drift": "x^3"},
        "x = -inf in a finite time; add a wall or a target",
        [{"wall": [-3, 3]}, {"target": [-3, 3]}],
    ),
    (
        {"potential": "-exp(x)", "wall": -1},
        "x = inf in a finite time; add a wall or a target",
        [{"target": 50}],
    ),
    (
        {"potential": "2 * log(x)", "x0": 1, "wall": 0},
        "make that point a target, or move wall closer to x0",
        [{"wall": None, "target": 0}, {"wall": 0.1}],
    ),
    ({"drift": "sin(1e5 * x)", "target": 9}, "smooth it", [{"drift": "sin(x)"}]),
    (
        {"potential": "log(x)", "x0": 1, "target": 0, "reactivity": 1},
        "reactivity: .* remove this key",
        [{"reactivity": None}],
    ),
    (
        {"drift": 0, "target": [1, 2]},
        "target: x0 = 0 must lie between the two; move it",
        [{"x0": 1.5}],
    ),
    (
        {"drift": 0, "target": 2, "wall": 1},
        "wall: separates the particle from target = 2; move one",
        [{"wall": 3}],
    ),
    (
        {"drift": 0, "target": 2, "wall": 2},
        "wall: lies at the target, 2; remove one",
        [{"wall": None}],
    ),
    (
        {"drift": 0, "wall": 0},
        "move x0 a little to its side, or give a second wall",
        [{"x0": 1e-9}, {"wall": [0, 1]}],
    ),
    ({"drift": 0, "reactivity": 1}, "reactivity: needs a target; add one", [{"target": 1}]),
    ({"drift": 0, "potential": 0}, "keep one", [{"drift": None}]),
    (
        {"drift": 0, "target": 0},
        "move one of them, or give the target a reactivity",
        [{"x0": 1}, {"reactivity": 1}],
    ),
    (
        {"drift": 1, "x0": 1, "target": 1, "reactivity": 1},
        "x0: .* as in 1.000000000001 or 0.999999999999",
        [{"x0": 1.000000000001}, {"x0": 0.999999999999}],
    ),
    (
        {"drift": 0, "period": 2, "target": 1, "wall": 3},
        "remove one",
        [{"wall": None}, {"period": None}],
    ),
    ({"drift": 0, "period": 2, "target": [1, 3]}, "give it once", [{"target": 1}]),
    (
        {"potential": "x^2", "period": 2, "target": 1},
        r"potential: .* write mod\(x, 2\) in place of x",
        [{"potential": "mod(x, 2)^2"}],
    ),
    (
        {"D": "2 + cos(x)", "drift": 0, "period": 6.28, "target": 1},
        "D: .* correct period",
        [{"period": "2 * pi"}],
    ),
    (
        {"drift": 0, "refractory": exponential(0)},
        "refractory.rate: .* use law: none",
        [{"refractory": "none"}],
    ),
    (
        {"drift": 0, "refractory": sharp("floor(distance)")},
        "write each jump with step",
        [{"refractory": sharp("step(distance - 1)")}],
    ),
]


@pytest.mark.parametrize(("settings", "advice", "fixes"), REFUSALS)
@pytest.mark.slow
def test_the_advice_of_a_refusal_works(settings, advice, fixes):
    with pytest.raises(InputError, match=advice):
        langevin(exponential(1), **settings)
    for fix in fixes:
        model = langevin(exponential(1), **(settings | fix))
        if model.completes:
            assert 0 < theory.mean_first_passage(model) < math.inf
        else:
            assert 0 < theory.stationary_density(model, model.x0) < math.inf


class HalfAtOne(HittingTime):
    """Exponential, but for the probability `hidden` at t = 1."""

    def __init__(self, hidden):
        self.hidden = hidden

    def pdf(self, t):
        return (1 - self.hidden) * np.exp(-t)

    def cdf(self, t):
        return (1 - self.hidden) * -np.expm1(-t) + self.hidden * (t >= 1)

    def sf(self, t):
        return (1 - self.hidden) * np.exp(-t) + self.hidden * (t < 1)

    def landmarks(self):
        return np.array([0.1, 3.0])

    def draw(self, source, out):
        source.exponential(out)


class Hiding(Motion):
    has_positions = False
    kind: Literal["hiding"] = "hiding"
    hidden: float

    def hitting_time(self, start, boundaries):
        return HalfAtOne(self.hidden)


class HidingLaw(Law):
    law: Literal["hiding"] = "hiding"

    def pdf(self, t):
        return np.exp(-t)

    def cdf(self, t):
        return HalfAtOne(0.5).cdf(t)


class HidingDistribution(stats.rv_continuous):
    def _pdf(self, t):
        return HalfAtOne(0.5).pdf(t)

    def _cdf(self, t):
        return HalfAtOne(0.5).cdf(t)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Model(motion=Hiding(hidden=0.5), reset=exponential(1)),
        lambda: Model(motion=Hiding(hidden=1e-6), reset="none"),
        lambda: Completion(time=HidingLaw()),
        lambda: diffusion(HidingLaw(shift=1)),
        lambda: diffusion(exponential(1), HidingDistribution(a=0)),
    ],
)
def test_a_density_must_account_for_its_cdf(build):
    with pytest.raises(ValueError, match=r"does not account for its cdf|integrates to 0\.5"):
        build()


def test_a_class_that_hides_nothing_is_accepted():
    model = Model(motion=Hiding(hidden=0), reset=exponential(1))
    assert theory.mean_first_passage(model) == pytest.approx(1, 1e-10)
