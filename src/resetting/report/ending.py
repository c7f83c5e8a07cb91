"""The end of a run: withdraw what no longer holds, write the page, and say what happened."""

from collections.abc import Iterator
from pathlib import Path

from resetting.errors import InputError
from resetting.report.manuscript import withdraw
from resetting.report.page import page_in, write_page
from resetting.report.results import StudyGroup, first_few, groups_in
from resetting.tables.files import in_a_line


class Ending:
    """It is made when the run begins, to learn which files that makes."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self._before = self._files()

    def _files(self) -> set[tuple[Path, int]]:
        """Each with its date."""
        files = *self.root.glob("results/**/*.csv"), *self.root.glob("figures/*/*.png")
        return {(file, file.stat().st_mtime_ns) for file in files}

    def conclude(self, finished: bool, asked: list[str]) -> tuple[list[str], bool]:
        """The closing lines, and whether all is well with the groups that were `asked` for."""
        made = {file for file, _ in self._files() - self._before}
        figures = sum(file.suffix == ".png" for file in made)
        tables = len(made) - figures
        counts = f"Made {tables} table(s) in results/ and {figures} figure(s) in figures/."
        lines = [f"note: {note}" for note in withdraw(self.root)]
        lines.append(counts if made else "No table or figure changed.")
        groups = groups_in(self.root)
        ours = [group for group in groups if group.name in asked]
        others = [group for group in groups if group.name not in asked]
        for group in ours:
            lines += _state(group)
        others.sort(key=lambda group: group.is_current and not group.failures)
        summaries = [f"{group.name}: {group.summary}" for group in others]
        lines += [f"  {line}" for line in first_few(summaries, "the report")]
        if not finished and not any(group.failures for group in ours):
            lines.append("The run did not finish. Run it again to resume.")
        try:
            write_page(self.root, groups, finished)
        except InputError as error:
            return [*lines, f"error: {error}"], False
        lines.append(f"Open {page_in(self.root)}")
        failed = any(f.failures and self.root / f.path("checks.csv") in made for f in ours)
        return lines, not failed and not any(group.objection for group in ours)


def _state(group: StudyGroup) -> Iterator[str]:
    claims = group.claims_summary if group.claims else ""
    parts = group.summary, claims, group.record.get("data", {}).get("read")
    yield f"  {group.name}: {in_a_line(parts)}"
    for line in group.fit_lines:
        yield f"    fit: {line}"
    for name in group.comparisons:
        for line in first_few(group.data_verdicts(name), "the report"):
            yield f"    {name}: {line}"
    for line in group.failures:
        yield f"    {line}"
