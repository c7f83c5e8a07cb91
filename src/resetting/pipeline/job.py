"""What all the scripts share: the recipe, the log, the stamps, and errors without a traceback.

A script is started as: SCRIPT.py RECIPE LOG THREADS OUTPUT...
"""

import gc
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from resetting.errors import InputError
from resetting.pipeline import lock
from resetting.pipeline.code import digest_of, versions
from resetting.pipeline.plan import Plan
from resetting.pipeline.plugins import load_plugins
from resetting.tables import files

if TYPE_CHECKING:
    from resetting.study.settings import Study

_SECONDS_BETWEEN_REPORTS = 3


class Job:
    def __init__(self, arguments: list[str]) -> None:
        recipe, log, threads, *outputs = arguments
        self._run = lock.holder()
        self.plan = Plan.read(Path(recipe))
        self.threads = int(threads)
        self.outputs = [Path(path) for path in outputs]
        self.name = f"{Path(sys.argv[0]).stem} of {self.plan.family}"
        self.log_file = Path(log)
        self.log_file.write_text("")
        self._started = self._reported = time.monotonic()
        self._studies: dict[str, Study] = {}

    def stop_if_superseded(self) -> None:
        """A job that outlives its run must leave the next run's files alone."""
        if lock.holder() != self._run:
            sys.exit(1)

    def key(self, output: Path) -> str:
        """What the plan calls this file."""
        return output.relative_to(self.plan.root).as_posix()

    def inputs(self, output: Path) -> list[Path]:
        """The results that `output` is made from, which must be current."""
        paths = self.plan.recipes[self.key(output)]["inputs"]
        for path in paths:
            if not self.plan.ledger.is_current(path):
                raise InputError(f"{path} {self.plan.ledger.state(path).value}; run again")
        return [self.plan.root / path for path in paths]

    def settings(self, name: str, is_fitted: bool = True) -> dict:
        """With the fitted values in the model, if the study has a fit."""
        settings = self.plan.record["studies"][name]
        if "fit" not in settings or not is_fitted:
            return settings
        from resetting.model.dotted import with_value

        model = settings["model"]
        for row in files.read_rows(self.plan.root / self.plan.fit_table):
            if row["key"] in settings["fit"]["free"]:
                model = with_value(model, row["key"], float(row["value"]))
        return settings | {"model": model}

    def study(self, name: str, is_fitted: bool = True) -> "Study":
        from resetting.study.settings import Study

        if name not in self._studies:
            plugins = self.plan.record.get("plugins", {})
            load_plugins(plugins)
            for path in (path for path in plugins if digest_of(Path(path)) != plugins[path]):
                raise InputError(f"{path} changed during the run; run again")
            self._studies[name] = study = Study.from_dict(self.settings(name, is_fitted))
            if (
                "data" in self.plan.record
                and study.data_digest() != self.plan.record["data"]["sha256"]
            ):
                raise InputError("the study's data file changed during the run; run again")
        return self._studies[name]

    def study_of(self, table: Path) -> "Study":
        return self.study(self.key(table.parent).removeprefix("results/"))

    def log(self, message: str) -> None:
        with self.log_file.open("a", encoding="utf-8") as file:
            print(message, file=file)

    def say(self, message: str) -> None:
        """`resetting run` shows the lines that begin with 'note:' or 'error:'."""
        print(message, file=sys.stderr, flush=True)
        self.log(message)

    def progress(self, share: float) -> None:
        if (now := time.monotonic()) - self._reported > _SECONDS_BETWEEN_REPORTS and share > 0:
            self.stop_if_superseded()
            self._reported = now
            left = (now - self._started) * (1 / share - 1)
            self.say(f"{self.name}: {share:.0%} done, about {left:.0f} s to go")


@contextmanager
def running() -> Iterator[Job]:
    job, started = Job(sys.argv[1:]), time.monotonic()
    files.guards.append(job.stop_if_superseded)
    try:
        yield job
        for path in map(job.key, job.outputs):
            if path in job.plan.recipes:
                job.plan.ledger.stamp(path, versions())
    except (InputError, OSError) as error:
        job.say(f"error: {job.name}: {error}")
        sys.exit(1)
    except Exception as error:
        job.log(traceback.format_exc())
        job.say(f"error: {job.name}: {type(error).__name__}: {error}; see {job.log_file}")
        sys.exit(1)
    job.log(f"finished in {time.monotonic() - started:.2f} s")
    sys.stderr.flush()
    gc.freeze()  # spares the exit a search of all that was imported
