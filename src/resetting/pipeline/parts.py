"""Finished work, kept in results/NAME/parts/ under the digest of its tasks.

A part is two lines of JSON: a header that lists its tasks, and their results.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from resetting.tables.files import as_json, replacing
from resetting.validation import Settings


class Task(NamedTuple):
    """The theory at one sweep point, or the paths from `first` to `stop`.

    The key stands for all that decides the theory, and `stream` for all else behind the paths.
    """

    key: str
    study: str
    observable: str
    point: int
    is_simulated: bool  # whether the theory has to give what whole paths are compared with
    seconds: float
    # Of a simulation:
    stream: str = ""
    first: int = 0
    stop: int = 0
    block: int = 0
    is_weighted: bool = False
    after: str = ""  # the id of the theory that says what to try, if it follows one

    @property
    def id(self) -> str:
        return f"{self.key}:{self.stream}:{self.first}:{self.stop}"

    @property
    def paths(self) -> range:
        return range(self.first, self.stop)


def parts_in(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"parts/*-{'[0-9a-f]' * 16}.json"))


def write_part(path: Path, results: Settings) -> None:
    body = as_json(results)
    header = {"tasks": list(results), "content": sha256(body.encode()).hexdigest()}
    with replacing(path) as file:
        file.write(f"{as_json(header)}\n{body}")


def _read(path: Path, keys: Iterable[str] = ()) -> tuple[set[str], bytes]:
    """The keys of its tasks and their results; none if it is damaged or has none of `keys`."""
    with suppress(OSError, ValueError, KeyError, TypeError), path.open("rb") as file:
        header = json.loads(file.readline())
        held = {task.partition(":")[0] for task in header["tasks"]}
        is_wanted = not held.isdisjoint(keys or held)
        if is_wanted and header["content"] == sha256(body := file.read()).hexdigest():
            return held, body
    return set(), b"{}"


def keys_in(path: Path) -> set[str]:
    return _read(path)[0]


def finished(folder: Path, tasks: list[Task]) -> Settings:
    """By id, the results in those of a group's parts that share a key with these tasks."""
    keys = {task.key for task in tasks}
    results: Settings = {}
    for path in parts_in(folder):
        results |= json.loads(_read(path, keys)[1])
    return results


def finished_start(task: Task, results: Settings) -> Iterator[Any]:
    """Those of the `results` that a task's paths begin with, each as long as possible."""
    while True:
        stops = task.stop, *reversed(task.paths[task.block :: task.block])
        pieces = (task._replace(stop=stop) for stop in stops)
        if not (piece := next((each for each in pieces if each.id in results), None)):
            return
        yield results[piece.id]
        task = task._replace(first=piece.stop)
