"""A file's bytes and its text, and errors that name the file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes

from resetting.errors import InputError

# With other code pages on offer, the few accents of a Western table are often taken for theirs.
# Its few signs also say too little for a statistical choice, so the first three go by their order.
_PREFERRED = ["utf_8", "cp1252", "latin_1"]
_ENCODINGS = [*_PREFERRED, "utf_16", "utf_32", "utf_16_le", "utf_16_be"]
# On the library's scale, a table of signs stays below this, and UTF-16 read byte by byte has 4.
_MOST_MESS = 3.0
# Spaces that do not break, and marks that have no width.
_UNSEEN = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b\x1a")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """The message of an error within begins with the file's name."""
    try:
        yield
    except InputError as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise InputError(f"{path}{joint} {error}") from None


def version_of(path: Path) -> tuple[object, ...]:
    """A key for a cache, which changes when the file does."""
    status = path.is_file() and path.stat()
    return path.absolute(), status and (status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def read_bytes(path: Path, limit: int, way_out: str) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        cause = str(error.strerror).lower()
        raise InputError(f"{cause}; check the name of the file and its folder") from None
    require_size(len(content), limit, way_out)
    return content


def require_size(size: int, limit: int, way_out: str) -> None:
    if size > limit:
        raise InputError(f"holds more than the limit of {limit / 1e6:g} MB; {way_out}")


def decode(content: bytes) -> str:
    """Every line ends in a line feed."""
    matches = from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=_MOST_MESS, preemptive_behaviour=False
    )
    fitting = [name for match in matches for name in match.could_be_from_charset]
    best = next((name for name in _PREFERRED + fitting if name in fitting), None)
    if not best or "\0" in (text := content.decode(best)):
        raise InputError("not a text file; save it as plain text in UTF-8")
    return re.sub(r"\r(\r?\n)?", "\n", text).translate(_UNSEEN)
