"""From a study to a manuscript: extends, quote, a fit, and the project of a paper."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, rows_for
from workflows import SMALL_STUDY, Folder

from resetting import InputError
from resetting.cli import main
from resetting.report import latex, manuscript
from resetting.report.diff import _fit_differences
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


def test_extends_merges_key_by_key_and_replaces_another_law(tmp_path):
    own = "model: {motion: {drift: 2}, reset: {law: sharp, time: 3}}\nobserve: [first_passage]"
    model = study_in(tmp_path, own).points[0].model
    assert (model.motion.D, model.motion.drift, model.reset.time) == (1, 2, 3)


def test_extends_takes_a_name_in_any_case_for_the_same(tmp_path):
    base = "model: {motion: {kind: diffusion, D: 3}, reset: {law: gamma, shape: 2, mean: 5}}\n"
    own = "model: {motion: {kind: Diffusion}, reset: {law: GAMMA, mean: 7}}\nobserve: [resets]\n"
    model = study_in(tmp_path, own.replace("}}", "}, target: 1}"), base).points[0].model
    assert (model.motion.D, model.reset.shape, model.reset.mean) == (3, 2, 7)


def test_extends_has_a_limit_on_its_depth(tmp_path):
    for number in range(2000):
        (tmp_path / f"{number}.yaml").write_text(f"extends: {number + 1}.yaml")
    with pytest.raises(InputError, match="more than 100 files"):
        load_study(tmp_path / "0.yaml")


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
        ({"value": "0.0004", "error": "0.3"}, "value", r"0.00 \pm 0.30"),
        ({"value": "-0.0004", "error": "0.3"}, "value", r"0.00 \pm 0.30"),
        ({"value": "1e-9", "error": "3e-6"}, "value", r"(0.0 \pm 3.0) \times 10^{-6}"),
        ({"parameter": "0.0"}, "parameter", "0"),
    ],
)
def test_a_quoted_number(row, column, expected):
    assert latex.quoted(row, column, 3) == rf"\ensuremath{{{expected}}}"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (r"\input{a}_%", r"{\textbackslash}input{\{}a{\}}{\_}{\%}"),
        ("n–U", r"n{\textendash}U"),
        ("2 µm", r"2 {\textmu}m"),
        ("Erdős", r"Erd{\H{o}}s"),
    ],
)
def test_users_text_stays_text(given, expected):
    assert latex.text(given) == expected


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.slow
def test_no_character_stops_latex(tmp_path):
    codes = [*range(0x500), *range(0x1E00, 0x2400), 0x4E2D, 0x1D400, 0x1F600]
    lines = [rf"\setbox0\hbox{{{latex.text(chr(code))}}}" for code in codes]
    document = [r"\documentclass{article}\begin{document}", *lines, r"\end{document}"]
    (tmp_path / "a.tex").write_text("\n".join(document), encoding="utf-8")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "a.tex"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True).stdout
    assert not re.findall(rb"^!.*\n.*\n.*", said, re.MULTILINE)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("h * (x^2 - 1)^2", r"h\,(x^{2} - 1)^{2}"),
        ("a - (b - c) / (2 * k_off)", r"a - (b - c)/(2\,k_\mathrm{off})"),
        ("a / b * 2", r"(a/b) \times 2"),
        ("(-x)^2 - -kappa", r"(-x)^{2} - (-\kappa)"),
        ("sqrt(pi * distance) + 1e-7", r"\sqrt{\pi\,\ell} + 1 \times 10^{-7}"),
    ],
)
def test_a_formula_as_mathematics(given, expected):
    assert latex.formula(given) == expected


def test_the_intervals_of_a_neuron_include_the_refractory_period(tmp_path):
    """Under a drift v the passage time has the mean L/v and the variance 2DL/v³."""
    (formulas,) = re.findall(r"formulas: (.*)", (ROOT / "docs/cycles.md").read_text())
    own = (
        "model: {motion: {drift: 2}, reset: none, refractory: {law: gamma, shape: 4, mean: 1}}\n"
        f"samples: 0\nobserve: {{derived: {{formulas: {formulas}}}}}"
    )
    (row,) = rows_for(study_in(tmp_path, own), "derived")
    assert row["theory"] == pytest.approx(math.sqrt(2 / 8 + 1 / 4) / (1 / 2 + 1), rel=1e-9)


def test_derived_knows_the_optimum(tmp_path):
    own = "samples: 0\nobserve: {derived: {formulas: {a: best_rate, b: least_mean_time}}}"
    values = [row["theory"] for row in rows_for(study_in(tmp_path, own), "derived")]
    assert values == pytest.approx([2.53964, 1.54414], abs=1e-5)


@pytest.mark.slow
def test_the_template_suits_the_gallery_and_follows_the_scales(tmp_path):
    main(["new", str(tmp_path), "--paper"])

    def studies(model):
        (tmp_path / "model.yaml").write_text(yaml.safe_dump({"model": model}))
        return [load_study(path) for path in sorted(tmp_path.glob("studies/*.yaml"))]

    for name in ("active_particle", "bead_in_a_trap", "high_barriers", "firing_rate"):
        model = load_study(ROOT / f"config/studies/{name}.yaml").first_model
        targets = [study.first_model.target for study in studies(model.to_dict())]
        assert targets == [model.target if model.recurs else None] * 3 + [model.target] * 2
    singular = load_study(ROOT / "config/literature/ray_reuveni_2020.yaml").first_model
    for model in (singular.to_dict(), yaml.safe_load(MODEL)["model"] | {"period": 3}):
        assert studies(model)[1].first_model.target == model["target"]
    window = load_study(ROOT / "config/literature/evans_majumdar_2011_window.yaml").first_model
    assert studies(window.to_dict())[4].first_model.reset_rate is None
    trap = {"kind": "harmonic", "D": 0.5, "stiffness": 2, "center": 2}
    *_, search, best = studies({"motion": trap, "reset": {"law": "exponential", "rate": 1}})
    assert search.first_model.target == best.first_model.target < 0  # uphill
    slow = yaml.safe_load(MODEL)["model"] | {"refractory": {"law": "sharp", "time": 50}}
    tails = studies(slow)[2].observables["density"]
    assert 2 * max(tails.times) < max(tails.x)  # the front moves at √(4Dr)
    reset = {"law": "exponential", "rate": 1e3}
    motion = {"kind": "diffusion", "D": 1e-15}
    _, density, _, search, _ = studies({"motion": motion, "reset": reset})
    assert 1e-3 < max(density.observables["density"].times) < 1e-2
    assert 3e-9 < max(density.observables["density"].x) < 3e-8
    assert 3e-10 < search.first_model.target < 3e-9


@pytest.mark.slow
def test_the_long_time_form_with_a_random_start_is_the_steady_state_near_it(tmp_path):
    """Resets to ±1 at the rate D = 1 leave the density e^(−1)/2 at 0."""
    own = (
        "model: {target: null, x_reset: {law: discrete, values: [-1, 1]}}\nsamples: 0\n"
        "observe: {density: {times: [5], x: [0], asymptotic: true}}"
    )
    (row,) = rows_for(study_in(tmp_path, own), "density")
    assert row["asymptotic"] == pytest.approx(math.exp(-1) / 2, rel=1e-9)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    study = SMALL_STUDY.replace("2e5", "0").replace(
        "rate: 5}", "rate: 5}\n  return_trip: {speed: 2}"
    )
    study += "quote: {a: {table: first_passage}}"
    folder = Folder(tmp_path_factory.mktemp("written"), {"s.yaml": study})
    folder.make_without_curves("s.yaml")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder.path)
        manuscript.write_manuscript(Path(), ["s"])
    return folder.path


@pytest.fixture
def project(written, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(written, tmp_path / "copy"))
    assert manuscript.is_current(Path(), ["s"])
    return Folder(Path())


def test_the_methods_are_prose_and_true(project):
    text = Path("results/methods.tex").read_text()
    assert "returns there\nat the constant speed $v_r = 2$" in text
    assert not re.search("return_trip|first_passage|paths|Simulation", text)
    assert "paths" not in Path("results/report.html").read_text().split("<dl>")[1].split("</dl>")[0]


@pytest.mark.parametrize("change", ["edit", "rename"])
def test_no_latex_outlives_its_results(project, change):
    if change == "edit":
        project.edit("s.yaml", "target: 1", "target: 2")
    else:
        Path("s.yaml").rename("t.yaml")
    assert not manuscript.is_current(Path(), ["s"])
    assert "numbers.tex" in " ".join(manuscript.withdraw(Path()))
    assert not list(Path().rglob("*.tex"))


def test_an_edited_file_is_set_aside(project):
    with open("results/references.bib", "a") as file:
        file.write("@misc{mine}")
    assert not list(manuscript.withdraw(Path()))
    assert not manuscript.is_current(Path(), ["s"])
    assert len(list(manuscript.clear(Path(), ["s"]))) == 1
    assert Path("results/set-aside/references.bib.1").read_text().endswith("@misc{mine}")


def test_diff_sees_an_edited_number(project, written, capsys):
    assert main(["diff", str(written / "results"), "results"]) == 0
    project.edit("results/s/numbers.tex", "ensuremath{", "ensuremath{1")
    assert main(["diff", str(written / "results"), "results"]) == 1
    assert "numbers.tex was changed" in capsys.readouterr().out


@pytest.mark.slow
def test_a_fit_feeds_the_observables_and_follows_its_data(tmp_path):
    data = shutil.copy(ROOT / "config/studies/filmed.csv", tmp_path)
    (tmp_path / "s.yaml").write_text(
        MODEL + "  refractory: {law: sharp, time: 1}\nsweep: {reset.rate: [1]}\nsamples: 1000\n"
        "fit:\n  free: [target, refractory.time]\n  data:\n    file: filmed.csv\n"
        "    columns: {reset.rate: rate, value: mean, error: sem}\nobserve: [first_passage]\n"
        "quote: {rest: {table: fit, column: value, at: {key: refractory.time}}}"
    )
    Folder(tmp_path).make("s.yaml")
    target, rest = pd.read_csv(tmp_path / "results/s/fit.csv").value
    mean = pd.read_csv(tmp_path / "results/s/first_passage.csv").theory[0]
    assert mean == pytest.approx((math.exp(target) - 1) * (1 + rest), rel=1e-9)
    assert r"\pm" in (tmp_path / "results/s/numbers.tex").read_text()
    other = shutil.copytree(tmp_path / "results/s", tmp_path / "other")
    assert main(["diff", str(tmp_path / "results/s"), str(other)]) == 0
    table = pd.read_csv(other / "fit.csv")
    table.assign(value=table.value + table.error / 5).to_csv(other / "fit.csv", index=False)
    assert main(["diff", str(tmp_path / "results/s"), str(other)]) == 1
    with open(data, "a") as file:
        file.write("1,9,0.01\n")
    assert "does not fit the data" in Folder(tmp_path).make("s.yaml", status=1)
    assert r"\pm" not in (tmp_path / "results/s/numbers.tex").read_text()


@pytest.mark.slow
def test_fits_of_the_same_data_stand_side_by_side(tmp_path):
    times = np.random.default_rng(2).gamma(3, 1, 300)
    np.savetxt(tmp_path / "times.txt", times)
    laws = {
        "flat": ("exponential, rate: 1", "rate"),
        "peaked": ("gamma, shape: 3, mean: 1", "mean"),
    }
    for name, (law, key) in laws.items():
        (tmp_path / f"{name}.yaml").write_text(
            f"model: {{motion: {{kind: completion, time: {{law: {law}}}}}, reset: none}}\n"
            f"fit: {{free: [motion.time.{key}], data: {{passages: times.txt}}}}\n"
            "samples: 0\nobserve: [first_passage]"
        )
    assert "does not fit the data" in Folder(tmp_path).make("flat.yaml", "peaked.yaml", status=1)
    table = (tmp_path / "results/report.html").read_text().split("Fits of the same data")[1]
    assert table.index("peaked") < table.index("flat") < table.index("</table>")
    aic = pd.read_csv(tmp_path / "results/flat/fit.csv").aic[0]
    assert aic == pytest.approx(2 + 2 * times.size * (1 + math.log(times.mean())), abs=0.02)


@pytest.mark.slow
def test_probabilities_are_not_ranked_against_densities_and_a_quote_has_its_interval(tmp_path):
    steps = np.random.default_rng(0).geometric(0.02, 100)
    np.savetxt(tmp_path / "times.txt", 0.5 * steps)
    models = {
        "steps": "motion: {kind: chain, lag: 0.5, rates: {a: {b: p}}}, x0: a, target: b",
        "smooth": "motion: {kind: completion, time: {law: exponential, rate: p}}",
    }
    for name, model in models.items():
        (tmp_path / f"{name}.yaml").write_text(
            f"model: {{{model}, reset: none, parameters: {{p: 0.1}}}}\n"
            "fit: {free: [parameters.p], data: {passages: times.txt}}\n"
            "samples: 0\nobserve: [first_passage]\nquote: {mean: {table: first_passage}}"
        )
    Folder(tmp_path).make("steps.yaml", "smooth.yaml")
    assert "cannot be compared by AIC" in (tmp_path / "results/report.html").read_text()
    numbers = (tmp_path / "results/smooth/numbers.tex").read_text()
    # For 100 exponential times, the mean's interval is 0.8272 to 1.2247 times the estimate.
    quoted = re.search(r"([\d.]+)_\{-([\d.]+)\}\^\{\+([\d.]+)", numbers).groups()
    expected = 0.5 * steps.mean() * np.array([1, 0.1728, 0.2247])
    assert list(map(float, quoted)) == pytest.approx(expected, abs=0.051)  # it has one decimal
    assert r"smooth/mean/uncertainty}\endcsname{95\% interval}" in numbers


@pytest.mark.filterwarnings("error")
def test_an_infinite_result_of_a_fit_differs_from_a_finite_one():
    old = pd.DataFrame({"key": ["speedup"], "value": [float("inf")]})
    assert not list(_fit_differences(old, old))
    assert list(_fit_differences(old, old.assign(value=2.0)))
