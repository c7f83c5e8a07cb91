"""Any duration in the form that is computed with: a mixture of atoms and of pure densities."""

from functools import lru_cache
from math import inf
from typing import Any

import numpy as np

from resetting.durations.base import LEAST_SHARE, Duration
from resetting.durations.consistency import is_users_class, require_consistent
from resetting.model.laws.base import Law, Shifted, WeightedLaws
from resetting.model.laws.bounded import fixed
from resetting.model.laws.composite import Mixture, mixture_of, shifted
from resetting.numerics.arrays import Array, Interval


@lru_cache  # since a distribution keeps the tables that it has made
def resolve(law: Law, none: float) -> Law:
    """`none` becomes that fixed time. Raises an InputError for an inconsistent class."""
    if not isinstance(law, Mixture | Shifted):
        if is_users_class(law.origin):
            require_consistent(law)
            if law.point_masses():
                return split(law)
        return law.resolved(none)
    base, shift = (law.base, law.shift) if isinstance(law, Shifted) else (law, 0.0)
    return mixture_of(
        [
            (weight * share, shifted(part, shift))
            for weight, each in base.parts()
            for share, part in resolve(each, none).parts()
        ]
    )


def split(duration: Duration) -> Law:
    """Into its point masses, its mass at infinity, and its density."""
    masses = {**duration.point_masses(), inf: duration.never}
    parts: WeightedLaws = [(mass, fixed(float(time))) for time, mass in masses.items() if mass]
    if (share := duration.density_share) > LEAST_SHARE:
        parts.append((share, _DensityOf.model_construct(whole=duration)))
    return mixture_of(parts)


class _DensityOf(Law):
    """The `whole` duration, given that it falls on no point mass."""

    whole: Any

    def _pdf(self, t: Array) -> Array:
        return self.whole.pdf(t) / self.whole.density_share

    @property
    def support(self) -> Interval:
        return self.whole.support

    def scales(self) -> Array:
        return np.append(self.whole.scales(), self.whole.break_points())

    def jumps(self) -> Array:
        # A density often begins or ends at a point mass.
        return np.append(self.whole.jumps(), list(self.whole.point_masses()))

    def __hash__(self) -> int:
        return id(self.whole)
