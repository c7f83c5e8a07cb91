"""Finished work, kept in results/NAME/parts/ under the digest of its tasks.

A part is two lines of JSON: a header that lists its tasks, and their results. A task's id is
KEY:FIRST:STOP, where the key stands for all that decides its numbers.
"""

import json
from collections.abc import Container, Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any

from resetting.tables.files import as_json, replacing
from resetting.validation import Settings


def parts_in(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"parts/*-{'[0-9a-f]' * 16}.json"))


def key_of(task: str) -> str:
    return task.partition(":")[0]


def paths_of(task: str) -> range:
    return range(*map(int, task.split(":")[1:]))


def write_part(path: Path, results: Settings) -> None:
    body = as_json(results)
    header = {"tasks": list(results), "content": sha256(body.encode()).hexdigest()}
    with replacing(path) as file:
        file.write(f"{as_json(header)}\n{body}")


def _read(path: Path, keys: Container[str] | None = None) -> tuple[list[str], bytes]:
    """Nothing, for a file that is not a whole part, or that has no task with one of the `keys`."""
    try:
        with path.open("rb") as file:
            header = json.loads(file.readline())
            is_wanted = keys is None or any(key_of(task) in keys for task in header["tasks"])
            if is_wanted and header["content"] == sha256(body := file.read()).hexdigest():
                return header["tasks"], body
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return [], b"{}"


def tasks_in(path: Path) -> list[str]:
    return _read(path)[0]


def finished(folder: Path, tasks: list[str]) -> dict[str, Settings]:
    """From any of a family's parts: by key and then by id, what has a key of these tasks."""
    results: dict[str, Settings] = {key_of(task): {} for task in tasks}
    for path in parts_in(folder):
        for task, result in json.loads(_read(path, results)[1]).items():
            results.get(key_of(task), {})[task] = result
    return results


def finished_start(task: str, block: int, results: Settings) -> Iterator[Any]:
    """Of the `results` with its key, those for the ranges that a task's paths begin with."""
    paths = paths_of(task)
    for other in sorted(results, key=lambda each: (paths_of(each).start, -paths_of(each).stop)):
        piece = paths_of(other)
        ends_well = piece.stop == paths.stop or (piece.stop in paths and piece.stop % block == 0)
        if piece.start == paths.start and ends_well:
            yield results[other]
            paths = paths[len(piece) :]
