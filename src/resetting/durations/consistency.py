"""Whether a user's own distribution agrees with itself: its density must account for its `cdf`."""

from math import inf

import numpy as np

from resetting.durations.base import Duration
from resetting.errors import InputError
from resetting.numerics.arrays import finite_or_zero, quiet
from resetting.numerics.panels import mesh, tabulate

# A smaller probability may be the error of the user's own formulas.
_LEAST_GAP = 1e-8
# It is followed from this share of its first break point to that multiple of its last.
_EARLY = 1e-3
_LATE = 1e12


def is_users_class(part: object) -> bool:
    return not type(part).__module__.startswith(("resetting.", "scipy."))


def require_consistent(duration: Duration) -> None:
    """Raises an InputError if `pdf` and the point masses do not explain how `cdf` rises."""
    name = type(duration.origin).__name__
    masses = duration.point_masses()
    if not all(0 <= time < inf and mass >= 0 for time, mass in masses.items()):
        raise InputError(f"the point masses of {name} need finite times, and masses of at least 0")
    if sum(masses.values()) + duration.never > 1 + _LEAST_GAP:
        raise InputError(f"the point masses of {name} add up to more than 1; correct them")
    if duration.is_atom:
        return
    with quiet():
        breakpoints = duration.break_points()
        breakpoints = np.r_[breakpoints, _EARLY * min(breakpoints), *masses]
        edges = mesh(breakpoints, _LATE * breakpoints.max(), ratio=2.0)
        density = tabulate(lambda t: finite_or_zero(duration.pdf(t)), edges, 1e-11, 1e-14)
        t = density.edges[1:]
        cdf = duration.cdf(t)
        sf = duration.sf(t)
        gaps = np.diff(cdf - duration.masses_where(np.less_equal, t), prepend=0) - density.masses
    worst = abs(gaps).argmax()
    if not abs(gaps[worst]) < _LEAST_GAP + _lost_to_rounding(duration, density.edges[worst]):
        raise InputError(
            f"the pdf of {name} does not account for its cdf: between t = "
            f"{density.edges[worst]:.4g} and {t[worst]:.4g} they differ by a probability of "
            f"{gaps[worst]:.3g}; correct one, or state a jump in point_masses()"
        )
    if not (gap := abs(cdf + sf - 1)).max() < _LEAST_GAP:
        raise InputError(
            f"the cdf and sf of {name} do not add up to 1 at t = {t[np.argmax(gap)]:.4g}; "
            "correct one of them"
        )
    if duration.never == 0 and sf[-1] > _LEAST_GAP and sf[-1] > (1 - 1e-6) * sf[-2]:
        raise InputError(
            f"the cdf of {name} stops at {cdf[-1]:.6g}; give the remainder as its property `never`"
        )


def _lost_to_rounding(duration: Duration, t: float) -> float:
    """A density that is singular where its support begins has weight within rounding of there."""
    low = duration.support_start
    if not low <= t <= max(low * (1 + 1e-9), 1e-200):
        return 0.0
    near, nearer = duration.cdf(np.maximum(low * (1 + np.array([1e-9, 1e-12])), [1e-200, 1e-250]))
    return near if nearer < 0.99 * near else 0.0
