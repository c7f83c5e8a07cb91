"""The results in a folder, by group of studies, and how far each can be trusted."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from resetting.checks.verdict import failures
from resetting.paper.contents import FIGURES, PAPER
from resetting.pipeline.code import fingerprints
from resetting.pipeline.provenance import Manifest, State, digest, file_digest
from resetting.pipeline.record import record_in
from resetting.tables.files import Row, read_rows
from resetting.validation import Settings

_MOST_LINES = 5


class Status(Enum):
    CURRENT = "current"
    INCOMPLETE = "not complete"
    OUT_OF_DATE = "out of date"
    UNVERIFIED = "unverified"


class Item(NamedTuple):
    """One figure, with all that stands behind it. Paths are relative to the working folder."""

    name: str
    title: str
    caption: str
    tables: list[str]
    settings: Settings
    checks: list[Row]
    remarks: Sequence[str] = ()


class StudyGroup:
    """The results of a study, or of the paper, as they are at this moment.

    `home` is the working folder of their run.
    """

    def __init__(self, root: Path, name: str, home: Path = Path()) -> None:
        self.root, self.name = root, name
        self.record = record = record_in(root / "results" / name)
        # The first by its place and not by its name, since the folder may have been renamed.
        made_as, self.study = next(iter(record.get("studies", {name: {}}).items()))
        self.title = "The paper" if name == PAPER else self.study.get("title") or name
        self.is_literature = record.get("is_literature", False)
        self.comparisons = record.get("comparisons", {})  # with the user's data, by observable

        provenance = record.get("provenance", defaultdict(dict))
        self.sources = provenance["sources"]  # the study and data files, with their digests
        self.gone = [path for path in self.sources if not (home / path).is_file()]
        self.manifest = Manifest(root, name, provenance["files"])
        # Of every table, figure and verdict but `passed`, which follows from them.
        paths = [path for path in provenance["files"] if path != self.path("passed")]
        self.states = {path: self.manifest.state(path) for path in paths}

        # The objection says why the results do not stand for the present settings.
        self.status, self.alteration = Status.UNVERIFIED, ""
        if (made_as := made_as.split("/")[0]) != name:
            self.objection = (
                f"its folder was renamed from {made_as}, and its checks count under that name"
            )
        elif record and "provenance" not in record:
            self.objection = "stored by a version that kept no provenance"
        else:
            self.objection = self.alteration = next(self._alterations(home), "")
            if provenance["code"] != fingerprints():
                self.objection = self.alteration or "the code has changed since"
            usual = Status.INCOMPLETE if State.MISSING in self.states.values() else Status.CURRENT
            self.status = Status.OUT_OF_DATE if self.objection else usual
        self.is_current = self.status is Status.CURRENT

        self.checks, self.claims, self.fit_rows = map(self._counting, ("checks", "claims", "fit"))
        self.fit_lines = list(map(_fitted_value, self.fit_rows))
        failed = [f"FAILED {line}" for line in failures(self.checks + self.claims)]
        self.failures = first_few(failed, self.path("checks.csv"))
        # The user's data that disagree with the theory, whether or not that fails a check.
        self.misfits = _verdicts(
            row
            for observable in self.comparisons
            for row in self._counting(f"{observable}.data")
            if float(row["statistic"] or 0) > float(row["threshold"] or 0)
        )

    def path(self, name: str) -> str:
        return f"results/{self.name}/{name}"

    def _alterations(self, home: Path) -> Iterator[str]:
        """What has changed since they were made, the code aside."""
        if not (self.record and self.manifest.has_intact_record):
            yield "its settings.json is missing or was changed"
        for path, content in self.sources.items():
            if path not in self.gone and file_digest(home / path) != content:
                yield f"{path} has changed since"
        for path, state in self.states.items():
            if state not in (State.CURRENT, State.MISSING):
                yield f"{path} {state.value}"

    def can_show(self, path: str) -> bool:
        if self.status is Status.UNVERIFIED:
            return (self.root / path).is_file()
        return self.manifest.is_current(path)

    def rows(self, path: str, most: int | None = None) -> list[Row]:
        return read_rows(self.root / path, most) if self.can_show(path) else []

    def _counting(self, table: str) -> list[Row]:
        """The rows of a table that count: none, where there is an objection."""
        return [] if self.objection else self.rows(self.path(f"{table}.csv"))

    @property
    def claims_summary(self) -> str:
        """Of the paper's own statements."""
        own = [row for row in self.claims if row["source"] == "paper"]
        counts = Counter(
            row["grade"] if row["verdict"] == "discrepancy" else row["verdict"] for row in own
        )
        return (
            f"{counts['confirmed']} of {len(own)} statements confirmed; "
            f"{counts['substance']} differs in substance, {counts['misprint']} are misprints, "
            f"{counts['wording']} are loose wording"
        )

    @property
    def summary(self) -> str:
        parts = []
        if self.objection:
            parts.append(f"{self.status.value} ({self.objection}); run it again")
        elif self.checks:
            passed = sum(row["passed"] == "True" for row in self.checks)
            parts.append(f"{passed} of {len(self.checks)} checks passed")
        elif self.is_current:
            parts.append("no check applies, so nothing was verified")
        if self.status is Status.INCOMPLETE:
            parts.append(self.status.value)
        if self.misfits:
            parts.append(f"{len(self.misfits)} data set(s) DISAGREE with the theory")
        if self.gone:
            parts.append(f"its file {self.gone[0]} is gone")
        return "; ".join(parts)

    @cached_property
    def digest(self) -> str:
        """Of all that is shown or quoted of it."""
        files = [(self.manifest.stamp_of(path), state.name) for path, state in self.states.items()]
        return digest([self.name, self.record, self.summary, files])[:16]

    @cached_property
    def items(self) -> list[Item]:
        if self.name == PAPER:
            return [
                self._paper_item(name) for name in FIGURES if name in self.record.get("figures", ())
            ]
        fit = ["fit"] if "fit" in self.study else []
        return list(map(self._study_item, [*fit, *self.study.get("observe", ())]))

    def figure(self, name: str) -> str:
        return f"figures/{self.name}/{name}.png"

    def _paper_item(self, name: str) -> Item:
        figure = FIGURES[name]
        # A study's tables are STUDY/OBSERVABLE, and its curves are curves/STUDY.
        parts = "/".join(figure.tables).split("/")
        studies = self.record["studies"].items()
        settings = {key: study for key, study in studies if Path(key).name in parts}
        tested = {table.split("/")[0] for table in figure.tables}
        checks = [row for row in self.checks if row["study"] in tested]
        tables = [self.path(f"{table}.csv") for table in figure.tables]
        return Item(name, figure.title, figure.caption, tables, settings, checks)

    def _study_item(self, name: str) -> Item:
        """A figure's job leaves its caption in the picture, since only it knows what was drawn."""
        caption, tables = "", [self.path(f"{name}.csv")]
        if self.manifest.is_current(figure := self.figure(name)):
            with Image.open(self.root / figure) as picture:
                caption = picture.info.get("Description", "")
        checks = [row for row in self.checks if row["observable"] == name]
        if name == "fit":
            remarks = [*self.fit_lines, "The figures below use the fitted values."]
            return Item(name, "Fit", caption, tables, {}, checks, remarks)
        remarks = _notes(self.rows(tables[0]))[:_MOST_LINES]
        if comparison := self.comparisons.get(name):
            tables.append(self.path(f"{name}.data.csv"))
            read = [f"({text[0].upper()}{text[1:]}.)" for text in comparison["read"]]
            remarks[:0] = *self.data_verdicts(name), *read
        title = self.record.get("looks", {}).get(name, {}).get("title")
        title = title or name.replace("_", " ").capitalize()
        settings = {self.name: self.study | {"observe": {name: self.study["observe"][name]}}}
        return Item(name, title, caption, tables, settings, checks, remarks)

    @property
    def fitted_data(self) -> str:
        """Equal for fits whose likelihoods can be compared."""
        data = self.study["fit"]["data"]
        content = self.sources[data["file"] or data["passages"]]
        return repr(data | {"file": content, "passages": content, "label": None})

    def data_verdicts(self, name: str) -> list[str]:
        """A sentence for each of the user's data sets of an observable."""
        return data_verdicts(self._counting(f"{name}.data"))

    def holds(self, tables: list[str], column: str) -> bool:
        """Whether any row of those tables has something in that column."""
        cells = {row.get(column) for table in tables for row in self.rows(table)}
        return not cells <= {None, "", "False"}

    def coverage(self, table: str) -> tuple[int, int, Counter]:
        """How many of a table's values were checked, of how many, and how many in each way."""
        rows = [row for row in self.rows(table) if row.get("checked_by") or row.get("not_checked")]
        ways = Counter(way for row in rows for way in row["checked_by"].split("; "))
        return len(rows) - ways.pop("", 0), len(rows), ways


def first_few(lines: list[str], where: str) -> list[str]:
    """With a line that counts the others, and says where they are."""
    further = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"and {further} more, in {where}"] if further > 0 else lines


def _fitted_value(row: Row) -> str:
    value, low, high = (float(row[key] or "nan") for key in ("value", "low", "high"))
    interval = f" (95%: {low:.5g} to {high:.5g})" if low <= high else ""
    return f"{row['key']} = {value:.5g}{interval}."


def _notes(rows: list[Row]) -> list[str]:
    """Why a row is not checked is left to `coverage`."""
    notes = Counter(
        row.get("note", "").removesuffix(row.get("not_checked", "")).rstrip("; ") for row in rows
    )
    return [f"In {notes[note]} of {len(rows)} row(s): {note}." for note in notes if note]


def data_verdicts(rows: list[Row]) -> list[str]:
    """Of the rows of an OBSERVABLE.data.csv, with its first notes."""
    notes = [f"Of '{row['label']}': {row['note']}." for row in rows if row["note"]]
    return _verdicts(rows) + list(dict.fromkeys(notes))[:_MOST_LINES]


def _verdicts(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(f"The data '{row['label']}' {row['verdict']}." for row in rows))


def competing_fits(groups: list[StudyGroup]) -> list[list[StudyGroup]]:
    """Those of the same data, each set with the lowest AIC first."""
    fits, by_data = [each for each in groups if each.fit_rows], defaultdict(list)
    for group in sorted(fits, key=lambda each: float(each.fit_rows[0]["aic"])):
        by_data[group.fitted_data].append(group)
    return [each for each in by_data.values() if len(each) > 1]


def groups_in(root: Path) -> list[StudyGroup]:
    """The paper first, and the literature last. Another program's results are left out."""
    groups = (StudyGroup(root, folder.name) for folder in root.glob("results/*/"))
    ours = [f for f in groups if f.record or f.manifest.stamp_of(f.path("settings.json"))]
    return sorted(ours, key=lambda each: (each.is_literature, each.name != PAPER, each.name))
