"""Every observable has a check that fails if the solver beneath its theory is wrong."""

import pytest
from helpers import exponential, gamma, measured, rows_for, sharp
from pandas import DataFrame

from resetting import theory
from resetting.observables import OBSERVABLES, PICTURES
from resetting.study.settings import Study
from resetting.tables.checks import check_study
from resetting.theory.accuracy import Tolerance

FREE = {
    "motion": {"kind": "diffusion", "D": 1, "drift": 0.5},
    "reset": exponential(1),
    "refractory": gamma(2, 0.5),
}
SEARCH = FREE | {"target": 1}
TIMES = {"times": [0.15, 2]}
PLACES = {"x": [-1, 0.5, 2]}
CASES = {
    "first_passage": (SEARCH, {}),
    "optimum": (SEARCH, {}),
    "threshold": (SEARCH, {"key": "motion.drift", "between": [0.1, 4]}),
    "decay_rate": (SEARCH, {}),
    "quantiles": (SEARCH, {"q": [0.5, 0.95]}),
    "derived": (SEARCH, {"formulas": {"spread": "sqrt(variance)"}}),
    "resets": (SEARCH, {}),
    "cost": (SEARCH, {"each": "1 + phase"}),
    "success": (SEARCH, {"lifetime": sharp(1)}),
    "survival": (SEARCH, TIMES),
    "first_passage_density": (SEARCH, TIMES),
    "refractory": (SEARCH, TIMES),
    "pathways": (SEARCH, TIMES | {"renewals": 1}),
    "splitting": (FREE | {"target": [-1, 1]}, {}),
    "passage_rate": (SEARCH | {"at_target": "reset"}, {}),
    "cost_rate": (FREE, {"each": "distance"}),
    "density": (FREE, TIMES | PLACES),
    "tail_density": (FREE, {"times": 2, "x": [-4, 6]}),
    "stationary": (FREE, PLACES),
    "msd": (FREE, TIMES),
    "rate_function": (FREE, {"y": [-1, 1, 4]}),
}


def failed(study, name):
    checks = check_study(study, {name: DataFrame(rows_for(study, name))})
    assert checks
    return [check["check"] for check in checks if not check["passed"]]


def with_faster_diffusion(solver):
    return lambda observable, model, *others: solver(
        observable, model.replace(**{"motion.D": 1.3}), *others
    )


@pytest.mark.parametrize("name", sorted(set(OBSERVABLES) - set(PICTURES)))
@pytest.mark.slow
def test_a_solver_that_takes_another_diffusion_coefficient_fails_a_check(name, monkeypatch):
    model, settings = CASES[name]
    study = Study.from_dict({"model": model, "observe": {name: settings}})
    kind = type(study.observables[name])
    assert failed(study, name) == []
    monkeypatch.setattr(kind, "theory", with_faster_diffusion(kind.theory))
    # Whatever else the theory computes shares the fault, so only the simulation can show it.
    if kind.has_simulation:
        monkeypatch.setattr(kind, "references", with_faster_diffusion(kind.references))
    assert failed(study, name)


@pytest.mark.parametrize("reset", [exponential(0.7), sharp(1.5), gamma(2, 1), "none"])
def test_success_by_a_deadline_for_measured_times_has_an_independent_check(
    reset, tmp_path, monkeypatch
):
    (tmp_path / "times.txt").write_text("0.31\n1.27\n0.83\n4.1\n2.57\n9.3\n")
    model = measured(tmp_path / "times.txt", reset, exponential(3)).to_dict()
    observe = {"success": {"lifetime": sharp(3.3)}}
    study = Study.from_dict({"model": model, "samples": 0, "observe": observe})
    assert rows_for(study, "success")[0]["checked_by"] == "independent method"
    assert failed(study, "success") == []
    right = theory.success_probability

    def with_the_survival_lowered(*arguments, **options):
        value, error = right(*arguments, **options)
        return 1 - 0.98 * (1 - value), error

    monkeypatch.setattr(theory, "success_probability", with_the_survival_lowered)
    assert failed(study, "success") == ["independent method, success"]


def test_a_route_that_shares_the_renewal_sum_is_called_a_consistency_check():
    observe = {"density": {"times": 2, "x": [0.5, 40]}}
    found = {}
    for name, model in (
        ("general", FREE),
        ("paper", FREE | {"motion": {"kind": "diffusion", "D": 1}, "refractory": exponential(2)}),
    ):
        study = Study.from_dict({"model": model, "samples": 0, "observe": observe})
        table = DataFrame(rows_for(study, "density"))
        check = check_study(study, {"density": table})[-1]
        found[name] = list(table.checked_by), check["check"], check["detail"][:6]
    assert found["general"] == (["consistency check", ""], "consistency check, density", "1 of 2")
    assert found["paper"] == (["independent method"] * 2, "independent method, density", "2 of 2")


def test_each_point_of_a_sweep_is_held_to_its_own_tolerance(monkeypatch):
    sweep = {"refractory": [sharp("distance"), sharp(1)]}
    study = Study.from_dict(
        {"model": SEARCH, "sweep": sweep, "samples": 0, "observe": {"survival": {"times": 1}}}
    )
    monkeypatch.setattr(
        "resetting.tables.theory_checks.tolerance",
        lambda kernel: Tolerance(1e-3 if kernel.process.delay.needs_distance else 1e-6, 0),
    )
    for errors, passes in (([1e-4, 1e-7], True), ([1e-7, 1e-5], False), ([1e-4, 1e-5], False)):
        table = DataFrame({"t": 1.0, "theory": 1.0, "theory_error": errors})
        (check,) = check_study(study, {"survival": table})
        assert check["passed"] == passes
