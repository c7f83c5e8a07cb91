"""From a study to a paper: data, figures for a journal, plugins and notebooks."""

import re
import shutil

import numpy as np
import pytest
from helpers import DATA
from jupyter_client.manager import run_kernel
from matplotlib import rc_context, rcsetup
from matplotlib.figure import Figure
from workflows import PLUGIN, Folder

from resetting import DataWarning, InputError, read_results, run_study
from resetting.model import Exponential
from resetting.plots.study import study_figure
from resetting.plots.style import JOURNAL_STYLE, house_style
from resetting.tables.files import read_json

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("notebook")]
STUDY = r"""
figure: {width: column}
model: {motion: {kind: diffusion, D: 1}, reset: {law: exponential}, target: 1}
sweep: {reset.rate: [0.5, 1, 2, 4, 8], target: [1, 1.5]}
samples: 2000
observe:
  first_passage:
    data: {file: d.csv, label: "<b>_$5", at: {target: 1}, check: true}
    figure: {labels: {y: '$\langle\tau_x\rangle$'}, x: {from: 0.1}}
"""
MEASURED = "reset.rate,value,error\n1,1.7,0.1\n3,1.6,0.1\n"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("mine"), {"s.yaml": STUDY, "d.csv": MEASURED})
    folder.make("s.yaml")
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return Folder(shutil.copytree(finished.path, tmp_path / "copy"))


def remade(folder, *arguments, status=0):
    before = folder.dates()
    folder.make(*arguments, status=status)
    changed = [path for path, date in folder.dates().items() if before.get(path) != date]
    return {p.name for p in changed if p.suffix in (".csv", ".pdf") or p.parent.name == "parts"}


def test_a_figure_for_a_column(finished):
    pdf = (finished.path / "figures/s/first_passage.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(3.4 * 72)
    assert b"/FontFile2" in pdf
    entry = read_json(finished.path / "results/s/settings.json")["looks"]["first_passage"]
    with house_style(JOURNAL_STYLE):
        figure = study_figure(entry, "", [finished.path / "results/s/first_passage.csv"])
        figure.draw_without_rendering()
        box = figure.legends[0].get_window_extent()
    (axes,) = figure.axes
    assert box.y1 < axes.get_window_extent().y0
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert (axes.get_xlabel(), axes.get_xlim()[0]) == ("reset rate $r$", 0.1)
    assert len({line.get_linestyle() for line in axes.lines} - {"None"}) == 2
    page = (finished.path / "results/report.html").read_text()
    assert "&lt;b&gt;_$5&#39; agree with the theory: χ²" in page


def test_edits_to_the_figure_and_the_data_rerun_only_those(copy):
    copy.edit("s.yaml", "width: column", "width: page")
    assert remade(copy, "s.yaml") == {"first_passage.pdf"}
    copy.edit("d.csv", "1.7", "2.7")
    with pytest.warns(DataWarning, match="d.csv has changed"):
        assert not read_results(copy.path / "results/s").passed
    wanted = {"first_passage.data.csv", "checks.csv", "first_passage.pdf"}
    assert remade(copy, "s.yaml", status=1) == wanted
    results = run_study(copy.path / "s.yaml", copy.path)
    assert not results.passed
    assert re.search("FAILED data .* do not agree", repr(results))


def test_the_verdict_on_the_data_is_shown_though_the_code_has_changed(finished, monkeypatch):
    monkeypatch.setattr("resetting.report.results.fingerprints", dict)
    results = read_results(finished.path / "results/s")
    assert results.passed
    assert "the code has changed since" in repr(results)
    assert "The data '<b>_$5' agree with the theory" in repr(results)


def test_a_plot_on_the_users_axes(finished):
    results = read_results(finished.path / "results/s")
    assert set(results.tables) == {"first_passage", "first_passage.data"}
    with rc_context({"axes.prop_cycle": rcsetup.cycler(color=["teal", "navy"]), "font.size": 17}):
        figure = Figure((3, 2))
        ours, theirs = figure.subplots(2)
        assert results.plot("first_passage", ax=ours) is ours
    assert {line.get_color() for line in ours.lines} == {"teal", "navy"}
    assert ours.xaxis.label.get_fontsize() == 17
    assert (len(figure.axes), len(theirs.lines), figure.get_figwidth()) == (2, 0, 3)
    with pytest.raises(InputError, match="did you mean 'first_passage'"):
        results.plot("firstpassage", ax=ours)


@pytest.mark.parametrize("name", ["search", "trap", "runs"])
def test_released_results_open_and_are_drawn(name):
    results = read_results(DATA / "released/results" / name)
    assert results.passed
    for table in results.tables:
        assert results.plot(table, ax=Figure().subplots()).has_data()


def test_a_mapping_and_its_mistakes(tmp_path):
    model = {"motion": {"kind": "diffusion", "D": 1}, "reset": Exponential(rate=1), "target": 1}
    study = {"model": model, "sweep": {"target": np.array([1, 2])}, "observe": ["resets"]}
    results = run_study(study | {"samples": 0}, tmp_path / "new", name="mine")
    assert results.tables["resets"].theory.tolist() == pytest.approx(np.expm1([1, 2]))
    with pytest.raises(InputError, match=r"^mine: sample: unknown key"):
        run_study(study | {"sample": 0}, tmp_path, name="mine")
    with pytest.raises(InputError, match="needs a name"):
        run_study(study, tmp_path)


def test_in_a_real_kernel(copy, monkeypatch):
    monkeypatch.setenv("JUPYTER_PLATFORM_DIRS", "1")
    copy.edit("s.yaml", "2000", "3000")
    code = "import asyncio, resetting; asyncio.get_running_loop(); resetting.run_study('s.yaml')"
    shown = []
    with run_kernel(cwd=str(copy.path)) as kernel:
        reply = kernel.execute_interactive(code, timeout=300, output_hook=shown.append)
    assert reply["content"]["status"] == "ok"
    text = str([message["content"] for message in shown])
    assert "Made " in text
    assert "Results of s: passed" in text


def test_a_plugin_reaches_every_job_and_reruns_what_uses_it(tmp_path):
    plain = (
        "model: {motion: {kind: diffusion, D: 1}, reset: {law: exponential, rate: 1}, target: 1}"
    )
    plain += "\nobserve: first_passage\nsamples: 2000"
    own = plain.replace("target", "refractory: own, target")
    folder = Folder(tmp_path, {"plain.yaml": plain, "own.yaml": own, "my laws.py": PLUGIN})
    run = "plain.yaml", "own.yaml", "--plugin", "my laws.py"
    folder.run(*run)
    table = tmp_path / "results/plain/first_passage.csv"
    date = table.stat().st_mtime_ns
    folder.edit("my laws.py", "4 * np.exp(-4", "2 * np.exp(-2")
    folder.run(*run)
    mean = read_results(tmp_path / "results/own").tables["first_passage"].theory[0]
    assert mean == pytest.approx(1.5 * np.expm1(1))
    assert table.stat().st_mtime_ns == date
    folder.edit("my laws.py", "import numpy", "import nmupy")
    assert "my laws.py, line 3: ModuleNotFoundError" in folder.run(*run, status=2)
