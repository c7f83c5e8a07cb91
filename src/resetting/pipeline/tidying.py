"""Before a family's first job: leave in its folder only what matches the plan.

Our own outdated files are deleted. Any other file in their place is set aside, never deleted.
"""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from resetting.pipeline.parts import tasks_in
from resetting.pipeline.plan import Plan
from resetting.pipeline.provenance import State
from resetting.pipeline.record import read_record, unverified_files
from resetting.tables.files import write_json


@dataclass(frozen=True)
class Removal:
    path: Path
    keep: bool = False
    reason: str = ""


def _settings_file(plan: Plan) -> str:
    return f"results/{plan.family}/settings.json"


def _comparable(record: dict[str, Any]) -> str:
    return json.dumps({key: value for key, value in record.items() if key != "versions"})


def _has_current_record(plan: Plan) -> bool:
    intact = plan.ledger.state(_settings_file(plan)) is State.STALE  # it has no recipe
    return intact and _comparable(read_record(plan.root, plan.family)) == _comparable(plan.record)


def is_tidy(plan: Plan) -> bool:
    if not plan.ledger.is_current(*plan.recipes) and _from_the_future(plan):
        return False
    return _has_current_record(plan) and not any(_removals(plan))


def _from_the_future(plan: Plan) -> list[Path]:
    """Copied from a clock that is ahead. Snakemake refuses to make an older file from those."""
    files = (plan.root / path for path in (*plan.recipes, *plan.parts))
    return [file for file in files if file.exists() and file.stat().st_mtime > time.time()]


def _removals(plan: Plan) -> Iterator[Removal]:
    ledger, settings = plan.ledger, _settings_file(plan)
    unverified = unverified_files(plan.family, read_record(plan.root, plan.family))
    for path in dict.fromkeys([settings, *plan.recipes, *ledger.stamped_paths(), *unverified]):
        state = ledger.state(path)
        if state is State.FOREIGN and path in unverified:
            yield Removal(plan.root / path, keep=True)
        elif state in (State.FOREIGN, State.ALTERED):
            yield Removal(plan.root / path, keep=True, reason=state.value)
        elif state is State.STALE and path != settings:
            yield Removal(plan.root / path)
        if state is not State.CURRENT and path != settings and ledger.stamp_file(path).exists():
            yield Removal(ledger.stamp_file(path))
    folder = plan.root / "results" / plan.family
    for part in sorted([*folder.glob("parts/*.json"), *folder.glob("*/parts/*.json")]):
        if "-" in part.name and tasks_in(part) is None:
            yield Removal(part, keep=True, reason="is damaged")
        elif part.relative_to(plan.root).as_posix() not in plan.parts:
            yield Removal(part)
    for place in (folder, plan.root / "figures" / plan.family):
        yield from map(Removal, place.rglob(".*.partial"))


def tidy(plan: Plan) -> Iterator[str]:
    """Carry it out, and give a line for each thing that the user should know."""
    old, aside = (
        read_record(plan.root, plan.family),
        plan.root / "results" / plan.family / "set-aside",
    )
    if old and "provenance" not in old:
        yield f"the unverified results of {plan.family} are kept in {aside}, and are made again"
    elif old and _is_another_study(old, plan.record):
        yield (
            f"results/{plan.family} came from {_first_source(old)}, and is now replaced by the "
            f"results of {_first_source(plan.record)}; rename one file to keep both"
        )
    current = _has_current_record(plan)
    for removal in list(_removals(plan)):
        if not removal.keep:
            removal.path.unlink(missing_ok=True)
            continue
        names = (aside / f"{removal.path.name}.{number}" for number in count(1))
        place = next(name for name in names if not name.exists())
        aside.mkdir(parents=True, exist_ok=True)
        removal.path.rename(place)
        if removal.reason:
            yield f"{removal.path} {removal.reason}; it is set aside as {place}"
    for file in _from_the_future(plan):
        file.touch()
    if not current:
        write_json(plan.root / _settings_file(plan), plan.record, indent=1)
        plan.ledger.stamp(_settings_file(plan), plan.record["versions"])


def _first_source(record: dict[str, Any]) -> str:
    return next(iter(record["provenance"]["sources"]), "another file")


def _is_another_study(old: dict[str, Any], new: dict[str, Any]) -> bool:
    return _first_source(old) != _first_source(new) and old["studies"] != new["studies"]
