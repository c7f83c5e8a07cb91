"""Chebyshev series on a panel: the nodes, and the matrices from values to series and integrals.

A series is the last axis of an array, and each matrix multiplies it from the right.
"""

from functools import cache
from math import pi
from typing import Any, Literal

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from resetting.numerics.arrays import Array, ArrayPair


class Basis:
    """For series with as many terms as there are `nodes` in [−1, 1], on a panel of width 1."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes
        self.order = order = nodes.size
        self.at_nodes = chebyshev.chebvander(nodes, order - 1).T
        self.to_series = np.linalg.inv(self.at_nodes)
        self.derivative = 2 * chebyshev.chebder(np.eye(order, order + 1), axis=1)
        # From the panel's first edge. The result has one more term.
        self.antiderivative = chebyshev.chebint(np.eye(order), lbnd=-1, axis=1) / 2
        self.integral_to_nodes = self.antiderivative @ chebyshev.chebvander(nodes, order).T
        # From the values at the nodes: to those of the integral, and of the slope.
        self.to_integrals = self.to_series @ self.integral_to_nodes
        self.to_slopes = self.to_series @ self.derivative @ self.at_nodes
        # The mean of each Chebyshev polynomial, and the weights that give it from the values.
        self.means = self.antiderivative.sum(axis=1)
        self.weights = self.to_series @ self.means

    @classmethod
    def extrema(cls, order: int, inset: float = 0.0) -> "Basis":
        """With an `inset` the outer nodes lie just inside, so that a jump may lie on an edge."""
        return cls(-np.cos(pi * np.arange(order) / (order - 1)) * (1 - inset))

    @classmethod
    @cache
    def gauss(cls, order: int) -> "Basis":
        return cls(legendre.leggauss(order)[0])

    def on(self, inner: ArrayLike, outer: ArrayLike) -> Array:
        """The nodes of each panel, as a last axis."""
        half = np.subtract(outer, inner)[..., None] / 2
        return np.asarray(inner)[..., None] + half * (self.nodes + 1)

    def between(self, edges: Array) -> Array:
        return self.on(*panel_ends(edges))


def last_terms(series: Array) -> Array:
    """The size of the last two terms, which estimates the error."""
    return abs(series[..., -2:]).sum(axis=-1)


def panel_ends(edges: Array) -> ArrayPair:
    """The first edge of each panel, and its second."""
    return edges[:-1], edges[1:]


def halved(low: Array, high: Array) -> ArrayPair:
    """The ends of the lower halves of these panels, and then of the upper halves."""
    middle = (low + high) / 2
    return np.append(low, middle), np.append(middle, high)


def gauss_rule(inner: Array, outer: Array, order: int = 16) -> ArrayPair:
    """Gauss' nodes on each panel, and their weights, as a last axis."""
    basis = Basis.gauss(order)
    return basis.on(inner, outer), abs(outer - inner)[..., None] * basis.weights


def composite_rule(edges: Array, order: int = 16) -> ArrayPair:
    """Gauss' nodes between all the edges, and their weights."""
    nodes, weights = gauss_rule(*panel_ends(edges), order)
    return nodes.ravel(), weights.ravel()


def locate(edges: Array, x: Any, side: Literal["left", "right"] = "right") -> ArrayPair:
    """The panel of each x, and its place in there, from −1 to 1. An edge goes to that `side`."""
    panel = edges[1:-1].searchsorted(x, side)
    return panel, 2 * (x - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1


def series_values(series: Array, panel: Array, within: Array) -> Array:
    """Of series by panel and term, at such places. Any further axes of the series come first."""
    if series.ndim == 2:
        return chebyshev.chebval(within, series.T[:, panel], tensor=False)
    terms = chebyshev.chebvander(within, series.shape[-1] - 1)
    out = np.empty(series.shape[:-2] + within.shape, series.dtype)
    for each in np.unique(panel):
        out[..., panel == each] = series[..., each, :] @ terms[panel == each].T
    return out


def lagrange_basis(nodes: Array, x: Array) -> Array:
    """The polynomial that is 1 at each node and 0 at the others: by node, and then as x."""
    width = abs(nodes - nodes[0]).max() or 1.0
    gaps = np.add.outer(-nodes, x) / width
    gaps[gaps == 0] = 1e-100
    at_nodes = np.prod(np.subtract.outer(nodes, nodes) / width + np.eye(nodes.size), axis=1)
    return gaps.prod(axis=0) / gaps / at_nodes.reshape(-1, *[1] * x.ndim)


def interpolation_among(points: Array, count: int) -> tuple[list[int], Array]:
    """Leja's choice among points in the plane, and the weights of those at every point."""
    chosen = [0]
    while len(chosen) < count:
        chosen.append(int(abs(points[:, None] - points[chosen]).prod(axis=1).argmax()))
    return chosen, lagrange_basis(points[chosen], points).T


def gauss_rule_of(x: Array, masses: Array, order: int) -> ArrayPair:
    """Gauss' nodes for the distribution of many masses, and their shares, by Golub and Welsch."""
    shares = masses / masses.sum()
    centred = x - shares @ x
    powers = np.vander(centred / np.sqrt(shares @ centred**2), order, increasing=True)
    orthonormal = np.linalg.qr(np.sqrt(shares)[:, None] * powers).Q
    nodes, vectors = np.linalg.eigh(orthonormal.T * x @ orthonormal)
    return nodes, vectors[0] ** 2
