"""Finished work, kept in results/NAME/parts/ under the digest of what it was computed from.

A part is two lines of JSON: a header that lists its tasks, and their results.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from resetting.tables.files import replacing


def write_part(path: Path, results: Mapping[str, Any]) -> None:
    body = json.dumps(results, default=lambda array: array.tolist()).encode()
    header = {"tasks": list(results), "content": hashlib.sha256(body).hexdigest()}
    with replacing(path, "wb") as file:
        file.write(json.dumps(header).encode() + b"\n" + body)


def tasks_in(path: Path) -> list[str] | None:
    """None for a file that is not a whole part."""
    try:
        first, body = path.read_bytes().split(b"\n", 1)
        header = json.loads(first)
        return header["tasks"] if header["content"] == hashlib.sha256(body).hexdigest() else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def read_part(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes().split(b"\n", 1)[1])
