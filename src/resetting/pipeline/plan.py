"""All that the jobs of a group of studies are to do. It follows from settings, data and code alone.

Each job reads its share from a file, so an edit during a run cannot mix two settings.
"""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from resetting.pipeline.parts import Task
from resetting.pipeline.provenance import JobSpecification, Manifest, digest
from resetting.tables.files import read_json, write_json
from resetting.validation import Settings


class Plan:
    """Paths are relative to `root`. `record` becomes settings.json."""

    def __init__(self, root: Path, group: str, record: Settings) -> None:
        self.root, self.group, self.record = root, group, record
        self.folder = root / f"results/{group}"
        self.settings_file = f"results/{group}/settings.json"
        self.fit_table = f"results/{group}/fit.csv"
        self.provenance = record["provenance"]
        self.specifications: dict[str, JobSpecification] = self.provenance["files"]
        self.manifest = Manifest(root, group, self.specifications)
        # The tasks that each part holds, and those that each table is made from.
        self.tasks: dict[str, list[Task]] = {}
        # The script that makes each file, and the files that are made together.
        self.scripts: dict[str, str] = {}
        self.jobs: dict[str, list[str]] = {}

    @classmethod
    def read(cls, specification_file: Path) -> "Plan":
        record, tasks = read_json(specification_file)
        plan = cls(specification_file.parents[3], specification_file.parents[1].name, record)
        plan.tasks = {path: list(map(Task._make, tasks[path])) for path in tasks}
        return plan

    def write(self, specification_file: Path, outputs: list[str]) -> None:
        """What the job that makes `outputs` has to know."""
        write_json(
            specification_file, [self.record, {path: self.tasks.get(path, []) for path in outputs}]
        )

    def add(
        self, path: str, script: str, settings: Any, inputs: Sequence[str] = (), job: str = ""
    ) -> str:
        """Files that name the same `job` are made together."""
        self.jobs.setdefault(job or "-".join(Path(path).parts[2:]), []).append(path)
        self.scripts[path] = script
        code = self.provenance["code"]["computing" if path.endswith(".csv") else "presenting"]
        self.specifications[path] = JobSpecification(
            settings=digest(settings), data=self.provenance["data"], code=code, inputs=list(inputs)
        )
        return path

    @cached_property
    def parts(self) -> list[str]:
        return [path for path in self.tasks if path not in self.specifications]

    @property
    def content(self) -> str:
        return content_of(self.record)

    @cached_property
    def specification_files(self) -> dict[str, str]:
        """For each file. A name holds a digest of all that its job and earlier ones depend on."""
        folder, places = f"results/{self.group}/recipes", self.provenance["data_files"]
        files = {self.settings_file: f"{folder}/settings.{self.content[:16]}.json"}
        files |= {part: f"{folder}/{Path(part).name}" for part in self.parts}
        for job, outputs in self.jobs.items():
            specifications = [self.specifications[path] for path in outputs]
            earlier = [
                files[path] for specification in specifications for path in specification["inputs"]
            ]
            made_from = [outputs, specifications, earlier, [*map(self.tasks.get, outputs)], places]
            files |= dict.fromkeys(outputs, f"{folder}/{job}.{digest(made_from)[:16]}.json")
        return files

    @cached_property
    def _part_with(self) -> dict[str, str]:
        return {task.id: part for part in self.parts for task in self.tasks[part]}

    def inputs(self, path: str) -> list[str]:
        """The parts and the tables that a file is made from."""
        specification, tasks = self.specifications.get(path), self.tasks.get(path, [])
        needed = {task.id if specification else task.after for task in tasks}
        found = sorted({self._part_with[task] for task in needed if task})
        found += specification["inputs"] if specification else []
        needs_fit = self.fit_table in self.specifications and self.scripts[path] != "fit"
        return found + [self.fit_table] * needs_fit

    def seconds(self, part: str) -> float:
        return sum(task.seconds for task in self.tasks[part])


def content_of(record: Settings) -> str:
    """A digest of it, which new versions of the libraries do not change."""
    return digest(record | {"versions": None})
