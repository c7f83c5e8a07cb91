"""One run at a time in a folder. The system frees this lock when its holder dies."""

import os
import socket
import time
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from resetting.errors import InputError
from resetting.tables.files import as_json, read_json
from resetting.validation import Settings

_LOCK = Path(".snakemake/resetting.lock")


def flock(handle: int, waits: bool) -> bool:
    """False where there are no such locks, as on Windows and on some network file systems."""
    try:
        fcntl = import_module("fcntl")
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB * (not waits))
    except BlockingIOError:
        raise
    except (ImportError, OSError):
        return False
    return True


def holder(folder: Path = Path()) -> Settings:
    """The latest run to have started here."""
    with suppress(OSError, ValueError):
        return read_json(folder / _LOCK)
    return {}


def _refuse(folder: Path, advice: str) -> NoReturn:
    owner = holder(folder)
    who = f": it is locked by process {owner['pid']} on {owner['host']}" if owner else ""
    raise InputError(f"another run holds this folder{who}; {advice}")


@cache
def _acquire(folder: Path) -> bool:
    """Until this process ends. If that is not possible, Snakemake's own lock has to do."""
    (folder / _LOCK).parent.mkdir(parents=True, exist_ok=True)
    try:
        return flock(os.open(folder / _LOCK, os.O_CREAT | os.O_WRONLY, 0o666), waits=False)
    except BlockingIOError:
        _refuse(folder, "wait for it to end")


def sign() -> None:
    """Name this run as the holder. Call this once Snakemake has locked the folder too."""
    _acquire(Path().resolve())
    _LOCK.write_text(as_json({"host": socket.gethostname(), "pid": os.getpid(), "at": time.time()}))


def take_over(folder: Path) -> bool:
    """Acquire the lock, and say whether a killed run had left Snakemake's own behind."""
    # Some network file systems lock for one host only.
    is_ours = _acquire(folder.resolve()) and holder(folder).get("host") == socket.gethostname()
    left = list(folder.glob(".snakemake/locks/*.lock"))
    # A run that has not signed may be alive.
    if left and not (
        is_ours and max(map(os.path.getmtime, left)) <= os.path.getmtime(folder / _LOCK)
    ):
        _refuse(folder, "if you are sure that it has ended, run once with --unlock")
    for file in left:
        file.unlink(missing_ok=True)
    return bool(left)
