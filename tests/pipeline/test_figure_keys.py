"""What the key `figure` draws, and the paper's four figures, which are drawn by it."""

import itertools
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from scipy.optimize import brentq
from workflows import Folder

from resetting import InputError, read_results
from resetting.observables.figures import _USUAL_LABEL
from resetting.pipeline.planning import make_plan
from resetting.pipeline.project import Project
from resetting.plots.series import Tables
from resetting.plots.study import figure_of
from resetting.plots.style import house_style, save
from resetting.study.files import load_study

MODEL = "model: {motion: {kind: diffusion, D: 1}, reset: {law: exponential, rate: 1}, target: 1}\n"


def drawn(table, keys=(), kind="agreement", **settings):
    table = pd.DataFrame({"simulation": np.nan, "std_error": np.nan, "note": ""} | table)
    entry = {"title": "", "figure": kind, "keys": list(keys), "settings": settings}
    with house_style():
        figure = figure_of(entry, "", Tables(table))
        figure.draw_without_rendering()
    return figure


def overlaps(texts):
    boxes = [text.get_window_extent() for text in texts if text.get_text()]
    assert len(boxes) > 3
    return any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def paper_copy(folder, edit):
    shutil.copytree(ROOT / "config/paper", folder, dirs_exist_ok=True)
    for file in folder.glob("*.yaml"):
        file.write_text(edit(file.read_text()))
    return {"paper_folder": folder, "studies": []}


@pytest.mark.slow
def test_a_copy_of_figure_4_keeps_its_stars_and_its_inset(tmp_path):
    shutil.copy(ROOT / "config/paper/figure4.yaml", tmp_path)
    Folder(tmp_path).make("figure4.yaml")
    results = read_results(tmp_path / "results/figure4")
    axes = Figure().subplots()
    axes.plot([1, 2], label="mine")
    for _ in range(2):
        results.plot("first_passage", ax=axes)

    def best(r2):  # where the derivative of (e^√r − 1)(1/r + 1/r2) is 0
        return brentq(lambda r: r**0.5 * (1 + r / r2) / 2 + np.expm1(-(r**0.5)), 1e-5, 4)

    stars = [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "*"]
    assert stars[0] == pytest.approx(best(5), rel=0.01)
    r2, rate = axes.child_axes[0].lines[0].get_data()
    assert list(rate) == pytest.approx([best(each) for each in r2], rel=1e-6)
    names = [text.get_text() for text in axes.get_legend().get_texts()]
    assert names == ["mine", "$r_2$ = 1", "$r_2$ = 5", "minimum"]
    assert not axes.figure.legends


def test_the_paper_with_a_drift_is_refused_before_any_job(tmp_path):
    config = paper_copy(tmp_path, lambda text: text.replace("D: 1}", "D: 1, drift: 1}"))
    with pytest.raises(InputError, match=r"figure3\.yaml: model\.motion: .* --paper"):
        Project(config)


def test_an_older_copy_of_the_papers_studies_gets_the_same_figures(tmp_path):
    config = paper_copy(tmp_path, lambda text: re.sub(r"    figure:.*\n(      .*\n)*", "", text))
    old, new = (make_plan(Project(e), "paper", tmp_path) for e in (config, {"studies": []}))
    assert old.record["looks"] == new.record["looks"]
    assert old.record["looks"]["figure4"]["settings"]["mark"] == "minimum"


@pytest.mark.parametrize(
    ("figure", "words"),
    [
        ("inset: optimum", "inset.sweep: optimum has only one value"),
        ("inset: optimal", "did you mean 'optimum'"),
        ("inset: survival", "times: missing"),
        ("inset: {observable: optimum, sweep: {motion.D: [-1, 1]}}", "sweep.motion.D: must be"),
        ("kind: map", "two numeric keys that vary"),
        ("x: {formula: 2 * motion.D}", "x.formula: must use a number that varies"),
        ("x: {formula: motion.E}", "did you mean 'motion.D'"),
        ("mark: front", "have a front"),
        ("x: {ticks: [1, 2], tick_labels: [a]}", "one label for each"),
    ],
)
def test_a_mistake_is_refused_before_any_job(tmp_path, figure, words):
    (tmp_path / "s.yaml").write_text(f"{MODEL}observe: {{resets: {{figure: {{{figure}}}}}}}")
    with pytest.raises(InputError, match=words):
        load_study(tmp_path / "s.yaml")


@pytest.mark.parametrize("empty", ["[]", "{}", "null", "''"])
def test_an_empty_figure_has_no_settings(tmp_path, empty):
    (tmp_path / "s.yaml").write_text(f"{MODEL}observe: {{resets: {{figure: {empty}}}}}")
    assert load_study(tmp_path / "s.yaml").figure_of("resets") == {}


def test_many_curves_are_all_drawn_with_a_colour_bar():
    a, b = (grid.ravel() for grid in np.meshgrid(np.arange(1.0, 21), np.arange(1.0, 17)))
    main, bar = drawn({"a": a, "b": b, "theory": a + b}, "ab").axes
    assert len({line.get_color() for line in main.lines}) == 16
    assert (bar.get_ylabel(), bar.get_ylim()) == ("b", (1, 16))


@pytest.mark.parametrize("hidden", [[], ["simulation"]])
def test_the_legend_names_a_simulation_only_if_it_is_drawn(hidden):
    a = np.linspace(1, 2, 5)
    table = {"a": a, "theory": a, "simulation": a, "std_error": 0.1}
    optimum = {"protocol": "sharp", "parameter": a, "mean_time": a, "speedup": 2.0, "helps": True}
    for kind, columns in (("agreement", table), ("optimum", table | optimum)):
        names = [
            text.get_text() for text in drawn(columns, "a", kind, hide=hidden).legends[0].texts
        ]
        assert ("simulation" in names) == (not hidden)


def test_values_that_are_equal_to_four_digits_keep_their_own_curves():
    a, b = (grid.ravel() for grid in np.meshgrid(np.arange(1.0, 7), [1.00001, 1.00002]))
    (axes,) = drawn({"a": a, "b": b, "theory": a * b}, "ab").axes
    assert len(axes.lines) == 2


def test_fronts_move_with_time_and_stand_still_against_x_over_t():
    t, x = (grid.ravel() for grid in np.meshgrid([1.0, 2], np.arange(-9.0, 10)))
    table = {"t": t, "x": x, "theory": np.exp(-abs(x)), "front_left": -2, "front_right": 3}
    for per_time, places in ((False, [-4, -2, 3, 6]), (True, [-2, 3])):
        (axes,) = drawn(table, mark="front", per_time=per_time).axes
        assert sorted(line.get_xdata()[0] for line in axes.lines if line.is_dashed()) == places


def test_point_masses_move_at_the_speed_and_equal_ones_are_equally_high():
    t, x = (grid.ravel() for grid in np.meshgrid([2.0, 3], np.arange(-4.0, 5)))
    masses = {"point_mass": np.exp(-t) / 2 * (abs(x) == t), "point_mass_at": x}
    _, right = drawn({"t": t, "x": x, "theory": 1 + x * x} | masses, per_time=True).axes
    for line, time in zip(right.lines, (2, 3), strict=True):
        assert sorted(line.get_xdata()) == [-1, 1]
        assert list(line.get_ydata()) == [np.exp(-time) / 2] * 2
    assert not right.texts


def test_a_caption_promises_only_what_is_drawn():
    x = np.linspace(-1, 1, 9)
    assert "star" in drawn({"x": x, "theory": 1 + x * x}, mark="minimum").get_label()
    plain = "Lines are the exact theory."
    for mark in ("minimum", "front"):
        assert drawn({"x": x, "theory": 2 + x}, mark=mark).get_label().endswith(plain)


@pytest.mark.parametrize(("moving", "symbols"), [(0.95, {"t"}), (0.5, {"t", "t'"}), (1, {"t"})])
def test_a_paths_caption_names_just_the_ticks_that_it_has(moving, symbols):
    t = np.arange(300) / 100
    phase = np.where(t % 1 < moving, "propagation", "refractory")
    path = {"t": t, "x": np.sin(t), "phase": phase, "n": t.astype(int)}
    figure = drawn(path, kind="trajectory", width=3.4)
    ticks = " ".join(tick.get_text() for tick in figure.axes[0].get_xticklabels())
    for text in (ticks.replace(r"^\prime", "'"), figure.get_label()):
        assert set(re.findall(r"\$([^$ ]+)_", text)) == symbols


def test_a_density_that_lacks_its_fronts_is_drawn_against_x():
    table = {"t": 2.0, "x": np.arange(9.0), "theory": 1.0, "asymptotic": np.nan}
    assert drawn(table, per_time=True).axes[0].get_xlabel() == "$x/t$"
    assert drawn(table, per_time=True, mark="front").axes[0].get_xlabel() == "position $x$"


def test_a_formula_collapses_the_curves():
    c, L = (grid.ravel() for grid in np.meshgrid(np.arange(1.0, 8), [1.0, 2]))
    table = {"refractory.time": c, "parameters.L": L, "theory": c / L**2}
    (axes,) = drawn(table, list(table)[:2], x={"formula": "refractory.time / L^2"}).axes
    assert len(axes.lines) == 2
    for line in axes.lines:
        np.testing.assert_allclose(*line.get_data())
    assert axes.get_xlabel() == "$R/L^{2}$"


def test_an_infinite_mean_has_the_longest_bar():
    table = {"protocol": ["exponential", "sharp"], "parameter": 1.0, "mean_time": [2.0, 1]}
    (axes,) = drawn(table | {"helps": True, "speedup": np.inf}, kind="optimum").axes
    assert [bar.get_width() for bar in axes.patches] == [axes.get_xlim()[1], 2, 1]


def test_a_steady_state_with_return_trips_shows_the_total():
    x, phase = np.tile(np.arange(6.0), 2), np.repeat(["propagation", "return"], 6)
    figure = drawn({"x": x, "phase": phase, "theory": np.arange(12.0), "return_weight": 0.5})
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names[:3] == ["moving", "returning", "total"]
    assert list(figure.axes[0].lines[2].get_ydata()) == [6, 8, 10, 12, 14, 16]


def test_the_potential_says_that_curves_are_left_out():
    table = {"h": [1.0, 1, 2, 2], "x": [0.0, 1] * 2, "potential": [0.0, 1, 0, 2], "curves": 10}
    figure = drawn(table | {"mark": None}, "h", "potential")
    assert figure.legends[0].get_title().get_text() == "2 of 10 curves shown"


def test_labels_do_not_collide():
    t = np.linspace(0, 6, 600)
    phase = np.where(t % 1 < 0.8, "propagation", "refractory")
    path = {"t": t, "x": np.sin(t), "phase": phase, "n": t.astype(int)}
    (axes,) = drawn(path, kind="trajectory", width=3.4).axes
    assert not overlaps(axes.get_xticklabels() + list(axes.texts))


def test_an_optimum_at_few_points_has_no_line():
    for count, style in ((5, "None"), (20, "-")):
        a = np.linspace(1, 2, count)
        table = {"a": a, "parameter": a, "mean_time": a, "speedup": 2.0, "helps": True}
        figure = drawn(table | {"protocol": "exponential"}, "a", "optimum")
        assert figure.axes[0].lines[0].get_linestyle() == style


@pytest.mark.parametrize(("label", "lacking"), [("$r$ in Ⴀ", ""), ("$r$ in 中", "中")])
def test_a_label_with_mathematics_gets_a_font_that_has_its_letters(
    tmp_path, caplog, label, lacking
):
    with house_style():
        figure = Figure()
        figure.text(0, 0, label)
        problem = save(figure, [tmp_path / "f.png"])
    assert problem == (lacking and f"the figures' font lacks the characters '{lacking}'")
    assert ("does not have a glyph" in caplog.text) == bool(lacking)


@given(st.from_regex(_USUAL_LABEL, fullmatch=True, alphabet="ar1()|,-*_^{}$\\ mathrmtulge"))
@pytest.mark.slow
def test_a_label_that_is_let_through_unparsed_can_be_drawn(label):
    MathTextParser("path").parse(label + " $x$")


@pytest.mark.slow
def test_a_map_has_its_boundary_as_a_smooth_line(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "model: {motion: {kind: diffusion, D: 1, drift: 1}, reset: none, target: 1,\n"
        "  refractory: {law: sharp, time: 0.1}}\n"
        "sweep: {motion.drift: {from: 0.2, to: 2, points: 7}, refractory.time: [0.1, 0.5, 1]}\n"
        "samples: 0\n"
        "observe:\n"
        "  optimum: {figure: {kind: map, over: threshold}}\n"
        "  threshold: {key: motion.drift, between: [0.1, 4]}\n"
    )
    axes = Figure().subplots()
    Folder(tmp_path).make("s.yaml")
    read_results(tmp_path / "results/s").plot("optimum", ax=axes)
    rest, drift = axes.lines[-1].get_xydata().T
    assert rest.size > 30
    (beyond,) = axes.collections[-1].get_paths()
    assert beyond.contains_point((0.5, 1.2))
    assert not beyond.contains_point((0.5, 0.9))
    assert axes.get_legend().get_texts()[0].get_text() == "resetting does not\nhelp"
    # CV² = 1 + 2R/⟨τ⟩, with CV² = 2/v and ⟨τ⟩ = 1/v.
    np.testing.assert_allclose(2 / drift, 1 + 2 * rest * drift, rtol=1e-6)
