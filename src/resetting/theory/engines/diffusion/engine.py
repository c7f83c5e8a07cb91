"""The engine of a diffusion within one region between targets."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from resetting.durations.base import Duration
from resetting.model.laws.by_position import RateField
from resetting.model.propagator import Propagator
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import Array, quiet
from resetting.numerics.quadrature import integrate
from resetting.theory.engines.base import SOLVED, Engine, Exits, Features, NoExit, first_moments
from resetting.theory.engines.diffusion.exit_time import SolvedExitTime, exit_time_of
from resetting.theory.engines.diffusion.propagator import SolvedPropagator
from resetting.theory.engines.diffusion.resolvent import Resolvent
from resetting.theory.engines.diffusion.source_mesh import Mesh, Resolution
from resetting.theory.estimate import NEGLIGIBLE, Accuracy

# A normal density of starts is left out beyond 13 standard deviations, where it is below this.
_BEYOND_THE_STARTS = 1e-30
# The shares of the exits in a higher moment are taken up to this multiple of the last time scale.
_LONGEST = 1e3
# Where 1 − the hits is smaller, it has lost too many digits to give the survival.
_LEAST_LEFT = 1e-2
# Before this many diffusion times across an interval so many images reach rounding; then modes do.
_EARLY = 0.25
_TERMS = 3


@dataclass(eq=False)
class DiffusionEngine(Engine):
    """The region's starts are one point, or have a density, which is solved at this `resolution`.

    `on_ring` takes the propagator on the line to that on the model's ring, if it has one.
    """

    region: FieldRegion
    target_count: int
    rate: RateField | None
    resolution: Resolution | None
    on_ring: Callable[[Propagator], Propagator]
    accuracy: Accuracy

    @cached_property
    def resolvent(self) -> Resolvent:
        return _resolvent(self.region, self.rate, self.resolution)

    @property
    def features(self) -> Features:
        negligible = _BEYOND_THE_STARTS if self.resolution else NEGLIGIBLE
        return Features(self.rate, tolerance=SOLVED, negligible=negligible, has_real_spectrum=True)

    @cached_property
    def _exits(self) -> SolvedExitTime:
        return exit_time_of(self.resolvent, self.accuracy.is_perturbed)

    @property
    def exit_time(self) -> Duration:
        return self._exits if self.target_count or self.rate else NoExit()

    @cached_property
    def propagator(self) -> Propagator:
        return self.on_ring(SolvedPropagator(self.resolvent, self._exits, self.region))

    @cached_property
    def _to_targets(self) -> Array:
        """From the sides that end at a target, to the model's targets."""
        sides = zip(self.region.landscape.sides, self.region.targets, strict=True)
        numbers = [number for side, number in sides if side.end.kind == "target"]
        return np.equal.outer(np.arange(self.target_count), np.array(numbers)).astype(float)

    def laplace(self, s: Array) -> Exits:
        found = self._exits.exits(s)
        return found._replace(hits=self._to_targets @ found.hits)

    def flux(self, t: Array) -> Array:
        found = self._exits.fluxes(np.ravel(t))
        hits = self._to_targets @ found[: self._to_targets.shape[1]]
        return np.vstack([hits, found[-1] * bool(self.rate)]).reshape(-1, *np.shape(t))

    @property
    def decay_rate(self) -> float:
        return self.resolvent.decay_rate

    @property
    def fineness(self) -> int:
        return self._exits.fineness

    def exit_moments(self, order: int) -> tuple[Array, Array]:
        """Each moment of the whole exit time is shared out between the hits and the resets."""
        parts = list(first_moments(self.laplace, self.resolvent.tiny_rate).T)

        def weighted(t: Array) -> Array:
            flux = self.flux(t)
            return t ** np.arange(2, order + 1)[:, None, None] * [flux[:-1].sum(axis=0), flux[-1]]

        if (
            order < 2
            and parts[1].sum() * self.resolvent.tiny_rate < 1e-40
            and self.exit_time.tail_index == math.inf
        ):
            hits, resets = np.transpose(parts[: order + 1])
            return hits, resets
        if order > 1:
            marks = self.exit_time.break_points()
            parts += list(integrate(weighted, marks, _LONGEST * marks.max()))
        totals = [parts[0].sum(), *map(self.exit_time.moment, range(1, order + 1))]
        hits, resets = np.transpose(
            [total * part / part.sum() for total, part in zip(totals, parts, strict=False)]
        )
        return hits, resets


@dataclass(eq=False)
class ConstantDriftEngine(DiffusionEngine):
    """Between two perfect targets, where the transforms of the exits are in closed form.

    With k = v/2D and μ = √(k² + s/D), a target at the distance b, with the other at a behind the
    start, is hit with the transform e^(kb) sinh(μa) / sinh(μ(a + b)).
    """

    D: float
    drift: float

    @property
    def _distances(self) -> Array:
        """To the lower and the upper target."""
        region = self.region
        return np.abs(np.array([[region.low], [region.high]]) - region.landscape.start)

    @property
    def decay_rate(self) -> float:
        return self.D * (math.pi / self._distances.sum()) ** 2 + self.drift**2 / (4 * self.D)

    def laplace(self, s: Array) -> Exits:
        if not np.iscomplexobj(s):  # real values need more care where they are small
            return super().laplace(s)
        distances = self._distances
        outwards = np.array([[-1], [1]]) * self.drift / (2 * self.D)
        root = np.sqrt(outwards**2 + s / self.D)
        decay = np.where(outwards > 0, s / self.D / (root + outwards), root - outwards)
        rising = -np.expm1(-2 * root * distances)
        hits = np.exp(-decay * distances) * rising[::-1] / -np.expm1(-2 * root * distances.sum())
        left = 1 - hits.sum(axis=0)
        found = Exits(self._to_targets @ hits, np.zeros(s.size), left / s, np.zeros(s.size))
        if (cancels := np.abs(left) < _LEAST_LEFT).any():
            for column, solved in zip(found, super().laplace(s[cancels]), strict=True):
                column[..., cancels] = solved.real if column.dtype == float else solved
        return found

    def hits_in_closed_form(self, t: Array) -> Array:
        """A sum over images at early times, and over the modes of the interval at late ones."""
        width = self._distances.sum()
        w, u = self._distances / width, self.D * t / width**2
        outwards = np.array([[-1], [1]]) * self.drift * width / (2 * self.D)
        tilt = outwards * w - outwards**2 * u
        images = w + 2 * np.arange(-_TERMS, _TERMS + 1)[:, None, None]
        early = (
            images * np.exp(tilt - images**2 / (4 * u) - 1.5 * np.log(u)) / math.sqrt(4 * math.pi)
        )
        modes = math.pi * np.arange(1, _TERMS + 2)[:, None, None]
        late = 2 * modes * np.sin(modes * w) * np.exp(tilt - modes**2 * u)
        flux = np.where(u < _EARLY, early.sum(axis=0), late.sum(axis=0))
        return self._to_targets @ flux * self.D / width**2


@lru_cache(maxsize=256)
def _resolvent(
    region: FieldRegion, rate: RateField | None, resolution: Resolution | None
) -> Resolvent:
    """Cached, so that a sweep over the distributions solves the free motion once."""
    if resolution is None:
        return Resolvent(region.landscape, rate)
    from resetting.theory.engines.diffusion.source import Source

    with quiet():
        return Resolvent(region.landscape, rate, Source(Mesh(region, rate, resolution)))
