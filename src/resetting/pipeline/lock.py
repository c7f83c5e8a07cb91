"""One run at a time in a folder. The system frees this lock when its holder dies."""

import json
import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from resetting.errors import InputError

_LOCK = Path(".snakemake/resetting.lock")
_SNAKEMAKES_LOCKS = Path(".snakemake/locks")
_held: dict[Path, IO[str]] = {}


def flock(file: IO[str] | int, waits: bool) -> None:
    """Raises an OSError where the system has no such locks, as on Windows."""
    try:
        import fcntl
    except ImportError as error:
        raise OSError from error
    fcntl.flock(file, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))


def holder(folder: Path = Path()) -> dict[str, str]:
    """The latest run to have started here."""
    try:
        return json.loads((folder / _LOCK).read_text())
    except (OSError, ValueError):
        return {}


def _refusal(folder: Path, advice: str) -> InputError:
    owner = holder(folder)
    who = f": it is locked by process {owner['pid']} on {owner['host']}" if owner else ""
    return InputError(f"another run holds this folder{who}; {advice}")


def acquire(folder: Path = Path()) -> None:
    """Until this process ends."""
    path = (folder / _LOCK).resolve()
    if path in _held:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("a")
    try:
        flock(file, waits=False)
    except BlockingIOError:
        file.close()
        raise _refusal(folder, "wait for it to end") from None
    except OSError:  # a file system without locks, where Snakemake's own has to do
        file.close()
        return
    _held[path] = file


def sign() -> None:
    """Name this run as the holder. Call this once Snakemake has locked the folder too."""
    acquire()
    run = {"host": socket.gethostname(), "pid": os.getpid(), "since": time.time()}
    _LOCK.write_text(json.dumps(run))


def take_over(folder: Path) -> bool:
    """Acquire the lock, and say whether a killed run had left Snakemake's own behind."""
    acquire(folder)
    if not (left := list((folder / _SNAKEMAKES_LOCKS).glob("*.lock"))):
        return False
    # Some network file systems lock for one host only, and a run that has not signed may be alive.
    is_dead = (folder / _LOCK).resolve() in _held
    is_dead &= holder(folder).get("host") == socket.gethostname()
    with suppress(OSError):
        is_dead &= max(map(os.path.getmtime, left)) <= os.path.getmtime(folder / _LOCK)
    if not is_dead:
        raise _refusal(folder, "if you are sure that it has ended, run once with --unlock")
    for file in left:
        file.unlink(missing_ok=True)
    return True
