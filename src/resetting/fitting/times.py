"""Maximum likelihood from raw first-passage times."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cached_property, partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from resetting.errors import DataWarning, InputError
from resetting.fitting.goodness import p_value_of
from resetting.fitting.groups import grouped, refuse
from resetting.fitting.keys import MARGIN, Free, free_keys, narrowed
from resetting.fitting.likelihood import Group, Rounding, of_all_runs
from resetting.fitting.result import Fit
from resetting.fitting.search import Search, Top
from resetting.fitting.solving import IMPOSSIBLE
from resetting.measured.assumptions import resolution_of
from resetting.model.process import Model
from resetting.numerics.arrays import Array

# With fewer completed runs for each key, the intervals are only rough.
_FEW_RUNS_A_KEY = 10
# Rounding matters if a frame is more than this share of the first quartile, and shows in more
# than so many runs.
_COARSE, _ENOUGH_RUNS = 0.1, 20
# A term that grows by more than this, within a hundred margins of an edge, grows without bound.
_GROWTH = 0.01
_SECONDS_BEFORE_PROGRESS = 10
# Steps of a coordinate that are tried where the likelihood underflows, and so has no slope.
_JUMPS = (0, -1, 1, -2, 2, -4, 4)


def fit(
    model: Model,
    times: ArrayLike,
    free: Free,
    censored: ArrayLike | None = None,
    ends_at: ArrayLike | None = None,
    conditions: Mapping[str, ArrayLike] | None = None,
    *,
    frame: float | None = None,
    rounded: Rounding = "nearest",
    shortest: float = 0.0,
) -> Fit:
    """Fit a model to measured first-passage times, by maximum likelihood.

    Each reason not to trust the result is given as a `DataWarning`, and kept in `problems`. So
    is a caution, such as that the data are few, which is kept in `notes`.

    Parameters
    ----------
    model : Model
        It gives the start of the search, and the keys that are not fitted.
    times : array_like
        One for each run.
    free : list of str, or mapping
        The dotted keys to fit, or each with its bounds as ``{key: (low, high)}``. At most 12.
    censored : array_like of bool, optional
        True where the run was cut off at that time.
    ends_at : array_like, optional
        The target of each run: "lower" or "upper", or in a chain the name of a state.
    conditions : mapping, optional
        Known keys that differ between the runs, each with a value for every run.
    frame : float, optional
        The step to which the times were rounded.
    rounded : {"nearest", "up", "down"}, optional
        How. A camera that notes the first frame after the event rounds up.
    shortest : float, optional
        Shorter runs could not be observed, and are missing from the data. With `frame`, it is the
        shortest time that could be recorded.

    Returns
    -------
    Fit
        The values with their errors and intervals, and a test of fit.

    Examples
    --------
    >>> import resetting
    >>> model = resetting.Model(motion={"kind": "diffusion", "D": 1}, reset="none", target=1)
    >>> times = resetting.simulate.first_passage_times(model, 2000)
    >>> print(f"{resetting.fit(model, times, ['motion.D']).values['motion.D']:.1f}")
    1.0
    """
    groups = grouped(
        model, times, censored, ends_at, conditions or {}, None, frame, rounded, shortest
    )
    search = Likelihood(model, free, groups)
    with tqdm(desc="fit", unit=" models", delay=_SECONDS_BEFORE_PROGRESS, leave=False) as bar:
        search.on_step = lambda share: bar.update()
        found = Fit(search)
    for message in found.problems + search.cautions:
        warnings.warn(message, DataWarning, stacklevel=2)
    return found


class Likelihood(Search):
    """Whatever can be refused without a search is refused when it is made."""

    def __init__(self, start: Model, free: Free, groups: list[Group]) -> None:
        self.groups, keys = groups, free_keys(start, free)
        if both := [key.name for key in keys if key.name in groups[0].conditions]:
            raise InputError(f"{both[0]} is both free and a known condition; keep one")
        ended = np.hstack([group.times[group.ended] for group in groups])
        if ended.size < len(keys) + 2:
            raise InputError(
                f"{ended.size} completed run(s) are too few to fit {len(keys)} key(s); give at "
                f"least {len(keys) + 2}"
            )
        for group in groups:
            group.model_from(start).require("times", "more than survival")
        self._lines = np.hstack([group.lines for group in groups])
        for side, index in product(range(2), range(len(keys))):
            keys[index] = narrowed(start, keys[index], keys, partial(self._room, side))
        super().__init__(start, keys, self._lines.size)
        self._refuse(of_all_runs(groups, Group.room, self.model(self.first)).min(axis=0) < 0)
        step = 0 if groups[0].frame or start.motion.step_time else resolution_of(np.unique(ended))
        if ended.size > _ENOUGH_RUNS and step > _COARSE * np.quantile(ended, 0.25):
            self.cautions.append(
                f"the times look rounded to {step:g}, which biases a fit; give that as frame"
            )
        if ended.size < _FEW_RUNS_A_KEY * len(keys):
            self.cautions.append(
                f"{ended.size} completed runs are few for {len(keys)} key(s), so the values may be "
                "biased, and the intervals hold them less often than 95%"
            )

    def _room(self, side: int, model: Model) -> float:
        """Between the data and the earliest time possible, or the latest."""
        return float(of_all_runs(self.groups, Group.room, model)[side].min())

    def _refuse(self, is_impossible: Array) -> None:
        refuse(
            self.groups[0].word,
            self._lines[is_impossible],
            "the model cannot produce the time in {}; correct or remove such runs, free the key "
            "that sets the shortest time, or start nearer to the data",
        )

    def terms(self, model: Model) -> Array:
        return of_all_runs(self.groups, Group.log_terms, model)

    def total(self, terms: Array) -> float:
        return -terms.sum()

    def _are_impossible(self, point: Array) -> Array:
        return self.terms_at(point) <= math.log(IMPOSSIBLE)

    @cached_property
    def top(self) -> Top:
        top = Top(self, start := self.first)
        if self._are_impossible(top.point).any():
            for step in np.eye(start.size):
                tried = np.clip(start + np.outer(_JUMPS, step), *self.within_reach(start))
                start = min(tried, key=self.cost)
            top = Top(self, start)
        self._refuse(self._are_impossible(best := top.point))
        for index in np.flatnonzero(top.at_limits):
            inside = best + 100 * MARGIN * np.diag(np.sign(self.first - best))[index]
            if np.max(self.terms_at(best) - self.terms_at(inside)) > _GROWTH:
                raise InputError(
                    f"the likelihood is unbounded: the density at one time grows without limit as "
                    f"{self.keys[index].name} nears {self.keys[index].value(best[index]):.6g}. Fix "
                    "this key, or give the step to which the times were rounded as frame"
                )
        return top

    def p_value(self) -> float:
        if math.isnan(found := p_value_of(self, self.groups)):
            self.cautions.append("there are too few data to test the fit")
        return found

    def densities(self) -> int:
        return int(of_all_runs(self.groups, Group.are_densities, self.model(self.top.point)).sum())
