"""Runs that are killed, interrupted, short of disk, doubled, or simply wrong."""

import os
import resource
import signal
import time

import pandas as pd
import psutil
import pytest
from workflows import SMALL_STUDY, Checkout, tables_in

LONG_STUDY = SMALL_STUDY.replace("2e5", "6e7")
TABLE = "results/long/first_passage.csv"
RUN = (TABLE, "--cores", "1", "--config", "shard_cycles=6e7")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("undisturbed"), {"long.yaml": LONG_STUDY})
    checkout.run(TABLE, "--cores", "2", "--config", "threads=2")
    return tables_in(checkout.folder / "results")


def shards_of(checkout):
    return {
        path: path.stat().st_mtime_ns
        for path in checkout.folder.glob("results/long/parts/*.shard*.json")
    }


def start_and_wait_for_a_shard(checkout):
    """Until one shard is finished and the next job has begun."""
    # The default handler, even where the tests themselves run with Ctrl-C ignored.
    process = checkout.start(
        *RUN,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    for sign in ("(Rule: simulate)", "resources:"):
        assert any(sign in line for line in process.stdout), "the run ended too soon"
    # Snakemake can lose a Ctrl-C that comes between two jobs, and then carries on unharmed.
    while not psutil.Process(process.pid).children():
        assert process.poll() is None
        time.sleep(0.01)
    return process


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_stopped_run_keeps_its_shards_and_resumes_to_the_same_bytes(tmp_path, undisturbed, blow):
    checkout = Checkout(tmp_path, {"long.yaml": LONG_STUDY})
    process = start_and_wait_for_a_shard(checkout)
    finished = shards_of(checkout)
    os.killpg(process.pid, blow)
    process.communicate(timeout=120)
    assert process.returncode != 0
    assert finished
    assert not (tmp_path / TABLE).exists()
    if blow == signal.SIGKILL:
        checkout.run("--unlock")
    checkout.run(*RUN)
    assert finished.items() < shards_of(checkout).items()
    assert tables_in(tmp_path / "results") == undisturbed


def test_a_second_run_in_the_folder_is_refused_and_harms_nothing(tmp_path, undisturbed):
    checkout = Checkout(tmp_path, {"long.yaml": LONG_STUDY})
    first = start_and_wait_for_a_shard(checkout)
    os.killpg(first.pid, signal.SIGSTOP)
    try:
        assert "locked" in checkout.run(*RUN, fails=True)
    finally:
        os.killpg(first.pid, signal.SIGCONT)
    first.communicate(timeout=300)
    assert first.returncode == 0
    assert tables_in(tmp_path / "results") == undisturbed


def test_a_failed_write_leaves_no_table(tmp_path):
    study = SMALL_STUDY.replace(
        "first_passage: {}", "survival: {times: {from: 0, to: 9, points: 10000}}"
    )
    checkout, table = (
        Checkout(tmp_path, {"wide.yaml": study}),
        tmp_path / "results/wide/survival.csv",
    )
    target = ("results/wide/survival.csv", "--cores", "2")
    checkout.run(*target)
    whole = table.read_bytes()
    table.unlink()
    limit = len(whole) - 1000
    output = checkout.run(
        *target,
        fails=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert "survival.csv: cannot be written" in output
    assert "Traceback" not in output
    assert {path.name for path in table.parent.iterdir()} == {"parts", "settings.json"}
    checkout.run(*target)
    assert table.read_bytes() == whole


def test_a_failed_check_fails_the_run_and_leaves_its_table_and_report(tmp_path):
    checkout = Checkout(tmp_path, {"wrong.yaml": SMALL_STUDY}, own_library=True)
    checkout.edit("src/resetting/simulate/passage.py", "model.rest.moment(1)", "0.0")
    assert "FAILED" in checkout.run("results/wrong/checks.csv", "--cores", "2", fails=True)
    output = checkout.run("studies", "--cores", "2", fails=True)
    assert "FAILED z, mean of first_passage" in output
    assert "theory 2.06194" in output
    assert not pd.read_csv(tmp_path / "results/wrong/checks.csv").passed.any()
    page = (tmp_path / "results/report.html").read_text()
    assert "A study failed a check." in page
    assert "<img" in page


def test_a_bad_study_or_setting_stops_the_run_before_any_job(tmp_path):
    checkout = Checkout(tmp_path, {"bad.yaml": SMALL_STUDY.replace("rate: 5", "rte: 5")})
    output = checkout.run("--cores", "2", fails=True)
    assert "bad.yaml, line 4: model.refractory.rte: unknown key; did you mean 'rate'?" in output
    assert "Traceback" not in output
    assert "published_data" in checkout.run(
        "--cores", "2", "--config", "published_data=nowhere", fails=True
    )
    assert not (tmp_path / "results").exists()
