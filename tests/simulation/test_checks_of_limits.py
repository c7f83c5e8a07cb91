"""The checks of limits, searches along a key and rates: they pass, and can fail."""

import pandas as pd
import pytest
from helpers import exponential, gamma, rows_for

from resetting import InputError
from resetting.study.settings import Study
from resetting.tables.checks import check_study

FREE = {
    "motion": {"kind": "diffusion", "D": 1, "drift": 0.5},
    "reset": exponential(1),
    "refractory": gamma(2, 0.5),
}
SEARCH = FREE | {"target": 1}
GOING_ON = SEARCH | {"at_target": "reset"}
PATHS = 500_000


def failures(model, name, settings, factor, monkeypatch):
    study = Study.from_dict({"model": model, "samples": PATHS, "observe": {name: settings}})
    kind = type(study.observables[name])
    right = kind.theory

    def off(self, model):
        columns = right(self, model)
        return columns | {"theory": columns["theory"] * factor}

    with monkeypatch.context() as patch:
        patch.setattr(kind, "theory", off)
        checks = check_study(study, {name: pd.DataFrame(rows_for(study, name))})
    assert checks
    return [check["check"] for check in checks if not check["passed"]]


@pytest.mark.parametrize(
    ("model", "name", "settings", "count"),
    [
        (SEARCH, "decay_rate", {}, 2),
        (FREE, "rate_function", {"y": [-1, 1, 4]}, 1),
        (SEARCH, "threshold", {"key": "motion.drift", "between": [0.1, 4]}, 1),
        (SEARCH, "optimum", {"over": "reset.rate", "between": [0.01, 9]}, 1),
        (SEARCH, "quantiles", {"q": [0.5, 0.95]}, 1),
        (SEARCH, "derived", {"formulas": {"cv": "sqrt(variance) / mean", "n": "resets"}}, 1),
        (GOING_ON, "passage_rate", {}, 1),
        (FREE | {"return_trip": {"potential": "(x - 0.5)^2"}}, "cost_rate", {"each": "work"}, 1),
    ],
)
@pytest.mark.slow
def test_a_value_that_is_five_percent_off_fails(model, name, settings, count, monkeypatch):
    assert failures(model, name, settings, 1, monkeypatch) == []
    assert len(failures(model, name, settings, 1.05, monkeypatch)) == count


def test_a_sweep_that_the_search_would_only_repeat_is_refused():
    search = {"over": "reset.rate", "between": [0.1, 9]}
    study = {"model": SEARCH, "sweep": {"reset.rate": [1, 2]}, "observe": {"optimum": search}}
    with pytest.raises(InputError, match="makes no difference"):
        Study.from_dict(study).check()
