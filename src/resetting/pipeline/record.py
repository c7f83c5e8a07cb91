"""A group's settings.json, as it lies on the disk."""

from pathlib import Path

from resetting.tables.files import read_json
from resetting.validation import Settings


def record_in(folder: Path) -> Settings:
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
