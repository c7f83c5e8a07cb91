"""Logs of schedulers and load tests, and tables that only look like runs."""

import shlex

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

from resetting import InputError
from resetting.advice import advise
from resetting.cli import main
from resetting.model import Measured
from resetting.reading.durations import parse_durations


def said(capsys, command, status=0):
    file, *options = shlex.split(command)
    assert main(["advise", str(DATA / "times" / file), *options]) == status
    return "".join(capsys.readouterr())


def runs_in(tmp_path, text, **options):
    (tmp_path / "f").write_text(text)
    return Measured(file=tmp_path / "f", **options).measured_runs


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("iso_durations.csv --overhead PT1.5M", ["takes 1399.2 s", "at 90 s a restart"]),
        ("units_row.csv", ["200 rows", "32 cut off", "a row of units skipped: 2"]),
        ("sacct_pending.txt", ["150 rows", "6 cut off", "at least 1362.79 s", "never started"]),
        ("sacct_pending.txt --failed State=FAILED", ["150 rows", "at least 1362.79 s"]),
        ("sacct_array_steps.txt", ["120 rows"]),
        ("around_the_limit.txt --cutoff 600", ["3 runs ended just under", "--cutoff 599"]),
        ("one_run_a_task.csv --overhead 1", ["cannot show what a restart would do", "--by task"]),
        ("mostly_cut_off.csv", ["Cannot tell: 88%"]),
        ("benchmark.json --overhead 2s", ["at 2 s a restart"]),
    ],
)
def test_what_is_said(capsys, command, words):
    text = said(capsys, command)
    assert [each for each in words if each not in text] == []


@pytest.mark.parametrize(
    "command",
    [
        "solver_seeds.csv --column Runtime",
        "workflow_runs.json --start run_started_at --end updated_at",
        "metrics_long.csv --column metric_value --where metric_name=http_req_duration",
    ],
)
def test_no_warning_points_the_wrong_way(capsys, command):
    assert "warning" not in said(capsys, command)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("survival_curve.csv --column time", "the curve of column 'survival'"),
        ("percentile_table.txt --column Value", "column 'Percentile' over 'Value'"),
        ("stats_history.csv --column 'Total Average Response Time'", "export one row for each run"),
        ("stats_history.csv --column 95%", "summary of many runs"),
        ("metrics_long.csv --column metric_value", "--where metric_name=http_req_duration"),
    ],
)
def test_a_table_without_runs_is_refused(capsys, command, words):
    assert words in said(capsys, command, status=2)


@given(st.lists(st.integers(0, 9999), min_size=4, max_size=4), st.sampled_from(".,"))
def test_an_iso_duration_is_the_sum_of_its_parts(hundredths, mark):
    days, hours, minutes, seconds = (each / 100 for each in hundredths)
    text = f"P{days}DT{hours}H{minutes}M{seconds}S".replace(".", mark)
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    assert parse_durations([text, "P0.5W"]) == pytest.approx([total, 302_400])
    assert np.isnan(parse_durations(["P1M"]))


@pytest.mark.parametrize("options", [{}, {"failed": "State=FAILED"}, {"censored": "State=TIMEOUT"}])
def test_every_state_is_known_when_cut_short_and_no_other(tmp_path, options):
    states = (
        "COMPLETED,COMPL+,FAILED,OUT_OF_ME+,NODE_F+,TIMEOUT,CANCELLED+,CANCELLED b+,REQUEUED,PEND+"
    )
    rows = [
        f"00:01:{10 + 7 * i % 10}|{state}|{i % 2}:0" for i, state in enumerate(states.split(","))
    ]
    text = "\n".join(["Elapsed|State|ExitCode", *rows])
    runs = runs_in(tmp_path, text, **options)
    assert (runs.completed.sum(), runs.failed.sum(), runs.censored.sum()) == (2, 3, 4)
    with pytest.raises(InputError, match=r"line 12: the state 'MELTED' .* is not known"):
        runs_in(tmp_path, text + "\n00:02:00|MELTED|0:0", **options)


def test_githubs_runs_that_have_not_ended(tmp_path):
    rows = "5,completed,success 7,in_progress, 0,queued, 1,completed,skipped 9,completed,timed_out"
    runs = runs_in(tmp_path, "\n".join(["time,status,conclusion", *rows.split()]))
    assert (runs.times.tolist(), runs.censored.tolist()) == ([5, 7, 9], [False, True, True])


def test_job_ids_that_hide_their_steps_stop_it(tmp_path):
    rows = [f"12345678_10+  00:0{i // 3}:10  COMPLETED" for i in range(9)]
    with pytest.raises(InputError, match="sacct -X -P"):
        runs_in(tmp_path, "\n".join(["JobID  Elapsed  State", *rows]))


@pytest.mark.parametrize(
    "text",
    [
        "@relation r\n@attribute id string\n@attribute time real\n@data\na\t3.5\nb\t1\nc\t8\n",
        "```\n| run | time |\n|---|---|\n| a | 3.5 |\n| b | 1 |\n| c | 8 |\n```\n",
        "name\ttime\tevent\n\t[ms]\t1\na\t3.5\t1\nb\t1\t1\nc\t8\t1\n",
        "# time event\ns -\n3.5 1\n1 1\n8 1\n",
    ],
)
def test_layouts(tmp_path, text):
    assert runs_in(tmp_path, text).times.tolist() == [3.5, 1, 8]


@pytest.mark.slow
def test_a_gain_never_has_an_interval_that_includes_1():
    policies = [
        policy
        for seed in range(40)
        for policy in advise(np.random.default_rng(seed).lognormal(0, 1.15, 250)).policies.values()
    ]
    assert 0 < sum(policy.helps for policy in policies) < len(policies)
    assert all(policy.speedup_low > 1 for policy in policies if policy.helps)


@pytest.mark.slow
def test_clean_runs_with_a_limit_are_seldom_warned_of(tmp_path):
    warned = 0
    for seed in range(600):
        random = np.random.default_rng(seed)
        times = random.lognormal(3, random.uniform(0.5, 2), 300)
        work = times * random.lognormal(5, 0.2, 300)
        rows = (
            f"{i},{t:.3f},{w:.0f},n{random.integers(4)}"
            for i, (t, w) in enumerate(np.c_[times, work])
        )
        text = "\n".join(["seed,runtime,conflicts,host", *rows])
        warned += bool(runs_in(tmp_path, text, column="runtime", cutoff=60).assumption_warnings)
    assert warned <= 6
