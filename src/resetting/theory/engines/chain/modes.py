"""The modes of a chain without targets, each to its own relative accuracy."""

from math import inf

import numpy as np

from resetting.errors import NoLimitError
from resetting.model.network import Network
from resetting.model.positions import RandomPosition
from resetting.numerics.arrays import Array
from resetting.numerics.special import csgraph
from resetting.theory.engines.chain.engine import chain_engine

_MOST_STATES = 3000
# An eigenvalue of the resolvent at s gives a rate down to this share of s.
_RESOLVED = 1e-5
# No mode is looked for below this share of the fastest rate.
_SLOWEST = 1e-60
# A mode that holds less of the start is not excited.
_EXCITED = 1e-12
# The ratio of any two scales has to be a float.
_LARGEST_LOG = 340.0


def slowest_mode(network: Network, law: RandomPosition) -> float:
    """The least decay rate of those that the start excites, among the states that it reaches.

    The resolvent s (s − Q)⁻¹ has no cancellation, and has the eigenvalues s / (s + λ).
    """
    chain = chain_engine(network, law, (), 0.0, inf)
    if chain.source.size > _MOST_STATES:
        raise NoLimitError(f"the relaxation rate is limited to chains of {_MOST_STATES} states")
    slowest = inf
    s = fastest = chain.exit_rates.max()
    scale = _balance(chain.system.rates.toarray())
    source = chain.source / scale
    source /= source.max()
    while s > _SLOWEST * fastest:
        values, modes = np.linalg.eig((s * chain.spent(np.diag(scale), s) / scale).T)
        rates = s / values - s
        weights = np.linalg.lstsq(modes, source)[0]
        # Equal rates in a row have too few modes to make up the start. All of them count then.
        is_excited = (abs(weights) > _EXCITED) | (not np.allclose(modes @ weights, source))
        is_slower = abs(rates) < _RESOLVED * s
        is_found = ~is_slower & (abs(values) > _RESOLVED) & is_excited
        slowest = rates.real[is_found].min(initial=slowest)
        if is_slower.sum() <= chain.closed_classes:
            break
        s *= _RESOLVED
    return slowest


def _balance(rates: Array) -> Array:
    """√π under detailed balance, or the nearest to it. Unscaled, a bias spoils the eigenvalues."""
    is_two_way = (rates > 0) & (rates.T > 0)
    logs = np.log(np.where(is_two_way, rates, 1))
    laplacian = csgraph.laplacian(1.0 * is_two_way)
    found = np.linalg.lstsq(laplacian, (logs.T - logs).sum(axis=1) / 2)[0]
    return np.exp(found.clip(-_LARGEST_LOG, _LARGEST_LOG))
