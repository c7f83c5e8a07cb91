"""The last line of a generated file: a digest of what it shows, and one of its own text."""

import re
from pathlib import Path
from typing import NamedTuple

from resetting.pipeline.provenance import digest

_SEAL = re.compile(r"\n(?:% )?<!-- (\S*) (\w{64}) -->\n")


class Seal(NamedTuple):
    shown: str = ""  # empty for a file that is not ours
    is_intact: bool = False


def sealed(text: str, shown: str, comment: str = "") -> str:
    return f"{text}\n{comment}<!-- {shown} {digest(text)} -->\n"


def seal_in(content: bytes) -> Seal:
    if not (found := _SEAL.search(text := content.decode(errors="replace"))):
        return Seal()
    return Seal(found[1], found[2] == digest(text[: found.start()] + text[found.end() :]))


def seal_of(file: Path) -> Seal:
    return seal_in(file.read_bytes()) if file.is_file() else Seal()


def shows(file: Path, shown: str) -> bool:
    return seal_of(file) == (shown, True)
