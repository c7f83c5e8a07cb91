"""The delay R after a reset, given the reset time and place: the paper's w(Δ₂ | Δ₁)."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import inf, nan
from typing import Any

import numpy as np

from resetting.durations.base import TransformPair, delayed
from resetting.durations.source import Source
from resetting.formulas.formula import Formula
from resetting.model.laws import Law
from resetting.model.laws.composite import mixture_of, shifted
from resetting.model.refractory.components import INSTANT, Component, Formulas, Piece, Point
from resetting.numerics.arrays import Array, Floats, OfTwoArrays, finite_or_zero, quiet
from resetting.numerics.measure import OfTime

# Reset times or distances so large that a formula shows how it grows.
_FAR = np.array([1e30, 1e40])


@dataclass(frozen=True, kw_only=True)
class Refractory:
    """A draw from a mixture of `components`, after a time of `travel` if there is one.

    Each method takes reset times, which formulas call `phase`. Until `at` gives the places of the
    resets, typical distances stand in for them. For a trip in a potential `travel` is only a rough
    time, to guide grids: the theory and the simulation each put their own in its place.
    """

    components: tuple[Component, ...] = ()
    formulas: Formulas = ()  # all that it depends on
    draw_cost: float = 0.0
    own_index: float = inf  # the tail index that does not come from long reset times
    typical_distance: OfTime = np.zeros_like
    travel: OfTwoArrays | None = None  # by x − x_reset and the reset time
    kinks: Floats = ()  # distances at which `travel` has one, beside its formula's
    # Pairs of a reset time and a distance: at the formulas' extremes, far out, and farther out.
    probes: Any = field(default=(np.ones((1, 2)),) * 3, compare=False)
    offset: Array | None = field(default=None, compare=False)

    @property
    def linear(self) -> "LinearRefractory | None":
        """Itself, if it is an independent draw plus a multiple of the reset time."""
        return None

    @property
    def independent(self) -> Law | None:
        """Its distribution, if that depends on nothing."""
        return None if self.formulas else self.components[0].law

    @property
    def needs_distance(self) -> bool:
        return "distance" in _switches(self.formulas)

    @property
    def needs_reset_time(self) -> bool:
        return "phase" in _switches(self.formulas)

    def at(self, offset: Array) -> "Refractory":
        """After resets from these x − x_reset, which broadcast with the reset times."""
        return replace(self, offset=offset) if self.needs_distance else self

    def break_points(self, variable: str = "phase") -> Array:
        """The reset times, or distances, at which its dependence on them may have a kink."""
        kinks = self.kinks * (variable == "distance")
        return np.union1d(_switches(self.formulas).get(variable, []), kinks)

    def _offset(self, reset_time: Array) -> Array:
        return self.typical_distance(reset_time) if self.offset is None else self.offset

    def _point(self, reset_time: Any) -> Point:
        reset_time = np.asarray(reset_time, float)
        if not self.needs_distance:
            return {"phase": reset_time}
        reset_time, offset = np.broadcast_arrays(reset_time, self._offset(reset_time))
        return {"phase": reset_time, "distance": abs(offset)}

    def _travel(self, reset_time: Array) -> Any:
        return self.travel(self._offset(reset_time), reset_time) if self.travel else 0.0

    def pieces(self, reset_time: Any) -> list[Piece]:
        """Without the travel. The parameters of a distribution may be arrays."""
        point = self._point(reset_time)
        return [component.at(point) for component in self.components]

    def after(self, reset_time: float) -> Law:
        """Its distribution after one given reset, without the travel."""
        return mixture_of(
            [
                (float(weight), shifted(law, float(shift)))
                for weight, shift, law in self.pieces(reset_time)
                if weight
            ]
        )

    def moment(self, order: int, reset_time: Array, offset: Any = 0.0) -> Any:
        """E (R + offset)^order."""
        offset = offset + self._travel(reset_time)
        return sum(
            np.where(weight > 0, weight * law.shifted_moment(order, shift + offset), 0)
            for weight, shift, law in self.pieces(reset_time)
        )

    def transform(self, s: Array, reset_time: Array) -> TransformPair:
        """E e^(−sR), and (1 − E e^(−sR)) / s. The first axis is for s, and the others broadcast."""
        point = self._point(reset_time)
        total: Any = sum(component.transform(point, s) for component in self.components)
        return delayed(total, s, self._travel(reset_time)) if self.travel else total

    def quantile(self, above: Any, reset_time: Any) -> Array:
        """The length that R exceeds with the probability `above`. For a mixture, only roughly."""
        parts = (
            weight * (shift + law.isf(above)) for weight, shift, law in self.pieces(reset_time)
        )
        return sum(parts) + abs(self._travel(reset_time))

    def draw(self, source: Source, reset_time: Array, out: Array) -> None:
        point = self._point(reset_time)
        if len(self.components) == 1:
            self.components[0].draw(point, source, out)
        else:
            bounds = np.cumsum([piece.weight for piece in self.pieces(reset_time)], axis=0)
            chosen = np.sum(bounds[:-1] < bounds[-1] * source.uniform(out.size), axis=0)
            for index, component in enumerate(self.components):
                rows = np.flatnonzero(chosen == index)
                resets = {name: values[rows] for name, values in point.items()}
                out[rows] = component.draw(resets, source, np.empty(rows.size))
        out += self._travel(reset_time)

    def shortest_cycle(self, clock: Law) -> float:
        low = clock.support_start
        is_known = self.linear or (clock.is_atom and not self.needs_distance)
        return low + self.after(low).support_start if is_known and low < inf else low

    @quiet()
    def exponent(self, reset_times: Array, ratio: float) -> float:
        """γ, if R grows by ratio^γ from the first of two resets to the second."""
        near, far = self.quantile(0.5, reset_times)
        return round(math.log(far / near, ratio), 3) if far > near else 0.0

    @property
    def late_exponent(self) -> float:
        """γ, if R grows as T^γ after very long reset times T."""
        return self.exponent(_FAR, 1e10)

    def tail_index(self, clock_index: float) -> float:
        """Of R, after reset times with that tail index."""
        if clock_index == inf:
            return self.own_index
        with quiet():
            if self.quantile(0.5, _FAR)[0] == inf:
                return 0.0
        growth = self.late_exponent
        return min(self.own_index, clock_index / growth if growth else inf)

    @property
    def decay_rate(self) -> float:
        """E e^(sR) is finite after every reset for s below it. The travel is left out.

        It is 0 if the tail grows ever longer with the reset time or the distance. NaN if unknown.
        """

        def rate(reset_time: float, distance: float) -> float:
            tail = self.at(np.array(distance)).after(reset_time).tail
            return tail.rate if tail else nan

        with quiet():
            rates = [np.min([rate(*reset) for reset in resets]) for resets in self.probes]
        _, far, farther = rates
        if farther < 0.6 * far:
            return 0.0
        return np.min(rates) if farther >= (1 - 1e-4) * far else nan

    def growth(self, variable: str) -> float:
        """c, if ln E e^(sR) grows as s c × the reset time, or × the distance. It may be 0 or inf.

        NaN if a part of R without a longest value grows too.
        """
        resets = {"phase": np.ones(2), "distance": np.ones(2), variable: _FAR}
        reset_times = resets["phase"]
        refractory = self.at(resets["distance"])
        with quiet():
            longest = []
            for _, shift, law in refractory.pieces(reset_times):
                top = finite_or_zero(law.longest_time)  # one that never ends does not grow
                if not self.is_bounded and np.max(top) > 1.1 * np.min(top):
                    return nan
                longest.append(shift + top)
            near, far = (np.max(longest, axis=0) + refractory._travel(reset_times)) / _FAR
        if math.isclose(near, far, rel_tol=1e-6):
            return far
        return inf if far > near else 0.0

    @property
    def is_fixed(self) -> bool:
        """Whether the reset time determines it."""
        first, *others = self.components
        return first.law.is_atom and not others and not self.needs_distance

    @property
    def is_bounded(self) -> bool:
        """After a bounded reset time."""
        return not self.travel and all(each.law.support_end < inf for each in self.components)

    @property
    def is_zero(self) -> bool:
        return bool(self.independent and self.independent.support_end == 0)


@lru_cache
def _switches(formulas: Formulas) -> dict[str, list[float]]:
    """Each variable that they hold, with the positive values at which a branch changes."""
    names = {name for formula in formulas for name in formula.names}
    return {
        name: [place for formula in formulas for place in formula.switches(name) if place > 0]
        for name in names
    }


def coupling(factor: float) -> Formulas:
    return (Formula("", ("*", factor, "phase")),) if factor else ()


@dataclass(frozen=True)
class LinearRefractory(Refractory):
    """R = a draw from `law` + factor × the reset time."""

    law: Law
    factor: float = 0.0

    def __post_init__(self) -> None:
        shifts = coupling(self.factor)
        components = (Component(self.law, shifts=shifts),)
        vars(self).update(components=components, formulas=shifts, draw_cost=self.law.draw_cost)

    @property
    def linear(self) -> "LinearRefractory":
        return self

    @property
    def stretch(self) -> float:
        """A cycle lasts stretch × the reset time + the draw."""
        return 1 + self.factor

    def moment(self, order: int, reset_time: Array, offset: Any = 0.0) -> Any:
        """The reset times may be complex, for a derivative."""
        coupled = self.factor * reset_time if self.factor else np.zeros(np.shape(reset_time))
        return self.law.shifted_moment(order, coupled + offset)

    def transform(self, s: Array, reset_time: Array) -> TransformPair:
        own = _transform(self.law, tuple(s.ravel().tolist()), s.dtype).reshape(2, *s.shape)
        return delayed(own, s, self.factor * reset_time) if self.factor else own

    def draw(self, source: Source, reset_time: Array, out: Array) -> None:
        self.law.draw(source, out)
        if self.factor:
            out += self.factor * reset_time

    def tail_index(self, clock_index: float) -> float:
        return min(self.law.tail_index, clock_index if self.factor else inf)


NO_REFRACTORY = LinearRefractory(INSTANT)


@lru_cache(maxsize=16)
def _transform(law: Law, s: tuple[Any, ...], kind: Any) -> Any:
    """Cached, since a quadrature over the resets asks for it at every round."""
    return np.array(law.transform(np.array(s, kind)))
