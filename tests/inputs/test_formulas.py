"""Formulas, parameters and tabulated potentials, as users write them."""

import math
import re

import numpy as np
import pytest
from helpers import assert_close, diffusion, exponential, langevin, rows_for, sharp
from hypothesis import given
from hypothesis import strategies as st
from pandas import DataFrame

from resetting import InputError, Model, theory
from resetting.formulas.formula import Formula
from resetting.model import Exponential, Langevin
from resetting.study.files import load_study
from resetting.study.settings import Study
from resetting.tables.checks import check_study


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2 + 2**3^2 / 4 / 2", 60),
        ("2^-1 − 1e-1 * (3 - -2)", 0),
        ("max(1, min(2, 3), .5) * sign(-pi) + abs(-3)", 1),
        ("gamma(5) + erf(1) + erfc(1) + log(exp(2))", 27),
        ("besselk(0.5, 2) * besseli(0.5, 2)", (1 - math.exp(-4)) / 4),
        ("tan(1) * cos(1) / sin(1) + tanh(1) * cosh(1) / sinh(1) + sqrt(4)", 4),
    ],
)
def test_the_grammar(text, value):
    assert Formula.of(text).tree == pytest.approx(value, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9^9^9", "too large"),
        ("1 / (h - 3)", "infinite or too large at h = 3"),
        ("2x", r"write 2 \* x"),
        ("h (x + 1)", r"write h \* \(…\)"),
        ("k * x", "unknown name 'k'; .* parameters: {k: 1}"),
        ("H * x", "did you mean 'h'"),
        ("ln(x)", "write log"),
        ("x²", r"write \^2"),
        ("e^x", "write exp"),
        ("0,5 * x", "decimals with a point"),
        ("(x + 1", "closing bracket"),
        ("x +", "ends too early"),
        ("max(x)", "2 or more"),
        ("t * x", "only a hazard"),
        ("__import__('os').system('true')", "unknown function"),
        ("x.real", "unexpected"),
        ("(" * 40 + "x" + ")" * 40, "nested"),
        ("x + " * 300 + "x", "limit of 1000"),
    ],
)
def test_a_bad_formula_gets_its_fix(text, message):
    with pytest.raises(InputError, match=f"motion.drift: .*{message}"):
        langevin(drift=text, parameters={"h": 3})


@given(st.text("x1e.+-*/^(), hsin", max_size=25))
def test_any_text_is_a_formula_or_an_input_error(text):
    try:
        model = diffusion(exponential(text), parameters={"h": 3})
    except InputError:
        return
    assert model.reset.rate > 0


def test_parameters_survive_a_round_trip_and_a_change():
    parameters = {"h": 2, "gamma": "h / 4", "lambda": 3}
    model = langevin(
        exponential("1 / h"),
        sharp("gamma * phase"),
        potential="h * x^2",
        target=["-h", "lambda"],
        parameters=parameters,
    )
    assert model.to_dict()["reset"]["rate"] == "1 / h"
    assert Model.from_dict(model.to_dict()) == model
    changed = model.replace(parameters={"h": 1})
    plain = langevin(exponential(1), sharp("0.25 * phase"), potential="x^2", target=[-1, 3])
    assert theory.mean_first_passage(changed) == theory.mean_first_passage(plain)
    assert changed.evaluated().parameters == {}
    assert theory.mean_first_passage(changed.evaluated()) == theory.mean_first_passage(plain)


def test_a_motion_built_outside_takes_the_models_parameters():
    motion, reset = Langevin(D=1, drift="v"), Exponential(rate=1)
    model = Model(motion=motion, reset=reset, target=1, parameters={"v": 1.5})
    assert_close(theory.mean_first_passage(model), math.expm1(0.5), 1e-12)
    with pytest.raises(InputError, match="'v' is not a number"):
        Model.from_dict({"motion": motion, "reset": reset})


STUDY = """model:
  parameters: {c: 0.25}
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: r}
  refractory: {law: sharp, time: c}
  target: 1
sweep:
  parameters.r: [1e-8, 0.5, 4]
samples: 0
observe:
  first_passage:
    exact: (exp(sqrt(r)) - 1) * (1 / r + c)
    approximations: {slow resets: 1 / sqrt(r)}
"""


def study_of(tmp_path, *changes):
    text = STUDY
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "s.yaml").write_text(text)
    return load_study(tmp_path / "s.yaml")


def exact_check(study, name="first_passage"):
    table = DataFrame(rows_for(study, name))
    (check,) = (row for row in check_study(study, {name: table}) if "exact" in row["check"])
    return table, check


def test_a_right_formula_passes_and_an_approximation_fails_nothing(tmp_path):
    study = study_of(tmp_path)
    table, check = exact_check(study)
    assert check["passed"]
    assert_close(table["approximation.slow resets"], table["parameters.r"] ** -0.5, 1e-15)
    assert Study.from_dict(study.resolved()).points == study.points


@pytest.mark.parametrize(
    ("formula", "detail"),
    [
        ("1.001 * (exp", r"3 of 3 .* 3 disagree.*: .0.1%"),
        ("(1 + 1e-7 * max(0, r - 3)) * (exp", "1 disagree.* at parameters.r = 4: .1e-05%"),
        ("sqrt(1 - 2 * max(0, r - 3)) * (exp", "nan"),
        ("((1 + 1e14) - 1e14 + 0 * r) * (exp", "large terms cancel"),
    ],
)
def test_a_wrong_formula_fails_with_the_place_and_the_size(tmp_path, formula, detail):
    _, check = exact_check(study_of(tmp_path, "(exp", formula))
    assert not check["passed"]
    assert re.search(detail, check["detail"])


@pytest.mark.parametrize(("factor", "passes"), [(1, True), (1.001, False)])
def test_a_formula_of_time_and_place(factor, passes):
    formula = f"{factor} * (exp(-x^2 / (4 * t)) - exp(-(x - 2)^2 / (4 * t))) / sqrt(4 * pi * t)"
    model = {"motion": {"kind": "langevin", "D": 1, "drift": 0}, "reset": "none", "target": 1}
    observe = {"density": {"times": [0, 0.1, 2], "x": [-9, 0, 0.5, 1], "exact": formula}}
    study = Study.from_dict({"model": model, "samples": 0, "observe": observe})
    assert exact_check(study, "density")[1]["passed"] == passes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate: r}", "rate: max(r, 1)}", "line 4: model.reset.rate: YAML ends .* quotes"),
        ("1 / sqrt(r)}", "besselk(0,r)}", "line 13: .* quotes"),
        ("(1 / r + c)", "(1 / r + t)", "line 12: observe.first_passage.exact: .* not depend on it"),
        ("time: c}", "time: c - r}", r"line 5: .* at least 0, not c - r \(at parameters.r = 0.5\)"),
        ("{c: 0.25}", "{c: 2 * c}", "line 2: model.parameters.c: depends on itself"),
        ("{c: 0.25}", "{c: 1, x: 2}", "model.parameters.x: has a meaning of its own"),
        ("{c: 0.25}", "{c: [1, 2]}", "list them under sweep"),
        ("4]\n", "4]\n  parameters.cc: [1, 2]\n", "no formula uses it; did you mean 'c'"),
        ("first_passage:", "optimum:", "observe.optimum.exact: .* no column theory"),
    ],
)
def test_a_study_with_a_bad_formula(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        study_of(tmp_path, old, new)


def test_displacements_are_refused_if_the_rest_depends_on_distance(tmp_path):
    with pytest.raises(InputError, match=r"line 11: observe.msd: .* no mean square"):
        study_of(
            tmp_path,
            "time: c}",
            "time: c * distance}",
            "first_passage:",
            "msd:\n    times: 1",
            "target: 1",
            "x0: 0",
        )


X = np.linspace(-2, 2, 201)
U = 2 * (X * X - 1) ** 2


def rows(form, x=X, u=U):
    return "".join(form.format(a, b, 0.1) + "\n" for a, b in zip(x, u, strict=True))


def from_file(tmp_path, text, **keys):
    (tmp_path / "fes").write_text(text)
    return langevin(exponential(1), potential={"file": tmp_path / "fes"} | keys, x0=-1, target=0.5)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (rows("{} {}"), {}),
        ("x,U\n" + rows("{},{}", X[::-1], 4 * U[::-1] + 100), {"scale": 0.25}),
        ("#! FIELDS d file.free der_d\n#! SET min_d -2\n-2.1 inf 0\n" + rows("{} {} {}"), {}),
        ("x;err;G\n" + rows("{0};{2};{1}").replace(".", ","), {"column": "g"}),
    ],
)
def test_a_table_is_its_potential_between_walls(tmp_path, text, keys):
    formula = langevin(exponential(1), potential="2 * (x^2 - 1)^2", x0=-1, target=0.5, wall=-2)
    found = theory.mean_first_passage(from_file(tmp_path, text, **keys))
    assert_close(found, theory.mean_first_passage(formula), 1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{} {} {}"), "column: 2"),
        ("energy,x\n" + rows("{0},{0}"), "x must come first"),
        (rows("{} {}") + "0 1\n", "line 202: x repeats or turns back"),
        (rows("{} {}", u=np.where(np.arange(201) == 50, np.nan, U)), "line 51: .* not a finite"),
        (rows("{} {}", X + 1.5), "x0: -1 lies outside the motion's range, -0.5 to 3.5"),
        ("1\n2\n3\n4\n", "two columns"),
        ("", "fes"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, text)
