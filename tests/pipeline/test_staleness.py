"""What a change makes out of date. A job runs again exactly if its specification has a new name."""

import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from helpers import ROOT
from workflows import Folder

from resetting.pipeline import code
from resetting.pipeline.planning import make_plan
from resetting.pipeline.project import Project

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("staleness")]
STUDIES = ("correlated_rests.yaml", "solver_runs.yaml", "solver_runs.csv")
COMPUTING = {"theory", "simulate", "compare", "check", "check_paper", "asymptotics", "picture"}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("src", "scripts", "config/paper"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "config/studies").mkdir()
    for name in STUDIES:
        shutil.copy(ROOT / "config/studies" / name, folder / "config/studies")
    checkout = Folder(folder)
    checkout.before = jobs_in(folder)
    return checkout


def jobs_in(folder):
    """The group and the script of each specification."""
    with pytest.MonkeyPatch.context() as patch, chdir(folder):
        patch.setattr(code, "PACKAGE", folder / "src/resetting")
        patch.setattr(code, "SCRIPTS", folder / "scripts")
        code.fingerprints.cache_clear()
        project = Project({})
        names = ("paper", "correlated_rests", "solver_runs")
        plans = [make_plan(project, name, Path()) for name in names]
        code.fingerprints.cache_clear()
    return {
        plan.specification_files[path]: (plan.group, script)
        for plan in plans
        for path, script in plan.scripts.items()
    }


def rerun_after(checkout, *edit):
    undo = checkout.edit(*edit)
    after = jobs_in(checkout.path)
    undo()
    return {job for specification, job in after.items() if specification not in checkout.before}


@pytest.mark.parametrize(
    ("file", "old", "new", "rerun", "spared"),
    [
        ("src/resetting/plots/style.py", "11", "12", {"paper_figure", "study_figure"}, COMPUTING),
        ("src/resetting/simulate/kernels.py", "\ndef ", "\nA = 1\ndef ", {"simulate"}, set()),
        ("scripts/theory.py", "= 2", "= 3", {"theory"}, set()),
        (
            "config/paper/figure3.yaml",
            "seed: 1",
            "seed: 2",
            {"simulate"},
            {"theory", "study_figure", "asymptotics"},
        ),
        (
            "config/paper/figure2.yaml",
            "D: 1",
            "D: 2",
            {"theory", "paper_figure"},
            {"simulate", "study_figure"},
        ),
        (
            "config/studies/correlated_rests.yaml",
            "title: ",
            "title: A",
            {"study_figure"},
            COMPUTING,
        ),
        (
            "config/studies/solver_runs.csv",
            "\n1,",
            "\n1,1",
            {"theory", "simulate"},
            {"paper_figure"},
        ),
    ],
)
def test_a_change_reruns_what_depends_on_it_and_no_more(checkout, file, old, new, rerun, spared):
    scripts = {script for _, script in rerun_after(checkout, file, old, new)}
    assert scripts >= rerun
    assert not scripts & spared


@pytest.mark.parametrize(
    "edit",
    [
        ("config/paper/figure3.yaml", "1e7", "10_000_000 # the same"),
        ("src/resetting/simulate/kernels.py", '"""', '# A remark.\n"""More words. '),
    ],
)
def test_comments_and_other_spellings_rerun_nothing(checkout, edit):
    assert not rerun_after(checkout, *edit)


def test_only_a_simulation_that_is_told_what_to_try_waits_for_the_theory():
    plan = make_plan(
        Project({"studies": [ROOT / "config/studies/solver_runs.yaml"]}), "solver_runs", Path()
    )
    waiting = {
        task.observable for part in plan.parts if plan.inputs(part) for task in plan.tasks[part]
    }
    assert waiting == {"optimum"}
