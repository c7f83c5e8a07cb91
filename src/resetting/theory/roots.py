"""A bracketed root. Importing scipy.optimize would cost a job more than all its roots do."""

import struct
from collections.abc import Callable


def find_root(function: Callable[[float], float], low: float, high: float) -> float:
    """The sign change within 0 ≤ low < high, to the last bit, in at most 63 bisections."""
    # Non-negative floats are ordered as their bit patterns are.
    left, right = struct.unpack("2q", struct.pack("2d", low, high))
    rising = function(high) > 0
    while right - left > 1:
        middle = (left + right) // 2
        if (function(_as_float(middle)) > 0) == rising:
            right = middle
        else:
            left = middle
    return _as_float(left)


def _as_float(bits: int) -> float:
    return struct.unpack("d", struct.pack("q", bits))[0]
