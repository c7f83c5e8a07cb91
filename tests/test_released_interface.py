"""What version 0.1 offered still works: its library, its flags, its study files and its tables.

data/released holds study files, and what commit 811ee24 made of them. Never regenerate it.
"""

import json
import math
import os
import pickle
import re
import shutil
from typing import Literal

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_close, store
from scipy import stats

import resetting
from resetting import advice, simulate, theory
from resetting.cli import main
from resetting.cli.run import split_arguments
from resetting.cli.workflow import command_for, parsed
from resetting.model import (
    Diffusion,
    Exponential,
    Gamma,
    Harmonic,
    Law,
    Lognormal,
    Lomax,
    Measured,
    Model,
    NoLaw,
    Proportional,
    Sharp,
    Uniform,
    Weibull,
)
from resetting.model.laws import HazardLaw
from resetting.model.motions import GaussianMotion
from resetting.study.files import load_study
from resetting.study.settings import Study
from resetting.theory import asymptotics
from resetting.validation import Positive

RELEASED = DATA / "released"
FREE = Model(
    motion=Diffusion(D=1, drift=0), reset=Exponential(rate=1), refractory=Exponential(rate=2)
)
SEARCH = FREE.replace(target=1)
ENDS = ("low", "high")
RUNS = pd.read_csv(RELEASED / "runs.csv")


class OldRayleigh(HazardLaw):
    law: Literal["old_rayleigh"] = "old_rayleigh"
    scale: Positive

    def cumulative_hazard(self, t):
        return (t / self.scale) ** 2

    def hazard(self, t):
        return 2 * t / self.scale**2

    def time_at(self, cumulative_hazard):
        return self.scale * cumulative_hazard**0.5

    def moment(self, order):
        return self.scale**order * math.gamma(1 + order / 2)


class OldSpreading(GaussianMotion):
    kind: Literal["old_spreading"] = "old_spreading"

    def centre(self, start, t):
        return start

    def variance(self, t):
        return 2 * t


def library_values():
    """Every function of the released docs/library.md, with its arguments by name."""
    both = {"method": "general", "with_error": True}
    best = theory.optimum(SEARCH, protocol="sharp")
    laws = [
        *(Gamma(shape=2, mean=1), Weibull(shape=2, scale=1), Lognormal(median=1, sigma=1)),
        *(Lomax(shape=3, scale=1), Uniform(low=0, high=1), Sharp(time=1), stats.expon(scale=0.2)),
        OldRayleigh(scale=1),
    ]
    trap = FREE.replace(motion=Harmonic(D=1, stiffness=2, center=1), x0=1, x_reset=0.5)
    runs = Measured(file=RELEASED / "runs.csv", column="time", censored="stopped", cutoff=40)
    drawn = {"seed": 2, "threads": 2, "max_cycles": 1e9}
    return {
        "density": [theory.density(FREE, x=1, t=2, method=m) for m in ("auto", "integral")],
        "general": theory.density(trap, x=1, t=2, **both)[0],
        "own motion": theory.density(FREE.replace(motion=OldSpreading()), x=1, t=2),
        "log_density": theory.log_density(FREE, x=300, t=2),
        "bin": theory.bin_probability(FREE, low=0, high=1, t=2, with_error=True)[0],
        "refractory": theory.refractory_probability(FREE, t=2, **both)[0],
        "pathway_density": theory.pathway_density(FREE, x=1, t=2, n=1, with_error=True)[0],
        "pathway": theory.pathway_probability(FREE, t=2, n=1, phase="refractory", **both)[0],
        "stationary": [
            theory.stationary_density(trap, x=1),
            theory.stationary_refractory_probability(trap),
        ],
        "survival": theory.survival(SEARCH, t=[1, 2], **both)[0],
        "hitting": theory.first_passage_density(SEARCH, t=[1, 2], **both)[0],
        "means": [theory.mean_first_passage(SEARCH.replace(reset=law)) for law in laws],
        "measured": theory.mean_first_passage(Model(motion=runs, reset=Sharp(time=1))),
        "variance": theory.variance_first_passage(
            SEARCH.replace(refractory=NoLaw(), coupling=Proportional(factor=1))
        ),
        "optimum": [theory.optimal_rate(SEARCH), best.parameter, best.mean_time, best.helps],
        "transforms": [
            theory.density_transform(FREE, x=1, s=2),
            theory.refractory_transform(FREE, s=2),
            theory.survival_transform(SEARCH, s=2),
        ],
        "asymptotics": [
            *(asymptotics.front_speed(FREE), asymptotics.rate_function(FREE, y=3)),
            *(asymptotics.rough_density(FREE, x=1, t=2), asymptotics.outer_amplitude(FREE, y=3)),
            *(asymptotics.i1(x=1, t=2, regime="iii"), asymptotics.i2(x=1, t=2)),
            *(asymptotics.crossover(FREE, t=3), asymptotics.composite_density(FREE, x=1, t=2)),
            *(asymptotics.optimal_rate_limit(), asymptotics.optimal_rate_series(r2=0.1)),
        ],
        "times": simulate.first_passage_times(SEARCH, n=3, **drawn),
        "positions": simulate.positions(trap, times=[1, 2], n=3, **drawn),
        "tail": simulate.tail_density(FREE, x=5, t=2, n=20_000, **drawn)[0],
    }


def test_the_library_gives_the_released_values():
    released = json.loads((RELEASED / "library.json").read_text())
    for name, value in library_values().items():
        if name == "positions":  # NaN is a particle at rest
            value, released[name] = np.nan_to_num([value, released[name]], nan=np.inf)
        assert_close(np.array(value, float), released[name], 1e-9)


class OldDelayed(OldRayleigh):
    law: Literal["old_delayed"] = "old_delayed"
    shift: Positive


def test_a_users_law_keeps_a_parameter_named_shift():
    law = SEARCH.replace(reset={"law": "old_delayed", "scale": 1, "shift": 2}).reset
    assert law == OldDelayed(scale=1, shift=2)
    assert isinstance(law, OldDelayed)
    assert pickle.loads(pickle.dumps(SEARCH)) == SEARCH


def test_its_classes_and_errors():
    assert isinstance(FREE.reset, Law)
    assert resetting.Model.from_dict(FREE.to_dict()) == FREE
    assert FREE.to_dict()["reset"] == {"law": "exponential", "rate": 1}
    assert (FREE.x0, FREE.x_reset, FREE.target, FREE.coupling) == (0, None, None, None)
    assert isinstance(theory.optimum(SEARCH), theory.Optimum)
    assert issubclass(resetting.InputError, ValueError)
    assert issubclass(resetting.NoSteadyStateError, ValueError)
    assert issubclass(resetting.AccuracyWarning, UserWarning)
    assert issubclass(resetting.DataWarning, UserWarning)


@pytest.mark.slow
def test_advice_keeps_its_fields_and_flags(capsys, tmp_path):
    released = json.loads((RELEASED / "advice.json").read_text())
    flags = ["--column", "time", "--censored", "stopped", "--cutoff", "40", "--overhead", "0.5"]
    flags += ["--decimal", "point", "--json", "--plot", str(tmp_path / "advice.svg")]
    assert main(["advise", str(RELEASED / "runs.csv"), *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer.keys() >= released.keys()
    assert answer["sharp"].keys() >= released["sharp"].keys()
    for key in ("rows", "censored", "mean_without_restart", "helps", "protocol", "parameter"):
        assert answer[key] == pytest.approx(released[key])
    found = advice.advise(RUNS.time, overhead=0.5, censored=RUNS.stopped, cutoff=40)
    assert isinstance(found, advice.Advice)
    assert isinstance(found.best, advice.Policy)
    assert {
        key: getattr(found.policies["sharp"], key) for key in released["sharp"]
    }.items() <= answer["sharp"].items()
    curve = found.curves["sharp"]
    assert isinstance(curve, advice.Curve)
    assert curve.parameter.shape == curve.mean_time.shape == curve.low.shape == curve.high.shape


@pytest.mark.parametrize("name", ["search", "trap", "runs"])
@pytest.mark.slow
def test_stored_studies_give_their_stored_tables(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "old"))
    assert main(["check", f"{name}.yaml"]) == 0
    old, study = RELEASED / "results" / name, load_study(tmp_path / f"old/{name}.yaml")
    recorded = json.loads((old / "settings.json").read_text())["studies"][name]
    assert Study.from_dict(recorded).points == study.points
    new = store(study, tmp_path / name)
    same = main(["diff", str(old), str(new)]) == 0
    if name == "runs":  # the released limits of the advice covered the truth too seldom
        differing = re.findall(r"(\w+\.csv: \w+) differs", capsys.readouterr().out)
        assert differing == [f"optimum.csv: {k}{end}" for k in ("", "speedup_") for end in ENDS]
        before, now = (pd.read_csv(folder / "optimum.csv") for folder in (old, new))
        assert all((now.low < before.low) & (now.high > before.high))
    else:
        assert same
    for observable in set(study.observables) - {"trajectory"}:
        before, now = (pd.read_csv(folder / f"{observable}.csv") for folder in (old, new))
        assert set(now) >= set(before)
        # `diff` has compared the simulations. The search's laws are drawn in another way now.
        if "samples" in before and name != "search":
            assert_close(now.simulation, before.simulation, 1e-9)


@pytest.mark.parametrize("words", [["--profile", "slurm"], ["--profile=slurm"]])
def test_the_slurm_profile_is_found(words, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    options = split_arguments(words)[1]
    assert command_for(options, parsed(options))[-1].endswith("workflow/profiles/slurm")
