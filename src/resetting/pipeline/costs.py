"""What a study's work costs: for refusing it, and for sharing it out among jobs."""

import math
from dataclasses import dataclass
from functools import cached_property, singledispatch
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resetting.model.process import Model
from resetting.simulate import effort
from resetting.study import observables as observe
from resetting.study.files import load_study
from resetting.study.settings import Study
from resetting.validation import SettingError

# One call of the general solver; a closed form or a quadrature takes a tenth of that.
_SOLVER_SECONDS = 0.1
_LONGEST_TRAJECTORY = 1000


class Sampling(NamedTuple):
    """Of one observable at one sweep point."""

    paths: int
    cycles: float
    block: int = effort.BLOCK  # how many paths share a random stream


@singledispatch
def sampling(observable: observe.Observable, model: Model, n: int) -> Sampling:
    raise NotImplementedError


@sampling.register
def _passage(observable: observe.FirstPassage, model: Model, n: int) -> Sampling:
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


def theory_seconds(observable: observe.Observable, model: Model, simulated: bool) -> float:
    """A round figure."""
    rest = model.rest.independent
    closed = model.phase.constant_rate and rest and (rest.constant_rate or model.rest.is_zero)
    calls = observable.solver_calls(simulated)
    if not calls or (closed and calls == 1):
        return _SOLVER_SECONDS / 10
    return _SOLVER_SECONDS * calls * (1 + observable.row_count() / 1000)


@dataclass
class Workload:
    study: Study

    @cached_property
    def samplings(self) -> dict[str, list[Sampling]]:
        """For each simulated observable, at each point."""
        study = self.study
        return {
            name: [sampling(observable, point.model, study.samples) for point in study.points]
            for name, observable in study.observables.items()
            if study.is_simulated(name)
        }

    def cycles(self, name: str) -> float:
        return sum(each.cycles for each in self.samplings[name])

    @property
    def total_cycles(self) -> float:
        return sum(map(self.cycles, self.samplings))

    def require_affordable(self) -> None:
        study = self.study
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
            for name, points in self.samplings.items()
            for index, each in enumerate(points)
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
