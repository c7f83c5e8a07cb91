"""Each way of resetting and each motion, through the tables and checks of a study."""

import pytest
from helpers import exponential, gamma, rows_for, sharp
from pandas import DataFrame

from resetting.study.settings import Study
from resetting.tables.checks import check_study

FREE = {"kind": "diffusion", "D": 1}
DRIFT = {"kind": "diffusion", "D": 1, "drift": -0.5}
WELL = {"kind": "langevin", "D": "1 + x^2 / 4", "potential": "1.5 * (x^2 - 1)^2"}
TUMBLING = {"kind": "run_and_tumble", "speed": 1.5, "rate": 1}
RATES = {"free": {"on": 2}, "on": {"free": 1, 3: 1.5, "done": 1}, 3: {"on": 0.125, "NA": 0.0625}}
CHAIN = {"kind": "chain", "rates": RATES}
NORMAL = {"law": "normal", "mean": 0, "sd": 0.5}
UNIFORM = {"law": "uniform", "low": -1, "high": 0.5}
TWO = {"law": "discrete", "values": [-1, 1.5], "weights": [0.25, 0.75]}
STATES = {"law": "discrete", "values": ["free", 3]}
TIMES = {"times": [0.3, 1.1, 2.6]}
PLACES = {"x": [-0.8, 0.1, 0.7]}

MEANS = {"first_passage": {}, "resets": {}, "cost": {"each": "1 + phase^2"}}
SEARCH = MEANS | {"survival": TIMES, "first_passage_density": TIMES}
SEARCH |= {"success": {"lifetime": gamma(2, 1.5)}}
BY_TARGET = {"splitting": {}, "first_passage_density": TIMES | {"by_target": True}}
SPREAD = {"density": TIMES | PLACES, "refractory": TIMES, "pathways": TIMES | {"renewals": 1}}
STEADY = {"stationary": PLACES}
LATE = {"decay_rate": {}}
STEPS = {
    "kind": "chain",
    "lag": 0.25,
    "directed": False,
    "rates": {"a": {"b": 0.5}, "b": {"c": 0.5}, "c": {"d": 0.5}},
}
WAY = {"cost": {"each": "sqrt(distance)"}}


def case(motion, reset, observe, refractory=None, **others):
    model = {"motion": motion, "reset": reset, "refractory": refractory or exponential(4)}
    return {"model": model | others, "observe": observe, "samples": 30_000}


CASES = {
    "square rate": case(FREE, exponential("x^2"), SEARCH | WAY | {"optimum": {}}, target=1),
    "square rate, free": case(FREE, exponential("2 * x^2"), SPREAD | STEADY | {"msd": TIMES}),
    "window": case(
        FREE, exponential("3 * step(x^2 - 0.3)"), SEARCH | BY_TARGET, sharp(0.2), target=[-1, 2]
    ),
    "may escape": case(
        DRIFT,
        exponential("3 * exp(-4 * x^2)"),
        {"survival": TIMES, "resets": {}, "success": {"lifetime": "none"}},
        target=1,
    ),
    "well, both rests": case(
        WELL,
        exponential("step(-0.5 - x)"),
        MEANS,
        gamma(2, "0.1 + phase * distance"),
        x0=-1,
        x_reset=0,
        target=1,
    ),
    "well, phase rest": case(
        WELL,
        exponential("1 + x^2"),
        {"survival": TIMES} | MEANS,
        gamma(2, "sqrt(phase)"),
        x0=-1,
        target=1,
    ),
    "rate on a ring": case(
        FREE, exponential("2 + 2 * cos(x)"), SEARCH | SPREAD, period="2 * pi", target=2
    ),
    "normal": case(
        FREE, exponential(2), SEARCH | SPREAD | WAY | {"optimum": {}}, x_reset=NORMAL, target=1
    ),
    "normal, free": case(
        DRIFT, gamma(2, 0.7), SPREAD | STEADY | {"msd": TIMES}, x0=0.3, x_reset=NORMAL
    ),
    "normal, well": case(
        WELL, sharp(0.3), SEARCH | BY_TARGET | WAY, x_reset=NORMAL, target=[-1.2, 0.9]
    ),
    "normal, way back": case(
        DRIFT, exponential(1), MEANS, sharp("distance"), x_reset=NORMAL, target=1
    ),
    "uniform, wall": case(
        FREE,
        exponential("abs(x)"),
        SEARCH | SPREAD,
        x_reset=UNIFORM,
        wall=-1,
        target=1,
        reactivity=2,
    ),
    "either side": case(DRIFT, gamma(3, 1), SEARCH | SPREAD | WAY, x0=0, x_reset=TWO, target=1),
    "normal on a ring": case(
        FREE,
        exponential(1),
        SEARCH | BY_TARGET | SPREAD,
        x_reset=NORMAL,
        period=2,
        target=[0.4, -0.7],
    ),
    "steady on a ring": case(FREE, exponential(1), STEADY, period=2),
    "the shorter way back": case(TUMBLING, exponential(1), STEADY, sharp("distance"), period=2),
    "one start": case(FREE, sharp(0.6), SEARCH | BY_TARGET, sharp(0.25), target=[-1, 2]),
    "tumbling": case(TUMBLING, exponential(1), SEARCH | SPREAD | WAY | {"optimum": {}}, target=1),
    "tumbling, free": case(TUMBLING, gamma(2, 1), SPREAD | STEADY | {"msd": TIMES}),
    "tumbling, fixed times": case(TUMBLING, sharp(1), SEARCH | SPREAD, sharp(0.2), target=1),
    "tumbling between": case(
        TUMBLING,
        exponential(0.5),
        SEARCH | BY_TARGET | SPREAD | WAY | {"optimum": {}},
        x0=0.2,
        x_reset=0,
        target=[-1, 0.9],
    ),
    "tumbling, no resets": case(
        TUMBLING, "none", {"first_passage": {}} | BY_TARGET, target=[-1, 4]
    ),
    "chain": case(
        CHAIN,
        exponential(1),
        SEARCH | BY_TARGET | {"density": TIMES, "optimum": {}},
        x0="free",
        target=["done", "NA"],
    ),
    "chain, timed": case(
        CHAIN, gamma(3, 2), SEARCH | BY_TARGET, x_reset=STATES, target=["done", "NA"]
    ),
    "chain, by state": case(
        CHAIN, exponential({3: 2, "NA": 1}), SEARCH | {"optimum": {}}, x0="free", target="done"
    ),
    "chain, steady": case(
        CHAIN,
        exponential({3: 2, "NA": 1, "done": 1}),
        {"stationary": {}, "refractory": TIMES},
        x0="free",
    ),
    "chain, sharp": case(CHAIN, sharp(2), {"stationary": {}, "density": TIMES}, x0="free"),
    "trip at a speed": case(FREE, exponential(1), SPREAD, return_trip={"speed": 2}),
    "trip in a trap": case(FREE, sharp(0.8), SPREAD, return_trip={"potential": "2 * x^2"}),
    "trip in a time": case(
        FREE, gamma(2, 1), SPREAD | {"stationary": {"x": [-0.8, 0, 0.7]}}, return_trip={"time": 0.5}
    ),
    "trip in a time, search": case(
        FREE, sharp(0.8), SEARCH | LATE, gamma(2, "phase"), target=1, return_trip={"time": 0.5}
    ),
    "trip in a time, neuron": case(
        FREE,
        exponential(1),
        SEARCH | SPREAD | STEADY | {"passage_rate": TIMES},
        target=1,
        at_target="reset",
        return_trip={"time": 0.5},
    ),
    "trip to two places": case(
        FREE,
        exponential(1),
        LATE | {"first_passage": {}},
        x0=0,
        x_reset=TWO,
        target=1,
        return_trip={"speed": 2},
    ),
    "neuron": case(DRIFT | {"drift": 1}, "none", SPREAD, sharp(0.25), target=1, at_target="reset"),
    "neuron, with resets and a trip": case(
        FREE, exponential(1), SPREAD, target=1, at_target="reset", return_trip={"speed": 2}
    ),
    "steps": case(STEPS, {"law": "geometric", "probability": 0.125}, LATE, x0="b", target="d"),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_every_observable_agrees_with_its_simulation(name):
    assert_agreement(CASES[name])


@pytest.mark.slow
def test_the_decay_rate_of_measured_times_agrees_with_its_simulation(tmp_path):
    (file := tmp_path / "times.txt").write_text("0.2\n0.5\n0.9\n4\n")
    assert_agreement(case({"kind": "measured", "file": str(file)}, exponential(2), LATE))


def assert_agreement(settings):
    study = Study.from_dict(settings)
    study.check()
    assert Study.from_dict(study.resolved()).points == study.points
    names = list(study.observe)
    tables = {each: DataFrame(rows_for(study, each)) for each in names}
    checks = check_study(study, tables)
    assert [check for check in checks if not check["passed"]] == []
    by_chance = ("z", "binomial", "χ²", "Kolmogorov", "largest z")
    assert {c["observable"] for c in checks if c["check"].startswith(by_chance)} == set(names)
    assert not [note for table in tables.values() for note in table.note if "error" in note]
