"""A density of starts as a source term, over the stretch that it covers, by spectral elements.

With the scale density e^Φ and the speed density m = e^(−Φ)/D, the transform of p is m w, where

    −(e^(−Φ) w′)′ + (s + r) m w = the density of the starts.

In each cell Φ is counted from its lower edge. The basis has a solution for s = 0 that is 1 at each
edge, and modes, which are polynomials that vanish at both. Mode k has the amplitude

    (its share of the starts − s ∫ m × the mode × the edges' part of w) / (s + λₖ),

so only the values at the edges are left to solve for. All that lies beyond the stretch, the targets
and the far ends, acts through the flux that the transfer matrices give on each side.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from resetting.numerics.arrays import ENDS, Array, ArrayPair
from resetting.numerics.chebyshev import Basis, locate
from resetting.numerics.groups import in_groups
from resetting.theory.engines.diffusion.source_mesh import Mesh
from resetting.theory.engines.elimination import eliminate

_POINTS = 22
_GAUSS = Basis.gauss(_POINTS)
_WEIGHTS = _GAUSS.weights
# Pairs of a cell and an s that are held at a time. So many stay in the cache.
_AT_ONCE = 2**12


@cache
def _polynomials(degree: int) -> ArrayPair:
    """Their values and slopes, by Gauss point and polynomial."""
    slopes = np.eye(degree)[:, 1:] * np.sqrt(2 * np.arange(1, degree) + 1)
    values = legendre.legval(_GAUSS.nodes, legendre.legint(slopes, lbnd=-1)).T / 2
    return values, legendre.legval(_GAUSS.nodes, slopes).T


class Inside(NamedTuple):
    """The solution over the starts, by s."""

    at_ends: Array  # D × the density, at the lower and the upper end
    is_stable: Array
    mass: Any = 0.0
    resets: Any = 0.0
    density: Any = 0.0  # by point
    mass_below: Any = 0.0  # by point


class SourceTerm:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        widths, x, slope, D = mesh.cells(mesh.edges, _GAUSS)
        self._widths = widths
        rates = mesh.rate(x)
        scale = np.exp(slope @ _GAUSS.to_integrals * widths)
        resistance = (scale @ _WEIGHTS)[:, None]
        inverse_speed = scale * D  # 1/m
        mass = _WEIGHTS * widths / inverse_speed
        rising = scale @ _GAUSS.to_integrals / resistance
        falling = scale @ np.flip(_GAUSS.to_integrals) / resistance
        mode_rates, modes = self._modes(_WEIGHTS / (scale * widths), mass, rates)
        # Without resets these two would be the solutions. The modes make up the difference.
        at_edges = np.stack([falling, rising], axis=1)
        at_edges -= (at_edges * (mass * rates)[:, None]) @ modes / mode_rates[:, None] @ modes.mT
        basis = np.hstack([at_edges, modes.mT])
        masses, resets, of_lower, of_upper = (
            np.matvec(basis, mass * each) for each in (1, rates, *at_edges.swapaxes(0, 1))
        )
        loads = self._loads(mesh.region.pdf(x) * _WEIGHTS * widths, basis)
        self._rates = mode_rates + 0j
        self._growth = np.exp(slope @ _WEIGHTS * widths[:, 0])
        lost = np.sum(mass * rates * falling * at_edges[:, 1], axis=1, keepdims=True)
        self._conductance = 1 / (resistance * widths) - lost
        self._to_modes = np.stack([-of_lower, -of_upper, loads], axis=1)[..., 2:]
        self._integrals = self._condensed(
            np.stack([masses, resets, loads, of_upper], axis=1), slice(None)
        )
        # Of the density, by cell, basis function and term.
        self._series = basis / inverse_speed[:, None] @ _GAUSS.to_series

    def _modes(self, conductance: Array, mass: Array, rates: Array) -> ArrayPair:
        """The eigenfunctions among the polynomials, with unit mass, and their rates."""
        values, slopes = _polynomials(self.mesh.resolution.degree)
        energy = slopes.T * conductance[:, None] @ slopes
        energy += values.T * (mass * rates)[:, None] @ values
        whitened = values @ np.linalg.inv(np.linalg.cholesky(energy)).mT
        times, vectors = np.linalg.eigh(whitened.mT @ (mass[..., None] * whitened))
        return 1 / times, whitened @ vectors / np.sqrt(times)[:, None]

    def _loads(self, starts: Array, basis: Array) -> Array:
        """What lies between the last panel and a singular point starts from that panel's edge."""
        region = self.mesh.region
        low, high = self.mesh.span
        loads = np.matvec(basis, starts)
        lower, upper = (side.end for side in region.tabulated_field.sides)
        below = lower.is_singular * region.probability(lower.position, low)
        above = upper.is_singular * region.probability(high, upper.position)
        loads[0, 0] += below
        loads[-1, 1] += above
        # They must add up to 1 exactly, or 1 − the hits would never reach 0.
        return loads / (starts.sum() + below + above)

    def _condensed(self, functionals: Array, cells: Any) -> Array:
        """From the values of linear functionals on the basis, to those on the solution.

        There is a part for w = 1 at each edge, and one for the starts. Each has a constant, and
        then its coefficients of s/(s + λ), or for the starts of 1/(s + λ).
        """
        of_edges = functionals[..., :3] * [1, 1, 0]
        of_modes = functionals[..., None, 2:] * self._to_modes[cells, None]
        found = np.concatenate([of_edges[..., None], of_modes], axis=-1)
        found[:, :2, 1] *= self._growth[cells, None, None]  # the next cell counts Φ from there
        return found

    def solve(self, all_s: Array, conductances: Array, x: Array) -> Inside:
        """With these `conductances` out of the two ends, by s. The places x lie within the span."""
        cell, probes = self._probes(x) if x.size else (x, x)

        def solve(some: Array) -> Inside:
            s = all_s[some]
            inverses = s + self._rates[..., None]
            np.reciprocal(inverses, out=inverses)  # fresh memory would cost as much as the division
            integrals = _summed(self._integrals, inverses, s)
            masses, resets, loads, coupling = integrals.swapaxes(0, 1)
            leaks = _at_edges(s * masses + resets)
            w = _at_edges(loads)
            leaks[ENDS] += conductances[:, some]
            eliminate(self._conductance - s * coupling[:, 0], self._growth, leaks, w)
            is_stable = (leaks.real > 0).all(axis=0) & (s.real + self._rates.real.min() > 0)

            by_cell = _total(integrals, w[:-1, None], w[1:, None])
            inside = np.empty((cell.size, 2, s.size), complex)
            for each in np.unique(cell):
                parts = _summed(probes[cell == each], inverses[each], s)
                found = _total(parts, w[each], w[each + 1])
                found[:, 1] += by_cell[:each, 0].sum(axis=0)
                inside[cell == each] = found
            return Inside(w[ENDS], is_stable, *by_cell.sum(axis=0), *inside.swapaxes(0, 1))

        at_once = max(_AT_ONCE // self._growth.size, 32)
        return Inside(*in_groups(solve, np.arange(all_s.size) // at_once))

    def _probes(self, x: Array) -> ArrayPair:
        """The cell of each place. Then the density there, and the cell's mass below it."""
        cell, within = locate(self.mesh.edges, self.mesh.place(x))
        terms = chebyshev.chebvander(within, _POINTS)
        rows = terms[:, :-1], terms @ _GAUSS.antiderivative.T * self._widths[cell]
        return cell, self._condensed(np.einsum("rpt,pkt->prk", rows, self._series[cell]), cell)


def _summed(coefficients: Array, inverses: Array, s: Array) -> Array:
    """What `_condensed` stands for, by s. The `inverses` are 1/(s + λ)."""
    *shape, terms = coefficients.shape
    flat = coefficients.reshape(shape[0], -1, terms)[..., 1:] @ inverses.view(float)
    found = flat.view(complex).reshape(*shape, -1)
    found[:, :, :2] *= s
    found.real += coefficients[..., :1]
    return found


def _total(parts: Array, lower: Array, upper: Array) -> Array:
    """Of the first two functionals, for these values of w at a cell's edges."""
    return parts[:, :2, 0] * lower + parts[:, :2, 1] * upper + parts[:, :2, 2]


def _at_edges(by_cell: Array) -> Array:
    """The sum of what the cells on either side give each edge."""
    out = np.zeros((len(by_cell) + 1, by_cell.shape[-1]), complex)
    out[:-1] = by_cell[:, 0]
    out[1:] += by_cell[:, 1]
    return out
