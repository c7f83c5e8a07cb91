import json
import math

import numpy as np
import pytest
from helpers import measured, sharp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.coverage import Case, measure
from resetting import DataWarning, theory
from resetting.advice import advise
from resetting.cli import main
from resetting.measured.runs import Runs

LOGNORMAL = np.random.default_rng(0).lognormal(0, 2, 1000)


@pytest.mark.slow
def test_no_gain_is_found_where_there_is_none():
    assert measure(Case("", stats.expon(), 300), 100)["helps"] <= 0.05


@pytest.mark.slow
def test_a_real_gain_is_found_and_its_intervals_cover():
    found = measure(Case("", stats.lognorm(2), 1000, overhead=0.1), 60)
    assert found["helps"] == 1
    assert min(found["mean"], found["speedup"]) > 0.95 - 3 * math.sqrt(0.05 * 0.95 / 60)


def test_the_advised_mean_is_not_the_curves_lucky_minimum():
    advice = advise(LOGNORMAL)
    assert advice.best.mean_time > advice.curves["sharp"].mean_time.min()


def test_the_curves_are_the_theorys(tmp_path):
    np.savetxt(tmp_path / "runs", LOGNORMAL)
    for protocol, key in (("sharp", "time"), ("exponential", "rate")):
        curve = advise(LOGNORMAL, 0.3).curves[protocol]
        model = measured(tmp_path / "runs", {"law": protocol, key: curve.parameter[20]}, sharp(0.3))
        assert curve.mean_time[20] == pytest.approx(theory.mean_first_passage(model), rel=1e-10)


@given(st.lists(st.tuples(st.integers(0, 8), st.booleans()), max_size=30))
def test_kaplan_meier_is_scipys_with_ties_and_zeros(rows):
    times, flags = (np.array(column) for column in zip(*rows, (3.0, False), strict=True))
    reference = stats.ecdf(stats.CensoredData.right_censored(times, flags)).sf
    t = np.arange(0, 9, 0.5)
    np.testing.assert_allclose(
        Runs(times, flags, flags & False).law.sf(t), reference.evaluate(t), atol=1e-14
    )


def test_a_cutoff_bounds_the_speedup_and_the_advice(tmp_path):
    capped = np.minimum(LOGNORMAL, 5)
    advice = advise(capped, 0.1, cutoff=5)
    assert advice.policies == advise(capped, 0.1, censored=capped == 5).policies
    assert advice.best.speedup_is_bound
    assert advice.mean_without_restart == pytest.approx(capped.mean())
    assert (
        advice.curves["sharp"].parameter.max()
        < 5
        <= 1 / advice.curves["exponential"].parameter.min()
    )
    assert "tie at the maximum" in advise(capped).warnings[0]
    np.savetxt(tmp_path / "runs", capped)
    with pytest.warns(DataWarning, match="upper bound"):
        theory.mean_first_passage(measured(tmp_path / "runs", sharp(6), cutoff=5))


@pytest.mark.parametrize("times", [[3], [2, 2, 2], [0, 1, 5], [7] * 500, [1e-200, 1e200]])
def test_degenerate_data_get_no_advice(times):
    advice = advise(times)
    assert not advice.best.helps
    assert advice.best.mean_time == pytest.approx(np.mean(times))
    assert advice.warnings


def test_the_unit_does_not_matter():
    seconds, milliseconds = advise(LOGNORMAL, 0.1).best, advise(1024 * LOGNORMAL, 102.4).best
    assert milliseconds.parameter == 1024 * seconds.parameter
    assert milliseconds.speedup == pytest.approx(seconds.speedup)


@pytest.mark.slow
def test_the_command_prints_words_json_and_a_plot(tmp_path, capsys):
    file, plot = tmp_path / "$a_b$.txt", tmp_path / "advice.png"
    np.savetxt(file, LOGNORMAL)
    assert main(["advise", str(file), "--overhead", "0.1", "--plot", str(plot)]) == 0
    words = capsys.readouterr().out
    assert "Read 1000 rows" in words
    assert "Restarting helps" in words
    assert plot.read_bytes().startswith(b"\x89PNG")
    main(["advise", str(file), "--overhead", "1e6", "--json"])
    answer = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (answer["helps"], answer["parameter"], answer["exponential"]["parameter"]) == (
        False,
        None,
        0,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--overhead", "-1"], "--overhead"),
        (["--cutoff", "1e-9"], "no run completed"),
        (["--plot", "a.doc"], ".png"),
    ],
)
def test_the_command_refuses_bad_options(tmp_path, capsys, options, message):
    np.savetxt(tmp_path / "runs", LOGNORMAL)
    assert main(["advise", str(tmp_path / "runs"), *options]) == 2
    assert message in capsys.readouterr().err


def test_the_interval_allows_for_rounding_where_nothing_helps():
    times = np.floor(4 * np.random.default_rng(3).exponential(size=5000)) / 4
    best = advise(times).best
    assert not best.helps
    assert best.low < times.mean() < 0.9 < 1 < best.high
