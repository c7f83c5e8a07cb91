"""Run a job's script, in a process that has imported the libraries already if there is one.

A small job is mostly imports. So `resetting run` keeps a process that makes them once, while
Snakemake starts, and forks for each local job. The job's own command waits for that fork.
"""

import gc
import os
import runpy
import select
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

_ADDRESS = "RESETTING_WARM_START"
_LONGEST_COMMAND = 2**17
_INTERRUPTED = 130
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3  # from malloc.h
_KEPT_BYTES = 2**25


def launch(arguments: list[str]) -> int:
    """The exit status of the script that `arguments` begin with."""
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as line:
            line.connect(os.environ[_ADDRESS])
            command = os.fsencode("\0".join([os.getcwd(), *arguments]))
            socket.send_fds(line, [command], [sys.stderr.fileno()])
            if line.recv(1):  # it has begun
                return int(line.recv(8) or 128 + signal.SIGKILL)
    except (KeyError, OSError, AttributeError):  # no such process, or no such sockets
        pass
    except KeyboardInterrupt:
        return _INTERRUPTED
    _set_up()
    return _run(arguments)


def _set_up() -> None:
    # No job multiplies large matrices, and a sum's last bit must not depend on the machine's cores.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    # Imports make many objects and no garbage.
    gc.set_threshold(500_000)


def _run(arguments: list[str]) -> int:
    from resetting.pipeline.home import SCRIPTS

    sys.argv = arguments
    try:
        runpy.run_path(str(SCRIPTS / f"{arguments[0]}.py"), run_name="__main__")
    except KeyboardInterrupt:
        return _INTERRUPTED
    except SystemExit as ending:
        return int(ending.code or 0)
    return 0


@contextmanager
def warm_start() -> Iterator[None]:
    """Enter this before NumPy is imported, and before any thread is started."""
    import tempfile

    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as door,
    ):
        try:
            door.bind(address := os.path.join(folder, "jobs"))
        except OSError:  # too long a path for a socket: jobs then make their own imports
            yield
            return
        door.listen()
        parent = os.getpid()
        if (server := os.fork()) == 0:
            _serve(door, parent)
        door.close()
        os.environ[_ADDRESS] = address
        try:
            yield
        finally:
            del os.environ[_ADDRESS]
            os.kill(server, signal.SIGKILL)
            os.waitpid(server, 0)


def _serve(door: socket.socket, parent: int) -> NoReturn:
    try:
        for stream in (0, 1, 2):
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        _set_up()
        _keep_freed_memory()
        from resetting.pipeline.warming import warm_up

        steps, is_warm = warm_up(), False
        while os.getppid() == parent:
            if select.select([door], [], [], 1 if is_warm else 0)[0]:
                with door.accept()[0] as line:
                    if os.fork() == 0:
                        door.close()
                        _work(line)
            elif not is_warm:
                is_warm = next(steps, True) is True
            with suppress(ChildProcessError):
                os.waitpid(-1, os.WNOHANG)
    finally:
        os._exit(0)


def _keep_freed_memory() -> None:
    """By default glibc returns each large array to the system, and faults its pages in again."""
    import ctypes

    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        for option in (_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD):
            set_option(option, _KEPT_BYTES)


def _work(line: socket.socket) -> None:
    from threading import Thread

    def end_with_the_command() -> None:
        line.recv(1)
        os._exit(1)

    command, (errors,), _, _ = socket.recv_fds(line, _LONGEST_COMMAND, 1)
    folder, *arguments = os.fsdecode(command).split("\0")
    os.dup2(errors, 2)
    os.chdir(folder)
    line.send(b".")
    Thread(target=end_with_the_command, daemon=True).start()
    line.send(str(_run(arguments)).encode())
    os._exit(0)
