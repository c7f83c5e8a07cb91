"""One statement of the paper, beside what we compute."""

from dataclasses import dataclass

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

    def row(self) -> dict[str, str]:
        verdict = (
            "confirmed" if self.holds else "discrepancy" if self.correction_holds else "failed"
        )
        named = {name: getattr(self, name) for name in ("claim", "where", "printed", "computed")}
        return named | {"verdict": verdict, "note": "" if self.holds else self.correction}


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
