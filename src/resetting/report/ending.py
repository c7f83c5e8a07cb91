"""The end of a run: record its settings, write the page, and say what happened."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from resetting.errors import InputError
from resetting.report.page import PAGE, write_page
from resetting.report.results import Family, families_in
from resetting.tables.files import replacing


@dataclass
class Ending:
    root: Path
    records: Callable[[], dict[str, str]]
    _before: dict[Path, int] | None = None  # None while no job has started
    _lines: list[str] | None = None

    def _files(self) -> dict[Path, int]:
        patterns = ("results/**/*.csv", "figures/*/*.png")
        return {file: file.stat().st_mtime_ns for each in patterns for file in self.root.glob(each)}

    def _record(self) -> None:
        for family, text in self.records().items():
            path, content = self.root / "results" / family / "settings.json", f"{text}\n".encode()
            if not path.is_file() or path.read_bytes() != content:
                with replacing(path, "wb") as file:
                    file.write(content)

    def begin(self) -> None:
        self._before = self._files()
        # Early, for a run that is killed. `conclude` reports a failure.
        with suppress(InputError):
            self._record()

    def conclude(self, finished: bool) -> bool:
        """Whether the page was written, and every check made in this run passed."""
        now = self._files()
        made = {
            f for f, time in now.items() if self._before is not None and self._before.get(f) != time
        }
        figures = sum(file.suffix == ".png" for file in made)
        headline = (
            f"Made {len(made) - figures} table(s) in results/ and {figures} figure(s) in figures/."
        )
        self._lines = [headline if made else "No table or figure changed."]
        try:
            self._record()
            families = families_in(self.root)
            self._lines += [line for family in families for line in _state(family)]
            if not finished and not any(family.failures for family in families):
                self._lines.append(
                    "The run did not finish: see above, and logs/. Run it again to resume."
                )
            write_page(self.root, finished)
        except InputError as error:
            self._lines.append(f"error: {error}")
            return False
        self._lines.append(f"Open {self.root / PAGE}")
        return not any(
            family.failures and family.folder / "checks.csv" in made for family in families
        )

    def say(self) -> None:
        if self._lines is None:
            self.conclude(finished=self._before is None)
        print("", *self._lines or [], sep="\n", file=sys.stderr)


def _state(family: Family) -> list[str]:
    parts = [f"{family.passed} of {len(family.checks)} checks passed"] * bool(family.checks)
    if family.claims:
        confirmed, explained = (
            len(family.claims_that_are(v)) for v in ("confirmed", "discrepancy")
        )
        parts.append(f"{confirmed} claims confirmed, {explained} discrepancies explained")
    if "data" in family.record:
        parts.append(family.record["data"]["read"])
    if not family.is_complete:
        parts.append("not complete")
    lines = [f"  {family.name}: {'; '.join(parts) or 'theory alone'}"]
    lines += [f"    FAILED {line}" for line in family.first_failures]
    if more := family.further_failures:
        lines.append(f"    and {more} more, in results/{family.name}/checks.csv")
    return lines
