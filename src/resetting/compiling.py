"""How Numba kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile without the GIL, and cache on disk where a folder is writable.

    Numba's cache sees edits to the kernel's own file only, so callees stay in that file.
    """
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)


def inline(function: Callable[..., Any]) -> Any:
    return njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)(function)
