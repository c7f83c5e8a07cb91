import pytest
from helpers import ROOT, rows_for
from hypothesis import given
from hypothesis import strategies as st

from resetting import InputError, Model
from resetting.pipeline.costs import Workload, load_workload
from resetting.study.files import files_in, load_study, named_studies
from resetting.study.settings import Study

CLEAN = """\
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 0.5}
  refractory: {law: gamma, shape: 2, mean: 0.5}
  target: 1
sweep:
  refractory.mean: [0.1, 0.5]
samples: 1000000
observe:
  first_passage: {}
  survival: {times: [1, 2]}
"""


def load(folder, content, name="study.yaml"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_workload(folder / name).study


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("1000000", "1e6"),
        CLEAN.replace("1000000", "1_000_000"),
        CLEAN.replace("0.5", ".5"),
        CLEAN.replace("0.5", "5e-1"),
        CLEAN.replace("exponential", "Exponential"),
        CLEAN.replace("first_passage: {}", "first_passage:"),
        CLEAN.replace("[1, 2]", "[1,2]"),
        CLEAN.replace("[1, 2]", "{from: 1, to: 2, points: 2}"),
        CLEAN.replace("\n", " \t\r\n"),
        CLEAN.replace("{law: gamma, shape: 2,", "{<<: {law: gamma, shape: 7}, shape: 2,"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        f"# café\n{CLEAN}".encode("cp1252"),
    ],
)
def test_the_ways_people_type_give_the_clean_result(tmp_path, content):
    assert load(tmp_path, content, "mon étude.yml").resolved() == load(tmp_path, CLEAN).resolved()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("samples", "smaples", r"line 8: smaples: unknown key; did you mean 'samples'\?"),
        ("rate: 0.5", "rat: 0.5", r"line 3: model.reset.rat: .*did you mean 'rate'"),
        ("law: gamma", "law: gama", r"model.refractory.law: .*did you mean 'gamma'"),
        ("survival", "survivl", r"observe.survivl: .*did you mean 'survival'"),
        (
            "refractory.mean",
            "refractory.meen",
            r"line 7: sweep.refractory.meen: .*did you mean 'refractory.mean'",
        ),
        ("first_passage", "MFPT", r"observe.MFPT: .*did you mean 'first_passage'"),
        ("survival", "ness", r"observe.ness: .*did you mean 'stationary'"),
        ("first_passage", "optimal_rate", r"observe.optimal_rate: .*did you mean 'optimum'"),
        ("law: exponential", "law: Poisson", r"model.reset.law: .*did you mean 'exponential'"),
        ("law: gamma", "law: deterministic", r"model.refractory.law: .*did you mean 'sharp'"),
        ("diffusion", "Ornstein-Uhlenbeck", r"model.motion.kind: .*did you mean 'harmonic'"),
        ("D: 1}", "D: 1, potential: x^2}", "line 2: model.motion.potential: .*kind: langevin"),
        ("{law: exponential, rate: 0.5}", "0.5", r"model.reset: .*law: exponential, rate: 0.5"),
        ("{law: gamma, shape: 2, mean: 0.5}", "2", r"model.refractory: .*law: sharp, time: 2"),
        ("refractory.mean", "model.reset.rate", r"did you mean 'reset.rate'"),
        (
            "  target: 1",
            "  target: 1\n  target: 2",
            "line 6: model.target: duplicate key, first given on line 5",
        ),
        ("rate: 0.5", "rate: -1", "model.reset.rate: must be at least 0, not -1"),
        ("rate: 0.5", "rate: .nan", "model.reset.rate: .* not a number"),
        ("target: 1", "target: 1e200", "model.target: .* beyond the limit"),
        ("rate: 0.5", "rate: yes", "model.reset.rate: 'yes' is not a number"),
        ("rate: 0.5", "rate:0.5", "put a space after the colon"),
        ("rate: 0.5", "rate: 0,5", "model.reset.rate: .*decimal comma; write 0.5"),
        ("target: 1", "target: 1,5", "model.target: .*write 1.5"),
        ("[0.1, 0.5]", "[0,1, 0,5]", "decimal comma; write 0.1"),
        ("[0.1, 0.5]", "[0.1, -2]", "line 7: sweep.refractory.mean: must be greater than 0"),
        ("[0.1, 0.5]", "[]", "line 7: sweep.refractory.mean: is empty"),
        ("[0.1, 0.5]", "{from: 0, to: 1, points: 3, scale: log}", "above 0"),
        (
            "[0.1, 0.5]",
            "{from: 1, to: 2, points: 1e9}",
            "points: must be at most 10000",
        ),
        (
            "[0.1, 0.5]",
            "{from: 1, to: 2, points: 200}\n  x0: {from: -2, to: 0, points: 200}",
            "limit of 10000",
        ),
        ("  target", "\ttarget", "line 5: a tab in 'target: 1'"),
        ("  target: 1\n", "", "observe.first_passage: needs model.target"),
        ("target: 1", "target: 0", "model.target: lies at x0"),
        (
            "diffusion, D: 1",
            "radial, D: 1, dimension: 0",
            "model.motion.dimension: must be at least 1",
        ),
        ("1000000", "1e12", r"samples: .*e\+12 cycles.*samples: 0.*max_cycles"),
        ("1000000", "1e30", r"samples: must be at most 1e\+13, not 1"),
        ("1000000", "1", "line 8: samples: one path has no standard error; use 0, or 2"),
        ("D: 1}", "D: 1, zzz: 2}", "use one of: kind, D, drift"),
        (
            "  refractory.mean: [0.1, 0.5]",
            "  - &a {x0: {from: -2, to: 0, points: 10000}}\n" + "  - *a\n" * 3999,
            "has at least 20000 points",
        ),
        ("1000000", "10.5", "samples: must be a whole number"),
        ("[1, 2]", "[-1]", "observe.survival.times: holds -1"),
        ("[1, 2]", "[" * 5000, "nested deeper"),
        ("[1, 2]", "&a [*a]", "aliases expand"),
        ("model:", "#" * 300_000, "limit of 0.25 MB"),
        ("model:", "format: 2\nmodel:", "format: must be at most 1"),
        (
            "diffusion, D: 1}",
            "measured, file: absent.csv}",
            "model.target: this motion has no positions",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_gets_one_message_with_file_key_and_fix(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path, CLEAN.replace(old, new))
    assert "study.yaml" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_what_cannot_be_simulated_still_has_a_theory(tmp_path):
    assert (
        Workload(
            load(tmp_path, CLEAN.replace("rate: 0.5", "rate: 400").replace("1000000", "0"))
        ).cycles()
        == 0
    )


@given(
    st.integers(0, len(CLEAN)), st.integers(0, 12), st.text(":-{}[],&*!|>'\"#~ \n01e.", max_size=4)
)
def test_no_slip_of_the_keys_gives_a_traceback(tmp_path_factory, place, length, typed):
    try:
        assert load(
            tmp_path_factory.mktemp("slip"), CLEAN[:place] + typed + CLEAN[place + length :]
        ).points
    except InputError as error:
        assert "study.yaml" in str(error)


def test_names_that_would_collide_are_refused(tmp_path):
    for name in ("a.yaml", "a.yml", "paper.yaml"):
        (tmp_path / name).write_text(CLEAN)
    with pytest.raises(InputError, match="same results"):
        named_studies([tmp_path / "a.yaml", tmp_path / "a.yml"])
    with pytest.raises(InputError, match="cannot name a study"):
        named_studies([tmp_path / "paper.yaml"])


@pytest.mark.parametrize(
    "path",
    files_in(ROOT / "config/studies") + files_in(ROOT / "config/paper"),
    ids=lambda p: p.stem,
)
def test_resolved_settings_are_the_same_study(path):
    study = load_study(path)
    assert Study.from_dict(study.resolved()).points == study.points
    assert Model.from_dict(study.points[0].model.to_dict()) == study.points[0].model


@pytest.mark.parametrize("title", ["Größe à 25 °C, 2 µm", "Ação – “création”", "5 Å, ±1"])
def test_western_text_is_still_read(tmp_path, title):
    (tmp_path / "s.yaml").write_bytes(f"title: {title}\n{CLEAN}".encode("cp1252"))
    assert load_study(tmp_path / "s.yaml").title == title


def test_a_large_sweep_is_estimated_from_some_of_its_points(tmp_path):
    file = tmp_path / "large.yaml"
    file.write_text(
        "model: {motion: {kind: diffusion, D: 1}, reset: {law: exponential}, target: 1}\n"
        "sweep: {reset.rate: {from: 0.1, to: 4, points: 30}, x0: {from: -1, to: 0, points: 20}}\n"
        "samples: 100\nobserve: [first_passage]\n"
    )
    whole, rough = load_workload(file), load_workload(file, is_rough=True)
    assert len(rough.points) < 30 < len(whole.points)
    assert 0.5 < rough.cycles() / whole.cycles() < 2
    assert rough.theory_seconds() == pytest.approx(whole.theory_seconds())


def test_a_steady_passage_rate_has_a_z_score_or_says_why_not():
    """With 300 paths z would pass its threshold by chance more often than is promised."""
    reset = {"law": "exponential", "rate": 1}
    model = {"motion": {"kind": "diffusion", "D": 1}, "reset": reset, "target": 1}
    settings = {"model": model | {"at_target": "reset"}, "observe": "passage_rate"}
    (few,), (many,) = (
        rows_for(Study.from_dict(settings | {"samples": n}), "passage_rate") for n in (300, 2000)
    )
    assert "too skewed or too rare to be tested" in few["not_checked"]
    assert many["checked_by"] == "simulation"
    assert abs(many["z_score"]) < 5
