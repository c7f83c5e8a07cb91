"""Whether a result is what its settings say it is.

A file's job specification names all that makes it. The job that writes the file leaves a stamp in
results/NAME/provenance/, with that specification and the digests of the file and of its inputs. A
file is current only while all of them match. Dates and Snakemake's own records play no part.
"""

import hashlib
import json
import platform
from contextlib import suppress
from enum import Enum
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypedDict

from resetting import __version__
from resetting.errors import InputError
from resetting.tables.files import read_json, write_json
from resetting.validation import Settings

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "snakemake")


class JobSpecification(TypedDict):
    """Three digests, and the paths of the results that are read."""

    settings: str
    data: str
    code: str
    inputs: list[str]


class State(Enum):
    CURRENT = "is current"
    MISSING = "has not been made"
    STALE = "was made from other settings, data or code"
    ALTERED = "was changed after it was made"
    FOREIGN = "was not made by this pipeline"


def digest(content: Any) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def file_digest(path: Path) -> str:
    """Empty if there is no file to read."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


@cache
def versions() -> dict[str, str]:
    own = {"refractory-resetting": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


class Manifest:
    """One group's files, as they were when first looked at. Paths are relative to `root`."""

    def __init__(self, root: Path, group: str, specifications: dict[str, JobSpecification]) -> None:
        self.root, self.group, self.specifications = root, group, specifications
        self._folder = root / f"results/{group}/provenance"
        self.state = cache(self._examine)

    def _stamp_file(self, path: str) -> Path:
        return self._folder / f"{path.split('/', 2)[2]}.json"

    def stamp_of(self, path: str) -> Settings:
        with suppress(OSError, ValueError, AttributeError):
            if (stamp := read_json(self._stamp_file(path))).keys() >= {"content", "made_from"}:
                return stamp
        return {}

    def stamped_paths(self) -> list[str]:
        """Every file that has a stamp, whether or not it is still wanted."""
        paths = []
        for file in self._folder.rglob("*.json"):
            name = file.relative_to(self._folder).with_suffix("")
            top = "figures" if name.suffix in (".pdf", ".png") else "results"
            paths.append(f"{top}/{self.group}/{name.as_posix()}")
        return sorted(filter(self.stamp_of, paths))

    def is_current(self, path: str) -> bool:
        return self.state(path) is State.CURRENT

    def require_current(self, path: str, fix: str) -> None:
        if not self.is_current(path):
            raise InputError(f"{path} {self.state(path).value}; {fix}")

    @property
    def has_intact_record(self) -> bool:
        """settings.json has no specification, so it counts as stale while it is as we wrote it."""
        return self.state(f"results/{self.group}/settings.json") is State.STALE

    def _examine(self, path: str) -> State:
        if not (self.root / path).exists():
            return State.MISSING
        if not (stamp := self.stamp_of(path)):
            return State.FOREIGN
        if stamp["content"] != file_digest(self.root / path):
            return State.ALTERED
        made_from = self._made_from(path)
        is_current = made_from and all(map(self.is_current, made_from["inputs"]))
        return State.CURRENT if is_current and stamp["made_from"] == made_from else State.STALE

    def _made_from(self, path: str) -> Settings | None:
        if not (specification := self.specifications.get(path)):
            return None
        return {
            **specification,
            "inputs": {p: self.stamp_of(p).get("content") for p in specification["inputs"]},
        }

    def stamp(self, path: str) -> None:
        """Vouch for a file that was just written."""
        stamp = {"content": file_digest(self.root / path), "made_from": self._made_from(path)}
        write_json(self._stamp_file(path), stamp | {"versions": versions()}, indent=1)
        self.state.cache_clear()

    def remove(self, path: str) -> None:
        """A file that has a stamp, with that stamp."""
        if self.stamp_of(path):
            (self.root / path).unlink(missing_ok=True)
            self._stamp_file(path).unlink()
