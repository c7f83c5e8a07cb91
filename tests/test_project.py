"""The shape of the project: who may import whom, what is public, and files kept in step."""

import ast
import graphlib
import json
import os
import re
import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

import jsonschema
import matplotlib
import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement
from snakemake.api import Workflow

from resetting import __version__
from resetting.cli import main
from resetting.cli.run import split_arguments
from resetting.durations.base import Duration
from resetting.model import Motion
from resetting.model.refractory.base import Refractory
from resetting.pipeline.code import without_comments
from resetting.pipeline.home import PACKAGE
from resetting.plots.style import canvas, house_style
from resetting.validation import descendants

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def sources_of(package):
    return set((PACKAGE / package).rglob("*.py"))


@cache
def tree_of(file):
    return ast.parse(file.read_text())


@cache
def imported_by(file):
    """The library's files that it imports, at its top or within a function."""
    found = set()
    guards = [each for each in tree_of(file).body if isinstance(each, ast.If)]  # TYPE_CHECKING
    for node in set(ast.walk(tree_of(file))).difference(*map(ast.walk, guards)):
        names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{each.name}" for each in node.names]
        for _, *parts in (name.split(".") for name in names if name.startswith("resetting.")):
            places = PACKAGE.joinpath(*parts), PACKAGE.joinpath(*parts[:-1])
            files = [f for p in places for f in (p / "__init__.py", p.with_suffix(".py"))]
            found.add(next(filter(Path.is_file, files)))
    return found - {file, PACKAGE / "__init__.py"}


def parts_reached(*files):
    found, pending = set(), set(files)
    while pending:
        found |= pending
        pending = set().union(*map(imported_by, pending)) - found
    return {path.relative_to(PACKAGE).parts[0] for path in found - set(files)}


@pytest.mark.parametrize(("one", "other"), [("theory", "simulate"), ("simulate", "theory")])
def test_theory_and_simulation_never_meet(one, other):
    assert "model" in parts_reached(*sources_of(one))
    assert other not in parts_reached(*sources_of(one))


def test_imports_point_down_the_table_in_the_docs():
    table = (ROOT / "docs/architecture.md").read_text().split("| Package |")[1].split("\n\n")[0]
    rows = re.findall(r"^\| (`[^.]*?) \|", table, re.MULTILINE)
    level = {name: index for index, row in enumerate(rows) for name in re.findall(r"`(.*?)`", row)}
    assert set(level) >= {file.parent.name for file in PACKAGE.glob("*/__init__.py")}
    for name in level:
        imported = {each for file in sources_of(name) for each in imported_by(file)}
        parts = {path.relative_to(PACKAGE).parts[0] for path in imported}
        assert [part for part in parts if level.get(part, 99) < level[name]] == [], name


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({file: imported_by(file) for file in PACKAGE.rglob("*.py")})
    assert list(order.static_order())


def test_the_schema_takes_every_study_and_no_mistake(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "mine"]) == 0
    named = Path("mine.yaml").read_text().split("$schema=")[1].split()[0]
    validator = jsonschema.Draft7Validator(json.loads(Path(named).read_text()))
    validator.check_schema(validator.schema)
    for path in [Path("mine.yaml"), *ROOT.glob("config/*/*.yaml")]:
        validator.validate(yaml.safe_load(path.read_text()))
    text = Path("mine.yaml").read_text()
    for old, new in (("rate: 1}", "rte: 1}"), ("D: 1,", "D: -1,"), ("optimum:", "optimal:")):
        assert not validator.is_valid(yaml.safe_load(text.replace(old, new)))


def test_figures_compute_no_physics_and_no_table_needs_what_only_presents():
    drawing = PACKAGE / "plots/study.py", *PACKAGE.glob("paper/figures/*.py")
    assert not parts_reached(*drawing) & {"theory", "simulate", "model"}
    scripts = [f for f in ROOT.glob("scripts/*.py") if not re.search("_figure|quote", f.name)]
    assert not parts_reached(*scripts) & {"plots", "report", "cli", "notebook"}


def test_only_the_command_imports_snakemake():
    importing = [
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if re.search(r"^\s*(from|import) snakemake", path.read_text(), re.MULTILINE)
    ]
    assert importing == ["cli/workflow.py"]


def test_the_docs_list_all_of_snakemakes_internals_in_use_and_no_date_is_forged():
    rules = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    code = rules + (PACKAGE / "cli/workflow.py").read_text()
    used = set(re.findall(r"\b((?:workflow|cli)\.(?!rst|run|watching)\w+)", code))
    listed = (ROOT / "docs/architecture.md").read_text().split("| Internal |")[1].split("\n\n")[0]
    assert used == set(re.findall(r"\b((?:workflow|cli)\.\w+)", listed)) | {"workflow.basedir"}
    assert isinstance(Workflow.is_main_process, property)
    code += "".join(path.read_text() for path in sources_of("pipeline"))
    assert not re.search(r"ancient\(|utime\(|\.touch\(", code)


@pytest.mark.slow
def test_the_fingerprint_drops_comments_and_docstrings_and_keeps_all_else():
    def meaning(tree):
        statements = (each for each in ast.walk(tree) if isinstance(each, ast.Expr))
        docstrings = {each.value for each in statements if isinstance(each.value, ast.Constant)}
        texts = [each for each in ast.walk(tree) if isinstance(each, ast.Constant)]
        return [each.value for each in texts if each not in docstrings], docstrings

    for file in [*PACKAGE.rglob("*.py"), *ROOT.glob("scripts/*.py")]:
        kept = "\n".join(without_comments(file.read_text()))
        texts, docstrings = meaning(tree_of(file))
        assert not any(f'"""{each.value}' in kept for each in docstrings), file
        for text in (each for each in texts if isinstance(each, str)):
            assert all(word in kept for word in re.findall(r"\b[a-z#]{4,}\b", text)), file
    plain = 'def f():\n    return [\n        "a # b",\n    ]\n'
    told = '"""Top."""\n\n' + plain.replace(":\n", ':  # why\n    """It\'s f."""\n')
    assert without_comments(told) == without_comments(plain)
    assert without_comments(plain.replace("# b", "# c")) != without_comments(plain)


def test_drawing_leaves_the_callers_settings_alone():
    with matplotlib.rc_context({"font.size": 3}):
        before = dict(matplotlib.rcParams)
        with house_style():
            assert canvas(1, 4, 3)[1].xaxis.label.get_fontsize() == 11
        assert dict(matplotlib.rcParams) == before


def test_help_loads_no_numerics():
    program = "import sys, resetting.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_conda_environment_and_the_pins_follow_pyproject():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = {re.sub(r"\[.*\]", "", each) for each in PROJECT["dependencies"]}
    conda = conda[:-1] + conda[-1]["pip"]
    assert set(conda) == wanted | {f"python{PROJECT['requires-python']}", "pip"}
    pins = re.findall(r"^([\w-]+)==(\S+)", (ROOT / "requirements.txt").read_text(), re.MULTILINE)
    for need in map(Requirement, [*wanted, *PROJECT["optional-dependencies"]["dev"]]):
        versions = [version for name, version in pins if name == need.name]
        assert versions
        assert all(version in need.specifier for version in versions)


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__


def test_new_writes_a_valid_study_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "mine"]) == main(["check", "mine.yaml"]) == 0
    assert "Estimated cost" in capsys.readouterr().out
    Path("mine.yaml").write_text("my own")
    assert main(["new", "mine"]) == main(["check", "mine.yaml"]) == 2
    assert Path("mine.yaml").read_text() == "my own"


def test_run_finds_studies_among_snakemakes_options():
    studies, rest = split_arguments(
        ["a", "paper", "--cores", "2", "b.YML", "--configfile", "c.yaml"]
    )
    assert [path.name for path in studies] == ["a", "b.YML"]
    assert rest == ["paper", "--cores", "2", "--configfile", "c.yaml"]


def test_no_caller_asks_which_law_or_motion_it_holds():
    kinds = {cls.__name__ for base in (Duration, Motion, Refractory) for cls in descendants(base)}
    assert {"FromRuns", "Sharp", "LinearRefractory", "Empirical"} <= kinds
    choosers = {PACKAGE / "theory/dispatch.py", PACKAGE / "simulate/routes.py"}
    for path in set(PACKAGE.rglob("*.py")) - sources_of("model") - choosers:
        nodes = list(ast.walk(tree_of(path)))
        # An assertion chooses nothing.
        for node in set(nodes) - {each.test for each in nodes if isinstance(each, ast.Assert)}:
            is_test = isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance"
            if is_test or isinstance(node, ast.MatchClass):
                asked = ast.unparse(node.args[1] if is_test else node.cls)
                assert not kinds & set(re.findall(r"\w+", asked)), f"{path}, line {node.lineno}"


@pytest.mark.parametrize(
    "example", ["pal_2015", "free_energy_profile", "solver_runs.yaml", "filmed"]
)
def test_new_copies_an_example_with_its_data(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("sub/one", "sub/two"):
        assert main(["new", name, "--from", example]) == main(["check", f"{name}.yaml"]) == 0
    assert main(["new", "three", "--from", "pal_2051"]) == 2
    assert "did you mean 'pal_2015'" in capsys.readouterr().err


def test_an_ascii_terminal_gets_its_answer():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "resetting", "advise", "--help"]
    assert b"--failed" in subprocess.check_output(command, env=environment)
