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
from resetting.pipeline import lock, shards
from resetting.pipeline.planning import make_plan
from resetting.pipeline.project import Project
from resetting.tables.files import read_json, write_json


def plan(folder, text, **config):
    (folder / "s.yaml").write_text(text)
    return make_plan(Project.load(config, [folder / "s.yaml"]), "s", folder)


def test_a_long_theory_sweep_is_shared_out(tmp_path):
    study = SMALL_STUDY.replace("exponential, rate: 5", "sharp, time: 1").replace("2e5", "0")
    study = study.replace("first_passage: {}", "survival: {times: [1]}")
    parts = plan(tmp_path, study + "sweep: {target: {from: 1, to: 2, points: 500}}").parts
    assert len(parts) >= 4
    assert sum(map(len, parts.values())) == 500


def test_a_few_costly_paths_are_shared_out(tmp_path):
    study = SMALL_STUDY.replace("rate: 1", "rate: 150").replace("2e5", "600")
    assert len(plan(tmp_path, study, shard_cycles=1e7).parts) > 2


@given(st.lists(st.integers(1, 200), min_size=1, max_size=4), st.integers(1, 5))
def test_any_history_of_sample_sizes_is_tiled_by_whole_blocks(sizes, blocks):
    done = []
    for paths in sizes:
        done = list(shards._tiling(paths, 8, 8 * blocks, done))
        assert (done[0][0], done[-1][1]) == (0, paths)
        assert all(a[1] == b[0] and b[0] % 8 == 0 for a, b in pairwise(done))


@pytest.fixture
def locked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".snakemake/locks").mkdir(parents=True)
    (tmp_path / ".snakemake/locks/0.output.lock").write_text("results/s/passed\n")
    lock.claim()
    (file,) = tmp_path.rglob("*.json")
    return lambda **changes: write_json(file, read_json(file) | changes)


def dead_pid():
    return int(subprocess.check_output([sys.executable, "-c", "import os; print(os.getpid())"]))


def test_a_lock_is_kept_unless_its_owner_is_certainly_dead(locked, tmp_path):
    for change in ({}, {"pid": dead_pid(), "container": "another"}, {"host": "far", "boot": "x"}):
        locked(**change)
        with pytest.raises(InputError, match="locked by process"):
            lock.take_over(tmp_path)


@pytest.mark.parametrize("change", [{"boot": "before the power cut"}, {"started": -1000}])
def test_a_reboot_or_a_reused_number_frees_the_lock(locked, tmp_path, change):
    locked(**change)
    assert lock.take_over(tmp_path)
    assert not list(tmp_path.rglob("*.lock"))


def test_a_lock_newer_than_its_dead_owner_is_kept(locked, tmp_path):
    locked(pid=dead_pid())
    os.utime(tmp_path / ".snakemake/locks/0.output.lock", (4e9, 4e9))
    assert not lock.take_over(tmp_path)
