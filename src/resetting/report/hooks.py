"""What the Snakefile calls when a run starts and ends."""

import sys
from dataclasses import dataclass
from typing import ClassVar

from resetting import cost
from resetting.pipeline import lock
from resetting.pipeline.graph import Graph
from resetting.pipeline.provenance import Manifest
from resetting.pipeline.tidying import has_current_record, prune, remove_partial_files
from resetting.report.ending import Ending


@dataclass
class Hooks:
    """`resetting run` sets `taken_over`, and prints the closing lines itself from `latest`."""

    taken_over: ClassVar[bool] = False
    latest: ClassVar["Hooks | None"] = None

    graph: Graph
    ending: Ending | None = None  # once the run has started

    def __post_init__(self) -> None:
        Hooks.latest = self

    def start(self) -> None:
        lock.sign()
        for plan in self.graph.plans.values():
            remove_partial_files(plan)
        self.ending = Ending(self.graph.root)
        if not self.taken_over and (warning := cost.warning(sum(self.graph.open_parts().values()))):
            print(warning, file=sys.stderr)

    def closing_lines(self, finished: bool) -> tuple[list[str], bool]:
        ending = self.ending or Ending(self.graph.root)
        return ending.conclude(finished, list(self.graph.plans))

    def end(self, finished: bool) -> None:
        for plan in self.graph.plans.values():
            # After --touch it has none.
            if has_current_record(plan, Manifest(plan.root, plan.group, {})):
                prune(plan)
        if self.taken_over:
            return
        lines, well = self.closing_lines(finished)
        print("", *lines, sep="\n", file=sys.stderr)
        if finished and not well:
            sys.exit(1)
