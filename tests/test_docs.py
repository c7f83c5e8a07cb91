"""The examples in the README and the docs run, and say what they claim."""

import doctest
import inspect
import os
import re
import runpy
import shlex
import shutil

import pytest
import yaml
from forked import start_code
from helpers import ROOT
from workflows import HUNG, Folder

import resetting
from resetting import advice, model, simulate, theory
from resetting.cli import main
from resetting.observables import OBSERVABLES
from resetting.study.files import load_study

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/*.md")),
    *(ROOT / name / "README.md" for name in ("config", "results", "figures")),
]


def blocks(language):
    return [
        pytest.param(text, id=page.name)
        for page in PAGES
        for text in re.findall(
            rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
        )
    ]


@pytest.mark.parametrize("code", blocks("python"))
@pytest.mark.slow
def test_python_prints_what_its_comments_say(code, tmp_path):
    process = start_code(code, tmp_path)
    printed = process.communicate(HUNG)[0].splitlines()
    assert process.returncode == 0, printed
    promised = re.findall(r"^print\(.*\)  # (.*)", code, re.MULTILINE)
    assert [line[: len(start)] for line, start in zip(printed, promised, strict=True)] == promised


@pytest.mark.parametrize("transcript", blocks("console"))
def test_commands_print_what_is_shown(transcript, capsys, monkeypatch):
    command, shown = transcript.split("\n", 1)
    monkeypatch.chdir(ROOT)
    assert main(shlex.split(command)[2:]) == 0
    assert capsys.readouterr().out == shown


@pytest.mark.parametrize("study", blocks("yaml"))
@pytest.mark.slow
def test_studies_run(study, tmp_path):
    (tmp_path / "mine.yaml").write_text(study)
    for data in [*ROOT.glob("config/studies/*.csv"), *ROOT.glob("config/studies/*.dat")]:
        shutil.copy(data, tmp_path)
    Folder(tmp_path).make_coarsely("mine.yaml")
    for name in load_study(tmp_path / "mine.yaml").observables:
        assert (tmp_path / f"figures/mine/{name}.png").is_file()


@pytest.mark.parametrize("text", blocks("yml"))
def test_the_models_in_the_reference_are_valid(text, tmp_path):
    settings = yaml.safe_load(text)
    for file in [ROOT / "config/studies/filmed.csv", *ROOT.glob("tests/data/profiles/*")]:
        shutil.copy(file, tmp_path)
    (tmp_path / "times.txt").write_text("1.5\n0.2\n7\n")
    observe = "" if "observe" in settings else "observe: {stationary: {x: 0}}\n"
    (tmp_path / "mine.yaml").write_text(text + observe)
    assert load_study(tmp_path / "mine.yaml").points


def test_the_gallery_shows_every_study():
    text = (ROOT / "docs/gallery.md").read_text()
    for path in [*ROOT.glob("config/studies/*.yaml"), *ROOT.glob("config/literature/*.yaml")]:
        assert f"images/{path.stem}-" in text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: os.path.relpath(page, ROOT))
def test_links_lead_somewhere(page):
    assert all((page.parent / f).is_file() for f in re.findall(r'src="(.*?)"', page.read_text()))
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / (file or page.name)
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
        ]


def test_every_picture_is_on_a_page():
    shown = {name for page in PAGES for name in re.findall(r'images/(.*?)"', page.read_text())}
    assert {path.name for path in ROOT.glob("docs/images/*")} == shown


PUBLIC = {
    f"{module.__name__}.{name}": member
    for module in (resetting, model, theory, theory.asymptotics, simulate, advice)
    for name in module.__all__
    if callable(member := getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_all_that_is_public_has_an_example_that_runs(name):
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(PUBLIC[name]):
        runner.run(test)
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("name", PUBLIC)
def test_help_spells_out_no_long_type_and_cites_no_tex_label(name):
    assert not re.search(r"\beq:\w", PUBLIC[name].__doc__)
    if inspect.isfunction(PUBLIC[name]):
        assert len(str(inspect.signature(PUBLIC[name]))) < 400


@pytest.mark.slow
def test_the_table_of_combinations_is_what_the_code_allows():
    script = runpy.run_path(str(ROOT / "docs/make_combinations.py"))
    assert script["table"]() in (ROOT / "docs/combinations.md").read_text()


def test_every_observable_is_documented():
    assert [
        name
        for name in OBSERVABLES
        if f"| `{name}` |" not in (ROOT / "docs/studies.md").read_text()
    ] == []
