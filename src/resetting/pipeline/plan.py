"""All that a family's jobs are to do. It follows from the settings, the data and the code alone.

Each job reads its share from a recipe file, so an edit during a run cannot mix two settings.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from resetting.pipeline.provenance import Ledger, Recipe, digest
from resetting.tables.files import read_json, write_json


class Task(TypedDict):
    """The theory at one sweep point, or a range of its paths. See parts.py for the id."""

    id: str
    study: str
    observable: str
    point: int
    block: int
    # For a simulation of `optimum`: the id of the task that names its policies.
    after: NotRequired[str]
    # For a simulation: whether it is by importance sampling.
    is_weighted: NotRequired[bool]
    seconds: float


@dataclass
class Plan:
    """Paths are relative to `root`. `record` becomes settings.json."""

    root: Path
    family: str
    record: dict[str, Any]
    # The files that are made together, by the name of their job.
    jobs: dict[str, list[str]]
    parts: dict[str, list[Task]]
    # For each table: the sweep point and the id of each task behind it.
    pieces: dict[str, list[tuple[int, str]]]

    @classmethod
    def read(cls, recipe_file: Path) -> "Plan":
        folder = recipe_file.parent.parent
        return cls(folder.parent.parent, folder.name, jobs={}, **read_json(recipe_file))

    def write(self, recipe_file: Path, outputs: list[str]) -> None:
        """What the job that makes `outputs` has to know."""
        share = {
            "record": self.record,
            "parts": {path: self.parts[path] for path in outputs if path in self.parts},
            "pieces": {path: self.pieces[path] for path in outputs if path in self.pieces},
        }
        write_json(recipe_file, share)

    @property
    def folder(self) -> Path:
        return self.root / "results" / self.family

    @property
    def settings_file(self) -> str:
        return f"results/{self.family}/settings.json"

    @property
    def fit_table(self) -> str:
        return f"results/{self.family}/fit.csv"

    @property
    def recipes(self) -> dict[str, Recipe]:
        return self.record["provenance"]["files"]

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.root, self.family, self.recipes)

    @cached_property
    def recipe_files(self) -> dict[str, str]:
        """For each file. A name holds a digest of all that its job and earlier ones depend on."""
        folder, places = f"results/{self.family}/recipes", self.record["provenance"]["data_files"]
        record = {key: value for key, value in self.record.items() if key != "versions"}
        files = {self.settings_file: f"{folder}/settings.{digest(record)[:16]}.json"}
        files |= {part: f"{folder}/{Path(part).name}" for part in self.parts}
        for job, outputs in self.jobs.items():
            recipes = [self.recipes[path] for path in outputs]
            earlier = [files[path] for recipe in recipes for path in recipe["inputs"]]
            made_from = [outputs, recipes, earlier, [*map(self.pieces.get, outputs)], places]
            files |= dict.fromkeys(outputs, f"{folder}/{job}.{digest(made_from)[:16]}.json")
        return files

    @cached_property
    def _part_with(self) -> dict[str, str]:
        return {task["id"]: part for part, tasks in self.parts.items() for task in tasks}

    def inputs(self, path: str) -> list[str]:
        """The parts and the tables that a file is made from."""
        tasks = [task["after"] for task in self.parts.get(path, []) if "after" in task]
        tasks += [task for _, task in self.pieces.get(path, [])]
        tables = self.recipes[path]["inputs"] if path in self.recipes else []
        needs_fit = self.fit_table in self.recipes and Path(path).name != "fit.csv"
        fitted = [self.fit_table] if needs_fit and self.fit_table not in tables else []
        return [*sorted({self._part_with[task] for task in tasks}), *tables, *fitted]

    def seconds(self, part: str) -> float:
        return sum(task["seconds"] for task in self.parts[part])
