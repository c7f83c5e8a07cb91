"""Two results folders, side by side."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame
from pandas.testing import assert_frame_equal

from resetting.checks.statistics import Check, judge, places, row_keys
from resetting.checks.two_runs import gaps, simulation_checks, theory_differences
from resetting.errors import InputError
from resetting.observables import PICTURES
from resetting.paper.contents import CURVE_TABLES, PAPER
from resetting.pipeline.provenance import file_digest
from resetting.pipeline.record import record_in
from resetting.tables.files import read_json, read_table
from resetting.validation import Settings

# For one whole comparison. The docs state three times this, since z and χ² are asymptotic.
FALSE_ALARM = 3e-5
_NUMERIC = ("theory", "simulation", "std_error", "samples", "count", "mean_time", "parameter")
_PAPERS_KEYS = ["refractory.rate", "reset.rate"]
_FITTED = ["value", "error", "low", "high"]
# A search for the maximum stops within this share of the 95% interval's width.
_FIT_ACCURACY = 0.01


class Comparison:
    def __init__(self) -> None:
        self.tables = 0
        self.differences: list[str] = []
        self.checks: dict[str, list[Check]] = {}


def compare_folders(old: Path, new: Path) -> Comparison:
    before, after, found = _groups(old), _groups(new), Comparison()
    if record_in(old) and record_in(new):  # two single studies, under any names
        after = dict(zip(before, after.values(), strict=True))
    found.differences += _unmatched("", {old: before, new: after})
    for name in filter(after.get, before):
        found.differences += _compare_group(name, before[name], after[name], found)
    for row in judge(found.checks, FALSE_ALARM):
        if not row["passed"]:
            found.differences.append(f"{row['observable']}: {row['check']}: {row['detail']}")
    return found


def _unmatched(within: str, sides: dict[Path, Settings]) -> list[str]:
    """The names that only one of the folders has."""
    shared = set.intersection(*map(set, sides.values()))
    return [
        f"{Path(within, name)}: only in {folder}"
        for folder in sides
        for name in sides[folder]
        if name not in shared
    ]


def _groups(folder: Path) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; name a results folder")
    for pattern in ("settings.json", "*/settings.json", "results/*/settings.json"):
        groups = {}
        for file in sorted(folder.glob(pattern)):
            if record_in(place := file.parent):
                groups[place.resolve().name] = place
            elif (place / "provenance").is_dir() or (place / "checks.csv").is_file():
                raise InputError(f"{file}: is damaged; run that study again")
        if groups:
            return groups
    raise InputError(f"{folder}: holds no results; name the results folder of a run")


def _studies(folder: Path) -> Settings:
    """By their folder within the group's."""
    return {name.partition("/")[2]: study for name, study in record_in(folder)["studies"].items()}


def _changes(old: Any, new: Any, key: str) -> Iterator[str]:
    """A key that only one version writes is left to the tables."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old:
            if name in new and name != "file":
                yield from _changes(old[name], new[name], f"{key}.{name}")
    elif old != new:
        yield f"{key} is {old} in one and {new} in the other"


def _compare_group(group: str, old: Path, new: Path, found: Comparison) -> Iterator[str]:
    before, after = _studies(old), _studies(new)
    yield from _unmatched(group, {old: before, new: after})
    tables = {}  # with their swept keys
    for name in filter(after.get, before):
        a, b, where = before[name], after[name], Path(group, name)
        for key in ("model", "quote"):
            ours, theirs = a.get(key, {}), b.get(key, {})
            none = dict.fromkeys(ours | theirs)  # which a key that is left out means
            yield from _changes(none | ours, none | theirs, f"{where}: {key}")
        if "quote" in a | b:
            yield from _quoted(old, new)
        if "fit" in a | b:
            tables[Path("fit.csv")] = ["key"]
        for observable in a["observe"] | b["observe"]:
            tables[Path(name, f"{observable}.csv")] = swept = [*a["sweep"][0], *b["sweep"][0]]
            curve = Path(name, f"curves/{observable}.csv")
            if _lists(old, curve) and _lists(new, curve):  # version 0.1 has none
                tables[curve] = swept
    if group == PAPER:
        tables |= {Path(f"{name}.csv"): _PAPERS_KEYS for name in (*CURVE_TABLES, "transition")}
    is_measured = any(record_in(folder).get("data", {}).get("sha256") for folder in (old, new))
    for table, swept in tables.items():
        label, files = f"{group}/{table}", (old / table, new / table)
        if missing := [file for file in files if not file.is_file()]:
            yield f"{label}: {missing[0]} is missing"
        elif table.stem not in PICTURES:  # only to look at
            before, after = map(_read, files)
            for line in _compare_tables(label, before, after, swept, is_measured, found):
                yield f"{label}: {line}"


def _lists(folder: Path, table: Path) -> bool:
    files = record_in(folder).get("provenance", {}).get("files", {})
    return (folder / table).is_file() or any(path.endswith(f"/{table}") for path in files)


def _quoted(*folders: Path) -> Iterator[str]:
    """Its numbers come from the tables, which are compared, so each must be as it was written."""
    for folder in folders:
        file, stamp = folder / "numbers.tex", folder / "provenance/numbers.tex.json"
        if not (file.is_file() and stamp.is_file()):
            yield f"{file} is missing, or was not made by a run"
        elif read_json(stamp)["content"] != file_digest(file):
            yield f"{file} was changed after it was made"
        elif b"A check failed" in file.read_bytes():
            yield f"{file} quotes nothing, since a check failed"


def _fit_differences(old: DataFrame, new: DataFrame) -> Iterator[str]:
    a, b = (table.set_index("key").reindex(columns=_FITTED) for table in (old, new))
    width = (a.high - a.low).replace(np.inf, np.nan).fillna(a.value.abs())
    width = width.replace(np.inf, 0)  # an infinite value must stay infinite
    for column in _FITTED:
        is_same = np.isclose(a[column], b[column], atol=_FIT_ACCURACY * width, equal_nan=True)
        for key in a.index[~is_same]:
            yield f"{column} of {key} differs: {a[column][key]:.7g} and {b[column][key]:.7g}"


def _read(path: Path) -> DataFrame:
    table = read_table(path)
    try:
        table.filter([*_NUMERIC, *_FITTED]).astype(float)
    except ValueError as error:
        raise InputError(f"{path}: not a readable table ({error}); run it again") from None
    return table


def _compare_tables(
    label: str, old: DataFrame, new: DataFrame, swept: list[str], measured: bool, found: Comparison
) -> Iterator[str]:
    found.tables += 1
    keys, unshared = row_keys(old, swept), set(old) ^ set(new)
    if unshared & {"theory", "mean_time", *keys, *row_keys(new, swept)}:
        yield f"the columns differ: {', '.join(unshared)}"
        return
    if keys and "/curves/" in label:  # versions differ in how finely they draw a curve
        shared = old[keys].merge(new[keys]).drop_duplicates()
        old, new = old.merge(shared), new.merge(shared)
    old, new = (table.sort_values(keys, ignore_index=True) for table in (old, new))
    if not _are_the_same(old[keys], new[keys]):
        yield f"the values of {', '.join(keys)} differ ({len(old)} and {len(new)} rows)"
    elif keys == ["key"]:
        yield from _fit_differences(old, new)
    else:
        old["place"] = new["place"] = places(old, swept)
        yield from theory_differences(old, new, measured)
        yield from gaps("old", old)
        yield from gaps("new", new)
        found.checks[label] = list(simulation_checks(old, new, keys))


def _are_the_same(old: DataFrame, new: DataFrame) -> bool:
    with suppress(AssertionError):
        assert_frame_equal(old, new, check_dtype=False, rtol=1e-9, atol=0)
        return True
    return False
