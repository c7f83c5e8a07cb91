"""The settings under which the library computes: one BLAS thread, and `quiet` arithmetic.

The matrices are small, so further threads gain nothing, and on a busy machine they spin while they
wait for each other.
"""

import inspect
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import LibController, ThreadpoolController

from resetting.numerics.arrays import quiet

_LOCK = threading.Lock()


@cache
def _libraries(with_scipy: bool) -> list[LibController]:
    """The search takes milliseconds. It is repeated only once SciPy has loaded its own BLAS."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def computing() -> Iterator[None]:
    """A library that has one thread already is left alone.

    So only the user's own setting is ever restored, however calls nest or overlap in threads.
    """
    with quiet(), ExitStack() as limits:
        with _LOCK:
            for library in _libraries("scipy.linalg.lapack" in sys.modules):
                if library.num_threads != 1:
                    limits.callback(library.set_num_threads, library.num_threads)
                    library.set_num_threads(1)
        yield


def limit_public_functions(namespace: dict[str, Any]) -> None:
    """Apply `computing` to each function in a module's `__all__`."""
    for name in namespace["__all__"]:
        if inspect.isfunction(namespace[name]):
            namespace[name] = computing()(namespace[name])
            namespace[name].__module__ = namespace["__name__"]  # where pickle looks for it
