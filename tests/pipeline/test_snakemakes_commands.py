"""Snakemake's own flags, profiles and executors do here what they do anywhere."""

import logging
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from workflows import PLUGIN, SMALL_STUDY, Folder, tables_in

from resetting import InputError
from resetting.cli import main
from resetting.cli.watching import Watcher
from resetting.cli.workflow import command_for, parsed
from resetting.cost import warning
from resetting.pipeline.graph import Graph
from resetting.pipeline.home import PACKAGE
from resetting.pipeline.project import Project

pytestmark = pytest.mark.xdist_group("commands")
STUDY, TABLE = "config/studies/s.yaml", "results/s/first_passage.csv"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("finished"), {STUDY: SMALL_STUDY})
    folder.make(STUDY)
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return Folder(shutil.copytree(finished.path, tmp_path / "copy", symlinks=True))


@pytest.mark.slow
def test_a_dry_run_writes_nothing_and_a_report_shows_nothing_stale(copy):
    def files():
        found = [path for path in copy.path.rglob("*") if path.is_file() and path.suffix != ".pyc"]
        return {path: path.stat().st_mtime_ns for path in found if ".snakemake" not in path.parts}

    copy.edit(STUDY, "target: 1", "target: 2")
    before = files()
    assert "simulate" in copy.planned("studies")
    assert files() == before
    assert "other settings" in copy.snakemake("studies", "--report", "r.html", status=2)
    assert not (copy.path / "r.html").exists()


@pytest.mark.slow
def test_a_table_follows_its_settings_there_and_back_without_snakemakes_records(copy):
    first = (copy.path / TABLE).read_bytes()
    undo = copy.edit(STUDY, "target: 1", "target: 2")
    for is_as_at_first in (False, True):
        shutil.rmtree(copy.path / ".snakemake", ignore_errors=True)
        copy.run(STUDY, TABLE)
        assert ((copy.path / TABLE).read_bytes() == first) == is_as_at_first
        undo()


def test_a_table_that_is_not_observed_is_explained(finished):
    graph = Graph(Project({"studies": [finished.path / STUDY]}), finished.path)
    with pytest.raises(InputError, match="under `observe`"):
        graph.target("results/s/msd.csv")


def test_a_mistyped_option_gets_one_line():
    with pytest.raises(InputError, match=r"^unknown option --dryrn; did you mean --dryrun\?$"):
        parsed(["--dryrn"])
    with pytest.raises(InputError, match=r"^.*cores.*--help`$"):
        parsed(["--cores", "many"])


@pytest.mark.slow
def test_jobs_and_their_plugin_run_under_an_executor_that_exports_no_environment(tmp_path):
    name = "my é $study"
    study = SMALL_STUDY.replace("{law: exponential, rate: 5}", "own")
    files = {f"{name}.yaml": study, "my laws.py": PLUGIN}
    folder, local = Folder(tmp_path, files), Folder(tmp_path / "local", files)
    run = f"{name}.yaml", f"results/{name}/first_passage.csv", "--plugin", "my laws.py"
    # A machine may choose OpenBLAS's kernels by these, and with them the last bit of a sum.
    kernels = [f"{key}={value}" for key, value in os.environ.items() if key.startswith("OPENBLAS")]
    submit = " ".join(["env", "-i", *kernels, "bash"])
    executor = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", submit]
    pace = ["--jobs", "2", "--seconds-between-status-checks", "1"]
    folder.run(*run, *executor, *pace)
    local.run(*run)
    assert tables_in(tmp_path / "results") == tables_in(local.path / "results") != {}
    (tmp_path / "it's.yaml").write_text(SMALL_STUDY)
    assert "rename the file" in folder.run("it's.yaml", *executor, *pace, status=2)


@pytest.mark.slow
def test_a_job_starts_in_an_environment_that_has_only_the_dependencies(copy, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    packages = next(tmp_path.glob("env/lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    (specification,) = (
        path.relative_to(copy.path)
        for path in copy.path.glob("results/s/recipes/first_passage.csv.*")
    )
    table = (copy.path / TABLE).read_bytes()
    (copy.path / TABLE).unlink()
    command = [
        tmp_path / "env/bin/python",
        PACKAGE / "pipeline",
        "compare",
        specification,
        "log",
        "1",
        TABLE,
    ]
    subprocess.run(command, cwd=copy.path, check=True)
    assert (copy.path / TABLE).read_bytes() == table


def test_the_users_own_profile_wins(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.chdir(Folder(tmp_path, {"slurm/config.yaml": "jobs: 3"}).path)
    assert command_for(options := ["--profile", "slurm"], parsed(options))[-1] == "slurm"
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "mine")
    assert "--cores" not in command_for([], parsed([]))


def told(watcher, **event):
    watcher.filter(logging.makeLogRecord(event))


def test_a_slow_first_job_does_not_make_a_short_run_look_long():
    watcher = Watcher(lambda: {"part": 100.0})
    told(watcher, event="run_info", stats={"total": 1})
    assert 100 < watcher.seconds_left(share=0.002, elapsed=8) < 200  # not 8 / 0.002 = 4000
    assert watcher.seconds_left(share=0.9, elapsed=900) == pytest.approx(100, rel=0.1)
    assert not warning(watcher.total)


def test_a_run_of_hours_is_announced(tmp_path, capsys):
    watcher = Watcher(lambda: {"part": 36_000.0})
    told(watcher, event="run_info", stats={"total": 1})
    assert "roughly 10 hours" in warning(watcher.total)
    model = "model: {motion: {kind: diffusion, D: 1}, reset: {law: sharp, time: 1}, target: 1}"
    (tmp_path / "s.yaml").write_text(f"{model}\nsamples: 1e12\nmax_cycles: 1e14\nobserve: resets")
    assert main(["check", str(tmp_path / "s.yaml")]) == 0
    assert "warning: this run will take roughly" in capsys.readouterr().out


def test_the_schedulers_cause_is_given():
    watcher = Watcher(dict)
    said = "SLURM-job '7' failed, SLURM status is: 'OUT_OF_MEMORY'. "
    for cause in (said, None):
        failure = {"event": "job_error", "jobid": 1, "rule_name": "simulate", "rule_msg": cause}
        watcher.filter(logging.makeLogRecord(failure))
    (message,) = watcher.messages(Path("run.log"), finished=False)
    assert "OUT_OF_MEMORY" in message


def test_the_users_own_workflow_profile_replaces_ours():
    options = ["--workflow-profile", "mine"]
    assert "--scheduler=greedy" in command_for([], {})
    assert "--scheduler=greedy" not in command_for(options, {"workflow_profile": "mine"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--profile", "nope"], 1, "(nope)"),
        (["--config", "foo"], 1, "name=value"),
        (["--directory=s.yaml"], 2, "not a writable folder"),
    ],
)
def test_a_wrong_value_of_an_option_is_explained(tmp_path, options, status, words):
    said = Folder(tmp_path, {"s.yaml": SMALL_STUDY}).run("s.yaml", *options, status=status)
    assert words in said
    assert len(said.splitlines()) == 1
