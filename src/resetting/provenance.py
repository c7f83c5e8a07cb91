"""What made a result: the code that a script reaches, and the versions under it."""

import ast
import hashlib
import json
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

from resetting import __version__

PACKAGE = Path(__file__).resolve().parent
_NUMERICS = ("numpy", "scipy", "numba", "pandas", "matplotlib", "snakemake")


@cache
def versions() -> dict[str, str]:
    own = {"refractory-resetting": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _NUMERICS}


def commit() -> str | None:
    """Of the checkout that this runs from, or that pip installed from."""
    root = PACKAGE.parent.parent
    if (root / ".git").exists():
        try:
            command = ["git", "-C", str(root), "describe", "--always", "--dirty", "--abbrev=12"]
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


def fingerprint(script: Path) -> str:
    """Changes when any code that `script` reaches does, or the numerics that it stands on."""
    digest = hashlib.sha256(
        " ".join(versions()[name] for name in ("numpy", "scipy", "numba")).encode()
    )
    for file in reached_from(script):
        digest.update(file.read_bytes())
    return digest.hexdigest()


@cache
def _imports(file: Path) -> list[Path]:
    if file == PACKAGE / "__init__.py":  # it imports its parts for the type checker only
        return []
    names = []
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            names += [name if _file_of(name) else node.module for name in inner]
    return [found for name in set(names) if (found := _file_of(name))]


@cache
def _file_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package != PACKAGE.name:
        return None
    place = PACKAGE.joinpath(*parts)
    # By the folder's listing: a file system that ignores case would take Model for model.
    if parts and not (
        place.parent.is_dir() and parts[-1] in {p.stem for p in place.parent.iterdir()}
    ):
        return None
    return next((f for f in (place / "__init__.py", place.with_suffix(".py")) if f.is_file()), None)
