"""Tell Snakemake what to run, through nothing but inputs and `ancient`.

Every job of a family reads the plan that its `prepare` job puts in place. When the folder does not
match the plan, that job is made to run. A job whose outputs are not current then follows it, as
after any changed input. For a job whose outputs are current, all inputs are ancient.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from resetting.pipeline.home import SCRATCH
from resetting.pipeline.parts import tasks_in
from resetting.pipeline.plan import Plan
from resetting.pipeline.planning import make_plan
from resetting.pipeline.project import Project
from resetting.pipeline.provenance import digest
from resetting.pipeline.tidying import is_tidy
from resetting.tables.files import read_json, write_json

# A job shorter than this gains less from threads than other jobs do from its cores.
_SECONDS_WORTH_THREADS = 3


def plan_file(family: str) -> str:
    return f"{SCRATCH}/{family}/plan.json"


@dataclass
class Schedule:
    """A cluster's node is not `in_charge`: it follows the plan that it finds."""

    project: Project
    root: Path
    in_charge: bool
    plans: dict[str, Plan] = field(default_factory=dict)
    _drafts: dict[str, tuple[str, bool]] = field(default_factory=dict)

    def plan(self, family: str) -> Plan:
        if family not in self.plans:
            self.plans[family] = (
                make_plan(self.project, family, self.root)
                if self.in_charge
                else Plan.read(self.root / plan_file(family))
            )
        return self.plans[family]

    def draft(self, family: str) -> tuple[str, bool]:
        """The folder that holds the new plan, and whether `prepare` has nothing to do."""
        if family not in self._drafts:
            self._drafts[family] = self._write_draft(family)
        return self._drafts[family]

    def _write_draft(self, family: str) -> tuple[str, bool]:
        stored, adopted = self.plan(family).stored(), self.root / plan_file(family)
        # A folder, because Snakemake overlooks a newer file whose content it has seen before.
        name = f"{SCRATCH}/{family}/draft-{digest(stored)[:16]}"
        if not (self.root / name / "plan.json").exists():
            write_json(self.root / name / "plan.json", stored)
        settled = is_tidy(self.plan(family)) and not _holds_another(adopted, stored)
        if not settled and self.in_charge:
            # Older than the draft, whatever the clocks of the machines it was copied between.
            adopted.touch()
            os.utime(adopted, (1, 1))
            os.utime(self.root / name)
        return name, settled

    def needs(self, family: str, outputs: Iterable[str]) -> tuple[list[str], bool]:
        """The inputs behind `outputs`, the plan first, and whether they are ancient."""
        plan, outputs = self.plan(family), list(outputs)
        if outputs[0] in plan.parts:
            path = self.root / outputs[0]
            inputs = [plan_file(family), *plan.parts_of(outputs[0])]
            return inputs, not path.exists() or tasks_in(path) is not None
        inputs = [
            path
            for output in outputs
            for path in (*plan.recipes[output]["inputs"], *plan.parts_of(output))
        ]
        return [plan_file(family), *dict.fromkeys(inputs)], plan.ledger.is_current(*outputs)

    def threads(self, family: str, part: str) -> int:
        worth = self.plan(family).seconds(part) > _SECONDS_WORTH_THREADS
        return self.project.config.threads if worth else 1

    def minutes(self, family: str, part: str) -> int:
        """Ten times the estimate, and a margin for the start."""
        return 10 + int(10 * self.plan(family).seconds(part) / 60)


def _holds_another(path: Path, stored: object) -> bool:
    try:
        return digest(read_json(path)) != digest(stored)
    except FileNotFoundError:
        return False
    except ValueError:
        return True
