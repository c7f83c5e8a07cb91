"""What a study's work costs: for refusing it, and for sharing it out among jobs."""

import math
import random
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from resetting import cost
from resetting.cost import Sampling
from resetting.observables.point import Point
from resetting.simulate import effort, routes
from resetting.study.files import opened
from resetting.study.settings import Study
from resetting.study.smoothing import finer_study
from resetting.study.theory_time import theory_seconds
from resetting.tables.fit import search_of
from resetting.tables.quotes import theory_cell
from resetting.validation import SettingError, blaming

# A smaller sample is not worth drawing as a check.
_FEWEST_PATHS = 100
# The jobs that do little but start.
_JOBS_A_STUDY, _JOBS_AN_OBSERVABLE = 6, 4
# A rough estimate for more points than the first looks at about as many as the second.
_MANY_POINTS, _SAMPLED_POINTS = 500, 24


def _within(budget: float, wanted: Sampling) -> Sampling:
    if wanted.cycles <= budget:
        return wanted
    paths = int(wanted.paths * budget / wanted.cycles)
    return wanted._replace(paths=paths, cycles=budget) if paths >= _FEWEST_PATHS else Sampling(0, 0)


def _representatives(points: list[Point]) -> tuple[list[Point], list[float]]:
    """The sweep's corners and a random sample, and the number of points that each stands for."""
    first, last = points[0].values, points[-1].values
    corners = [p for p in points if all(v in (first[k], last[k]) for k, v in p.values.items())]
    corners = corners[:: 1 + len(corners) // _SAMPLED_POINTS]
    share = (len(points) - len(corners)) / _SAMPLED_POINTS
    drawn = random.Random(0).sample(points, _SAMPLED_POINTS)
    return corners + drawn, [1.0] * len(corners) + [share] * _SAMPLED_POINTS


class Workload:
    """If it `is_rough`, a large sweep is judged from some of its points, and cannot be run."""

    def __init__(self, study: Study, is_rough: bool = False) -> None:
        self.study, self.points, self._weights = study, study.points, [1.0] * len(study.points)
        if is_rough and len(self.points) > _MANY_POINTS:
            self.points, self._weights = _representatives(self.points)
        self._simulated = {k: v for k, v in study.observables.items() if study.is_simulated(k)}
        # Those that count against `max_cycles`.
        self._required = [name for name, each in self._simulated.items() if not each.may_use_fewer]

    def _total(self, by_point: Iterable[float]) -> float:
        return float(np.dot(self._weights, list(by_point)))

    @cached_property
    def samplings(self) -> dict[str, list[Sampling]]:
        """For each simulated observable, at each point. Whole paths, if all are affordable."""
        limit, n = self.study.max_cycles, self.study.samples
        models, found = {}, {}
        for name, observable in self._simulated.items():
            models[name] = [observable.relevant(point.model) for point in self.points]
            found[name] = [observable.sampling(model, n) for model in models[name]]
        wanted = sum(self._total(each.cycles for each in found[name]) for name in self._required)
        for name, observable in self._simulated.items():
            budget = limit / len(set(models[name])) * len(self.points) / len(self.study.points)
            for index, chosen in enumerate(found[name]):
                is_costly = chosen.cycles > budget if observable.may_use_fewer else wanted > limit
                process = models[name][index].process
                if is_costly and observable.weighted and effort.can_weight(process):
                    trials = 3 * observable.row_count() if observable.follows_theory else 1
                    weighted = effort.weighted_sampling(process, n, trials)
                    chosen = min(chosen, weighted, key=lambda each: each.cycles)
                found[name][index] = _within(budget, chosen) if observable.may_use_fewer else chosen
        return found

    def needs_references(self, name: str, point: int) -> bool:
        """Whether the simulation uses more of the theory than its values. Weighted paths do not."""
        if name not in self._simulated:
            return False
        return self._simulated[name].follows_theory or not self.samplings[name][point].is_weighted

    def cycles(self, *names: str) -> float:
        """Of these observables, or else of all."""
        chosen = names or self.samplings
        return sum(self._total(each.cycles for each in self.samplings[name]) for name in chosen)

    def theory_seconds(self) -> float:
        return sum(
            self._total(theory_seconds(each, p.model, name in self._simulated) for p in self.points)
            for name, each in self.study.observables.items()
        )

    def seconds(self) -> float:
        """Of a whole run on one core, once the kernels are compiled."""
        study = self.study
        jobs = _JOBS_A_STUDY + _JOBS_AN_OBSERVABLE * len(study.observables)
        work = self.theory_seconds() + cost.seconds(self.cycles())
        if study.fit:
            results = len(study.quote or ()) + 3 * ("optimum" in study.observe)
            work += search_of(study).seconds(results)
        for name in study.observables:
            if finer := finer_study(study, name):
                work += Workload(finer).theory_seconds()
        return work + jobs * cost.SECONDS_A_JOB

    def require_affordable(self) -> None:
        study = self.study
        for point in self.points if study.samples or "trajectory" in study.observables else ():
            with blaming("model", "motion"):
                if routes.walks(point.model.process):
                    routes.sampler(point.model.process).prepare()
        if (total := sum(map(self.cycles, self._required))) <= study.max_cycles:
            return
        cycles, where = max(
            (each.cycles, point.naming(name))
            for name in self._required
            for point, each in zip(self.points, self.samplings[name], strict=True)
        )
        ways_out = "set samples: 0 for theory alone"
        if total < math.inf:
            ways_out += f", use fewer, or raise the limit with max_cycles: {1.1 * total:.1e}"
        problem = effort.refusal(total, study.max_cycles, cycles, study.samples)
        raise SettingError("samples", f"{problem}, most of all for {where}; {ways_out}")


def load_workload(path: Path, is_rough: bool = False) -> Workload:
    """A study that is valid, and within its `max_cycles`. If it `is_rough`, no run follows, so its
    quoted cells are computed here.
    """
    with opened(path) as study:
        workload = Workload(study, is_rough)
        workload.require_affordable()
        if study.fit:
            search_of(study)  # which refuses a fit that cannot start
        for name, quote in (study.quote or {}).items() if is_rough else ():
            with blaming("quote", name):
                theory_cell(study, quote, study.first_model)
    return workload
