"""Chebyshev series on a panel: the nodes, and the matrices from values to series and integrals.

A series is the last axis of an array, and each matrix multiplies it from the right.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from resetting.numerics.arrays import Array
from resetting.numerics.special import sparse


class Basis:
    """For series with as many terms as there are `nodes` in [−1, 1], on a panel of width 1."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes
        self.order = order = nodes.size
        self.at_nodes = chebyshev.chebvander(nodes, order - 1).T
        self.to_series = np.linalg.inv(self.at_nodes)
        self.derivative = 2 * np.pad(chebyshev.chebder(np.eye(order), axis=1), ((0, 0), (0, 1)))
        # From the panel's first edge. The result has one more term.
        self.antiderivative = chebyshev.chebint(np.eye(order), lbnd=-1, axis=1) / 2
        self.integral_to_nodes = self.antiderivative @ chebyshev.chebvander(nodes, order).T
        # The mean of each Chebyshev polynomial, and the weights that give it from the values.
        self.means = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(order)])
        self.weights = self.to_series @ self.means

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


def last_terms(series: Array) -> Array:
    """The size of the last two terms, which estimates the error."""
    return np.abs(series[..., -2:]).sum(axis=-1)


_gauss = cache(legendre.leggauss)


def gauss_rule(inner: Array, outer: Array, order: int = 16) -> tuple[Array, Array]:
    """Gauss' nodes on each panel, and their weights, as a last axis."""
    nodes, weights = _gauss(order)
    half = (outer - inner)[..., None] / 2
    return inner[..., None] + half * (nodes + 1), np.abs(half) * weights


def gauss_interpolation(edges: Array, x: Array, order: int = 16) -> Any:
    """The sparse matrix from values at the panels' Gauss nodes to those at x."""
    panel = np.searchsorted(edges[1:-1], x)
    inner = 2 * (x - edges[panel]) / np.diff(edges)[panel] - 1
    entries = lagrange_basis(_gauss(order)[0], inner).T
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
