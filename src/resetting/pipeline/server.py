"""The process that has imported the libraries, and forks for each local job. See launching.py."""

import atexit
import ctypes
import os
import select
import socket
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from subprocess import DEVNULL, Popen
from tempfile import TemporaryDirectory
from threading import Thread

from resetting.pipeline.launching import run_script, set_up

_LONGEST_COMMAND = 2**17
# In the order in which jobs need them. A job may be started after each.
_IMPORTS = ("pipeline.study_job", "tables.theory", "tables.checks", "pipeline.warming")
# M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD of malloc.h. By default glibc returns each large
# array to the system, and faults its pages in again.
_MALLOC_OPTIONS = -1, -2, -3
_KEPT_BYTES = 2**25


@cache
def address() -> str:
    """The first call starts the server. Where there is none, each job makes its own imports."""
    atexit.register((folder := TemporaryDirectory()).cleanup)
    # The path may be too long for a socket.
    with (
        suppress(OSError, AttributeError),
        socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as door,
    ):
        door.bind(f"{folder.name}/jobs")
        door.listen()
        command = [sys.executable, "-P", "-m", __name__]
        atexit.register(Popen(command, stdin=door.fileno(), stdout=DEVNULL, stderr=DEVNULL).kill)
    return f"{folder.name}/jobs"


def _serve(door: socket.socket) -> None:
    set_up()
    for option in _MALLOC_OPTIONS:
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(option, _KEPT_BYTES)
    parent, waiting = os.getppid(), list(_IMPORTS)
    while os.getppid() == parent:
        if select.select([door], [], [], 0 if waiting else 1)[0]:
            with door.accept()[0] as line:
                if os.fork() == 0:
                    door.close()
                    _work(line)
        elif waiting:
            import_module(f"resetting.{waiting.pop(0)}")
        with suppress(ChildProcessError):
            os.waitpid(-1, os.WNOHANG)


def _work(line: socket.socket) -> None:
    def end_with_the_command() -> None:
        line.recv(1)
        os._exit(1)

    command, (errors,), _, _ = socket.recv_fds(line, _LONGEST_COMMAND, 1)
    folder, *arguments = os.fsdecode(command).split("\0")
    os.dup2(errors, 2)
    os.chdir(folder)
    line.send(b".")
    Thread(target=end_with_the_command, daemon=True).start()
    line.send(b"%d" % run_script(arguments))
    os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=sys.stdin.fileno()))
