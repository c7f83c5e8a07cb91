"""Each checkable statement of the paper, with a verdict that is computed."""

from resetting.numerics.arrays import quiet
from resetting.paper.claims import evolution, relaxation, search
from resetting.paper.claims.claim import Claim
from resetting.tables.files import Row

# The paper holds its histograms against the approximation only.
_SIMULATED = (
    ("figure3", "Simulation agrees with the exact density", "ours"),
    ("figure4", "Simulation agrees with the mean first-passage time", "paper"),
)


def check_claims(checks: list[Row]) -> list[Row]:
    """`checks` are the rows of the paper's checks.csv, as text."""
    parts = evolution.PARTS + relaxation.PARTS + search.PARTS
    with quiet():
        claims = [claim for part in parts for claim in part()]
    for study, claim, source in _SIMULATED:
        if passed := [row["passed"] == "True" for row in checks if row["study"] == study]:
            where, computed = f"Figure {study[-1]}", f"{sum(passed)} of {len(passed)} checks pass"
            claims.append(
                Claim(claim, where, "close agreement", computed, all(passed), source=source)
            )
    claims.sort(key=lambda claim: claim.grade != "substance")
    return [claim.row() for claim in claims]
