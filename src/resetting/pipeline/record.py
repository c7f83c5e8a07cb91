"""A family's settings.json, as it lies on the disk."""

from pathlib import Path
from typing import Any

from resetting.paper.contents import FIGURES, PAPER
from resetting.tables.files import read_json


def read_record(root: Path, family: str) -> dict[str, Any]:
    return record_in(root / "results" / family)


def record_in(folder: Path) -> dict[str, Any]:
    """Empty if the file is missing, damaged, or another program's."""
    try:
        record = read_json(folder / "settings.json")
        whole = "refractory-resetting" in record["versions"] and all(
            study.keys() >= {"title", "model", "sweep", "samples", "seed"}
            and study["observe"].keys()
            for study in record["studies"].values()
        )
        if "provenance" in record:
            whole &= all(record["provenance"][key].keys() for key in ("sources", "code", "files"))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    return record if whole else {}


def unverified_files(family: str, record: dict[str, Any]) -> list[str]:
    """The files of a family that was stored without provenance, by version 0.1."""
    if not record or "provenance" in record:
        return []
    tables = [
        f"{name}/{observable}"
        for name, study in record["studies"].items()
        for observable in study["observe"]
    ]
    figures = [table.rsplit("/", 1)[1] for table in tables]
    if family == PAPER:
        figures = [name for name in record.get("figures", []) if name in FIGURES]
        tables += [f"{PAPER}/{table}" for name in figures for table in FIGURES[name].other_tables]
        tables.append(f"{PAPER}/claims")
    return [
        *(f"results/{table}.csv" for table in [*tables, f"{family}/checks"]),
        *(f"figures/{family}/{name}.{kind}" for name in figures for kind in ("pdf", "png")),
        *(f"results/{family}/{name}" for name in ("passed", "settings.json")),
    ]
