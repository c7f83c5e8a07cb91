"""Who holds Snakemake's lock on this folder, which Snakemake itself does not record."""

import os
import socket
from pathlib import Path
from typing import Any

import psutil

from resetting.errors import InputError
from resetting.pipeline.home import SCRATCH
from resetting.tables.files import read_json, write_json

_LOCKS, _OWNERS = Path(".snakemake/locks"), SCRATCH / ".owners"


def _text(path: str) -> str:
    try:
        return os.readlink(path) if os.path.islink(path) else Path(path).read_text().strip()
    except OSError:
        return ""


def _age_mark(process: psutil.Process) -> float:
    """When it started, counted from the boot, which a change of the clock does not move."""
    return process.create_time() - psutil.boot_time()


def _this_process() -> dict[str, Any]:
    return {
        "host": socket.gethostname(),
        "machine": _text("/etc/machine-id"),
        "boot": _text("/proc/sys/kernel/random/boot_id"),
        "container": _text("/proc/self/ns/pid"),
        "pid": os.getpid(),
        "started": _age_mark(psutil.Process()),
    }


def _own_file() -> Path:
    return _OWNERS / f"{socket.gethostname()}-{os.getpid()}.json"


def claim() -> None:
    """Call this while holding the lock."""
    write_json(_own_file(), _this_process())


def release() -> None:
    _own_file().unlink(missing_ok=True)


def is_certainly_dead(owner: dict[str, Any]) -> bool:
    here = _this_process()
    if any(owner[key] != here[key] for key in ("host", "machine")):
        return False
    if owner["boot"] != here["boot"]:
        return True
    if owner["container"] != here["container"]:
        return False
    try:
        process = psutil.Process(owner["pid"])
        reused = abs(_age_mark(process) - owner["started"]) > 5
        return reused or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False


def take_over(folder: Path) -> bool:
    """Remove a dead run's lock, and say whether there was one. Refuse if its run may be alive."""
    locks, files = list((folder / _LOCKS).glob("*.lock")), list((folder / _OWNERS).glob("*.json"))
    if locks:
        for owner in map(read_json, files):
            if not is_certainly_dead(owner):
                raise InputError(
                    f"this folder is locked by process {owner['pid']} on {owner['host']}; wait for "
                    "that run, or if you are sure that it has ended, run once with --unlock"
                )
        # A lock newer than every record belongs to a run that has not named itself.
        if max(map(os.path.getmtime, files), default=0) < max(map(os.path.getmtime, locks)):
            return False
    for file in locks + files:
        file.unlink(missing_ok=True)
    return bool(locks)
