"""The engine of a diffusion within one region between targets."""

import math
from dataclasses import dataclass
from functools import lru_cache
from math import pi

import numpy as np

from resetting.model.laws.by_position import RateField
from resetting.model.regions import FieldRegion
from resetting.numerics.arrays import Array
from resetting.theory.engines.base import SOLVED, Engine, Exits, Features, NoExit
from resetting.theory.engines.diffusion.exit_time import exit_time_of
from resetting.theory.engines.diffusion.propagator import SolvedPropagator
from resetting.theory.engines.diffusion.resolvent import Resolvent
from resetting.theory.engines.diffusion.source import SourceTerm
from resetting.theory.engines.diffusion.source_mesh import COARSE, FINE, Mesh, MeshResolution
from resetting.theory.estimate import NEGLIGIBLE, Accuracy

# A normal density of starts is left out beyond 13 standard deviations, where it is below this.
_BEYOND_THE_STARTS = 1e-30
# With a smaller share of the starts, the error of the coarser mesh does not show.
_SMALL_SHARE = 1e-4
# Before this many diffusion times across an interval so many images reach rounding; then modes do.
_EARLY = 0.25
_TERMS = 3


@dataclass(eq=False)
class DiffusionEngine(Engine):
    """The region's starts are one point, or have a density."""

    region: FieldRegion
    rate: RateField
    accuracy: Accuracy

    def __post_init__(self) -> None:
        region = self.region
        rate = self.rate
        accuracy = self.accuracy
        resolution = None
        negligible = NEGLIGIBLE
        if not region.law.atoms:
            is_fine = accuracy == Accuracy() and region.share > _SMALL_SHARE
            resolution = FINE if is_fine else COARSE
            negligible = _BEYOND_THE_STARTS
        self.features = Features(
            rate, tolerance=SOLVED, negligible=negligible, has_real_spectrum=True
        )
        self.resolvent = resolvent = _resolvent(region, rate, resolution)

        self.edge = resolvent.edge
        self._exits = exit_time_of(resolvent, accuracy)
        self.exit_time = self._exits if region.boundaries.targets or rate else NoExit()
        self.propagator = SolvedPropagator(resolvent, self.exit_time, region, accuracy)
        # From the sides that end at a target, to the model's targets.
        self._to_targets = region.to_targets[:, resolvent.ends_absorb]

    def laplace(self, s: Array) -> Exits:
        found = self._exits.exits(s)
        return found._replace(hits=self._to_targets @ found.hits)

    def flux(self, t: Array) -> Array:
        found = self._exits.fluxes(t.ravel())
        hits = self._to_targets @ found[: self._to_targets.shape[1]]
        return np.vstack([hits, found[-1] * bool(self.rate)]).reshape(-1, *t.shape)

    @property
    def power(self) -> float:
        return 1 + min(half.return_index for half in self.resolvent.half_lines)

    @property
    def refinement(self) -> int:
        return self.resolvent.exit_refinement


@dataclass(eq=False)
class ConstantDriftEngine(DiffusionEngine):
    """Between two perfect targets, where the flux into each is in closed form."""

    D: float
    drift: float

    def hits_in_closed_form(self, t: Array) -> Array:
        """A sum over images at early times, and over the modes of the interval at late ones."""
        region = self.region
        width = region.high - region.low
        w = abs(np.vstack(region.ends) - region.start) / width
        pace = self.D / width**2
        u = pace * t
        outwards = np.c_[[-1, 1]] * self.drift * width / (2 * self.D)
        tilt = outwards * w - outwards**2 * u
        images = w + 2 * np.arange(-_TERMS, _TERMS + 1)[:, None, None]
        early = images * np.exp(tilt - images**2 / (4 * u) - 1.5 * np.log(u)) / math.sqrt(4 * pi)
        modes = pi * np.arange(1, _TERMS + 2)[:, None, None]
        late = 2 * modes * np.sin(modes * w) * np.exp(tilt - modes**2 * u)
        flux = np.where(u < _EARLY, sum(early), sum(late))
        return self._to_targets @ flux * pace


@lru_cache(maxsize=256)
def _resolvent(
    region: FieldRegion, rate: RateField, resolution: MeshResolution | None
) -> Resolvent:
    """Cached, so that a sweep over the distributions solves the free motion once."""
    source = resolution and SourceTerm(Mesh(region, rate, resolution))
    return Resolvent(region.tabulated_field, rate, source)
