"""How far a tabulated field is followed. Beyond these limits an end is closed by its power law."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Domain:
    """Lengths and times are in units of the tabulated field's own."""

    farthest: float = 1e100  # towards infinity, in x
    closest: float = 1e-60  # towards a singular point at 0, in x
    close: float = 1e-13  # the same, if the time to get any closer is negligible
    off_zero: float = 1e-4  # towards any other singular point, relative to its position
    log_distance: float = 1e80  # how much further ln |x − point| is followed; 0 for not at all
    highest: float = 1500.0  # a barrier, in kT, that no time within a float's range crosses
    most_panels: int = 5000


FIRST = Domain()
# For the checks. It has no limit in common with the first, so a cut that matters shows.
SECOND = Domain(1e110, 1e-63, 1e-15, 1e-3, 1e84, 1800.0, 7000)
