"""The random numbers that distributions and motions draw on. `simulate` provides them."""

from typing import Any, Protocol

from resetting.numerics.arrays import Array


class Source(Protocol):
    """Each method fills an array and returns it. `out` is that array, or the size of a new one."""

    def uniform(self, out: Any) -> Array:
        """On the open interval (0, 1)."""

    def exponential(self, out: Any, mean: float = 1.0) -> Array: ...

    def normal(self, out: Any) -> Array: ...

    def levy(self, out: Any, scale: float) -> Array:
        """scale / Z², for a standard normal Z."""

    def inverse_gaussian(self, levy: Array, mean: float) -> Array:
        """From draws of `levy`, the passage times with a drift that gives them this mean."""

    def gamma(self, out: Any, shape: float) -> Array: ...

    def draw(self, duration: Any, count: int) -> Array: ...

    def log(self, values: Array) -> Array:
        """Of positive draws. Like `exp`, it is vectorised on processors where NumPy's is not."""

    def exp(self, values: Array, factor: float, less: float = 0.0) -> Array:
        """exp(factor · values) − less, which keeps its digits near 0 for less = 1."""
