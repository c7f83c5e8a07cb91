"""The law that the walk's tables define, without sampling, and their independence of the theory."""

import pytest
from helpers import exponential, langevin, rows_for
from pandas import DataFrame

from benchmarks.bias import biases
from resetting.study.settings import Study
from resetting.tables.checks import check_study
from resetting.theory import dispatch
from resetting.theory.engines.diffusion.engine import _resolvent
from resetting.theory.engines.diffusion.resolvent import Resolvent


@pytest.mark.parametrize(
    "settings",
    [
        {"drift": "-0.5 - x", "target": 0.5},
        {"potential": "4 * (x^2 - 1)^2", "x0": -1, "target": 1},
        {"drift": "1 - 6 * sin(4 * x)", "wall": -2, "target": 2},
        {"potential": "2 * step(x - 0.3)", "D": "1 + x^2", "target": [-1, 1], "reactivity": 2},
    ],
)
@pytest.mark.slow
def test_the_bias_in_the_bulk_and_in_both_tails(settings):
    assert max(biases(langevin(**settings)).values()) < 1e-6


@pytest.mark.slow
def test_an_error_in_the_free_solver_fails_the_checks(monkeypatch):
    right = Resolvent.at

    def with_a_slow_clock(self, s, *places):
        found = right(self, 1.03 * s, *places)
        return found._replace(density=1.03 * found.density, survival=1.03 * found.survival)

    model = langevin(exponential(1), potential="1.5 * (x^2 - 1)^2", x0=-1, target=0.5)
    study = Study.from_dict({"model": model.to_dict(), "observe": "first_passage"})
    monkeypatch.setattr(Resolvent, "at", with_a_slow_clock)
    dispatch._diffusion.cache_clear()
    _resolvent.cache_clear()
    try:
        checks = check_study(study, {"first_passage": DataFrame(rows_for(study, "first_passage"))})
    finally:
        dispatch._diffusion.cache_clear()
        _resolvent.cache_clear()
    assert any(check["check"].startswith("z, mean") and not check["passed"] for check in checks)
