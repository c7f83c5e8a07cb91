"""Commands in a process of their own, forked from one that has made their imports."""

import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path

from resetting.pipeline import server

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["resetting.cli.workflow", "resetting.report.methods"])


def run_module(module, arguments, folder, timeout):
    """The exit status of `python -m module`, and all that it prints."""
    with tempfile.NamedTemporaryFile() as output:
        how = module, list(map(str, arguments)), folder, output.name, server.address()
        process = _FORKS.Process(target=_as_main, args=how)
        process.start()
        process.join(timeout)
        process.kill()
        return process.exitcode, Path(output.name).read_text("utf-8")


def _as_main(module, arguments, folder, output, address):
    os.chdir(folder)
    for stream in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
    server.address = lambda: address  # one server for the jobs of all these runs
    sys.argv = [module, *arguments]
    runpy.run_module(module, run_name="__main__", alter_sys=True)
