"""The random numbers that laws and motions draw on. `simulate` provides them."""

from typing import Protocol

from resetting.arrays import Array


class Source(Protocol):
    """Each method fills `out` with independent draws and returns it."""

    def uniform(self, out: Array) -> Array:
        """On the open interval (0, 1)."""

    def exponential(self, out: Array, mean: float = 1.0) -> Array: ...

    def normal(self, out: Array) -> Array: ...

    def levy(self, out: Array, scale: float) -> Array:
        """scale / Z², for a standard normal Z."""

    def gamma(self, out: Array, shape: float) -> Array: ...
