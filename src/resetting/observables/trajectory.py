"""One path to look at. It has no theory, and is drawn whatever `samples` is."""

from collections.abc import Iterator
from functools import partial

from pydantic import Field

from resetting.checks.estimators import Columns
from resetting.model.process import Model
from resetting.observables.base import Picture
from resetting.observables.point import Point
from resetting.plot_specification import PlotSpecification
from resetting.simulate import effort
from resetting.simulate.paths import trajectory
from resetting.simulate.streams import each_block
from resetting.validation import Count, Positive, SettingError

_MOST_CYCLES = 1000


class Trajectory(Picture):
    name = "trajectory"
    plot = PlotSpecification("Trajectory", figure="trajectory")
    needs = ("position",)
    duration: Positive
    points: Count = Field(default=1500, ge=2, le=20_000)

    def row_count(self) -> int:
        return self.points

    def _require(self, model: Model) -> None:
        if (cycles := effort.cycles_until(model.process, self.duration)) > _MOST_CYCLES:
            problem = f"spans about {cycles:.0f} cycles, above the limit of {_MOST_CYCLES}"
            raise SettingError("duration", f"{problem}; shorten it")

    def picture(self, points: list[Point], seed: int) -> Iterator[tuple[Point, Columns]]:
        for point in points:
            draw = partial(trajectory, point.model.process, self.duration, self.points)
            yield point, next(each_block(draw, point.model, range(1), seed))
