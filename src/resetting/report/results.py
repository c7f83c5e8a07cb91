"""The results in a folder, by family: the paper, and each study."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from resetting.checks.verdict import failures
from resetting.paper.contents import FIGURES, PAPER
from resetting.tables.files import read_json, read_rows

_MOST_FAILURES = 5


@dataclass(frozen=True)
class Item:
    """One figure, with all that stands behind it."""

    name: str
    title: str
    caption: str
    figure: Path
    tables: list[Path]
    settings: dict[str, Any]
    checks: list[dict[str, str]]


@dataclass(frozen=True)
class Family:
    root: Path
    name: str

    @property
    def folder(self) -> Path:
        return self.root / "results" / self.name

    @cached_property
    def record(self) -> dict[str, Any]:
        return read_json(self.folder / "settings.json")

    def _rows(self, name: str) -> list[dict[str, str]]:
        return read_rows(self.folder / name) if (self.folder / name).is_file() else []

    @cached_property
    def checks(self) -> list[dict[str, str]]:
        return self._rows("checks.csv")

    @cached_property
    def claims(self) -> list[dict[str, str]]:
        return self._rows("claims.csv")

    def claims_that_are(self, verdict: str) -> list[dict[str, str]]:
        return [row for row in self.claims if row["verdict"] == verdict]

    @property
    def passed(self) -> int:
        return sum(row["passed"] == "True" for row in self.checks)

    @cached_property
    def failures(self) -> list[str]:
        return list(failures(self.checks + self.claims))

    @property
    def first_failures(self) -> list[str]:
        """Those that a summary names; it only counts the further ones."""
        return self.failures[:_MOST_FAILURES]

    @property
    def further_failures(self) -> int:
        return len(self.failures) - len(self.first_failures)

    @property
    def title(self) -> str:
        return (
            "The paper"
            if self.name == PAPER
            else self.record["studies"][self.name]["title"] or self.name
        )

    @cached_property
    def items(self) -> list[Item]:
        return list(self._paper_items() if self.name == PAPER else self._study_items())

    @property
    def tables(self) -> set[Path]:
        return {table for item in self.items for table in item.tables}

    @property
    def is_complete(self) -> bool:
        verdicts = ["checks.csv", "claims.csv"] if self.name == PAPER else ["checks.csv"]
        files = [
            *self.tables,
            *(item.figure for item in self.items),
            *(self.folder / v for v in verdicts),
        ]
        return all(file.is_file() for file in files)

    def _figure(self, name: str) -> Path:
        return self.root / "figures" / self.name / f"{name}.png"

    def _paper_items(self) -> Iterator[Item]:
        for name in self.record["figures"]:
            figure = FIGURES[name]
            # A study's tables are STUDY/OBSERVABLE, and its curves are curves/STUDY.
            parts = {part for table in figure.tables for part in table.split("/")}
            settings = {
                key: study
                for key, study in self.record["studies"].items()
                if key.split("/")[1] in parts
            }
            tested = {table.split("/")[0] for table in figure.tables}
            checks = [row for row in self.checks if row["study"] in tested]
            tables = [self.folder / f"{table}.csv" for table in figure.tables]
            yield Item(
                name, figure.title, figure.caption, self._figure(name), tables, settings, checks
            )

    def _study_items(self) -> Iterator[Item]:
        study = self.record["studies"][self.name]
        for name, wanted in study["observe"].items():
            checks = [row for row in self.checks if row["observable"] == name]
            settings = {self.name: study | {"observe": {name: wanted}}}
            title, table = name.replace("_", " ").capitalize(), self.folder / f"{name}.csv"
            notes = dict.fromkeys(row.get("note") for row in self._rows(table.name))
            caption = " ".join(f"Note: {note}." for note in list(filter(None, notes))[:5])
            yield Item(name, title, caption, self._figure(name), [table], settings, checks)


def families_in(root: Path) -> list[Family]:
    # The folder may hold another program's results too.
    records = (root / "results").glob("*/settings.json")
    names = sorted(
        path.parent.name for path in records if b'"refractory-resetting":' in path.read_bytes()
    )
    return [Family(root, name) for name in sorted(names, key=lambda name: name != PAPER)]
