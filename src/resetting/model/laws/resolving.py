"""Any duration in the form that is computed with: a mixture of atoms and of pure densities."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from resetting.durations.base import Duration
from resetting.durations.consistency import is_users_class, require_consistent
from resetting.errors import InputError
from resetting.model.laws.base import Law, Shifted
from resetting.model.laws.bounded import Sharp
from resetting.model.laws.composite import Mixture, mixture_of, shifted
from resetting.model.laws.geometric import Geometric
from resetting.numerics.arrays import Array

# A smaller share of the probability is the rounding of the point masses' sum.
_LEAST_SHARE = 1e-14


def resolve(law: Law, none: float) -> Law:
    """The law `none` becomes that fixed time. Raises an InputError for an inconsistent class."""
    is_composite = isinstance(law, Mixture | Shifted) or is_users_class(law.origin)
    if not is_composite:
        return law.resolved(none)
    try:
        return _cached(law, none)  # since a law keeps the tables that it has made
    except TypeError:  # a user's class may hold something that has no hash
        return _resolve(law, none)


def _resolve(law: Law, none: float) -> Law:
    if isinstance(law, Shifted):
        if isinstance(law.base, Geometric):
            raise InputError("geometric takes no shift; remove it")
        parts = resolve(law.base, none).parts()
        return mixture_of([(weight, shifted(part, law.shift)) for weight, part in parts])
    if isinstance(law, Mixture):
        if any(isinstance(each, Geometric) for _, each in law.parts()):
            raise InputError("geometric cannot be part of a mixture; use it alone")
        inner = [(weight, resolve(each, none).parts()) for weight, each in law.parts()]
        return mixture_of(
            [(weight * share, part) for weight, parts in inner for share, part in parts]
        )
    require_consistent(law)
    return split(law) if law.point_masses() else law.resolved(none)


_cached = lru_cache(maxsize=64)(_resolve)


def split(duration: Duration) -> Law:
    """Into its point masses, its mass at infinity, and its density."""
    masses = {**duration.point_masses(), math.inf: duration.never}
    parts: list[tuple[float, Law]] = [
        (mass, Sharp.model_construct(time=float(time))) for time, mass in masses.items() if mass
    ]
    if (share := duration.density_share) > _LEAST_SHARE:
        parts.append((share, _DensityOf.model_construct(whole=duration)))
    return mixture_of(parts)


class _DensityOf(Law):
    """The `whole` duration, given that it falls on no point mass."""

    whole: Any

    def _pdf(self, t: Array) -> Array:
        return self.whole.pdf(t) / self.whole.density_share

    @property
    def support(self) -> tuple[float, float]:
        return self.whole.support

    def scales(self) -> Array:
        return np.append(self.whole.scales(), self.whole.break_points())

    def jumps(self) -> Array:
        # A density often begins or ends at a point mass.
        return np.append(self.whole.jumps(), list(self.whole.point_masses()))

    def __hash__(self) -> int:
        return id(self.whole)
