"""What the rules ask while Snakemake builds its graph. Nothing here writes."""

import time
from dataclasses import dataclass, field
from pathlib import Path

from resetting.errors import InputError
from resetting.pipeline.parts import tasks_in
from resetting.pipeline.plan import Plan
from resetting.pipeline.planning import make_plan
from resetting.pipeline.project import Project
from resetting.pipeline.provenance import State
from resetting.pipeline.tidying import has_current_record

# A job shorter than this gains less from threads than other jobs do from its cores.
_SECONDS_WORTH_THREADS = 3


@dataclass
class Graph:
    """Paths are relative to `root`, which is a module's prefix."""

    project: Project
    root: Path
    plans: dict[str, Plan] = field(default_factory=dict)

    def plan(self, family: str) -> Plan:
        if family not in self.plans:
            self.plans[family] = make_plan(self.project, family, self.root)
        return self.plans[family]

    def _plan_with(self, path: str) -> Plan:
        plan = self.plan(Path(path).parts[1])
        if path not in plan.recipe_files:
            made = ", ".join(each for each in plan.recipes if each.endswith(".csv"))
            raise InputError(
                f"{path} is not among the files of the study as it stands; add its observable "
                f"under `observe`, or ask for one of {made}"
            )
        return plan

    def recipe_file(self, path: str) -> str:
        return self._plan_with(path).recipe_files[path]

    def recipe(self, path: str) -> list[str]:
        """As an input, unless a copy has spoilt its date."""
        name = self.recipe_file(path)
        return [] if self._is_from_the_future(name) else [name]

    def inputs(self, paths: list[str]) -> list[str]:
        """The parts and tables behind these files, but for those whose dates a copy has spoilt."""
        found = dict.fromkeys(each for path in paths for each in self._plan_with(path).inputs(path))
        return [each for each in found if not self._has_a_false_date(each, paths[0])]

    def _is_from_the_future(self, path: str) -> bool:
        file = self.root / path
        return file.exists() and file.stat().st_mtime > time.time() + 1

    def _has_a_false_date(self, path: str, output: str) -> bool:
        """Snakemake makes nothing from a future file, and would redraw paths for a newer one."""
        files = self.root / path, self.root / output
        if output in self._plan_with(output).parts and all(map(self.verifies, (path, output))):
            return files[0].stat().st_mtime > files[1].stat().st_mtime
        return (
            self._is_from_the_future(path) and self.verifies(path) and not self.needs_recipe(path)
        )

    def verifies(self, path: str) -> bool:
        plan = self._plan_with(path)
        if path == plan.settings_file:
            return has_current_record(plan, plan.ledger)
        if path in plan.parts:
            return bool(tasks_in(self.root / path))
        return plan.ledger.is_current(path)

    def needs_recipe(self, path: str) -> bool:
        """Whether its settings are new, or it was damaged and has to be set aside."""
        plan = self._plan_with(path)
        if path in plan.parts:
            return (self.root / path).exists() and not self.verifies(path)
        if not (self.root / plan.recipe_files[path]).exists():
            return True
        is_missing = path in plan.recipes and plan.ledger.state(path) is State.MISSING
        return not is_missing and not self.verifies(path)

    def require_verified(self, path: str) -> None:
        if not self.verifies(path):
            state = self._plan_with(path).ledger.state(path)
            raise InputError(f"{path} {state.value}; run the workflow before asking for a report")

    def threads(self, part: str) -> int:
        worth = self._plan_with(part).seconds(part) > _SECONDS_WORTH_THREADS
        return self.project.config.threads if worth else 1

    def minutes(self, part: str) -> int:
        """Ten times the estimate, and a margin for the start."""
        return 10 + int(10 * self._plan_with(part).seconds(part) / 60)

    def open_parts(self) -> dict[str, float]:
        """The estimated seconds of each part that is missing, and behind a table that is too."""
        return {
            str(self.root / part): plan.seconds(part)
            for plan in self.plans.values()
            for table in plan.pieces
            if not self.verifies(table)
            for part in plan.inputs(table)
            if part in plan.parts and not (self.root / part).exists()
        }
