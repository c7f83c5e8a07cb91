"""A job that computes, and so needs the studies. Other jobs are spared importing the physics."""

from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

from resetting.errors import InputError
from resetting.model.dotted import with_value
from resetting.pipeline.job import Job, running
from resetting.pipeline.plugins import digest_of, load_plugins
from resetting.pipeline.provenance import file_digest
from resetting.study.settings import Study
from resetting.tables.files import read_rows
from resetting.validation import Settings


class StudyJob(Job):
    def settings(self, name: str) -> Settings:
        """With the fitted values in the model, once there are any."""
        settings = dict(self.record["studies"][name])
        if "fit" in settings and self.key(self.output) != self.plan.fit_table:
            for row in read_rows(self.plan.root / self.plan.fit_table):
                if row["key"] in settings["fit"]["free"]:
                    settings["model"] = with_value(settings["model"], row["key"], row["value"])
        return settings

    @cache  # noqa: B019, since a job ends with its process
    def study(self, name: str = "") -> Study:
        """By default, the one in whose folder the output lies."""
        load_plugins(self.record["plugins"])
        for path, code in self.record["plugins"].items():
            _require_same(path, digest_of(Path(path)), code)
        study = Study.from_dict(
            self.settings(name or self.key(self.output.parent).split("/", 1)[1])
        )
        if data := self.record.get("data"):
            found = study.first_model.motion.data_digest()
            _require_same("the study's data file", found, data["sha256"])
        return study

    def require_unchanged(self, path: Path) -> None:
        _require_same(path, file_digest(path), self.record["provenance"]["sources"][str(path)])


def _require_same(what: object, found: str, planned: str) -> None:
    if found != planned:
        raise InputError(f"{what} changed during the run; run again")


def computing() -> AbstractContextManager[StudyJob]:
    return running(StudyJob)  # type: ignore[return-value]
