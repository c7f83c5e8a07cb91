"""Writing a job specification, and first clearing away the results that it outdates.

Only what we wrote is deleted. Any other file in a result's place is set aside.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

from resetting.errors import InputError
from resetting.pipeline.lock import flock
from resetting.pipeline.parts import keys_in, parts_in
from resetting.pipeline.plan import Plan, content_of
from resetting.pipeline.provenance import Manifest, State
from resetting.pipeline.record import record_in
from resetting.tables.files import write_json
from resetting.validation import Settings


def write_specification(plan: Plan, specification_file: Path) -> list[str]:
    """Gives a line for each thing that the user should know."""
    outputs = [
        path
        for path, name in plan.specification_files.items()
        if plan.root / name == specification_file
    ]
    if not outputs:
        raise InputError(f"the settings of {plan.group} changed during the run; run again")
    with ExitStack() as alone:
        with suppress(OSError):  # a folder cannot be opened on Windows
            alone.callback(os.close, handle := os.open(plan.folder, os.O_RDONLY))
            flock(handle, waits=True)
        if outputs[0] in plan.parts:
            part = plan.root / outputs[0]
            is_damaged = part.exists() and not keys_in(part)
            notes = [set_aside(plan.folder, part, "is damaged")] if is_damaged else []
        else:
            notes = list(_tidy(plan))
        plan.write(specification_file, outputs)
    return notes


def has_current_record(plan: Plan, manifest: Manifest) -> bool:
    return manifest.has_intact_record and content_of(record_in(plan.folder)) == plan.content


def _tidy(plan: Plan) -> Iterator[str]:
    manifest, old = Manifest(plan.root, plan.group, plan.specifications), record_in(plan.folder)
    is_recorded = has_current_record(plan, manifest)
    paths = [plan.settings_file, *plan.specifications, *manifest.stamped_paths()]
    if is_unverified := bool(old) and "provenance" not in old:  # stored by version 0.1
        aside = plan.folder / "set-aside"
        yield f"the unverified results of {plan.group} are kept in {aside}, and are made again"
        for name, study in old["studies"].items():
            for each in study["observe"]:
                paths += [f"results/{name}/{each}.csv"]
                paths += [f"figures/{name}/{each}.pdf", f"figures/{name}/{each}.png"]
    elif old and old["studies"] != plan.record["studies"] and _source(old) != _source(plan.record):
        yield (
            f"results/{plan.group} came from {_source(old)}, and is now replaced by the "
            f"results of {_source(plan.record)}; rename one file to keep both"
        )
    # A file whose specification is in place may be being written just now.
    settled = {
        path
        for path in plan.specifications
        if (plan.root / plan.specification_files[path]).exists()
    }
    settled |= {plan.settings_file} if is_recorded else set()
    for path, state in {
        path: manifest.state(path) for path in paths if path not in settled
    }.items():
        if state in (State.FOREIGN, State.ALTERED):
            note = set_aside(plan.folder, plan.root / path, state.value)
            yield from [] if is_unverified else [note]
        if state is not State.CURRENT:
            manifest.remove(path)
    # An earlier specification that stayed would pass for done when its settings come back.
    wanted = {plan.root / name for name in plan.specification_files.values()}
    for file in set(plan.folder.glob(f"recipes/*.{'[0-9a-f]' * 16}.json")) - wanted:
        file.unlink()
    if not is_recorded:
        prune(plan)
        write_json(plan.root / plan.settings_file, plan.record, indent=1)
        manifest.stamp(plan.settings_file)


def _source(record: Settings) -> str:
    return next(iter(record["provenance"]["sources"]))


def prune(plan: Plan) -> None:
    """Delete the parts that are not in the plan, once no planned part could borrow from them."""
    others = set(parts_in(plan.folder)) - {plan.root / part for part in plan.parts}
    unfinished = [part for part in plan.parts if others and not keys_in(plan.root / part)]
    still_open = {task.key for part in unfinished for task in plan.tasks[part]}
    for part in others:
        if (keys := keys_in(part)) and still_open.isdisjoint(keys):
            part.unlink()


def remove_records(plan: Plan) -> None:
    """After its outputs were deleted: the stamps of the files that are gone, and the settings."""
    manifest = Manifest(plan.root, plan.group, plan.specifications)
    for path in manifest.stamped_paths():
        if manifest.state(path) is State.MISSING:
            manifest.remove(path)
    if manifest.has_intact_record and manifest.stamped_paths() == [plan.settings_file]:
        manifest.remove(plan.settings_file)


def remove_partial_files(plan: Plan) -> None:
    """Those that killed jobs left. Call this when no job runs."""
    for place in (plan.folder, plan.root / "figures" / plan.group):
        for file in place.rglob(".*.[0-9]*.partial"):
            file.unlink(missing_ok=True)


def set_aside(folder: Path, file: Path, reason: str) -> str:
    names = (folder / f"set-aside/{file.name}.{number}" for number in count(1))
    place = next(name for name in names if not name.exists())
    place.parent.mkdir(exist_ok=True)
    file.rename(place)
    return f"{file} {reason}; it is set aside as {place}"
