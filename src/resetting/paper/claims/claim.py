"""One statement of the paper, beside what we compute."""

from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from resetting.numerics.quadrature import integrate


class Claim(NamedTuple):
    """Where the print does not hold, `correction` says what does, and that is computed too."""

    claim: str
    where: str
    printed: str
    computed: str
    holds: bool
    correction: str = ""
    correction_holds: bool = False
    grade: Literal["", "substance", "misprint", "wording"] = ""
    source: str = "paper"  # or "ours"

    def row(self) -> dict[str, str]:
        verdict, note, grade = "confirmed", "", ""
        if not self.holds:
            verdict = "discrepancy" if self.correction_holds else "failed"
            note, grade = self.correction, self.grade
        named = {name: getattr(self, name) for name in ("claim", "where", "printed", "computed")}
        return named | {"verdict": verdict, "note": note, "grade": grade, "source": self.source}


Claims = Iterator[Claim]
# From 0, of a function whose features lie near the paper's unit of time or length.
integral = partial(integrate, breakpoints=np.array([0.1, 1.0]))


def gap(a: ArrayLike, b: ArrayLike) -> float:
    return float(np.max(np.abs(np.divide(a, b) - 1)))


def identity(
    claim: str, where: str, printed: str, a: ArrayLike, b: ArrayLike, within: float = 1e-9
) -> Claim:
    """That the printed formula, `a`, equals what another route gives, `b`."""
    computed = (
        f"relative difference {gap(a, b):.0e} over {np.size(a)} value(s); allowed {within:.0e}"
    )
    return Claim(claim, where, printed, computed, gap(a, b) <= within)
