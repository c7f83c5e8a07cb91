"""The code behind a result: the files that a script reaches, and the versions under them."""

import hashlib
import json
import os
import platform
import re
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

from resetting import __version__
from resetting.pipeline.home import HOME, PACKAGE, SCRIPTS

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "snakemake")
# The linter keeps all imports in this form, and parsing every file would slow each run.
_IMPORT = re.compile(r"^ *from (resetting[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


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
    found: set[Path] = set()
    pending = list(_imports(script))
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += _imports(file)
    return sorted(found)


@cache
def fingerprint(script: str) -> str:
    """Changes when the script does, or any of our code that it reaches."""
    path = SCRIPTS / f"{script}.py"
    if not path.is_file():
        return "none"
    text = "".join(map(_source, [path, *reached_from(path)]))
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _source(file: Path) -> str:
    return file.read_text(encoding="utf-8")


@cache
def _imports(file: Path) -> list[Path]:
    if file == PACKAGE / "__init__.py":  # it imports its parts for the type checker only
        return []
    modules = set()
    for module, names in _IMPORT.findall(_source(file)):
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            modules.add(f"{module}.{name}" if _file_of(f"{module}.{name}") else module)
    return [found for module in modules if (found := _file_of(module))]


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
