"""Durations as a user meets them: checked arguments, plain errors, and their own point masses."""

import math
from typing import Literal

import numpy as np
import pytest
from helpers import LAWS, assert_close, assert_mean, diffusion, exponential, gamma, mixture, sharp

from resetting import InputError, Model, simulate, theory
from resetting.advice import advise
from resetting.model import (
    Completion,
    Gamma,
    HazardLaw,
    HittingTime,
    Langevin,
    Law,
    Motion,
    Uniform,
)

OTHERS = {
    "hazard": {"law": "hazard", "rate": "1 + t"},
    "shifted": gamma(2, 1) | {"shift": 0.5},
    "mixture": mixture((0.5, sharp(1)), (0.5, exponential(1))),
    "scipy": {"law": "scipy", "name": "chi2", "args": [3]},
}


@pytest.mark.parametrize("settings", [v for k, v in (LAWS | OTHERS).items() if k != "none"])
def test_public_methods_handle_lists_and_the_support(settings):
    law, t = diffusion(settings).reset, [-math.inf, -1, math.inf, math.nan]
    np.testing.assert_array_equal(law.cdf(t), [0, 0, 1, math.nan])
    np.testing.assert_array_equal(law.sf(t), [1, 1, 0, math.nan])
    np.testing.assert_array_equal(law.pdf(t), [0, 0, 0, math.nan])
    np.testing.assert_array_equal(law.ppf([-0.1, 0, 1, 2]), [math.nan, *law.support, math.nan])
    assert isinstance(law.cdf(1), float)
    assert not np.isnan(law.pdf([0, 1, 2])).any()
    for call in (lambda: law.cdf("soon"), lambda: law.pdf(1j), lambda: law.moment(-1)):
        with pytest.raises(InputError, match="must be"):
            call()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Gamma(shape=-1, mean=1), "^shape: must be greater than 0, not -1$"),
        (lambda: Gamma(shape=1, men=1), "^men: unknown key; did you mean 'mean'"),
        (lambda: Gamma(2, 1), r"by name, as in Gamma\(shape=…, mean=…\)"),
        (lambda: Uniform(low=0, high=1, shift=-1), "^shift: must be at least 0"),
        (lambda: Langevin(D=1), "^drift: missing"),
        (lambda: Model(motion="diffusion", reset="none"), "^motion.D: missing"),
    ],
)
def test_constructors_raise_our_own_error(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_base_class_names_what_a_subclass_lacks():
    class Unfinished(HazardLaw):
        def hazard(self, t):
            return t

    with pytest.raises(TypeError, match="cumulative_hazard"):
        Unfinished()


def test_reprs_are_short():
    assert repr(Gamma(shape=2, mean=1, shift=3)) == "Gamma(shape=2.0, mean=1.0, shift=3.0)"
    assert repr(Langevin(D=1, drift="-x")) == "Langevin(D=1.0, drift='-x')"
    assert len(repr(advise(np.random.default_rng(0).lognormal(0, 2, 300)))) < 100


class Masses:
    """An exponential density, with 0.3 at t = 1 and `never` at infinity."""

    def _pdf(self, t):
        return (0.7 - self.never) * np.exp(-t)

    def point_masses(self):
        return {1.0: 0.3}


class MassesLaw(Masses, Law):
    law: Literal["masses"] = "masses"


class MassesHit(Masses, HittingTime):
    never = 0.2


class MassesMotion(Motion):
    has_positions = False
    kind: Literal["masses"] = "masses"

    def hitting_time(self, start, boundaries):
        return MassesHit()


WRITTEN = mixture((0.3, sharp(1)), (0.7, exponential(1)))
MAY_NOT_END = mixture((0.3, sharp(1)), (0.5, exponential(1)), (0.2, "none"))


@pytest.mark.parametrize(
    ("own", "written"),
    [
        (lambda: diffusion(MassesLaw(), target=1), lambda: diffusion(WRITTEN, target=1)),
        (
            lambda: diffusion(sharp(1), MassesLaw(), target=1),
            lambda: diffusion(sharp(1), WRITTEN, target=1),
        ),
        (
            lambda: Model(motion=MassesMotion(), reset=gamma(2, 1)),
            lambda: Model(motion=Completion(time=MAY_NOT_END), reset=gamma(2, 1)),
        ),
    ],
    ids=["reset", "refractory", "hit"],
)
@pytest.mark.slow
def test_a_users_point_masses_are_carried(own, written):
    own, written = own(), written()
    for function in (theory.mean_first_passage, theory.variance_first_passage):
        assert_close(function(own), function(written), 1e-9)
    t = [0.999, 1, 2.5]
    assert_close(theory.survival(own, t), theory.survival(written, t), 1e-7)
    assert_mean(simulate.first_passage_times(own, 5000), theory.mean_first_passage(written))


def test_a_distribution_without_a_density_or_point_masses_is_refused():
    class Empty(Law):
        pass

    with pytest.raises(InputError, match="integrates to 0, not 1"):
        diffusion(Empty())


class LateRamp(Law):
    """A triangle on [start, start + 1], whose density rises from 0."""

    law: Literal["late_ramp"] = "late_ramp"
    start: float

    @property
    def support(self):
        return self.start, self.start + 1

    def _pdf(self, t):
        return 2 * (t - self.start)


@pytest.mark.parametrize("start", [0, 1e-3, 1, 1e3])
def test_a_users_density_may_vanish_where_its_support_begins(start):
    law = LateRamp(start=start)
    assert_close(law.cdf(start + 0.5), 0.25, 1e-10)
    assert_close(law.ppf(0.25), start + 0.5, 1e-10)
    mean = theory.mean_first_passage(diffusion(exponential(1), law, target=1))
    assert_close(mean, (math.e - 1) * (1 + start + 2 / 3), 1e-9)


def test_such_a_density_can_reset_measured_runs(tmp_path):
    """A reset comes before 1.5 with the probability ¼, and always before 5."""
    (tmp_path / "times.txt").write_text("0.5\n1.5\n5\n")
    model = Model(
        motion={"kind": "measured", "file": tmp_path / "times.txt"}, reset=LateRamp(start=1)
    )
    assert_close(theory.mean_resets(model), 1.25 / 1.75, 1e-9)


def test_a_steady_density_at_no_place_is_empty():
    assert theory.stationary_density(diffusion(gamma(2, 1)), []).shape == (0,)


@pytest.mark.parametrize("transform", [theory.survival_transform, theory.refractory_transform])
def test_a_transform_at_no_s_is_empty(transform):
    assert transform(diffusion(gamma(2, 1), exponential(2), target=1), []).shape == (0,)
