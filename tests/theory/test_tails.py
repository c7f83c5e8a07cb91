"""Each distribution declares its tail, against closed forms, or says that it does not know it."""

import math
from typing import Literal

import mpmath
import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, gamma, mixture, sharp

from resetting import Model, theory
from resetting.model import Law

INF = math.inf


def hazard(rate):
    return {"law": "hazard", "rate": rate}


def scipy(name, *args):
    return {"law": "scipy", "name": name, "args": args}


def weibull(shape, scale=1):
    return {"law": "weibull", "shape": shape, "scale": scale}


class OnlyADensity(Law):
    law: Literal["only_a_density"] = "only_a_density"
    order: int

    def _pdf(self, t):
        return self.order**2 * t ** (self.order - 1) * np.exp(-self.order * t**self.order)


@pytest.mark.parametrize(
    ("law", "form"),
    [
        (exponential(3), (3, 0, 3)),
        (weibull(1, 0.5), (2, 0, 2)),
        (gamma(3, 1.5) | {"shift": 1}, (2, -2, 4 * math.e**2)),
        ({"law": "lomax", "shape": 2, "scale": 3}, (0, 3, 18)),
        (mixture((0.2, gamma(2, 2)), (0.3, exponential(1)), (0.5, sharp(9))), (1, -1, 0.2)),
        (hazard("t / (1 + t)"), (1, -1, 1)),
        (hazard("1e6 * t / (1e-6 + t)"), (1e6, -1, 1e12)),
        (hazard("2 / (1 + t)"), (0, 3, 2)),
        (hazard("1 + step(t - 3)"), (2, 0, 2 * math.e**3)),
        (hazard("exp(-t)"), (1, 0, 1 / math.e)),
        (scipy("gamma", 2.5), (1, -1.5, 1 / math.gamma(2.5))),
        (scipy("pareto", 4 / 3), (0, 7 / 3, 4 / 3)),
        (scipy("invgauss", 0.5), (2, 1.5, math.e**2 / math.sqrt(2 * math.pi))),
        (OnlyADensity(order=1), (1, 0, 1)),
    ],
)
def test_the_leading_term(law, form):
    tail = diffusion(law).clock.tail
    assert_close(tail.rate, form[0], 1e-9)
    assert tail.power == pytest.approx(form[1], abs=1e-7)
    assert_close(math.exp(tail.log_amplitude), form[2], 1e-6)


@pytest.mark.parametrize(
    ("law", "rate"),
    [
        (hazard("1 + cos(3 * t)"), 1),
        (hazard("2 + sin(t) + 1 / (1 + t)"), 2),
        (hazard("abs(sin(t))"), 2 / math.pi),
        (hazard("1 + 1 / sqrt(1 + t)"), 1),
        (hazard("1 + step(t - 1e6)"), 2),
        (hazard("1 / sqrt(1 + t)"), 0),
        (hazard("2 * t"), INF),
        (hazard("exp(t)"), INF),
        (hazard("step(1 - t)"), INF),
        (hazard("log(2 + t)"), INF),
        (hazard("t * (1 + cos(t))"), INF),
        (scipy("ncx2", 3, 2), 0.5),
        (scipy("lognorm", 1), 0),
        (scipy("weibull_min", 1.1), INF),
        (weibull(0.999), 0),
        (weibull(1.001), INF),
        (gamma(1e6, 1), 1e6),
        (OnlyADensity(order=2), INF),
    ],
)
def test_the_decay_rate(law, rate):
    assert_close(diffusion(law).clock.tail.rate, rate, 1e-8)


@pytest.mark.parametrize("rate", ["2 + sin(log(1 + t))", "1 + 1 / log(3 + t)"])
def test_a_limit_that_does_not_show_is_unknown(rate):
    assert diffusion(mixture((0.5, hazard(rate)), (0.5, sharp(1)))).clock.tail is None


def test_a_narrow_gamma_keeps_its_amplitude():
    law = diffusion(gamma(1e4, 1)).clock
    rate, power, log_amplitude = law.tail
    assert_close(log_amplitude - power * math.log(2) - 2 * rate, law.logpdf(2), 1e-12)


def test_a_hazards_transform_holds_up_to_its_rate():
    s = np.array([-1e-9, -0.5, -0.99, -0.9999, -0.9 + 2j, 0.5])
    density, survival = diffusion(hazard("t / (1 + t)")).clock.transform(s)
    assert_close(density, (1 + s) ** -2, 1e-8)
    assert_close(survival, (2 + s) / (1 + s) ** 2, 1e-8)
    # The density of a periodic hazard repeats itself, smaller by a constant factor.
    law, period = diffusion(hazard("1 + cos(3 * t)")).clock, 2 * math.pi / 3
    for gap in (0.5, 0.005):
        first = mpmath.quad(
            lambda t, k=gap: mpmath.exp(-k * t - mpmath.sin(3 * t) / 3), [0, period]
        )
        assert_close(law.transform(gap - 1)[1], first / -math.expm1(-gap * period), 1e-8)
    assert law.transform(-1.01)[0] == INF


@pytest.mark.parametrize(
    ("refractory", "reset", "rate", "growth"),
    [
        (exponential(2), exponential(1), 2, 0),
        (exponential("1 / (0.1 + 0.05 * phase)"), exponential(1), 0, math.nan),
        (exponential("1 / (0.1 + 0.05 * phase)"), sharp(2), 5, math.nan),
        (exponential("1 / log(2 + distance)"), exponential(1), 0, 0),
        (exponential("1 + 1 / (1 + phase)"), exponential(1), 1, 0),
        (exponential(3) | {"shift": "phase / 2"}, exponential(1), 3, 0.5),
        ({"law": "uniform", "low": 0, "high": "3 * phase"}, exponential(1), INF, 3),
        (sharp("phase^2"), exponential(1), INF, INF),
        (sharp("sqrt(phase)"), exponential(1), INF, 0),
    ],
)
def test_a_varying_refractory_period_tells_its_exponential_moments(refractory, reset, rate, growth):
    delay = diffusion(reset, refractory).process.delay
    assert delay.decay_rate == pytest.approx(rate, rel=1e-9)
    assert delay.growth("phase") == pytest.approx(growth, nan_ok=True)


@pytest.mark.parametrize(("home", "level"), [(0, 2.6), (0.5, 1.0)])
def test_a_kink_in_the_work_is_a_breakpoint(home, level):
    """The distance of a reset has the density e^(−d), and a cycle lasts 1.5 on average."""
    model = diffusion(exponential(1), x0=home, return_trip={"potential": f"2 * abs(x - {home})"})
    found = theory.cost_rate(model, each=f"step(work - {level})")
    assert_close(found, math.exp(-level / 2) / 1.5, 1e-9)


def test_a_diffusions_hit_has_its_tail():
    for drift, target in ((0, 1), (0.5, 2), (-0.5, 2)):
        model = Model(motion={"kind": "diffusion", "D": 3, "drift": drift}, reset="none")
        hit = model.motion.hit(0, target)
        rate, power, log_amplitude = hit.tail
        t = 1e4
        found = log_amplitude - power * math.log(t) - rate * t - target**2 / (12 * t)
        assert_close(found, math.log(hit.pdf(t)), 1e-12)


def test_a_hazards_logarithms_go_on_where_it_underflows():
    t = np.array([1.0, 900, 9000])
    law = diffusion(hazard("2 + cos(t)")).clock
    assert_close(law.log_sf(t), -2 * t - np.sin(t), 1e-12)
    assert_close(law.logpdf(t), np.log(2 + np.cos(t)) - 2 * t - np.sin(t), 1e-12)
