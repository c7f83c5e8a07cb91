"""What is kept of simulated paths."""

from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.sums import Sums


@dataclass(frozen=True)
class Summary:
    paths: int = 0
    counts: Array = field(default_factory=lambda: np.zeros(1, np.int64))
    sums: list[Sums] = field(default_factory=list)
    is_weighted: bool = False  # the sums are over single attempts

    def __add__(self, other: "Summary") -> "Summary":
        sums = [a + b for a, b in zip_longest(self.sums, other.sums, fillvalue=Sums())]
        return Summary(
            self.paths + other.paths,
            self.counts + other.counts,
            sums,
            self.is_weighted or other.is_weighted,
        )

    def encode(self) -> dict[str, Any]:
        filled = np.flatnonzero(self.counts)
        counts = [self.counts.size, filled.tolist(), self.counts[filled].tolist()]
        return vars(self) | {"counts": counts, "sums": list(map(Sums.encode, self.sums))}

    @classmethod
    def decode(cls, stored: dict[str, Any]) -> "Summary":
        size, filled, values = stored["counts"]
        counts = np.zeros(size, np.int64)
        counts[filled] = values
        sums = list(map(Sums.decode, stored["sums"]))
        return cls(stored["paths"], counts, sums, stored["is_weighted"])
