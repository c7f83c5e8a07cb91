"""JSON: a list of times, records, columns, JSON Lines, or hyperfine's export."""

import json
from pathlib import Path
from typing import Any

from resetting.errors import InputError
from resetting.reading.cells import Cells, limit_rows

Columns = dict[str, list[Any]]
_HYPERFINE = "hyperfine's export: its summaries are skipped"


def _begins_with_json(text: str) -> bool:
    try:
        return json.JSONDecoder().raw_decode(text.lstrip())[1] > 0
    except ValueError:
        return False


def from_json(text: str, path: Path, decimal: str | None) -> Cells | None:
    """None if only the first line is JSON, as a line of parameters above plain numbers is."""
    lines = [line for line in text.split("\n", 2)[:2] if line.strip()]
    limit_rows(text.count(",") // 4, path)  # before the objects are built
    try:
        content = json.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its JSON is nested too deeply; save a list of times") from None
    except ValueError as error:
        if not _begins_with_json(text):
            raise InputError(f"{path}: not valid JSON ({error}); repair it there") from None
        if len(lines) < 2 or not lines[1].lstrip().startswith(("{", "[")):
            return None
        content = _json_lines(text, path)
    notes: list[str] = []
    columns = _columns(content, path, notes)
    cells = Cells.of_columns(columns, path, decimal)
    cells.notes = notes
    cells.unit = "s" if _HYPERFINE in notes else None
    if all(name.isdecimal() for name in columns):
        cells.header = ()
    return cells


def _json_lines(text: str, path: Path) -> list[Any]:
    records = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            records += [json.loads(line)] if line.strip() else []
        except (ValueError, RecursionError):
            raise InputError(f"{path}, line {number}: not valid JSON; repair this line") from None
    return records


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 5:
            found |= _flat(value, f"{prefix}{key}.")
        else:
            found[prefix + key] = value
    return found


def _columns(content: Any, path: Path, notes: list[str]) -> Columns:
    if isinstance(content, dict):
        return _from_mapping(content, path, notes)
    if all(isinstance(item, dict) for item in content):
        records = [_flat(item) for item in content]
        if records and all(isinstance(record.get("times"), list) for record in records):
            return _from_hyperfine(records, notes)
        names = dict.fromkeys(name for record in records for name in record)
        limit_rows(len(names) * len(records) // 20, path)
        return {name: [record.get(name) for record in records] for name in names}
    if all(isinstance(item, list) and len(item) == len(content[0]) for item in content):
        return {str(k): list(column) for k, column in enumerate(zip(*content, strict=True), 1)}
    return {"1": content}


def _from_hyperfine(results: list[dict[str, Any]], notes: list[str]) -> Columns:
    notes.append(_HYPERFINE)
    columns: Columns = {"command": [], "times": [], "exit_codes": []}
    for result in results:
        count = len(result["times"])
        columns["command"] += [result.get("command", "")] * count
        columns["times"] += result["times"]
        columns["exit_codes"] += result.get("exit_codes") or [0] * count
    return columns


def _from_mapping(content: dict[str, Any], path: Path, notes: list[str]) -> Columns:
    # pandas writes each column as a mapping from the row's number.
    if content and all(
        isinstance(v, dict) and all(map(str.isdecimal, v)) for v in content.values()
    ):
        return {name: list(column.values()) for name, column in content.items()}
    if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
        rows = _columns(content["data"], path, notes)
        return dict(zip(map(str, content["columns"]), rows.values(), strict=False))
    flat = _flat(content)
    lists = {name: value for name, value in flat.items() if isinstance(value, list) and value}
    if skipped := [name for name in flat if name not in lists]:
        notes.append(f"single value(s) skipped: {', '.join(skipped[:5])}")
    nested = [value for value in lists.values() if isinstance(value[0], dict | list)]
    if len(lists) == len(nested) == 1:
        return _columns(nested[0], path, notes)
    if nested or len(set(map(len, lists.values()))) != 1:
        found = ", ".join(f"{name} ({len(value)})" for name, value in list(lists.items())[:8])
        raise InputError(f"{path}: holds no single list of runs: {found or 'none'}; save just one")
    return lists
