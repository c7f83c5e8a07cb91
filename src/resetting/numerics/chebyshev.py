"""Chebyshev series on a panel: the nodes, and the matrices from values to series and integrals.

A series is the last axis of an array, and each matrix multiplies it from the right.
"""

from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from resetting.numerics.arrays import Array


class Basis:
    """For series with as many terms as there are `nodes` in [−1, 1]."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes
        self.order = nodes.size
        self.at_nodes = chebyshev.chebvander(nodes, self.order - 1).T
        self.to_series = np.linalg.inv(self.at_nodes)

    @classmethod
    def extrema(cls, order: int, inset: float = 0.0) -> "Basis":
        """With an `inset` the outer nodes lie just inside, so that a jump may lie on an edge."""
        return cls(-np.cos(np.pi * np.arange(order) / (order - 1)) * (1 - inset))

    @classmethod
    def lobatto(cls, order: int) -> "Basis":
        """These nodes integrate a polynomial of nearly twice the order."""
        inner = np.sort(legendre.Legendre.basis(order - 1).deriv().roots().real)
        return cls(np.concatenate([[-1], inner, [1]]))

    def on(self, inner: Array, outer: Array) -> Array:
        """The nodes of each panel, as a last axis."""
        return inner[..., None] + (outer - inner)[..., None] * (self.nodes + 1) / 2

    @cached_property
    def derivative(self) -> Array:
        """On a panel of width 1, like the integrals."""
        return 2 * np.pad(chebyshev.chebder(np.eye(self.order), axis=1), ((0, 0), (0, 1)))

    @cached_property
    def antiderivative(self) -> Array:
        """From the panel's first edge. The result has one more term."""
        return chebyshev.chebint(np.eye(self.order), lbnd=-1, axis=1) / 2

    @cached_property
    def integral_to_nodes(self) -> Array:
        return self.antiderivative @ chebyshev.chebvander(self.nodes, self.order).T

    @cached_property
    def means(self) -> Array:
        """The mean over [−1, 1] of each Chebyshev polynomial."""
        return np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(self.order)])

    @cached_property
    def weights(self) -> Array:
        """From the values at the nodes to their mean."""
        return self.to_series @ self.means


def last_terms(series: Array) -> Array:
    """The size of the last two terms, which estimates the error."""
    return np.abs(series[..., -2:]).sum(axis=-1)


@cache
def _gauss(order: int) -> tuple[Array, Array]:
    return legendre.leggauss(order)


def gauss_rule(inner: Array, outer: Array, order: int = 16) -> tuple[Array, Array]:
    """Gauss' nodes on each panel, and their weights, as a last axis."""
    nodes, weights = _gauss(order)
    half = (outer - inner)[..., None] / 2
    return inner[..., None] + half * (nodes + 1), np.abs(half) * weights


def gauss_interpolation(edges: Array, x: Array, order: int = 16) -> Any:
    """The sparse matrix from values at the panels' Gauss nodes to those at x."""
    from scipy import sparse

    panel = np.searchsorted(edges[1:-1], x)
    inner = 2 * (x - edges[panel]) / np.diff(edges)[panel] - 1
    to_series = np.linalg.inv(legendre.legvander(_gauss(order)[0], order - 1))
    entries = legendre.legvander(inner, order - 1) @ to_series
    columns = order * panel[:, None] + np.arange(order)
    layout = entries.ravel(), columns.ravel(), order * np.arange(x.size + 1)
    return sparse.csr_array(layout, shape=(x.size, order * (edges.size - 1)))


def lagrange_basis(nodes: Array, x: Array) -> Array:
    """The polynomial that is 1 at each node and 0 at the others: by node, and then as x."""
    width = np.abs(nodes - nodes[0]).max() or 1.0
    gaps = np.add.outer(-nodes, x) / width
    gaps[gaps == 0] = 1e-100
    at_nodes = np.prod(np.subtract.outer(nodes, nodes) / width + np.eye(nodes.size), axis=1)
    return gaps.prod(axis=0) / gaps / at_nodes.reshape(-1, *[1] * x.ndim)


def interpolation_among(points: Array, count: int) -> tuple[list[int], Array]:
    """Leja's choice among points in the plane, and the weights of those at every point."""
    chosen = [0]
    while len(chosen) < count:
        chosen.append(int(np.argmax(np.abs(points[:, None] - points[chosen]).prod(axis=1))))
    return chosen, lagrange_basis(points[chosen], points).T


def gauss_rule_of(x: Array, masses: Array, order: int) -> tuple[Array, Array]:
    """Gauss' nodes for the distribution of many masses, and their shares, by Golub and Welsch."""
    shares = masses / masses.sum()
    centred = x - shares @ x
    powers = np.vander(centred / np.sqrt(shares @ centred**2), order, increasing=True)
    orthonormal = np.linalg.qr(np.sqrt(shares)[:, None] * powers).Q
    nodes, vectors = np.linalg.eigh(orthonormal.T * x @ orthonormal)
    return nodes, vectors[0] ** 2
