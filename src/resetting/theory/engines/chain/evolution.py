"""The probabilities of a chain's states in time, by sums of positive terms.

With Λ at least the largest exit rate, P = 1 + Q/Λ is a matrix of probabilities, and

    p(t) = Σₖ Poisson(k; Λt) p(0) Pᵏ.

That takes Λt steps. A small chain squares e^(Qτ) instead, and so reaches any time.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from math import inf
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse, special

from resetting.numerics.arrays import Array, ArrayFunction, ArrayPair
from resetting.numerics.contours import UNDERFLOW
from resetting.numerics.log_table import LogTable
from resetting.numerics.panels import TooLargeError
from resetting.theory.estimate import Accuracy

# A sparse matrix that takes the probabilities of the states to some quantities.
Probe: TypeAlias = Any
# From rows of a probe and times, which broadcast, to the values.
Table: TypeAlias = Callable[[Array, Array, Accuracy], Array]

# Up to the first number of states a chain is always squared, and up to the second if it must be.
_SMALL = 150
_MOST_SQUARED = 1000
# Steps × (transitions + states + the cost of a step itself): about ten seconds.
_MOST_WORK = 1e10
_WORK_A_STEP = 2e4
# The sum for a time below 1/Λ has this many terms.
_TERMS = 40
# A Poisson distribution is followed for this many standard deviations.
_DEVIATIONS = 12
_MOST_SQUARINGS = 400
# Tables begin at this share of 1/Λ, before which each value is a power of t.
_INSTANT = 1e-9
_ROUNDING = 1e-14
# Past the horizon a value is held. That counts as so large an error, in case it matters after all.
_UNKNOWN = 1e6


class Evolution:
    """The `leaks` out of the states lead to a further one, which holds all that has exited."""

    def __init__(self, rates: Any, leaks: Array, source: Array, horizon: float) -> None:
        self._source = np.append(source, 0)
        self._horizon = horizon
        exit_rates = np.append(leaks + rates.sum(axis=1), 0)
        # Twice the largest exit rate leaves no small difference on the diagonal.
        self._pace = (2 if source.size <= _SMALL else 1.05) * exit_rates.max() or 1.0
        moves = sparse.vstack([rates.T, leaks[None]], "csr")
        moves.resize(exit_rates.size, exit_rates.size)
        self._step = moves / self._pace + sparse.diags_array(1 - exit_rates / self._pace)  # Pᵀ
        self._square = cache(self._new_square)

    def table(self, probe: Probe) -> Table:
        """After the rows of the probe comes the probability of having exited."""
        probe = sparse.block_diag([probe, [[1.0]]], "csr")
        by_steps = self._by_steps(probe)

        def logs(last: float, t: Array) -> ArrayPair:
            means = t * self._pace
            values = by_steps(means) if last < inf else probe @ self._by_squares(means)
            found = np.maximum(np.log(values), UNDERFLOW)
            return found, np.where(found > UNDERFLOW, _ROUNDING * (10 + abs(found)), 1.0)

        @cache
        def until(last: float) -> LogTable:
            return LogTable(lambda *_: partial(logs, last), _INSTANT / self._pace, last)

        def table(rows: Array, t: Array, accuracy: Accuracy) -> Array:
            last = self._last_time(min(t.max(initial=0), self._horizon))
            values = until(last)(rows, np.minimum(t, last), accuracy.is_perturbed)
            at_start = (probe @ self._source)[rows]
            return np.where(t > 0, accuracy.perturb(values, _UNKNOWN * (t > last)), at_start)

        return table

    def _last_time(self, wanted: float) -> float:
        """Up to which to take steps; inf for squaring."""
        count = self._source.size - 1
        most_steps = _MOST_WORK / (self._step.nnz + _WORK_A_STEP)
        steps = 2.0 ** math.ceil(math.log2(max(wanted * self._pace, 256)))
        if count > _SMALL and steps <= most_steps / (20 if count <= _MOST_SQUARED else 1):
            return steps / self._pace
        if count <= _MOST_SQUARED:
            return inf
        reach = 2.0 ** math.floor(math.log2(most_steps)) / self._pace
        raise TooLargeError(
            f"a chain of {count:,} states is followed in time only up to t = {reach:.3g}, and this "
            f"needs {wanted:.3g}; ask for earlier times, or for the moments under exponential "
            f"resets, or keep to {_MOST_SQUARED:,} states"
        )

    def _by_steps(self, probe: Probe) -> ArrayFunction:
        """The probe as a function of Λt. It keeps its value after each step."""
        state = self._source
        values: list[Array] = []

        def mean_over_steps(mean: float) -> Array:
            nonlocal state
            margin = _DEVIATIONS * math.sqrt(mean) + _TERMS
            first = int(max(mean - margin, 0))
            last = int(mean + margin)
            while len(values) < last:
                values.append(probe @ state)
                state = self._step @ state
                if len(values) % 16 == 0:  # products that underflow are slow
                    state[state < 1e-200] = 0
            ratios = mean / np.maximum(np.arange(first, last), 1)  # of Poisson's probabilities
            return special.softmax(np.cumsum(np.log(ratios))) @ values[first:last]

        return lambda means: np.transpose([mean_over_steps(mean) for mean in means])

    def _briefly(self, start: Array, means: Any) -> Array:
        """From each column of `start`, for at most one step on average."""
        total = 0 * start
        weights = np.exp(-means)
        for k in range(1, _TERMS):
            total = total + weights * start
            start = self._step @ start
            weights = weights * means / k
        return total

    def _new_square(self, k: int) -> Array:
        """e^(Qτ) for τ = 2ᵏ/Λ, transposed."""
        if not k:
            return self._briefly(np.eye(self._source.size), 1.0)
        root = self._square(k - 1)
        if not root[:-1].any():  # all has exited
            return root
        matrix = root @ root
        # Each squaring would double the rounding of the total probability.
        return np.where(matrix > 1e-150, matrix / matrix.sum(axis=0), 0)

    def _by_squares(self, means: Array) -> Array:
        """The probabilities by state and Λt."""
        whole, fraction = np.divmod(np.minimum(means, 2.0**_MOST_SQUARINGS), 1)
        states = self._briefly(self._source[:, None], fraction)
        for k in range(int(whole.max()).bit_length()):
            has_digit = whole // 2.0**k % 2 == 1
            states[:, has_digit] = self._square(k) @ states[:, has_digit]
        return states
