"""A study with a fit: what `resetting check` refuses, and how its data are recorded."""

import math
from functools import partial

import numpy as np
import pytest
from pandas import DataFrame
from scipy import stats

from resetting import InputError
from resetting.checks.verdict import failures
from resetting.fitting.result import Fit
from resetting.pipeline.costs import load_workload
from resetting.plots.fit import fit_figure
from resetting.tables.fit import fit_tables, search_of
from resetting.tables.quotes import theory_cell

STUDY = """\
model:
  motion: {{kind: diffusion, D: 1, drift: 0.1}}
  reset: {{law: exponential, rate: 1}}
  target: [-1, 1]
fit:
  free: {free}
  data: {{passages: t.csv, column: rt{data}}}
samples: 0
observe: {{first_passage: {{}}, survival: {{times: [1, 2]}}}}
{more}
"""


def checked(folder, rows="rt,response\n0.3,1\n0.5,0\n0.9,1.0\n1.4,1\n", **parts):
    (folder / "t.csv").write_text(rows)
    (folder / "s.yaml").write_text(
        STUDY.format(**{"free": "[motion.D]", "data": "", "more": ""} | parts)
    )
    return search_of(load_workload(folder / "s.yaml", is_rough=True).study)


@pytest.mark.parametrize(
    ("lower", "upper", "targets"), [(0, 1, [1, 0, 1, 1]), (1, 0, [0, 1, 0, 0])]
)
def test_targets_may_have_any_codes(tmp_path, lower, upper, targets):
    data = f", ends_at: {{column: response, lower: {lower}, upper: {upper}}}"
    assert checked(tmp_path, data=data).groups[0].targets.tolist() == targets


def test_frame_and_shortest_are_in_the_files_unit_and_may_be_formulas(tmp_path):
    data = ", scale: {value: 0.001}, frame: 100 / 3, shortest: 200 / 3, rounded: up"
    (group,) = checked(tmp_path, "rt\n66.7\n100.0\n233.3\n266.7\n", data=data).groups
    assert (group.frame, group.shortest) == pytest.approx((1 / 30, 1 / 30), rel=2e-3)


EVENTS = "rt,event\n0.3,1\n0.5,0\n0.9,1\n1.4,1\n"
MANY = "rt,reset.rate\n" + "".join(f"{1 / k},{k}\n" for k in range(1, 202))


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ({"data": ", ends_at: response"}, "holds '0'.*lower: 0, upper: 1"),
        ({"data": ", ends_at: {column: response, lower: -1, upper: 1}"}, "holds 'code 0'"),
        ({"data": ", ends_at: {column: response, lower: 1, upper: 1}"}, "the same code"),
        ({"data": ", ends_at: {lower: 0, upper: 1}"}, "no column"),
        ({"rows": EVENTS, "data": ", ends_at: {column: event, lower: 0, upper: 1}"}, "cut off"),
        ({"data": ", scale: {time: 0.001}"}, "scale"),
        ({"data": ", scale: {value: 0.001}, frame: 7"}, "frame is 7"),
        ({"rows": MANY}, "201 conditions"),
        ({"free": "{motion.D: [3, 0.1]}"}, "a lower and an upper"),
        ({"more": "quote: {a: {table: first_passage, column: theroy}}"}, "quote.a.column.*theory"),
        ({"more": "quote: {a: {table: fit, column: valeu}}"}, "quote.a.column.*value"),
        ({"more": "quote: {a: {table: first_passage, column: simulation}}"}, "raise samples"),
    ],
)
def test_check_refuses_what_a_run_would(tmp_path, parts, said):
    with pytest.raises(InputError, match=f"s.yaml, line .*{said}"):
        checked(tmp_path, **parts)


def test_a_quoted_value_has_the_interval_of_the_fit(tmp_path):
    times = np.random.default_rng(1).exponential(0.5, 100)
    np.savetxt(tmp_path / "t.txt", times)
    (tmp_path / "s.yaml").write_text(
        "model: {motion: {kind: completion, time: {law: exponential, rate: 1}}, reset: none}\n"
        "fit: {free: [motion.time.rate], data: {passages: t.txt}}\nsamples: 0\n"
        "observe: {survival: {times: [1, 2, 3]}}\nquote: {left: {table: survival, at: {t: 2}}}"
    )
    study = load_workload(tmp_path / "s.yaml").study
    found = Fit(search_of(study))

    left = partial(theory_cell, study, study.quote["left"])
    low, high = found.intervals["motion.time.rate"]
    assert found.interval(left) == pytest.approx((math.exp(-2 * high), math.exp(-2 * low)), 2e-3)


def figure_of_fit(folder, drawn):
    DataFrame(drawn).to_csv(folder / "drawn.csv", index=False)
    return fit_figure({"label": ""}, "", [folder / "fit.csv", folder / "drawn.csv"])


def test_a_fit_says_that_conditions_are_left_out(tmp_path):
    runs = "".join(f"{t},1,{rate}\n" for rate in range(1, 11) for t in (0.3, 0.9, 2.2))
    search = checked(tmp_path, "rt,event,reset.rate\n" + runs)
    drawn = fit_tables(load_workload(tmp_path / "s.yaml").study, search, Fit(search))[1]
    assert "8 of 10 curves shown" in figure_of_fit(tmp_path, drawn).get_label()


def test_each_profile_is_drawn_with_its_own_level(tmp_path):
    np.savetxt(tmp_path / "t.txt", 0.3 + np.random.default_rng(1).exponential(0.5, 100))
    (tmp_path / "s.yaml").write_text(
        "model:\n  motion: {kind: completion, time: {law: exponential, rate: 1, shift: 0.1}}\n"
        "  reset: none\nsamples: 0\nobserve: [first_passage]\n"
        "fit: {free: [motion.time.rate, motion.time.shift], data: {passages: t.txt}}\n"
    )
    study = load_workload(tmp_path / "s.yaml").study
    search = search_of(study)
    figure = figure_of_fit(tmp_path, fit_tables(study, search, Fit(search))[1])
    dashed = [axes.lines[-1].get_ydata()[0] for axes in figure.axes[-2:]]
    assert dashed == pytest.approx([stats.chi2(1).ppf(0.95) / 2, math.log(20)])


def test_a_condition_whose_runs_were_all_cut_off_has_no_curve(tmp_path):
    rows = "rt,event,reset.rate\n0.3,1,1\n0.5,1,1\n0.9,1,1\n1.4,1,1\n0.1,0,2\n0.2,0,2\n"
    search = checked(tmp_path, rows)
    drawn = fit_tables(load_workload(tmp_path / "s.yaml").study, search, Fit(search))[1]
    assert {row["label"] for row in drawn if row["panel"] == "survival"} == {"reset.rate = 1"}


def test_a_failed_fit_names_its_cause_first():
    row = {"check": "fit", "statistic": "1", "threshold": "0.5", "passed": "False", "detail": "why"}
    assert list(failures([row])) == ["fit: why"]


@pytest.mark.parametrize("name", ["status", "outcome"])
def test_a_column_of_targets_that_is_named_like_an_outcome(tmp_path, name):
    rows = EVENTS.replace("event", name)
    with pytest.raises(InputError, match="which target was reached, rename it"):
        checked(tmp_path, rows, data=f", ends_at: {{column: {name}, lower: 0, upper: 1}}")
