"""What the rules ask while Snakemake builds its graph. Nothing here writes."""

import time
from pathlib import Path
from typing import NamedTuple

from resetting.errors import InputError
from resetting.pipeline.parts import keys_in
from resetting.pipeline.plan import Plan
from resetting.pipeline.planning import make_plan
from resetting.pipeline.project import Project
from resetting.pipeline.tidying import has_current_record


class Target(NamedTuple):
    """One file of a plan."""

    plan: Plan
    path: str

    @property
    def specification_file(self) -> str:
        return self.plan.specification_files[self.path]

    @property
    def date(self) -> float:
        """0 if it does not exist."""
        file = self.plan.root / self.path
        return file.stat().st_mtime if file.exists() else 0.0

    @property
    def is_from_the_future(self) -> bool:
        """As after a copy. Snakemake makes nothing from such a file."""
        return self.date > time.time() + 1

    def verifies(self) -> bool:
        plan, path = self
        if path == plan.settings_file:
            return has_current_record(plan, plan.manifest)
        return (
            plan.manifest.is_current(path)
            if path in plan.specifications
            else bool(keys_in(plan.root / path))
        )

    def needs_specification(self) -> bool:
        """Whether its settings are new, or it was damaged and has to be set aside."""
        plan, path = self
        if path not in plan.parts and not (plan.root / self.specification_file).exists():
            return True
        return (bool(self.date) or path == plan.settings_file) and not self.verifies()

    def inputs(self) -> list[str]:
        """The parts and tables behind it, but for those whose dates a copy has spoilt."""
        return [each for each in self.plan.inputs(self.path) if not self._is_misled_by(each)]

    def _is_misled_by(self, path: str) -> bool:
        source = Target(self.plan, path)
        if self.path in self.plan.parts and self.verifies() and source.verifies():
            return source.date > self.date  # Snakemake would draw the same paths again
        return source.is_from_the_future and source.verifies() and not source.needs_specification()

    def require_verified(self) -> None:
        self.plan.manifest.require_current(self.path, "run the workflow before asking for a report")


class Graph:
    """Paths are relative to `root`, which is a module's prefix."""

    def __init__(self, project: Project, root: Path) -> None:
        self.project, self.root = project, root
        self.plans: dict[str, Plan] = {}

    def plan(self, group: str) -> Plan:
        if group not in self.plans:
            self.plans[group] = make_plan(self.project, group, self.root)
        return self.plans[group]

    def target(self, path: str) -> Target:
        plan = self.plan(Path(path).parts[1])
        if path not in plan.specification_files:
            made = ", ".join(each for each in plan.specifications if each.endswith(".csv"))
            raise InputError(
                f"{path} is not among the files of the study as it stands; add its observable "
                f"under `observe`, or ask for one of {made}"
            )
        return Target(plan, path)

    def open_parts(self) -> dict[str, float]:
        """The estimated seconds of each part that is missing, and behind a table that is too."""
        return {
            str(self.root / part): plan.seconds(part)
            for plan in self.plans.values()
            for table in plan.specifications
            if not plan.manifest.is_current(table)
            for part in plan.inputs(table)
            if part not in plan.specifications and not (self.root / part).exists()
        }
