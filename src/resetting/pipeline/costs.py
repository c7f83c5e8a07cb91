"""What a study's work costs: for refusing it, and for sharing it out among jobs."""

import math
from dataclasses import dataclass
from functools import cached_property, singledispatch
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.model.process import Model
from resetting.simulate import effort, routes
from resetting.study import observables as observe
from resetting.study.files import load_study
from resetting.study.settings import Study
from resetting.validation import SettingError

_LONGEST_TRAJECTORY = 1000
# A smaller sample is not worth drawing as a check.
_FEWEST_PATHS = 100


class Sampling(NamedTuple):
    """Of one observable at one sweep point."""

    paths: int
    cycles: float
    block: int = effort.BLOCK  # how many paths share a random stream


@singledispatch
def sampling(observable: observe.Observable, model: Model, n: int) -> Sampling:
    raise NotImplementedError


@sampling.register
def _passage(
    observable: observe.FirstPassage | observe.Splitting, model: Model, n: int
) -> Sampling:
    return Sampling(n, effort.passage_cost(model, n), effort.passage_block(model))


@sampling.register
def _survival(observable: observe.Survival, model: Model, n: int) -> Sampling:
    horizon = max(observable.times)
    return Sampling(n, effort.passage_cost(model, n, horizon), effort.passage_block(model, horizon))


@sampling.register
def _paths(observable: observe.OverTime, model: Model, n: int) -> Sampling:
    return Sampling(n, effort.path_cost(model, n, observable.t))


@sampling.register
def _tail(observable: observe.TailDensity, model: Model, n: int) -> Sampling:
    costs = (effort.path_cost(model, n, np.array([t]), len(observable.x)) for t in observable.times)
    return Sampling(n, sum(costs))


@sampling.register
def _hits(observable: observe.FirstPassageDensity, model: Model, n: int) -> Sampling:
    horizon = observable.bins(model)[1][-1]
    return Sampling(n, effort.passage_cost(model, n, horizon), effort.passage_block(model, horizon))


@sampling.register
def _steady(observable: observe.Stationary, model: Model, n: int) -> Sampling:
    return Sampling(n, n * effort.long_run(model).cycles)


@sampling.register
def _trials(observable: observe.BestReset, model: Model, n: int) -> Sampling:
    """Six policies, each at about half of the cycles that it may take."""
    return Sampling(n, n * 3 * effort.cycles_a_trial(model))


def _within(budget: float, wanted: Sampling) -> Sampling:
    if wanted.cycles <= budget:
        return wanted
    paths = int(wanted.paths * budget / wanted.cycles) if wanted.cycles < math.inf else 0
    return Sampling(paths, budget, wanted.block) if paths >= _FEWEST_PATHS else Sampling(0, 0.0)


@dataclass
class Workload:
    study: Study

    @cached_property
    def samplings(self) -> dict[str, list[Sampling]]:
        """For each simulated observable, at each point."""
        study, found = self.study, {}
        for name, observable in study.observables.items():
            if not study.is_simulated(name):
                continue
            models = [observable.relevant(point.model) for point in study.points]
            found[name] = [sampling(observable, model, study.samples) for model in models]
            if observable.may_use_fewer:
                budget = study.max_cycles / len(set(models))
                found[name] = [_within(budget, each) for each in found[name]]
        return found

    def cycles(self, name: str) -> float:
        return sum(each.cycles for each in self.samplings[name])

    @property
    def total_cycles(self) -> float:
        """What counts against `max_cycles`."""
        return sum(map(self.cycles, self._required))

    @property
    def _required(self) -> list[str]:
        return [name for name in self.samplings if not self.study.observables[name].may_use_fewer]

    def _require_exact_steps(self) -> None:
        for model in (point.model for point in self.study.points):
            try:
                for start in (model.x0, model.reset_position) if routes.walks(model) else ():
                    routes.walker(model, start)
            except InputError as error:
                raise SettingError(("model", "motion"), str(error)) from None

    def require_affordable(self) -> None:
        study = self.study
        if study.samples or "trajectory" in study.observables:
            self._require_exact_steps()
        if isinstance(path := study.observables.get("trajectory"), observe.Trajectory):
            cycles = max(effort.cycles_until(point.model, path.duration) for point in study.points)
            if cycles > _LONGEST_TRAJECTORY:
                problem = (
                    f"spans about {cycles:.0f} cycles, above the limit of {_LONGEST_TRAJECTORY}"
                )
                raise SettingError(("observe", "trajectory", "duration"), f"{problem}; shorten it")
        if (total := self.total_cycles) <= study.max_cycles:
            return
        cycles, name, index = max(
            (each.cycles, name, index)
            for name in self._required
            for index, each in enumerate(self.samplings[name])
        )
        where = f"{name} at {study.points[index].label}" if study.swept else name
        ways_out = "set samples: 0 for theory alone"
        if total < math.inf:
            ways_out += f", use fewer, or raise the limit with max_cycles: {1.1 * total:.1e}"
        problem = effort.refusal(total, study.max_cycles, cycles, study.samples)
        raise SettingError(("samples",), f"{problem}, most of all for {where}; {ways_out}")


def load_workload(path: Path) -> Workload:
    """A study that is valid, and within its `max_cycles`."""
    found: list[Workload] = []

    def afford(study: Study) -> None:
        found.append(Workload(study))
        found[0].require_affordable()

    load_study(path, afford)
    return found[0]
