"""The rest whose law depends on the phase before it, or on the distance to go back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from resetting.durations.base import delayed
from resetting.durations.source import Source
from resetting.formulas.formula import Formula
from resetting.model.laws import Law
from resetting.model.laws.composite import mixture_of, shifted
from resetting.model.laws.resolving import resolve
from resetting.model.rests.base import Piece, Rest
from resetting.model.rests.components import (
    INSTANT,
    Component,
    components_of,
    draw_piece,
    transform_of,
)
from resetting.model.rests.written import Varying
from resetting.numerics.arrays import Array, quiet
from resetting.validation import Fault, SettingError


@dataclass(frozen=True)
class VaryingRest(Rest):
    """The paper's w(Δ₂ | Δ₁). Until `at` gives the distances, typical ones stand in for them."""

    law: Varying
    components: tuple[Component, ...]
    own_index: float  # the tail index that does not come from long phases
    typical_distance: Callable[[Array], Array]
    distance: Array | None = field(default=None, compare=False)

    @classmethod
    def of(
        cls,
        law: Varying,
        phase: Law,
        factor: float,
        reach: Callable[[Array], Array],
        farthest: float,
    ) -> "VaryingRest":
        """Raises a SettingError if the law is not valid after some phase, or from some distance."""
        with quiet():
            phases = _phases(phase, law.break_points_in("phase"), fine=not law.needs_distance)
            distances = np.zeros(1)
            if law.needs_distance:
                scale = float(reach(np.array(phase.median_time())))
                distances = _grid(0, farthest, scale, law.break_points_in("distance"), 200)
            usual = min(float(phase.isf(np.array(1e-30))), 1e6 * phase.median_time())
            index = min(
                resolve(each, 0.0).tail_index
                for each in law.critical_laws(phases, distances, usual)
            )
            coupled = (Formula.of("c * phase", c=factor),) if factor else ()
            rest = cls(law, tuple(components_of(law.written(), (), coupled)), index, reach)
            rest._refuse_poles(phase, phases, distances)
            return replace(rest, own_index=min(index, rest._index_from_short_phases(phase)))

    @classmethod
    def unused(cls, law: Varying, reach: Callable[[Array], Array]) -> "VaryingRest":
        """Without resets no rest follows, so only its keys are checked."""
        try:
            law.at(1.0, 1.0)
        except SettingError as error:
            if error.fault is not Fault.VALUE:
                raise
        return cls(law, (Component((), (), INSTANT, ()),), math.inf, reach)

    def _exponent(self, phases: Array, distances: Array | None, ratio: float) -> float:
        """γ, if R grows by ratio^γ from the first of two resets to the second."""
        near, far = replace(self, distance=distances).quantile(np.array(0.5), phases)
        return round(float(np.log(far / near) / math.log(ratio)), 3) if far > near else 0.0

    def _index_from_short_phases(self, phase: Law) -> float:
        """If R ~ T^(−β) and P(T < t) ~ t^α as t → 0, it is α/β."""
        times = phase.median_time() * np.array([1e-20, 1e-30])
        chances = phase.cdf(times)
        if not chances[1] > 0 or not (beta := self._exponent(times, None, 1e10)):
            return math.inf
        return round(math.log(chances[0] / chances[1], 1e10) / beta, 3)

    def _refuse_poles(self, phase: Law, phases: Array, distances: Array) -> None:
        usual = {"phase": phase.median_time(), "distance": float(np.median(distances))}
        for name, grid in (("phase", phases), ("distance", distances)):
            places = self.law.break_points_in(name)
            places = places[(places >= grid.min()) & (places <= grid.max())]
            for place in np.append(places, [0.0] * (name == "distance" and self.needs_distance)):
                inwards = -1 if place * (1 + 1e-8) > grid.max() else 1
                near = place + inwards * np.array([1e-8, 1e-12]) * (place or usual[name])
                point = {key: np.full(2, value) for key, value in usual.items()} | {name: near}
                if self._exponent(point["phase"], point["distance"], 1e4) > 0.01 and (
                    self.at(point["distance"]).quantile(np.array(0.5), point["phase"])[0] > 0
                ):
                    raise SettingError(
                        (), f"the refractory period is infinite at {name} = {place:g}; bound it"
                    )

    @property
    def needs_distance(self) -> bool:
        return self.law.needs_distance

    @property
    def needs_phase(self) -> bool:
        shifts = (shift for each in self.components for shift in each.shifts)
        return any("phase" in each.names for each in (*self.law.formulas.values(), *shifts))

    def at(self, offset: Array) -> "VaryingRest":
        return replace(self, distance=np.abs(offset)) if self.needs_distance else self

    def break_points(self, variable: str = "phase") -> Array:
        return self.law.break_points_in(variable)

    def _point(self, phase: Array) -> dict[str, Array]:
        if not self.needs_distance:
            return {"phase": phase}
        distance = self.typical_distance(phase) if self.distance is None else self.distance
        return dict(zip(("phase", "distance"), np.broadcast_arrays(phase, distance), strict=True))

    def pieces(self, phase: Array) -> list[Piece]:
        point = self._point(np.asarray(phase, float))
        return [component.at(**point) for component in self.components]

    def after(self, phase: float) -> Law:
        parts = [
            (float(weight), shifted(law or INSTANT, float(shift)))
            for weight, shift, law in self.pieces(np.array(phase))
            if weight
        ]
        return mixture_of(parts)

    def moment(self, order: int, phase: Array, offset: Any = 0.0) -> Array:
        return sum(
            np.where(weight > 0, weight * (law or INSTANT).shifted_moment(order, shift + offset), 0)
            for weight, shift, law in self.pieces(phase)
        ) + np.zeros(np.shape(phase))

    def transform(self, s: Any, phase: Array) -> tuple[Array, Array]:
        point = self._point(np.asarray(phase, float))
        total = np.zeros(1)
        for component in self.components:
            weight, shift, _ = component.at(**point)
            total = total + weight * np.array(delayed(transform_of(component, point, s), s, shift))
        return total[0], total[1]

    def quantile(self, above: Array, phase: Array) -> Array:
        """For a mixture, only roughly."""
        pieces = self.pieces(phase)
        return (
            sum(w * (shift + (law.isf(above) if law else 0 * above)) for w, shift, law in pieces)
            + 0 * above
        )

    def draw(self, source: Source, phase: Array, out: Array) -> None:
        point = self._point(phase)
        pieces = [component.at(**point) for component in self.components]
        if len(pieces) == 1:
            draw_piece(pieces[0], self.components[0], source, out)
            return
        bounds = np.cumsum([piece.weight for piece in pieces], axis=0)
        chosen = np.sum(bounds[:-1] < bounds[-1] * source.uniform(np.empty(out.size)), axis=0)
        for index, component in enumerate(self.components):
            rows = np.flatnonzero(chosen == index)
            piece = component.at(**{name: values[rows] for name, values in point.items()})
            out[rows] = draw_piece(piece, component, source, np.empty(rows.size))

    def shortest_cycle(self, phase: Law) -> float:
        low = phase.support[0]
        return (
            low + self.after(low).support[0] if phase.is_atom and not self.needs_distance else low
        )

    def tail_index(self, phase_index: float) -> float:
        if phase_index == math.inf:
            return self.own_index
        with quiet():
            growth = self._exponent(np.array([1e50, 1e60]), None, 1e10)
            overflows = self.quantile(np.array(0.5), np.array(1e50)) == math.inf
        return (
            0.0 if overflows else min(self.own_index, phase_index / growth if growth else math.inf)
        )

    @property
    def is_fixed(self) -> bool:
        return (
            len(self.components) == 1 and self.components[0].law.is_atom and not self.needs_distance
        )

    @property
    def is_bounded(self) -> bool:
        return all(component.law.support[1] < math.inf for component in self.components)

    @property
    def draw_cost(self) -> float:
        varying_shape = any("shape" in dict(each.parameters) for each in self.components)
        return 100.0 if varying_shape else 5 + max(each.law.draw_cost for each in self.components)


def _phases(phase: Law, marks: Array, fine: bool) -> Array:
    """All over its support, and densest where most phases end."""
    finite = [law for _, law in phase.parts() if law.support[0] < math.inf]
    grids = [_grid(*law.support, law.median_time(), marks, 2000 if fine else 100) for law in finite]
    return np.unique(np.concatenate(grids))


def _grid(low: float, high: float, scale: float, marks: Array, count: int) -> Array:
    places = np.concatenate(
        [
            scale * np.geomspace(1e-12, 1e12, count),
            np.linspace(low, min(high, low + 60 * scale), count),
            np.outer(marks, [1 - 1e-9, 1 + 1e-9]).ravel(),
            [low, high],
        ]
    )
    return np.unique(places[(places > 0) & (places >= low) & (places <= min(high, 1e300))])
