"""Panels that resolve a field, laid from the start outwards until something ends the way."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal

import numpy as np

from resetting.model.field import Field
from resetting.model.tabulated_field import jumps
from resetting.model.tabulated_field.domain import Domain
from resetting.model.tabulated_field.faults import fault_at
from resetting.numerics.arrays import Array, ArrayPair, leading_run, sums_to
from resetting.numerics.chebyshev import Basis, last_terms, panel_ends
from resetting.numerics.groups import end_to_end

ORDER = 20
BASIS = Basis.extrema(ORDER, inset=1e-10)

_EPS = np.finfo(float).eps
# On Φ and ln D within a panel.
_TOLERANCE = 2e-13
# Panels fitted at a time.
_BATCH = 128
# So many edges come from the rows of a table, each of which needs a panel.
_LONG_TABLE = 1000
# A way downhill, in kT, beyond which a slope would overflow.
_BOTTOMLESS = 1e200
# No narrower panel is split, in units of the tabulated field's scale.
_NARROWEST = 1e-70
# Towards a singular point at 0. They fill half a batch.
_HALVINGS = 0.5 ** np.arange(1, _BATCH // 2 + 1)

Verdict = Literal["arrived", "barrier", "downhill", "singular", "crowded"]


@dataclass(frozen=True, eq=False)
class Panels:
    """`edges` run outwards. `slope` (Φ′, outwards) and `log_D` are Chebyshev series on each."""

    edges: Array
    slope: Array
    log_D: Array
    is_jump: Array

    def first(self, count: int) -> "Panels":
        series = self.slope[:count], self.log_D[:count]
        return Panels(self.edges[: count + 1], *series, self.is_jump[:count])

    @property
    def last_edge(self) -> float:
        return float(self.edges[-1])

    @property
    def last_D(self) -> float:
        return self.node_D[-1, -1]

    @cached_property
    def widths(self) -> Array:
        return abs(np.diff(self.edges))

    @cached_property
    def rises(self) -> Array:
        return self.slope @ BASIS.means * self.widths

    @cached_property
    def potentials(self) -> Array:
        """Φ at the edges, from 0 at the start."""
        return sums_to(self.rises)

    def climbs(self, first: float = 0.0) -> Array:
        """Φ at the edges, above its lowest value so far. No digits are lost far downhill."""
        steps = accumulate(
            self.rises.tolist(), lambda climb, rise: max(climb + rise, 0.0), initial=first
        )
        return np.fromiter(steps, float)

    @cached_property
    def node_potentials(self) -> Array:
        return (
            self.potentials[:-1, None] + self.slope @ BASIS.integral_to_nodes * self.widths[:, None]
        )

    @cached_property
    def node_slopes(self) -> Array:
        return self.slope @ BASIS.at_nodes

    @cached_property
    def node_curvatures(self) -> Array:
        return self.slope @ BASIS.derivative @ BASIS.at_nodes / self.widths[:, None]

    @cached_property
    def node_D(self) -> Array:
        return np.exp(self.log_D @ BASIS.at_nodes)

    @cached_property
    def nodes(self) -> Array:
        return _nodes(self.edges)

    def integrals(self, node_values: Array) -> Array:
        return node_values @ BASIS.weights * self.widths


def _nodes(edges: Array) -> Array:
    ends = np.array(panel_ends(edges))[..., None]
    # In a narrow panel the first and last would round onto the edges.
    return BASIS.between(edges).clip(*np.sort(np.nextafter(ends, ends[::-1]), axis=0))


def divided_at(edges: Array, places: Array) -> Array:
    """The `edges`, and the `places` that lie among them, in the same rising or falling order."""
    rising = np.union1d(edges, places.clip(edges.min(), edges.max()))
    return rising if edges[0] < edges[-1] else rising[::-1]


def survey(field: Field, edges: Array, scale: float, domain: Domain) -> tuple[Panels, Verdict]:
    """Bisects the panels between `edges`, nearest first: beyond a barrier nothing matters."""

    def with_positions(edges: Array, places: Array) -> Array:
        return divided_at(edges, np.append(places, jumps.thin_edges(field, places, scale)))

    parts = [(edges[:1], *np.empty((2, 0, ORDER)), np.empty(0, bool))]
    most_panels = domain.most_panels + 2 * edges.size * (edges.size > _LONG_TABLE)
    edges = with_positions(edges, edges[:-1])
    is_singular_at_zero = bool(fault_at(field, 0.0))
    potential = climb = count = 0.0
    verdict: Verdict = "arrived"
    while edges.size > 1 and verdict == "arrived":
        batch, is_good, is_minimal = _fit(field, edges[: _BATCH + 1], scale)
        good = batch.first(leading_run(is_good))
        taken = good.widths.size
        potentials = potential + good.potentials
        climbs = good.climbs(climb)
        if (ends := np.flatnonzero((climbs > domain.highest) | (potentials < -_BOTTOMLESS))).size:
            taken = ends[0]
            verdict = "barrier" if climbs[taken] > domain.highest else "downhill"
        elif taken < is_good.size and is_minimal[taken]:
            verdict = "singular"
        elif count > most_panels:
            verdict = "crowded"
        kept = good.first(taken)
        parts.append((kept.edges[1:], kept.slope, kept.log_D, kept.is_jump))
        potential = potentials[taken]
        climb = climbs[taken]
        count += taken
        split = np.flatnonzero(~is_good & ~is_minimal)
        if split.size:
            inner = edges[split]
            outer = edges[split + 1]
            places = jumps.split_positions(field, batch.nodes[split], (inner + outer) / 2)
            # The next bisections towards a singular point at 0 would otherwise take a round each.
            halvings = np.outer(inner[(outer == 0) & is_singular_at_zero], _HALVINGS)
            halvings = halvings[2 * abs(halvings) >= _NARROWEST * scale]
            edges = with_positions(edges, np.append(places, halvings))
        edges = edges[taken:]
    return Panels(*end_to_end(parts)), verdict


def _fit(field: Field, edges: Array, scale: float) -> tuple[Panels, Array, Array]:
    """The panels, which of them are good, and which are too narrow to be split."""
    x = _nodes(edges)
    steps = np.diff(edges)[:, None]
    widths = abs(steps)
    D = field.D(x)
    # The rounding of x, in units of the panel's width.
    blur = _EPS * abs(x).max(axis=1) / widths[:, 0]
    log_D, is_good = _series(np.log(D), blur)
    if field.is_potential:
        potential, is_resolved = _series(field.force(x), blur)
        slope = (potential - log_D) @ BASIS.derivative / widths
    else:
        rise, is_resolved = _series(-field.force(x) / D * steps, blur)
        slope = rise / widths
    steepness = abs(slope @ BASIS.at_nodes * widths)
    steepest = steepness.max(axis=1)
    change_of_D = np.ptp(np.log(D), axis=1)
    # A large rise must be even, or its rounding would swamp the flat part of the panel.
    is_even = steepest <= np.maximum(64, 16 * steepness.min(axis=1))
    is_good &= is_resolved & is_even & (change_of_D < 1.5)
    is_minimal = (blur > 1e11 * _EPS) | (widths[:, 0] < _NARROWEST * scale)
    is_mere_kink = is_minimal & (steepest + change_of_D < 1e-3)
    is_jump = jumps.is_thin(field, edges, scale)
    for row in np.flatnonzero(is_jump):
        ends = edges[row : row + 2]
        slope[row] = log_D[row] = 0
        log_D[row, 0] = np.log(field.D(ends[1]))
        if field.is_potential:
            slope[row, 0] = np.diff(field.force(ends) - np.log(field.D(ends)))[0] / widths[row, 0]
    return Panels(edges, slope, log_D, is_jump), is_good | is_mere_kink | is_jump, is_minimal


def _series(values: Array, blur: Array) -> ArrayPair:
    """Chebyshev series without the terms that are only rounding, and which have converged."""
    series = series_of(values)
    noise = _EPS * abs(values).max(axis=1) + blur * np.ptp(values, axis=1)
    converged = last_terms(series) <= _TOLERANCE + 20 * noise
    later = np.maximum.accumulate(abs(series[:, ::-1]), axis=1)[:, ::-1]
    series[later < 2 * noise[:, None]] = 0
    return series, converged & np.isfinite(noise)


def series_of(values: Array) -> Array:
    """From the values at the nodes of each panel. That of a constant is exact."""
    series = (values - values[:, :1]) @ BASIS.to_series
    series[:, 0] += values[:, 0]
    return series
