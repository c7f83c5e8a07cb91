"""Whatever happens to a results folder, "passed" means these numbers from these settings."""

import math
import os
import shutil

import pandas as pd
import pytest
from helpers import DATA, ROOT
from workflows import SMALL_STUDY, Folder, tables_in

from resetting.report.results import Status, groups_in

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("provenance")]
TABLE = "results/s/first_passage.csv"


def mean_time(target):
    return math.expm1(target) * 1.2


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("finished"), {"s.yaml": SMALL_STUDY})
    # Either would break the run if it were heeded.
    (folder.path / "matplotlibrc").write_text("text.usetex: True\nfont.size: 50\n")
    (folder.path / "random.py").write_text("raise SystemExit('shadowed')\n")
    folder.ending = folder.run("s.yaml")
    return folder


@pytest.fixture
def copy(finished, tmp_path, monkeypatch):
    """Without Snakemake's records, and with its dates in the future and in the wrong order."""
    shutil.copytree(finished.path, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    for age, pattern in enumerate(("parts/*", "*.csv", "*.p*")):
        for file in (tmp_path / "copy").rglob(pattern):
            os.utime(file, (4e9 - age, 4e9 - age))
    monkeypatch.chdir(tmp_path / "copy")
    return Folder(tmp_path / "copy")


def status(folder):
    return groups_in(folder.path)[0].status


def test_a_small_run_says_little_and_logs_the_rest(finished):
    assert len(finished.ending.splitlines()) <= 25
    assert "s: 5 of 5 checks passed" in finished.ending
    assert "rule simulate" in (finished.path / "logs/run.log").read_text()


def test_a_copied_folder_recomputes_nothing(copy):
    before = copy.dates()
    assert "No table or figure changed" in copy.run("s.yaml")
    assert copy.dates() == before


def test_new_settings_never_show_old_numbers(copy):
    copy.edit("s.yaml", "target: 1", "target: 2")
    assert status(copy) is Status.OUT_OF_DATE
    output = copy.run("s.yaml", TABLE, "--rerun-triggers", "params")
    assert pd.read_csv(TABLE).theory[0] == pytest.approx(mean_time(2))
    assert "passed" not in output
    assert not {"passed", "checks.csv"} & set(os.listdir("results/s"))
    assert len(os.listdir("results/s/parts")) == 2


def test_damaged_files_are_set_aside_and_remade(copy):
    whole = tables_in(copy.path / "results")
    (copy.path / TABLE).write_bytes(whole["s/first_passage.csv"].replace(b"\n", b"\r\n"))
    (copy.path / "results/s/checks.csv").write_bytes(whole["s/checks.csv"][:70])
    (copy.path / "results/s/settings.json").write_text("{")
    (copy.path / "results/s/provenance/first_passage.png.json").unlink()
    part = next(copy.path.glob("results/s/parts/simulate*"))
    part.write_bytes(part.read_bytes()[:-9])
    (copy.path / "results/s/mine.txt").write_text("my notes")
    assert status(copy) is Status.OUT_OF_DATE
    output = copy.run("s.yaml")
    assert output.count("is set aside as") == 5
    assert (copy.path / "results/s/set-aside/settings.json.1").read_text() == "{"
    assert (copy.path / "results/s/mine.txt").exists()
    assert tables_in(copy.path / "results") == whole
    assert status(copy) is Status.CURRENT


def test_another_study_of_the_name_is_announced_and_leaves_nothing_behind(copy):
    study = SMALL_STUDY.replace("first_passage: {}", "trajectory: {duration: 1, points: 5}")
    (copy.path / "other").mkdir()
    (copy.path / "other/s.yaml").write_text(study)
    assert "came from s.yaml, and is now replaced" in copy.make("other/s.yaml")
    assert not [*copy.path.rglob("first_passage.[cp]??"), *copy.path.glob("results/s/parts/*")]
    assert "Every check passed" not in (copy.path / "results/s/passed").read_text()


def test_the_studies_outside_a_run_are_marked(copy):
    shutil.copytree(DATA / "released", copy.path, dirs_exist_ok=True)
    copy.edit("s.yaml", "target: 1", "target: 2")
    output = copy.make("runs.yaml", only="results/runs/survival.csv")
    assert "unverified results of runs are kept" in output
    assert "s: out of date (s.yaml has changed since)" in output
    assert not (copy.path / "results/s/passed").exists()
    page = (copy.path / "results/report.html").read_text()
    assert "Unverified" in page
    assert "Table: results/search/survival.csv" in page
    assert "checks passed" not in page

    old = (copy.path / "results/runs/survival.csv").read_text()
    copy.edit("runs.csv", "stopped\n", "stopped\n0.5,0\n")
    (copy.path / "s.yaml").unlink()
    assert "its file s.yaml is gone" in copy.make("runs.yaml", only="results/runs/survival.csv")
    assert (copy.path / "results/runs/survival.csv").read_text() != old


def test_more_points_and_paths_cost_only_what_was_added(copy, tmp_path):
    grown = SMALL_STUDY.replace("2e5", "3e5") + "sweep: {target: [1, 0.5]}\n"
    (copy.path / "s.yaml").write_text(grown)
    copy.make("s.yaml", only=TABLE)
    log = "".join(path.read_text() for path in copy.path.glob("logs/s/simulate-*.log"))
    assert f"drew {2 * 300_000 - 3 * 2**16} paths" in log
    fresh = Folder(tmp_path / "fresh", {"s.yaml": grown})
    fresh.make("s.yaml", only=TABLE)
    assert (fresh.path / TABLE).read_bytes() == (copy.path / TABLE).read_bytes()


def test_it_works_as_a_module_and_draws_the_same_figure(finished, tmp_path):
    importer = f"""\
module resetting:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: {{"studies_folder": "mine"}}
    prefix: "inner"

use rule * from resetting as resetting_*
"""
    folder = Folder(tmp_path, {"Snakefile": importer, "mine/s.yaml": SMALL_STUDY})
    folder.snakemake("resetting_studies", "--cores", "2", "--force-use-threads")
    for name in (TABLE, "figures/s/first_passage.png"):
        assert (tmp_path / "inner" / name).read_bytes() == (finished.path / name).read_bytes()
    assert "5 of 5 checks passed" in (tmp_path / "inner/results/report.html").read_text()
    assert "Nothing to be done" in folder.snakemake("resetting_studies", "--cores", "2")


def test_a_renamed_folder_says_so_and_keeps_its_files(copy):
    (copy.path / "results/s").rename(copy.path / "results/old")
    assert "old: unverified (its folder was renamed from s," in copy.make("s.yaml", only=TABLE)
    assert (copy.path / "results/old/passed").exists()


def test_the_users_own_files_are_left_alone(copy):
    names = ["results/report.html", "logs/run.log", "results/s/recipes/mine.json"]
    names += [f"results/s/{each}/my-notes.json" for each in ("parts", "provenance")]
    for name in names:
        (copy.path / name).write_text('{"mine": 1}')
    copy.edit("s.yaml", "target: 1", "target: 2")
    assert copy.run("s.yaml").endswith("results/report-2.html\n")
    assert {(copy.path / name).read_text() for name in names} == {'{"mine": 1}'}
