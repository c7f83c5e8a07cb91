"""One statement of the paper, beside what we compute."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Claim:
    """Where the print does not hold, `correction` says what does, and that is computed too."""

    claim: str
    where: str
    printed: str
    computed: str
    holds: bool
    correction: str = ""
    correction_holds: bool = False
    grade: Literal["", "substance", "misprint", "wording"] = ""
    source: Literal["paper", "ours"] = "paper"

    def row(self) -> dict[str, str]:
        if self.holds:
            verdict, note, grade = "confirmed", "", ""
        else:
            verdict = "discrepancy" if self.correction_holds else "failed"
            note, grade = self.correction, self.grade
        named = {name: getattr(self, name) for name in ("claim", "where", "printed", "computed")}
        return named | {"verdict": verdict, "note": note, "grade": grade, "source": self.source}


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
