"""Writing a recipe file, and first clearing away the results that it outdates.

Only what we wrote is deleted. Any other file in a result's place is set aside.
"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from resetting.errors import InputError
from resetting.pipeline.lock import flock
from resetting.pipeline.parts import key_of, parts_in, tasks_in
from resetting.pipeline.plan import Plan
from resetting.pipeline.provenance import Ledger, State
from resetting.pipeline.record import read_record, unverified_files
from resetting.tables.files import write_json

_RECIPE_FILE = re.compile(r".+\.[0-9a-f]{16}\.json")


def write_recipe(plan: Plan, recipe_file: Path) -> list[str]:
    """Gives a line for each thing that the user should know."""
    outputs = [path for path, name in plan.recipe_files.items() if plan.root / name == recipe_file]
    if not outputs:
        raise InputError(f"the settings of {plan.family} changed during the run; run again")
    with _alone_in(plan.folder):
        if outputs[0] in plan.parts:
            part = plan.root / outputs[0]
            is_damaged = part.exists() and not tasks_in(part)
            notes = [_set_aside(plan, part, "is damaged")] if is_damaged else []
        else:
            notes = list(_tidy(plan))
        plan.write(recipe_file, outputs)
    return notes


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # a file system without locks
            flock(handle, waits=True)
        yield
    finally:
        os.close(handle)


def has_current_record(plan: Plan, ledger: Ledger) -> bool:
    def comparable(record: dict[str, Any]) -> str:
        return json.dumps({key: value for key, value in record.items() if key != "versions"})

    intact = ledger.state(plan.settings_file) is State.STALE  # it has no recipe
    return intact and comparable(read_record(plan.root, plan.family)) == comparable(plan.record)


def _tidy(plan: Plan) -> Iterator[str]:
    ledger, old = Ledger(plan.root, plan.family, plan.recipes), read_record(plan.root, plan.family)
    is_recorded = has_current_record(plan, ledger)
    if old and "provenance" not in old:
        aside = plan.folder / "set-aside"
        yield f"the unverified results of {plan.family} are kept in {aside}, and are made again"
    elif old and _is_another_study(old, plan.record):
        yield (
            f"results/{plan.family} came from {_first_source(old)}, and is now replaced by the "
            f"results of {_first_source(plan.record)}; rename one file to keep both"
        )
    unverified = unverified_files(plan.family, old)
    # A file whose recipe is in place may be being written just now.
    settled = {path for path in plan.recipes if (plan.root / plan.recipe_files[path]).exists()}
    settled |= {plan.settings_file} if is_recorded else set()
    paths = dict.fromkeys([plan.settings_file, *plan.recipes, *ledger.stamped_paths(), *unverified])
    for path, state in [(path, ledger.state(path)) for path in paths if path not in settled]:
        file = plan.root / path
        if state in (State.FOREIGN, State.ALTERED):
            note = _set_aside(plan, file, state.value)
            yield from [] if path in unverified else [note]
        elif state is State.STALE:
            file.unlink()
        if state is not State.CURRENT and ledger.stamp_of(path):
            ledger.stamp_file(path).unlink()
    # An earlier recipe that stayed would pass for done when its settings come back.
    wanted = {Path(name).name for name in plan.recipe_files.values()}
    for file in (plan.folder / "recipes").glob("*.json"):
        if _RECIPE_FILE.fullmatch(file.name) and file.name not in wanted:
            file.unlink()
    if not is_recorded:
        prune(plan)
        write_json(plan.root / plan.settings_file, plan.record, indent=1)
        ledger.stamp(plan.settings_file, plan.record["versions"])


def prune(plan: Plan) -> None:
    """Delete the parts that are not in the plan, once no planned part could borrow from them."""
    planned = {plan.root / part: tasks for part, tasks in plan.parts.items()}
    others = [part for part in parts_in(plan.folder) if part not in planned]
    if not others:
        return
    still_open = {key_of(t["id"]) for part in planned if not tasks_in(part) for t in planned[part]}
    for part in others:
        if (tasks := tasks_in(part)) and still_open.isdisjoint(map(key_of, tasks)):
            part.unlink()


def remove_records(plan: Plan) -> None:
    """After its outputs were deleted: the stamps of the files that are gone, and the settings."""
    ledger = Ledger(plan.root, plan.family, plan.recipes)
    stamped = [path for path in ledger.stamped_paths() if path != plan.settings_file]
    left = [path for path in stamped if (plan.root / path).exists()]
    if not left and ledger.state(plan.settings_file) is State.STALE:  # it is as we wrote it
        (plan.root / plan.settings_file).unlink()
    for path in (*stamped, plan.settings_file):
        if not (plan.root / path).exists():
            ledger.stamp_file(path).unlink(missing_ok=True)


def remove_partial_files(plan: Plan) -> None:
    """Those that killed jobs left. Call this when no job runs."""
    for place in (plan.folder, plan.root / "figures" / plan.family):
        for file in place.rglob(".*.[0-9]*.partial"):
            file.unlink(missing_ok=True)


def _set_aside(plan: Plan, file: Path, reason: str) -> str:
    folder = plan.folder / "set-aside"
    names = (folder / f"{file.name}.{number}" for number in count(1))
    place = next(name for name in names if not name.exists())
    folder.mkdir(exist_ok=True)
    file.rename(place)
    return f"{file} {reason}; it is set aside as {place}"


def _first_source(record: dict[str, Any]) -> str:
    return next(iter(record["provenance"]["sources"]), "another file")


def _is_another_study(old: dict[str, Any], new: dict[str, Any]) -> bool:
    return _first_source(old) != _first_source(new) and old["studies"] != new["studies"]
