"""The paper and a study that uses every rule under Snakemake, and the paper again from a wheel."""

import json
import os
import re
import shutil
import stat
import subprocess
import sys
import sysconfig
from html.parser import HTMLParser
from itertools import product
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import DATA, ROOT
from workflows import HUNG, SMALL_STUDY, Folder, tables_in

from resetting.pipeline.home import PACKAGE

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("whole")]
REFERENCES = DATA / "reference_tables"


EVERY_RULE = """\
model:
  motion: {kind: langevin, D: 1, potential: 0 * x}
  reset: {law: exponential, rate: 1}
  refractory: {law: sharp, time: 1}
  target: 1
sweep: {reset.rate: [1, 2]}
samples: 2000
seed: 1
fit:
  free: [refractory.time]
  data: {file: means.csv, observable: first_passage}
observe:
  first_passage: {data: {file: means.csv, check: true}}
  survival: {times: [1, 2, 3, 4, 5, 6]}
  decay_rate: {}
  trajectory: {duration: 1, points: 20}
quote: {rest: {table: fit, column: value, at: {key: refractory.time}}}
"""
# (e^√r − 1)(1/r + 1/2), for a refractory period of 1/2.
MEANS = "reset.rate,value,error\n1,2.58,0.02\n2,3.11,0.02\n4,4.79,0.02\n"


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    files = {"config/studies/every_rule.yaml": EVERY_RULE, "config/studies/means.csv": MEANS}
    checkout = Folder(tmp_path_factory.mktemp("checkout"), files)
    wanted = "all", "results/methods.tex"
    run = checkout.start("snakemake", "-s", ROOT / "Snakefile", *wanted, "--cores", "2")
    checkout.ending = run.communicate(timeout=HUNG)[0]
    assert run.returncode == 0, checkout.ending[-6000:]
    return checkout


def test_it_makes_every_figure_and_passes_every_check(checkout):
    for number, kind in product("1234", ("pdf", "png")):
        assert (checkout.path / f"figures/paper/figure{number}.{kind}").stat().st_size > 5000
    checks = pd.read_csv(checkout.path / "results/paper/checks.csv")
    assert checks.passed.all()
    assert f"paper: {len(checks)} of {len(checks)} checks passed" in checkout.ending
    assert "Warning" not in checkout.ending
    assert not (checkout.path / "results/pal_2015").exists()  # the literature has its own target
    page = (checkout.path / "results/report.html").read_text()
    assert "1604 of 1604 values of density are checked: 1604 by independent method." in page


def test_the_study_uses_every_rule_and_records_its_settings(checkout):
    written = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    idle = {"published", "paper", "studies", "literature"}
    run = set(re.findall(r"^(?:local)?rule (\w+):", checkout.ending, re.MULTILINE))
    assert run >= set(re.findall(r"^rule (\w+):", written, re.MULTILINE)) - idle
    folder = checkout.path / "results/every_rule"
    assert pd.read_csv(folder / "fit.csv").value[0] == pytest.approx(0.5, abs=0.005)
    record = json.loads((folder / "settings.json").read_text())
    assert record["versions"]["numpy"] == np.__version__
    assert record["studies"]["every_rule"]["seed"] == 1


def test_the_claims_find_the_known_discrepancies(checkout):
    claims = pd.read_csv(checkout.path / "results/paper/claims.csv")
    assert set(claims.verdict) == {"confirmed", "discrepancy"}
    assert claims.grade.value_counts().to_dict() == {"substance": 1, "misprint": 3, "wording": 3}
    assert (claims.source == "ours").sum() == 2
    differing = " ".join(claims.computed[claims.verdict == "discrepancy"])
    for number in ("5.7906", "1.353", "1.3765", "4.33908", "8.14440"):
        assert number in differing


@pytest.mark.parametrize("path", sorted(REFERENCES.glob("*.csv")), ids=lambda path: path.stem)
def test_tables_match_the_references(checkout, path):
    reference = pd.read_csv(path)
    table = pd.read_csv(checkout.path / "results/paper" / path.name.replace("-", "/"))
    keys = list(reference.columns[: list(reference.columns).index("theory")])
    both = reference.merge(table, on=keys, suffixes=("_reference", ""))
    assert len(both) == len(reference)
    np.testing.assert_allclose(both.theory, both.theory_reference, rtol=1e-10)
    if "simulation" in reference:
        error = np.hypot(both.std_error, both.std_error_reference)
        assert ((both.simulation - both.simulation_reference).abs() < 5 * error).all()


def test_a_second_run_does_nothing_and_the_lint_is_clean(checkout):
    files = [*(checkout.path / "results").rglob("*"), *(checkout.path / "figures").rglob("*")]
    before = [path.stat().st_mtime_ns for path in files]
    output = checkout.snakemake("--cores", "2")
    assert "Nothing to be done" in output
    assert [path.stat().st_mtime_ns for path in files] == before
    assert "good condition" in checkout.snakemake("--lint")


def test_a_forced_rule_takes_all_that_follows_with_it(checkout):
    planned = checkout.planned("studies", "-R", "simulate")
    assert planned >= {"simulate", "compare", "check", "study_figure", "verdict"}
    assert "theory" not in planned


def test_the_page_is_self_contained_and_snakemakes_report_works(checkout):
    page, links = (checkout.path / "results/report.html").read_text(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: links.extend(
        v for k, v in attributes if k in ("src", "href")
    )
    parser.feed(page)
    assert sum(link.startswith("data:image/png") for link in links) == len(
        list(checkout.path.glob("figures/*/*.png"))
    )
    files = [link for link in links if not link.startswith(("data:", "#"))]
    assert {Path(link).suffix for link in files} == {".pdf", ".csv", ".yaml", ".json"}
    assert all((checkout.path / "results" / unquote(link)).is_file() for link in files)
    assert not re.search(r"\b(eq|sec|app):", page)
    assert page.index("a matter of substance") < page.index("a misprint")
    assert page.index("The paper reproduces.") < page.index("<img")
    checkout.snakemake("--report", "snakemake.html")
    assert "The paper" in (checkout.path / "snakemake.html").read_text()


def test_the_rule_graph_in_the_docs_is_the_workflows(checkout):
    graph = checkout.snakemake("--rulegraph", "mermaid-js")
    names = dict(re.findall(r"(id\d+)\[(\w+)\]", graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(id\d+) --> (id\d+)", graph)}
    drawn = re.findall(r"(\w+) --> (\w+)", (ROOT / "docs/architecture.md").read_text())
    assert {edge for edge in drawn if "published" not in edge} <= edges
    assert {name for edge in drawn for name in edge} >= set(names.values()) - {
        "all",
        "recipe",
        "tasks",
        "page",
    }


def lend_compiled_kernels(package):
    """Numba takes a cached kernel if its source has the same date and size."""
    for index in PACKAGE.rglob("*.nbi"):
        source = index.parent.with_name(index.name.split(".")[0] + ".py")
        if source.is_file():
            shutil.copystat(source, copy := package / source.relative_to(PACKAGE))
            for file in index.parent.glob(f"{index.stem}.*"):
                shutil.copy(file, copy.with_name("__pycache__"))


@pytest.fixture(scope="module")
def command(tmp_path_factory, checkout):
    """`resetting` from a wheel, in a read-only venv with a space in its name and not on PATH."""
    home = tmp_path_factory.mktemp("wheel") / "my venv"
    uv = [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "build", "--out-dir", home.parent, ROOT], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    wheel = next(home.parent.glob("*.whl"))
    subprocess.run(
        [
            *uv,
            "pip",
            "install",
            "--compile-bytecode",
            "--no-deps",
            "--python",
            home / "bin/python",
            wheel,
        ],
        check=True,
    )
    # The dependencies are borrowed, which brings no .pth file and so not the editable checkout.
    (next(home.glob("lib/*/site-packages")) / "borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    lend_compiled_kernels(next(home.glob("lib/*/site-packages/resetting")))
    folders = [path for path in home.rglob("*") if path.is_dir() and not path.is_symlink()]
    for folder in folders:
        folder.chmod(stat.S_IRUSR | stat.S_IXUSR)

    def run(folder, *arguments):
        environment = os.environ | {"PATH": os.defpath}
        done = subprocess.run(
            [home / "bin/resetting", *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=HUNG,
        )
        assert done.returncode == 0, done.stderr[-6000:]
        return done.stdout + done.stderr

    run.bin = home / "bin"
    yield run
    for folder in folders:
        folder.chmod(stat.S_IRWXU)


def test_the_wheel_reproduces_the_paper_byte_for_byte(checkout, command, tmp_path):
    (folder := tmp_path / "mes résultats").mkdir()
    command(folder, "run", "--cores", "2", "--config", "shard_cycles=6e7", "threads=1")
    assert "my venv" in (folder / "results/paper/settings.json").read_text()
    assert len(list(folder.glob("results/paper/parts/simulate*"))) > 1
    assert tables_in(folder / "results/paper") == tables_in(checkout.path / "results/paper")
    assert [path.name for path in (folder / "figures").iterdir()] == ["paper"]


def test_the_wheel_writes_a_paper_that_follows_its_model_and_reproduces(command, tmp_path):
    def shell(line):
        start = f'snakemake() {{ "{command.bin}/python" -m snakemake "$@"; }}; '
        environment = os.environ | {"PATH": f"{command.bin}:{os.defpath}"}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        done = subprocess.run(["bash", "-ec", start + line], **options)
        return done.returncode, done.stdout + done.stderr

    command(tmp_path, "new", ".", "--paper")
    project = Folder(tmp_path)
    project.edit("model.yaml", "drift: 0", "drift: 0.5")
    project.edit("model.yaml", "exponential, rate: r}", "gamma, shape: 2, mean: 1 / r}")
    project.edit("studies/figure4.yaml", "points: 9", "points: 3")
    project.make_without_curves(*sorted(tmp_path.glob("studies/*.yaml")))  # as it is committed
    github = yaml.safe_load((tmp_path / ".github/workflows/reproduce.yml").read_text())
    _install, *steps = [e["run"] for e in github["jobs"]["reproduce"]["steps"] if "run" in e]
    status, said = shell("\n".join(steps))
    assert (status, said.count("The results agree")) == (0, 5), said[-3000:]
    methods = (tmp_path / "results/methods.tex").read_text()
    assert "$v = 0.5$ is the drift velocity" in methods
    assert "parameters." not in methods
    assert re.search(r"figure4: (\d+) of \1 checks passed", said)
    for number in "1234":
        assert '"gamma"' in (tmp_path / f"results/figure{number}/settings.json").read_text()
    best = pd.read_csv(tmp_path / "results/optimum/optimum.csv").parameter[0]
    assert f"{best:.3f}" in (tmp_path / "results/optimum/numbers.tex").read_text()
    if shutil.which("pdflatex", path=os.defpath):
        assert shell("pdflatex -halt-on-error paper.tex")[0] == 0
        project.edit("paper.tex", "best-rate", "worst-rate")
        assert "No result named 'optimum/worst-rate'" in shell("pdflatex -halt-on-error paper")[1]


def test_the_wheel_runs_the_literature_and_a_study_whose_text_stays_text(command, tmp_path):
    study = "evans_majumdar_2011.yaml"
    Folder(tmp_path, {f"own/{study}": (ROOT / "config/literature" / study).read_text()})
    name = "é <B>&$(touch x)'"
    (tmp_path / f"{name}.yml").write_text(
        f'title: "<script>alert(1)</script> $\\\\bad{{$"\n{SMALL_STUDY}'
    )
    options = "--cores", "2", "--config", "literature_folder=own"
    command(tmp_path, "run", f"{name}.yml", "studies", "literature", *options)
    assert (tmp_path / "figures" / name / "first_passage.png").is_file()
    page = (tmp_path / "results/report.html").read_text()
    assert page.index('id="literature"') < page.index("Phys. Rev. Lett. 106")
    assert "&lt;script&gt;" in page
    assert not re.search("<script|<B>", page)
    assert not (tmp_path / "x").exists()
