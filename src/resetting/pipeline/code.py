"""The code behind a result: the files that a script reaches, and the versions under them."""

import ast
import hashlib
import json
import os
import platform
import re
import subprocess
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from resetting import __version__
from resetting.pipeline.home import HOME, PACKAGE, SCRIPTS
from resetting.pipeline.provenance import file_digest

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "snakemake")
# The methods of an observable that belong to one stage. All others belong to every stage.
_STAGES = {
    "theory": ("theory", "for_checks", "binned", "of_passages"),
    "simulate": ("simulate", "simulate_weighted"),
    "compare": ("simulated",),
    "check": ("checks", "sweep_checks", "theory_checks"),
    "picture": ("picture",),
    "plan": (
        "sampling",
        "weighted_sampling",
        "require_affordable",
        "solver_calls",
        "theory_seconds",
        "has_curve",
        "look",
        "shown",
    ),
}
# Scripts that take part in another script's stage.
_STAGE_OF = {"fit": "theory", "smooth": "theory", "data": "theory", "check_paper": "check"}
_OBSERVABLES = PACKAGE / "observables"
# Patterns, since parsing the whole library would double the time to start a run.
_LONG_TEXT = r'"""(?s:\\.|[^\\])*?"""' + r"|'''(?s:\\.|[^\\])*?'''"
_SHORT_TEXT = r'"(?:\\.|[^"\\\n])*"' + r"|'(?:\\.|[^'\\\n])*'"
_TEXT_OR_COMMENT = re.compile(f"({_LONG_TEXT}|{_SHORT_TEXT})|#.*")
_FOR_THE_TYPE_CHECKER = re.compile(r"^if TYPE_CHECKING:\n(?: .*\n)+", re.MULTILINE)
_IMPORT = re.compile(r"^ *from (resetting[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _Code(NamedTuple):
    """Of one file: a digest of what it does, and the library's modules that it imports."""

    digest: str
    imports: list[str]


@cache
def versions() -> dict[str, str]:
    own = {"refractory-resetting": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def commit() -> str | None:
    """Of the checkout that this runs from, or that pip installed from."""
    if (HOME / ".git").exists():
        try:
            command = ["git", "-C", str(HOME), "describe", "--always", "--dirty", "--abbrev=12"]
            return subprocess.run(
                command, capture_output=True, text=True, check=True
            ).stdout.strip()
        except (OSError, subprocess.CalledProcessError):
            return None
    origin = metadata.distribution("refractory-resetting").read_text("direct_url.json")
    return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")


def reached_from(script: Path) -> list[Path]:
    """The library's files that `script` imports, directly or not."""
    stage = _STAGE_OF.get(script.stem, script.stem)
    found: set[Path] = set()
    pending = list(imported_by(script, stage))
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += imported_by(file, stage)
    return sorted(found)


@cache
def fingerprint(script: str) -> str:
    """Changes with what the script does, or any of our code that it reaches; not with comments."""
    path = SCRIPTS / f"{script}.py"
    if not path.is_file():
        return "none"
    stage = _STAGE_OF.get(script, script)
    digests = (_code(file, stage).digest for file in [path, *reached_from(path)])
    return hashlib.sha256("".join(digests).encode()).hexdigest()


def digest_of(file: Path, opened: Iterable[Path] = ()) -> str:
    """Of what a file of the user's does, with the files that it has `opened` or that it names."""
    code, texts = _without_comments(file.read_text(encoding="utf-8", errors="replace"))
    names = [text.strip("\"'") for text in texts]
    named = [folder / name for name in names for folder in (file.parent, Path())]
    inputs = {path.resolve() for path in [*opened, *named] if os.path.isfile(path)}
    contents = sorted(file_digest(path) for path in inputs - {file.resolve()})
    return _digest(code, texts + contents)


def _digest(code: str, texts: list[str]) -> str:
    return hashlib.sha256(json.dumps([code, texts]).encode()).hexdigest()


@cache
def imported_by(file: Path, stage: str) -> list[Path]:
    if file == _OBSERVABLES / "__init__.py":  # it finds its modules by listing the folder
        return sorted(set(_OBSERVABLES.glob("*.py")) - {file})
    names = _code(file, stage).imports
    found = (_file_of(name) or _file_of(name.rpartition(".")[0]) for name in names)
    return [each for each in found if each]


def _code(file: Path, stage: str) -> _Code:
    return _read(file, stage if file.parent == _OBSERVABLES else "")


@cache
def _read(file: Path, stage: str) -> _Code:
    source = file.read_text(encoding="utf-8")
    if stage:
        source = _one_stage(source, stage)
    code, texts = _without_comments(source)
    imports = [
        f"{module}.{name.split()[0]}"
        for module, names in _IMPORT.findall(code)
        for name in names.strip("()").split(",")
        if name.strip()
    ]
    return _Code(_digest(code, texts), imports)


def _without_comments(source: str) -> tuple[str, list[str]]:
    """The lines that do something, with "" for each string, and those strings."""
    code, texts, depth = "", [], 0
    pieces = _TEXT_OR_COMMENT.split(source)
    following = [*pieces[2::2], ""]
    for before, text, after in zip(pieces[::2], [*pieces[1::2], None], following, strict=True):
        code += before
        depth += sum(map(before.count, "([{")) - sum(map(before.count, ")]}"))
        start = code.rfind("\n") + 1
        is_alone = code[start:].strip() in ("", "r") and not after.partition("\n")[0].strip()
        is_docstring = depth == 0 and is_alone and code[start - 2 : start] != "\\\n"
        if text and not is_docstring:
            code += '""'
            texts.append(text)
    lines = "".join(f"{line.rstrip()}\n" for line in code.splitlines() if line.strip())
    return _FOR_THE_TYPE_CHECKER.sub("", lines), texts


@cache
def _statements(source: str) -> list[ast.stmt]:
    return ast.parse(source).body


def _one_stage(source: str, stage: str) -> str:
    """Without the methods of other stages, and the private functions that only they use."""
    others = {name for each, names in _STAGES.items() if each != stage for name in names}
    lines = source.split("\n")

    def drop(statement: ast.stmt) -> None:
        for decorated in (statement, *getattr(statement, "decorator_list", [])):
            for line in range(decorated.lineno - 1, decorated.end_lineno or 0):
                lines[line] = ""

    for statement in _statements(source):
        for method in statement.body if isinstance(statement, ast.ClassDef) else ():
            if _name_of(method) in others:
                drop(method)
    private = [each for each in _statements(source) if _name_of(each).startswith("_")]
    while private:
        names = re.findall(r"\b_\w+", _without_comments("\n".join(lines))[0])
        unused = [each for each in private if names.count(_name_of(each)) == 1]
        if not unused:
            break
        for statement in unused:
            drop(statement)
            private.remove(statement)
    return "\n".join(lines)


def _name_of(statement: ast.stmt) -> str:
    return statement.name if isinstance(statement, ast.FunctionDef) else ""


@cache
def _file_of(module: str) -> Path | None:
    _, *parts = module.split(".")
    place = PACKAGE.joinpath(*parts)
    # By the folder's listing: a file system that ignores case would take Model for model.
    if parts and parts[-1] not in _stems(place.parent):
        return None
    return next((f for f in (place / "__init__.py", place.with_suffix(".py")) if f.is_file()), None)


@cache
def _stems(folder: Path) -> set[str]:
    return {name.removesuffix(".py") for name in os.listdir(folder)} if folder.is_dir() else set()
