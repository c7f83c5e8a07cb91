"""What a study's work costs: for refusing it, and for sharing it out among jobs."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from resetting import cost
from resetting.cost import Sampling
from resetting.errors import InputError
from resetting.observables.point import Point
from resetting.simulate import effort, routes
from resetting.study.files import load_study
from resetting.study.settings import Study
from resetting.study.smoothing import curve_seconds
from resetting.validation import SettingError

# A smaller sample is not worth drawing as a check.
_FEWEST_PATHS = 100
# The jobs that do little but start.
_JOBS_A_STUDY, _JOBS_AN_OBSERVABLE = 6, 4
_SECONDS_A_FIT = 5
# A rough estimate for more points than the first looks at about as many as the second.
_MANY_POINTS, _SAMPLED_POINTS = 500, 24


def _within(budget: float, wanted: Sampling) -> Sampling:
    if wanted.cycles <= budget:
        return wanted
    paths = int(wanted.paths * budget / wanted.cycles) if wanted.cycles < math.inf else 0
    fewer = wanted._replace(paths=paths, cycles=budget)
    return fewer if paths >= _FEWEST_PATHS else Sampling(0, 0.0)


def _representatives(study: Study) -> list[tuple[Point, float]]:
    """Points, each with the number that it stands for: the sweep's corners, and a random sample."""
    ends = {key: (study.points[0].values[key], study.points[-1].values[key]) for key in study.swept}
    corners = [p for p in study.points if all(p.values[key] in ends[key] for key in ends)]
    corners = corners[:: 1 + len(corners) // _SAMPLED_POINTS]
    drawn = random.Random(0).sample(study.points, _SAMPLED_POINTS)
    share = (len(study.points) - len(corners)) / len(drawn)
    return [(point, 1.0) for point in corners] + [(point, share) for point in drawn]


@dataclass
class Workload:
    """If it `is_rough`, a large sweep is judged from some of its points, and cannot be run."""

    study: Study
    is_rough: bool = False

    @cached_property
    def _counted(self) -> list[tuple[Point, float]]:
        if self.is_rough and len(self.study.points) > _MANY_POINTS:
            return _representatives(self.study)
        return [(point, 1.0) for point in self.study.points]

    @property
    def points(self) -> list[Point]:
        return [point for point, _ in self._counted]

    def _total(self, by_point: Iterable[float]) -> float:
        return sum(n * each for (_, n), each in zip(self._counted, by_point, strict=True))

    @cached_property
    def samplings(self) -> dict[str, list[Sampling]]:
        """For each simulated observable, at each point. Whole paths, if all are affordable."""
        study = self.study
        observables = {k: v for k, v in study.observables.items() if study.is_simulated(k)}
        models = {
            name: [observable.relevant(point.model) for point in self.points]
            for name, observable in observables.items()
        }
        found = {
            name: [observable.sampling(model, study.samples) for model in models[name]]
            for name, observable in observables.items()
        }
        required = [name for name in found if not observables[name].may_use_fewer]
        wanted = sum(self._total(each.cycles for each in found[name]) for name in required)
        is_too_much = wanted > study.max_cycles
        for name, observable in observables.items():
            budget = study.max_cycles / (
                len(set(models[name])) * len(study.points) / len(self.points)
            )
            for index, (model, whole) in enumerate(zip(models[name], found[name], strict=True)):
                chosen = whole
                if is_too_much if name in required else whole.cycles > budget:
                    weighted = observable.weighted_sampling(model, study.samples)
                    chosen = weighted if weighted and weighted.cycles < whole.cycles else whole
                found[name][index] = chosen if name in required else _within(budget, chosen)
        return found

    def cycles(self, name: str) -> float:
        return self._total(each.cycles for each in self.samplings[name])

    def theory_seconds(self) -> float:
        study = self.study
        return sum(
            self._total(
                observable.theory_seconds(point.model, study.is_simulated(name))
                for point in self.points
            )
            for name, observable in study.observables.items()
        )

    def seconds(self) -> float:
        """Of a whole run on one core, once the kernels are compiled."""
        study = self.study
        jobs = _JOBS_A_STUDY + _JOBS_AN_OBSERVABLE * len(study.observables)
        work = self.theory_seconds() + cost.seconds(sum(map(self.cycles, self.samplings)))
        work += sum(curve_seconds(study, name) for name in study.observables)
        return work + jobs * cost.SECONDS_A_JOB + (_SECONDS_A_FIT if study.fit else 0)

    @property
    def total_cycles(self) -> float:
        """What counts against `max_cycles`."""
        return sum(map(self.cycles, self._required))

    @property
    def _required(self) -> list[str]:
        return [name for name in self.samplings if not self.study.observables[name].may_use_fewer]

    def _require_a_walk(self) -> None:
        for model in (point.model for point in self.points):
            try:
                if routes.walks(model):
                    routes.sampler(model).prepare()
            except InputError as error:
                raise SettingError(("model", "motion"), str(error)) from None

    def require_affordable(self) -> None:
        study = self.study
        if study.samples or "trajectory" in study.observables:
            self._require_a_walk()
        for observable in study.observables.values():
            for point in self.points:
                observable.require_affordable(point.model)
        if (total := self.total_cycles) <= study.max_cycles:
            return
        cycles, name, index = max(
            (each.cycles, name, index)
            for name in self._required
            for index, each in enumerate(self.samplings[name])
        )
        where = f"{name} at {self.points[index].label}" if study.swept else name
        ways_out = "set samples: 0 for theory alone"
        if total < math.inf:
            ways_out += f", use fewer, or raise the limit with max_cycles: {1.1 * total:.1e}"
        problem = effort.refusal(total, study.max_cycles, cycles, study.samples)
        raise SettingError(("samples",), f"{problem}, most of all for {where}; {ways_out}")


def load_workload(path: Path, is_rough: bool = False) -> Workload:
    """A study that is valid, and within its `max_cycles`."""
    found: list[Workload] = []

    def afford(study: Study) -> None:
        found.append(Workload(study, is_rough))
        found[0].require_affordable()

    load_study(path, afford)
    return found[0]
