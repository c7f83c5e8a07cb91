"""What the Snakefile calls when a run starts and ends."""

import sys
from dataclasses import dataclass
from typing import ClassVar

from resetting.pipeline import lock
from resetting.pipeline.schedule import Schedule
from resetting.report.ending import Ending


@dataclass
class Hooks:
    """`resetting run` sets `taken_over`, and prints the closing lines itself from `latest`."""

    taken_over: ClassVar[bool] = False
    latest: ClassVar["Hooks | None"] = None

    schedule: Schedule
    started: bool = False

    def __post_init__(self) -> None:
        self.ending = Ending(self.schedule.root.absolute())
        Hooks.latest = self

    def start(self) -> None:
        lock.claim()
        self.ending.begin()
        self.started = True

    def closing_lines(self, finished: bool) -> tuple[list[str], bool]:
        if not self.started:
            self.ending.begin()
        return self.ending.conclude(finished, list(self.schedule.plans))

    def end(self, finished: bool) -> None:
        lock.release()
        if self.taken_over:
            return
        lines, well = self.closing_lines(finished)
        print("", *lines, sep="\n", file=sys.stderr)
        if finished and not well:
            sys.exit(1)
