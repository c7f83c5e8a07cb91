"""The delay from a reset at x to the next attempt, as weights for `over_resets`.

If the delay depends on the way to a random x_reset, it is correlated with the attempt that follows.
Each weight has a first axis for the places from which that attempt may start.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from resetting.durations.base import one_less
from resetting.model.boundaries import in_one_period
from resetting.model.normal_form import Process
from resetting.model.positions import as_law
from resetting.model.refractory.base import NO_REFRACTORY
from resetting.model.regions import Region, regions_between
from resetting.numerics.arrays import ENDS, ZERO, Array, ArrayPair, OfTwoArrays, as_rows
from resetting.numerics.chebyshev import (
    composite_rule,
    gauss_rule,
    gauss_rule_of,
    lagrange_basis,
    panel_ends,
)
from resetting.numerics.pieces import subdivided
from resetting.numerics.quadrature import is_on_a_vertical_line
from resetting.numerics.series import Series
from resetting.theory.trips import Trip, trip_of

# A side with so small a share of the reset positions gets no nodes, or only a few.
_LEAST_SHARE = 1e-10
_SMALL_SHARE = 1e-3
_MOST_KNOWN = 24


@dataclass(eq=False)
class Delay:
    """A mean needs no correlation. With no `nodes`, the first axis has length 1."""

    process: Process
    nodes: int = 0  # for a density of x_reset, on each side of a target

    def __post_init__(self) -> None:
        reset = self.process.starts.reset
        self._law = law = as_law(reset)
        self._known: dict[Any, Array] = {}
        self.tells_places_apart = self.nodes > 0
        self.is_interpolated = self.tells_places_apart and not law.atoms
        self._nodes: dict[Region, Array] = {}
        # Those along the first axis, each with its share.
        self.places = dict(law.atoms) if self.nodes else {reset: 1.0}
        if self.is_interpolated:
            self._add_gauss_nodes()
        self.shares = list(self.places.values())

    @cached_property
    def trip(self) -> Trip | None:
        return trip_of(self.process)

    @cached_property
    def trip_alone(self) -> "Delay":
        return Delay(replace(self.process, refractory=NO_REFRACTORY), self.nodes)

    def _add_gauss_nodes(self) -> None:
        """A function of the reset position is taken as a polynomial between its values there."""
        for region in regions_between(self._law, self.process.boundaries):
            if region.share > _LEAST_SHARE:
                x, widths = composite_rule(
                    subdivided(region.edges, np.full(region.edges.size - 1, 2))
                )
                count = self.nodes // (1 if region.share > _SMALL_SHARE else 2)
                places, shares = gauss_rule_of(x, widths * region.pdf(x), count)
                self._nodes[region] = places
                self.places.update(zip(places, region.share * shares, strict=True))

    @cached_property
    def _offset_kinks(self) -> Array:
        process = self.process
        kinks = np.append(0, np.outer([-1, 1], process.delay.break_points("distance")))
        if (trip := process.return_trip) and trip.potential:
            kinks = np.union1d(
                kinks, np.array(trip.potential.break_points()) - process.starts.reset
            )
        return np.append(kinks, [period / 2] if (period := process.boundaries.period) else [])

    def edge(self, resets: float) -> float:
        """E e^(λ × a cycle) diverges beyond this λ, if reset times decay at that rate.

        It is NaN if that is not known. A delay that grows with the distance may diverge sooner.
        """
        refractory = self.process.refractory
        growth = refractory.growth("phase") if resets < inf else 0.0
        own = refractory.decay_rate
        return own and np.min([own, resets / (1 + growth), self.trip.edge if self.trip else own])

    def kinks(self) -> Array:
        """The x at which a weight may not be smooth."""
        places = np.hstack([self._law.jumps, *self._nodes.values()])
        return np.add.outer(places, self._offset_kinks).ravel()

    def _landings(self, x: Array, is_rough: bool) -> ArrayPair:
        """Reset positions by node and x, and their weights by place, node and x."""
        law = self._law
        period = self.process.boundaries.period
        if atoms := self.places if is_rough else law.atoms:
            places, shares = np.transpose(list(atoms.items()))
            weights = np.diag(shares) if self.tells_places_apart else shares[None]
            return places[:, None], weights[..., None]
        fine = law.edges()
        edges = np.union1d(
            fine[:: fine.size // 8 + 1], [fine[-1], *self.process.boundaries.targets]
        )
        kinks = x - self._offset_kinks[:, None]
        if period:
            turns = period * np.arange(np.ptp(edges) // period + 1)
            kinks = np.concatenate(np.add.outer(turns, in_one_period(kinks, period, edges[0])))
        cuts = np.sort(np.vstack([edges[:, None] + 0 * x, kinks]).clip(*fine[ENDS]), axis=0)
        y, widths = (np.concatenate(each.swapaxes(1, 2)) for each in gauss_rule(*panel_ends(cuts)))
        weights = widths * law.pdf(y)
        if not self.tells_places_apart:
            return y, weights[None]
        rows = []
        for region, places in self._nodes.items():
            within = region.wrapped(y)
            rows.append(lagrange_basis(places, within) * region.holds(within))
        return y, np.vstack(rows) * weights

    def averaged(
        self,
        of: OfTwoArrays,
        key: Any,
        x: Any,
        t: Any,
        is_rough: bool = False,
    ) -> Array:
        """Of a function of flat offsets and reset times, over the reset position.

        x and t broadcast, and the `key` names the function. `is_rough` takes
        Gauss' nodes in place of a density.
        """
        known = self._known
        x, t = np.broadcast_arrays(x, t)
        if (key := (key, x.shape, x.tobytes(), t.tobytes())) in known:
            return known[key]
        if not self.process.delay.needs_distance:
            offset = np.zeros(t.size)
            values = of(offset, t.ravel())[None] + offset
        else:
            y, weights = self._landings(x.ravel(), is_rough)
            offset = self.process.boundaries.offset(x.ravel(), y)
            values = of(offset.ravel(), np.tile(t.ravel(), len(y)))
            values = values.reshape(*values.shape[:-1], *offset.shape)
            values = np.einsum("pyx,...yx->p...x", weights, values, optimize=True)
        values = values.reshape(*values.shape[:-1], *t.shape)
        if self.tells_places_apart:  # the attempt from each place asks for the same
            known[key] = values
            if len(known) > _MOST_KNOWN:
                del known[next(iter(known))]
        return values

    def moments(self, order: int, x: Any, t: Any, shift: Any = 0.0) -> Array:
        """Of the delay plus `shift`: by place, by order, and as x and t."""
        refractory = self.process.refractory

        def of(offset: Array, t: Array) -> Array:
            then = Series.of(lambda k: refractory.at(offset).moment(k, t, shift), order)
            return (then * self.trip.moments(order, offset) if self.trip else then).terms

        return self.averaged(of, (order, shift), x, t)

    def mean(self, x: Any, t: Any) -> Array:
        """As x and t, where the places are not told apart."""
        return self.moments(1, x, t)[0, 1]

    def transforms(self, s: Array, x: Any, t: Any, only: int | None = None) -> Array:
        """E e^(−s × the delay), and s times the transforms of returning and of being refractory.

        They are by place, by those three, by s, and as x and t. `only` picks one of the three.
        """

        def of(offset: Array, t: Array) -> Array:
            ended, waiting = self.process.refractory.at(offset).transform(s[:, None], t)
            logs = self.trip.log_transform(s, offset) if self.trip else ZERO
            arrived = np.exp(logs)
            rows = arrived * ended, one_less(logs, arrived), arrived * (s[:, None] * waiting)
            return as_rows(*rows) if only is None else rows[only]

        is_rough = self.tells_places_apart and is_on_a_vertical_line(s)
        return self.averaged(of, (s.tobytes(), only), x, t, is_rough)
