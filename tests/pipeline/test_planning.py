"""Shards, and the lock's owner."""

import os
import subprocess
import sys
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from workflows import SMALL_STUDY

from resetting import InputError
from resetting.pipeline import job, lock, parts, tasks
from resetting.pipeline.planning import make_plan
from resetting.pipeline.project import Project
from resetting.tables import files
from resetting.tables.files import read_json, write_json


def plan(folder, text, **config):
    (folder / "s.yaml").write_text(text)
    return make_plan(Project(config | {"studies": [str(folder / "s.yaml")]}), "s", folder)


def test_a_long_theory_sweep_is_shared_out(tmp_path):
    study = SMALL_STUDY.replace("exponential, rate: 5", "sharp, time: 1").replace("2e5", "0")
    study = study.replace("first_passage: {}", "survival: {times: [1]}")
    found = plan(tmp_path, study + "sweep: {target: {from: 1, to: 2, points: 500}}")
    assert len(found.parts) >= 4
    assert sum(len(found.tasks[part]) for part in found.parts) == 500


def test_a_few_costly_paths_are_shared_out(tmp_path):
    study = SMALL_STUDY.replace("rate: 1", "rate: 150").replace("2e5", "600")
    assert len(plan(tmp_path, study, shard_cycles=1e7).parts) > 2


@pytest.mark.slow
def test_weighted_paths_ask_the_theory_for_no_distribution(tmp_path):
    model = "model: {motion: {kind: langevin, D: 1, potential: h * (x^2 - 1)^2}, x0: -1, target: 1,"
    model += " reset: {law: exponential, rate: 0.125}}\n"
    found = plan(tmp_path, model + "sweep: {parameters.h: [2, 30]}\nobserve: first_passage")
    work = found.tasks["results/s/first_passage.csv"]
    assert {(t.point, t.is_weighted) for t in work if t.block} == {(0, False), (1, True)}
    assert [task.is_simulated for task in work if not task.block] == [True, False]


def test_a_job_that_has_done_nothing_yet_estimates_no_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "guards", [])
    monkeypatch.setattr(job.Job, "elapsed", 10.0)
    plan(tmp_path, SMALL_STUDY).write(specification := tmp_path / "results/s/recipes/r.json", [])
    running = job.Job(["simulate", str(specification), "log", "1", "output"])
    for share in (0, 0.25):
        running.progress(share)
    assert (
        tmp_path / "log"
    ).read_text() == "progress: 25% of the simulate of s, about 30 s to go\n"


@given(st.lists(st.integers(1, 200), min_size=2, max_size=4), st.integers(1, 5))
def test_any_history_of_sample_sizes_is_resumed_at_whole_blocks(tmp_path_factory, sizes, blocks):
    folder = tmp_path_factory.mktemp("history")
    for number, paths in enumerate(sizes):
        tiles = list(tasks.tiling(paths, 8, 8 * blocks))
        assert (tiles[0][0], tiles[-1][1]) == (0, paths)
        assert all(a[1] == b[0] and b[0] % 8 == 0 for a, b in pairwise(tiles))
        whole = parts.Task("k", "s", "resets", 0, True, 1.0, block=8)
        shards = {whole._replace(first=first, stop=stop): [first, stop] for first, stop in tiles}
        ranges = {task.id: ends for task, ends in shards.items()}
        for task, (first, stop) in shards.items():
            found = list(parts.finished_start(task, parts.finished(folder, [task])))
            reached = [path for piece in found for path in range(*piece)]
            assert reached == list(range(first, stop))[: len(reached)]
            assert len(reached) % 8 == 0 or len(reached) == stop - first
            if number == 1 and sizes[0] < paths:
                assert len(reached) >= min(stop, sizes[0] - sizes[0] % 8) - first or not found
        parts.write_part(folder / f"parts/simulate-{number:016x}.json", ranges)


@pytest.fixture
def left_locked(tmp_path):
    """By a run that died."""
    (tmp_path / ".snakemake/locks").mkdir(parents=True)
    (tmp_path / ".snakemake/locks/0.output.lock").write_text("results/s/passed\n")
    program = "from resetting.pipeline import lock; lock.sign()"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    return tmp_path


def test_a_dead_runs_lock_is_removed(left_locked):
    assert lock.take_over(left_locked)
    assert not list(left_locked.glob(".snakemake/locks/*"))


def test_a_lock_from_another_host_is_kept(left_locked):
    file = left_locked / ".snakemake/resetting.lock"
    write_json(file, read_json(file) | {"host": "far"})
    with pytest.raises(InputError, match=r"another run holds.* on far; .*--unlock"):
        lock.take_over(left_locked)


def test_a_lock_newer_than_its_dead_owner_is_kept(left_locked):
    os.utime(left_locked / ".snakemake/locks/0.output.lock", (4e9, 4e9))
    with pytest.raises(InputError, match="--unlock"):
        lock.take_over(left_locked)
