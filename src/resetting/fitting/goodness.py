"""A χ² test of fit that allows for censoring and for the fitted parameters.

If the model is right, −ln S(τ) is exponential with the mean 1. So in each range of times, the
number of passages matches the hazard that the runs went through. What a change of the parameters
could explain is projected out, as by Dzhaparidze and Nikulin, which costs a degree of freedom each.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from resetting.fitting.likelihood import Group, of_all_runs
from resetting.fitting.search import Search, remembered, silently
from resetting.fitting.solving import ANY_TARGET, IMPOSSIBLE, solved
from resetting.measured.curve import SurvivalCurve
from resetting.measured.runs import Runs
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.special import special
from resetting.theory.methods.cycle import Cycle

_LEAST_IN_A_BIN, _MOST_BINS = 8, 40
_CURVE_POINTS = 60
# Neighbouring groups are pooled until they hold this share of the passages, within these limits.
_POOLED_SHARE, _POOLED = 1 / 8, (40, 100)


def _hazards(group: Group, model: Model) -> Array:
    """−ln S of each run. A rounded time is placed at random within its frame."""
    before, after = solved(model, Cycle.surviving, group.window(model)) / group.recorded_share(
        model
    )
    places = np.random.default_rng(group.lines[0]).random(after.size)
    return -np.log(np.fmax(after + places * (before - after), IMPOSSIBLE))


class Residuals:
    """Of some groups together. Its bins hold equal numbers of passages under the `fitted` model."""

    def __init__(self, groups: list[Group], fitted: Model) -> None:
        self._groups, self._targets = groups, np.hstack([group.targets for group in groups])
        ended = np.flatnonzero(np.hstack([group.ended for group in groups]))
        self._ranked = ended[np.argsort(of_all_runs(groups, _hazards, fitted)[ended])]
        self._bins = min(round(1.5 * ended.size**0.4), ended.size // _LEAST_IN_A_BIN, _MOST_BINS)

    def scores(self, model: Model) -> Iterator[float]:
        """Each is a standard normal number if the model is right."""
        hazards, passed = of_all_runs(self._groups, _hazards, model), 0.0
        for rows in np.array_split(self._ranked, self._bins):
            edge = math.inf if rows[-1] == self._ranked[-1] else hazards[rows[-1]]
            exposure = np.minimum(hazards, edge).sum() - passed
            passed += exposure
            # The exposure has a gamma distribution, whose cube root is nearly normal.
            yield 3 * rows.size**0.5 * (np.cbrt(exposure / rows.size) - 1 + 1 / (9 * rows.size))
        if self._targets.max() != ANY_TARGET and model.has_passage_density and self._bins > 1:
            yield from self._of_targets(model)

    def _of_targets(self, model: Model) -> Iterator[float]:
        """Whether the commonest target gets its share of the passages at each time."""
        commonest = np.bincount(self._targets[self._ranked]).argmax()

        def share_of(group: Group, own: Model) -> Array:
            t = np.maximum(group.bounds.mean(axis=0), 1e-300)
            share = solved(own, Cycle.hitting, t, commonest) / solved(own, Cycle.hitting, t)
            return np.nan_to_num(share).clip(0, 1)

        shares = of_all_runs(self._groups, share_of, model)
        for rows in np.array_split(self._ranked, self._bins // 2):
            excess = np.sum(self._targets[rows] == commonest) - shares[rows].sum()
            # The 1 keeps a bin with hardly any other endings from counting for too much.
            yield excess / np.sqrt(1 + shares[rows] @ (1 - shares[rows]))


def _pools(groups: list[Group]) -> Iterator[list[Group]]:
    """Every run's hazard has the same distribution, so small groups can be tested together."""
    counts = [group.ended.sum() for group in groups]
    least, first = np.clip(_POOLED_SHARE * sum(counts), *_POOLED), 0
    for end in range(1, len(groups)):
        if min(sum(counts[first:end]), sum(counts[end:])) >= least:
            yield groups[first:end]
            first = end
    if sum(counts) >= _LEAST_IN_A_BIN:
        yield groups[first:]


def p_value_of(search: Search, groups: list[Group]) -> float:
    """The p-value; NaN if there are too few runs."""
    best = search.top.point
    pools = [Residuals(pool, search.model(best)) for pool in _pools(groups)]

    @remembered
    def scores(point: Array) -> Array:
        return np.array([each for pool in pools for each in pool.scores(search.model(point))])

    if (found := scores(best)).size <= best.size:
        return math.nan
    slopes = search.slopes(scores, best).T
    slopes /= 1 + np.linalg.norm(slopes, axis=0)
    explained, _, rank, _ = np.linalg.lstsq(slopes, found, rcond=1e-3)
    return float(special.chdtrc(found.size - rank, np.sum((found - slopes @ explained) ** 2)))


@silently()
def survival_curve(group: Group, model: Model) -> Iterable[Array]:
    """Times, the model's survival, and Kaplan and Meier's with its error. Empty if no run ended."""
    if not group.ended.any():
        return np.empty((4, 0))
    ends, model = group.bounds[1], group.model_from(model)
    curve = SurvivalCurve(Runs(ends, ~group.ended, np.zeros(ends.size, bool)))
    shares = np.linspace(0.005, 0.995, _CURVE_POINTS)
    t = np.unique(np.quantile(ends[group.ended], shares, method="lower"))
    return (
        t,
        solved(model, Cycle.surviving, t) / group.recorded_share(model),
        curve.at(t),
        curve.error(t),
    )
