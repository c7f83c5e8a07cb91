"""From a study to a manuscript: extends, quote, a fit, and the project of a paper."""

import math
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from helpers import ROOT

from resetting import InputError
from resetting.cli import main
from resetting.report import latex
from resetting.study.files import load_study

MODEL = """model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  target: 1
"""


def study_in(folder, text, base=MODEL):
    (folder / "model.yaml").write_text(base)
    (folder / "s.yaml").write_text("extends: model.yaml\n" + text)
    return load_study(folder / "s.yaml")


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_extends_merges_key_by_key_and_replaces_another_law(tmp_path):
    own = "model: {motion: {drift: 2}, reset: {law: sharp, time: 3}}\nobserve: [first_passage]"
    model = study_in(tmp_path, own).points[0].model
    assert (model.motion.D, model.motion.drift, model.reset.time) == (1, 2, 3)


@pytest.mark.parametrize(
    ("text", "base", "words"),
    [
        ("observe: [resets]", MODEL.replace("D: 1", "D: -1"), r"model\.yaml, line 2: "),
        ("observe: [resets]", "extends: s.yaml\n", "in a circle"),
        ("observe: [resets]", "extends: gone.yaml\n", r"model\.yaml, line 1: .*no file"),
        ("observe: [optimum]\nquote: {a: {table: optimum}}", MODEL, "matches 2 rows; add protocol"),
        ("observe: [resets]\nquote: {a: {table: cost}}", MODEL, "is not observed"),
    ],
)
def test_a_mistake_is_refused_before_any_job(tmp_path, text, base, words):
    with pytest.raises(InputError, match=words):
        study_in(tmp_path, text, base)


@pytest.mark.parametrize(
    ("row", "column", "expected"),
    [
        ({"theory": "2.53963"}, "theory", "2.54"),
        ({"theory": "1.23456e-7", "theory_error": "1e-20"}, "theory", r"1.23 \times 10^{-7}"),
        ({"simulation": "2.53963", "std_error": "0.0123"}, "simulation", r"2.540 \pm 0.012"),
        ({"value": "0.75", "low": "0.67", "high": "0.85"}, "value", "0.750_{-0.080}^{+0.100}"),
    ],
)
def test_a_quoted_number(row, column, expected):
    assert latex.quoted(row, column, 3) == rf"\ensuremath{{{expected}}}"


def test_users_text_stays_text():
    assert latex.text(r"\input{a}_%") == r"\textbackslash{}input\{a\}\_\%"


@pytest.mark.slow
def test_the_project_of_a_paper(tmp_path):
    assert main(["new", str(tmp_path), "--paper"]) == 0
    model = tmp_path / "model.yaml"
    model.write_text(model.read_text().replace("drift: 0", "drift: 0.5"))
    status, said = run(tmp_path, sys.executable, "-m", "snakemake", "--cores", "2")
    assert status == 0, said[-3000:]
    assert "drift = 0.5" in (tmp_path / "results/methods.tex").read_text()
    best = pd.read_csv(tmp_path / "results/figure4/optimum.csv").parameter[0]
    assert f"{best:.3f}" in (tmp_path / "results/figure4/numbers.tex").read_text()
    if shutil.which("pdflatex"):
        typeset = "pdflatex", "-halt-on-error", "paper.tex"
        assert run(tmp_path, *typeset)[0] == 0
        paper = tmp_path / "paper.tex"
        paper.write_text(paper.read_text().replace("best-rate", "worst-rate"))
        assert "No result named 'figure4/worst-rate'" in run(tmp_path, *typeset)[1]


@pytest.mark.slow
def test_a_fit_feeds_the_observables_and_follows_its_data(tmp_path):
    data = shutil.copy(ROOT / "config/studies/filmed.csv", tmp_path)
    (tmp_path / "s.yaml").write_text(
        MODEL + "  refractory: {law: sharp, time: 1}\nsweep: {reset.rate: [1]}\nsamples: 1000\n"
        "fit:\n  free: [target, refractory.time]\n  data:\n    file: filmed.csv\n"
        "    columns: {reset.rate: rate, value: mean, error: sem}\nobserve: [first_passage]\n"
        "quote: {rest: {table: fit, column: value, at: {key: refractory.time}}}"
    )
    command = sys.executable, "-m", "resetting", "run", "s.yaml"
    status, said = run(tmp_path, *command)
    assert status == 0, said[-3000:]
    target, rest = pd.read_csv(tmp_path / "results/s/fit.csv").value
    mean = pd.read_csv(tmp_path / "results/s/first_passage.csv").theory[0]
    assert mean == pytest.approx((math.exp(target) - 1) * (1 + rest), rel=1e-9)
    assert r"\pm" in (tmp_path / "results/s/numbers.tex").read_text()
    with open(data, "a") as file:
        file.write("1,9,0.01\n")
    status, said = run(tmp_path, *command)
    assert status == 1
    assert "does not fit the data" in said
    assert r"\pm" not in (tmp_path / "results/s/numbers.tex").read_text()
