"""How Numba kernels are compiled."""

from functools import partial
from typing import Any

import numpy as np
from numba import njit

from resetting.numerics.arrays import AnyFunction

# For the bits of a float, and for an index that Numba then need not test for a negative value.
U64 = np.uint64
ONE_AS_BITS = np.float64(1).view(U64)


def kernel(function: AnyFunction, **options: Any) -> Any:
    """Compile without the GIL, and cache on disk where a folder is writable.

    Numba's cache sees edits to the kernel's own file only, so callees stay in that file.
    """
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)


def inline(function: AnyFunction) -> Any:
    """For callees of kernels. Wrappers that nothing calls would only cost compile time."""
    return njit(  # type: ignore[call-overload]  # its stubs omit the last two
        forceinline=True, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True
    )(function)


# A kernel whose sums may be reordered, so that they run on vectors.
fast = partial(kernel, fastmath={"reassoc", "contract"})
