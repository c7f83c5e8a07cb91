"""All that a family's jobs are to do, fixed before the first one starts.

Jobs read the plan and not the study file, so an edit during a run cannot mix two settings.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from resetting.pipeline.provenance import Ledger, Recipe
from resetting.tables.files import read_json


class Task(TypedDict):
    """The theory at one sweep point, or its paths from `first` up to `stop`."""

    id: str
    study: str
    observable: str
    point: int
    first: int
    stop: int
    block: int
    # For a simulation of `optimum`: the part and the id of the task that names its policies.
    after: NotRequired[tuple[str, str]]
    seconds: float


@dataclass
class Plan:
    """`record` becomes settings.json. `parts` and `pieces` are keyed by the files they make."""

    root: Path
    family: str
    record: dict[str, Any]
    parts: dict[str, list[Task]]
    # For each table: the sweep point, the part and the task's id.
    pieces: dict[str, list[tuple[int, str, str]]]

    @classmethod
    def read(cls, path: Path) -> "Plan":
        stored = read_json(path)
        return cls(**stored | {"root": Path(stored["root"])})

    def stored(self) -> dict[str, Any]:
        contents = {name: getattr(self, name) for name in ("family", "record", "parts", "pieces")}
        return contents | {"root": str(self.root)}

    @property
    def recipes(self) -> dict[str, Recipe]:
        return self.record["provenance"]["files"]

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.root, self.family, self.recipes)

    def parts_of(self, table: str) -> list[str]:
        """Those that a table is made from, or that another part waits for."""
        earlier = {task["after"][0] for task in self.parts.get(table, []) if "after" in task}
        return sorted(earlier | {part for _, part, _ in self.pieces.get(table, [])})

    def seconds(self, part: str) -> float:
        return sum(task["seconds"] for task in self.parts[part])
