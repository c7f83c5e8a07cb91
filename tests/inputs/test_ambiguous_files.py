"""Files with two readings: the run stops and names the key that decides, and that key wins."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resetting import InputError, Model
from resetting.cli import main
from resetting.errors import DataWarning
from resetting.model import Measured
from resetting.reading.profile_file import read_profile
from resetting.reading.text import decode
from resetting.study.files import load_study
from resetting.study.observations import fit_data, observations
from resetting.tables.data import data_table

TIMES = np.random.default_rng(0).lognormal(3, 2, 300).round(3)


@given(
    st.sampled_from(["time", "BMI", "MZ", "ID3", "Größe à 25 °C", "µs", "€", "5 Å, ±1", "“é”"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["{name}\n{rows}", "{rows}{name}", "{name}\n{rows}\x1a"]),
    st.sampled_from([2, 30, 60_000]),
)
def test_text_comes_back_from_each_encoding(name, encoding, form, count):
    text = form.format(name=name, rows="1.5\n" * count)
    assert decode(text.replace("\n", "\r\n").encode(encoding)) == text.strip("\x1a")


def advice(capsys, folder, lines, *options):
    (folder / "f").write_text("\n".join(lines))
    status = main(["advise", str(folder / "f"), "--json", *options])
    out, err = capsys.readouterr()
    return err if status else json.loads(out)


@pytest.mark.parametrize("name", ["quantity", "number of units", "Stück"])
def test_no_gain_is_claimed_beside_counts_that_are_unexplained(capsys, tmp_path, name):
    lines = [f"time,{name},state", *(f"{t},1,ok" for t in TIMES), "9e4,400,timeout"]
    assert "--count none" in advice(capsys, tmp_path, lines)
    assert advice(capsys, tmp_path, lines, "--count", name)["rows"] == 700
    assert advice(capsys, tmp_path, lines, "--count", "none")["rows"] == 301


def test_counts_beside_sorted_times_need_no_name(capsys, tmp_path):
    lines = [f"{t},{1 + 7 * row % 9}" for row, t in enumerate(np.unique(TIMES))]
    assert "--count 2" in advice(capsys, tmp_path, lines, "--column", "1")


def test_points_that_may_group_thousands_get_a_warning(tmp_path):
    def mean(cells, **keys):
        (path := tmp_path / f"{len(cells)}.csv").write_text(
            "\n".join(["run;time", *(f"{run};{cell}" for run, cell in enumerate(cells))])
        )
        return Measured(file=path, column="time", **keys).measured_runs.times.mean()

    with pytest.warns(DataWarning, match="--decimal comma"):
        assert mean(["5.000", "700", "300"]) == 335
    assert mean(["5.000", "700", "300"], decimal="comma") == 2000
    assert mean(["5.000", "700", "300"], decimal="point") == 335
    assert mean(["5.000", "7.000"]) == 6
    assert mean(["5.000", "700", "0.500", "2.5"]) == 177


@pytest.mark.parametrize("header", [[], ["code,latency"]])
def test_http_errors_are_no_completions(capsys, tmp_path, header):
    codes = [200, 200, 200, 429, 503, 0] * 50
    lines = [*header, *(f"{code},{t}" for code, t in zip(codes, TIMES, strict=True))]
    assert "=0,429,503" in advice(capsys, tmp_path, lines, "--column", "2")
    assert "=0,503" in advice(capsys, tmp_path, lines, "--column", "2", "--failed", "1=429")
    found = advice(capsys, tmp_path, lines, "--column", "2", "--failed", "1=0,429,503")
    assert found["mean_without_restart"] == pytest.approx(TIMES.sum() / 150)


@pytest.mark.parametrize("job", [123, 1234567, 12345671, 123456712])
@pytest.mark.parametrize("first", [0, 10])
def test_the_steps_of_array_jobs_wherever_their_ids_are_cut(tmp_path, job, first):
    def cut(name):
        return f"{name[:11]}+" if len(name) > 12 else name

    seconds = [10 + 7 * task % 31 for task in range(30)]
    lines = [
        f"{cut(f'{job}_{task}{step}'):12} 00:00:{time}  COMPLETED "
        for task, time in enumerate(seconds, first)
        for step in ("", ".batch", ".extern", ".0")
    ]
    waiting = f"{cut(f'{job}_[40-99%4]'):12} 00:00:00    PENDING "
    (tmp_path / "f").write_text("\n".join([*lines, waiting]))
    assert Measured(file=tmp_path / "f", column="2").measured_runs.times.tolist() == seconds


X = np.linspace(-1.4, 1.4, 201)
WELLS = 8 * (X**2 - 1) ** 2
XVG = '@ title "Umbrella potential"\n@ yaxis label "E (kJ mol\\S-1\\N)"\n'


def profile(folder, values, head=XVG, form="e"):
    rows = (f"{x:e}\t{value:{form}}\n" for x, value in zip(X, values, strict=True))
    (folder / "f").write_text(head + "".join(rows))
    return folder / "f"


@pytest.mark.parametrize("head", [XVG, ""])
@pytest.mark.parametrize("bins", [2, 3, 30])
@pytest.mark.parametrize("noise", [0.03, 0.5])
def test_equal_values_amid_noise_are_empty_bins(tmp_path, head, bins, noise):
    values = WELLS + np.random.default_rng(bins).normal(0, noise, X.size)
    assert read_profile(profile(tmp_path, values, head), "U", None, None, None).x.size == 201
    values[90 : 90 + bins] = values[90]  # no jump gives them away
    potential = {"file": profile(tmp_path, values, head), "scale": 0.4}
    keys = {"reset": "none", "x0": -1, "target": 1}
    with pytest.raises(InputError, match=rf"line {91 + head.count('@')}: .*no samples.*flat: true"):
        Model(motion={"kind": "langevin", "D": 1, "potential": potential}, **keys)
    meant = Model(
        motion={"kind": "langevin", "D": 1, "potential": potential | {"flat": True}}, **keys
    )
    assert "read 201 rows" in meant.data_report()


NOISE = np.random.default_rng(0).normal(0, 0.3, X.size)


@pytest.mark.parametrize("form", ["e", ".2f", ".15f"])
@pytest.mark.parametrize(
    "values",
    [
        0 * X,
        np.minimum(WELLS, 5),
        np.where(abs(X) < 0.5, 3.0, 0),
        np.where(abs(X) < 0.5, 3.0, X**2),
        np.maximum(1 - abs(X), 0),
        5 * np.exp(-20 * X**2),
        WELLS + NOISE + NOISE[::-1],
    ],
)
def test_a_profile_that_is_flat_by_design_opens(tmp_path, values, form):
    assert read_profile(profile(tmp_path, values, form=form), "U", None, None, None).x.size == 201


MODEL = """
model:
  motion: {kind: completion, time: {law: exponential, rate: k * c}}
  reset: none
  parameters: {k: 1}
sweep: {parameters.c: [500, 1000]}
samples: 0
"""


def both_uses(folder, text, keys=""):
    """One file as the data of a fit, and as those of an observable."""
    (folder / "d.csv").write_text(text)
    data = f"{{passages: d.csv, {keys}}}"
    uses = (
        f"fit: {{free: [parameters.k], data: {data}}}\nobserve: {{first_passage: {{data: {data}}}}}"
    )
    (folder / "s.yaml").write_text(MODEL + uses)
    study = load_study(folder / "s.yaml")
    return fit_data(study), *observations(study, "first_passage")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time,c\n0.7,500\n0.2,1000\n1.4,500\n", ""),
        ("time,c,k\n0.7,500,2\n0.2,1e3,2\n1.4,1000/2,2\n", ""),
        ('time,Parameters.C\n0.7,500\n0.2,"1,000"\n1.4,500\n', "decimal: point"),
        ("time,c,day\n0.7,500,a\n9,unknown,b\n0.2,1000,a\n1.4,500,a\n", "column: 1, where: day=a"),
        (
            "time;mM\n0,7;0,5\n0,2;1\n1,4;0,5\n",
            "columns: {parameters.c: mM}, scale: {parameters.c: 1e3}",
        ),
    ],
)
def test_a_fit_and_an_observable_read_the_same_conditions(tmp_path, text, keys):
    for read in both_uses(tmp_path, text, keys):
        assert read.runs.times.tolist() == [0.7, 0.2, 1.4]
        assert {key: list(v) for key, v in read.conditions.items()} == {
            "parameters.c": [500, 1000, 500]
        }


def test_conditions_follow_their_rows_through_counts(tmp_path):
    for read in both_uses(tmp_path, "time,c,qty\n0.7,500,1\n0.2,1000,2\n", "count: qty"):
        assert read.conditions["parameters.c"].tolist() == [500, 1000, 1000]
        assert read.lines.tolist() == [2, 3, 3]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('time,c\n0.7,500\n0.2,"1,000"\n', "line 3: '1,000' may be 1.000 or 1000"),
        ("time,c,qty\n0.7,500,1\n0.2,1000,2\n", "count: none"),
    ],
)
def test_the_data_of_a_study_are_not_guessed_at(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        both_uses(tmp_path, text)


@pytest.mark.parametrize("text", ["Å\n1.5\n2\n", "Ö,Ä,1\nÄ,Ü,2\n", "é\n10\n20\n"])
def test_short_western_text_is_not_taken_for_utf_16(text):
    assert decode(text.encode("cp1252")) == text == decode(text.encode("utf-16-be"))


@pytest.mark.parametrize("odd", ["-1", "101", ""])
def test_one_odd_status_hides_no_http_errors(capsys, tmp_path, odd):
    lines = [f"{code},{t}" for code, t in zip([200, odd, 500] * 100, TIMES, strict=True)]
    assert "looks like HTTP statuses" in advice(capsys, tmp_path, lines, "--column", "2")


def test_restarts_only_may_help_beside_an_unused_column(capsys, tmp_path):
    lines = ["time,n", *(f"{t},{2 + row % 7}" for row, t in enumerate(TIMES))]
    found = advice(capsys, tmp_path, lines)
    assert found["helps"] is found["sharp"]["helps"] is None
    assert advice(capsys, tmp_path, lines, "--count", "none")["helps"] is True


def test_a_table_of_data_has_its_times_before_its_targets(tmp_path):
    (tmp_path / "d.csv").write_text("ends_at,t,value\nupper,2,0.02\nlower,1,0.2\n")
    (tmp_path / "s.yaml").write_text(
        "model: {motion: {kind: diffusion, D: 1}, reset: none, target: [-1, 2]}\nsamples: 0\n"
        "observe: {first_passage_density: {times: [1, 2], by_target: true, data: d.csv}}"
    )
    first, _ = data_table(load_study(tmp_path / "s.yaml"), "first_passage_density")
    assert list(first.items())[1:3] == [("t", 2), ("ends_at", "upper")]
