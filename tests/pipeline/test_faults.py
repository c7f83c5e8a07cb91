"""Runs that are killed, interrupted, short of disk, doubled, or simply wrong."""

import os
import resource
import signal
import time
from contextlib import suppress

import pandas as pd
import psutil
import pytest
from workflows import HUNG, SMALL_STUDY, Folder, tables_in

from resetting import InputError
from resetting.pipeline.project import Project

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("faults")]
LONG_STUDY = {"long.yaml": SMALL_STUDY.replace("2e5", "3e7")}
TABLE = "results/long/first_passage.csv"
RUN = ("long.yaml", TABLE, "--cores", "1", "--config", "shard_cycles=3e7")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("undisturbed"), LONG_STUDY)
    folder.make("long.yaml", only=TABLE)
    return tables_in(folder.path / "results")


def shards_of(folder):
    return {path: date for path, date in folder.dates().items() if path.match("parts/simulate*")}


def start_and_wait_for_a_shard(folder):
    """Until one shard is finished and the next job is running."""
    process = folder.start("resetting", "run", *RUN, start_new_session=True)
    while process.poll() is None:
        time.sleep(0.02)
        if list(folder.path.glob("results/long/parts/simulate*")):
            time.sleep(0.1)
            return process
    pytest.fail("the run ended too soon")


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_stopped_run_keeps_its_shards_and_resumes_to_the_same_bytes(tmp_path, undisturbed, blow):
    folder = Folder(tmp_path, LONG_STUDY)
    process = start_and_wait_for_a_shard(folder)
    os.killpg(process.pid, signal.SIGSTOP)
    assert "locked by process" in folder.run(*RUN, status=2)
    finished = shards_of(folder)
    os.killpg(process.pid, blow)
    os.killpg(process.pid, signal.SIGCONT)
    lines = process.communicate(timeout=HUNG)[0].splitlines()
    assert process.returncode != 0
    assert len([line for line in lines if "% done" not in line]) == (blow == signal.SIGINT)
    assert not (tmp_path / TABLE).exists()
    folder.run(*RUN)
    assert finished.items() < shards_of(folder).items()
    assert tables_in(tmp_path / "results") == undisturbed


def held_job(process):
    """A simulation's command, stopped so that it cannot end before it is killed."""
    while process.poll() is None:
        for job in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if job.cmdline()[3:4] == ["simulate"] and "python" in job.name():
                    job.suspend()
                    time.sleep(0.1)
                    if job.status() == psutil.STATUS_STOPPED:
                        return job
    pytest.fail("the run ended too soon")


def test_a_job_that_is_killed_is_named(tmp_path):
    process = Folder(tmp_path, LONG_STUDY).fork("resetting", "run", *RUN)
    held_job(process).kill()
    assert "was stopped (SIGKILL)" in process.communicate(timeout=HUNG)[0]
    assert process.returncode == 1


def test_a_job_that_outlives_its_run_leaves_the_next_runs_table_alone(tmp_path):
    folder = Folder(tmp_path, {"s.yaml": SMALL_STUDY})
    table = "results/s/first_passage.csv"
    folder.make("s.yaml", only=table)
    (specification,) = tmp_path.glob("results/s/recipes/first_passage.csv.*")
    # The job waits at its specification, which is a pipe, while the next run comes and goes.
    held = specification.with_name("held")
    os.mkfifo(held)
    orphan = folder.start(
        "resetting.pipeline", "compare", str(held.relative_to(tmp_path)), "log", "1", table
    )
    with held.open("wb") as pipe:
        pipe.write(specification.read_bytes())
        folder.run("s.yaml", table, "--force")
        written = (tmp_path / table).stat().st_mtime_ns
    assert orphan.communicate(timeout=HUNG)[0] == ""
    assert orphan.returncode == 1
    assert (tmp_path / table).stat().st_mtime_ns == written


def test_of_two_runs_started_together_one_says_that_the_folder_is_held(tmp_path):
    folder = Folder(tmp_path, {"s.yaml": SMALL_STUDY})
    runs = [folder.fork("resetting", "run", "s.yaml") for _ in range(2)]
    loser, winner = sorted(
        (run.communicate(timeout=HUNG)[0] for run in runs), key=lambda o: "Open" in o
    )
    assert loser.startswith("error: another run holds this folder")
    assert len(loser.splitlines()) == 1
    assert "5 of 5 checks passed" in winner


def test_a_failed_write_names_its_cause_and_leaves_no_table(tmp_path):
    times = "survival: {times: {from: 0, to: 9, points: 10000}}"
    folder = Folder(tmp_path, {"wide.yaml": SMALL_STUDY.replace("first_passage: {}", times)})
    process = folder.start(
        "resetting",
        "run",
        "wide.yaml",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
    )
    output = process.communicate(timeout=HUNG)[0]
    assert process.returncode == 1
    assert "survival.csv: cannot be written" in output
    assert "Traceback" not in output
    assert set(os.listdir(tmp_path / "results/wide")) == {
        "parts",
        "provenance",
        "recipes",
        "settings.json",
    }


def test_a_failed_check_fails_the_run_and_leaves_its_table_and_report(tmp_path):
    wrong = SMALL_STUDY.replace("{}", "{exact: 2}")
    folder = Folder(tmp_path, {"config/studies/wrong.yaml": wrong})
    assert "FAILED" in folder.snakemake("results/wrong/checks.csv", "--cores", "2", status=1)
    output = folder.run("config/studies/wrong.yaml", status=1)
    assert "FAILED exact formula, first_passage" in output
    assert "2 against the theory's 2.06193" in output
    assert "was stopped" not in output
    assert not pd.read_csv(tmp_path / "results/wrong/checks.csv").passed.all()
    assert not (tmp_path / "results/wrong/passed").exists()
    page = (tmp_path / "results/report.html").read_text()
    assert "A study failed a check." in page
    assert "<img" in page


def test_a_bad_study_or_setting_stops_the_run_before_any_job(tmp_path):
    folder = Folder(tmp_path, {"bad.yaml": SMALL_STUDY.replace("rate: 5", "rte: 5")})
    output = folder.run("bad.yaml", status=2)
    assert output.endswith(
        "bad.yaml, line 4: model.refractory.rte: unknown key; did you mean 'rate'?\n"
    )
    with pytest.raises(InputError, match="published_data"):
        Project({"studies": [], "published_data": "nowhere"})
    assert not (tmp_path / "results").exists()
