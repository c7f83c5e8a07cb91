"""What all the scripts share: the job specification, the log, the stamps, and plain errors.

A script finds its `Job` in the global `job`, as Snakemake's own scripts find `snakemake`.
`resetting run` reads the lines of its log that begin with note:, error: or progress:.
"""

import gc
import runpy
import sys
import time
import traceback
from functools import cache
from pathlib import Path

from resetting.errors import InputError
from resetting.model.dotted import with_value
from resetting.pipeline import lock
from resetting.pipeline.home import SCRIPTS
from resetting.pipeline.plan import Plan
from resetting.pipeline.plugins import digest_of, load_plugins
from resetting.pipeline.provenance import file_digest
from resetting.study.settings import Study
from resetting.tables import files

_SECONDS_BETWEEN_REPORTS = 3


class Job:
    def __init__(self, arguments: list[str]) -> None:
        self._script, specification, self._log, threads, *outputs = arguments
        files.guards[:] = [self._stop_if_superseded]
        self._run = lock.holder()
        self.plan = Plan.read(Path(specification))
        self.record, self.group = self.plan.record, self.plan.group
        self.threads = int(threads)
        self.outputs = list(map(Path, outputs))
        self.output = self.outputs[0]
        self.name = f"{self._script} of {self.group}"
        Path(self._log).write_text("")
        self._started, self._reported = time.monotonic(), 0.0

    def run(self) -> int:
        """The exit status."""
        try:
            runpy.run_path(f"{SCRIPTS}/{self._script}.py", {"job": self})
            for path in self.plan.specifications.keys() & map(self.key, self.outputs):
                self.plan.manifest.stamp(path)
        except SystemExit:
            pass
        except (InputError, OSError) as error:
            self.say(f"error: {self.name}: {error}")
        except Exception as error:
            self.log(traceback.format_exc())
            self.say(f"error: {self.name}: {type(error).__name__}: {error}; see {self._log}")
        else:
            self.log(f"finished in {self.elapsed:.2f} s")
            gc.freeze()  # spares the exit a search of all that was imported
            return 0
        return 1

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def _stop_if_superseded(self) -> None:
        """A job that outlives its run must leave the next run's files alone."""
        if lock.holder() != self._run:
            sys.exit()

    def key(self, output: Path) -> str:
        """What the plan calls this file."""
        return output.relative_to(self.plan.root).as_posix()

    def inputs(self, output: Path | None = None) -> list[Path]:
        """The results that an output is made from, which must be current."""
        paths = self.plan.specifications[self.key(output or self.output)]["inputs"]
        for path in paths:
            self.plan.manifest.require_current(path, "run again")
        return [self.plan.root / path for path in paths]

    @cache  # noqa: B019, since a job ends with its process
    def study(self, name: str = "") -> Study:
        """By default the group's only one. Its model has the fitted values, once there are any."""
        load_plugins(self.record["plugins"])
        for path, code in self.record["plugins"].items():
            _require_same(path, digest_of(Path(path)), code)
        settings = self.record["studies"][name or self.group]
        if "fit" in settings and self._script != "fit":
            for row in files.read_rows(self.plan.folder / "fit.csv"):
                if row["key"] in settings["fit"]["free"]:
                    settings = with_value(settings, f"model.{row['key']}", row["value"])
        for observable, comparison in self.record["comparisons"].items():
            settings = with_value(settings, f"observe.{observable}.data", comparison["sets"])
        study = Study.from_dict(settings)
        if data := self.record.get("data"):
            found = study.first_model.motion.data_digest()
            _require_same("the study's data file", found, data["sha256"])
        return study

    def require_unchanged(self, path: Path) -> None:
        _require_same(path, file_digest(path), self.record["provenance"]["sources"][str(path)])

    def log(self, message: str) -> None:
        with open(self._log, "a", encoding="utf-8") as file:
            print(message, file=file)

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)
        self.log(message)

    def progress(self, share: float) -> None:
        if share and self.elapsed - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._stop_if_superseded()
            self._reported, left = self.elapsed, self.elapsed * (1 / share - 1)
            self.say(f"progress: {share:.0%} of the {self.name}, about {left:.0f} s to go")


def _require_same(what: object, found: str, planned: str) -> None:
    if found != planned:
        raise InputError(f"{what} changed during the run; run again")
