"""What all the scripts share: the recipe, the log, the stamps, and errors without a traceback.

A script is started as: SCRIPT.py RECIPE LOG THREADS OUTPUT...
`resetting run` reads the lines of its log that begin with note:, error: or progress:.
"""

import gc
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from resetting.errors import InputError
from resetting.pipeline import lock
from resetting.pipeline.code import versions
from resetting.pipeline.plan import Plan
from resetting.pipeline.provenance import State
from resetting.tables import files

_SECONDS_BETWEEN_REPORTS = 3


class Job:
    def __init__(self) -> None:
        script, recipe, log, threads, *outputs = sys.argv
        files.guards[:] = [self.stop_if_superseded]
        self._run = lock.holder()
        self.plan = Plan.read(Path(recipe))
        self.record, self.family = self.plan.record, self.plan.family
        self.threads = int(threads)
        self.outputs = list(map(Path, outputs))
        self.output = self.outputs[0]
        self.name = f"{Path(script).stem} of {self.family}"
        self.log_file = Path(log)
        self.log_file.write_text("")
        self._started, self._reported = time.monotonic(), 0.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def stop_if_superseded(self) -> None:
        """A job that outlives its run must leave the next run's files alone."""
        if lock.holder() != self._run:
            sys.exit(1)

    def key(self, output: Path) -> str:
        """What the plan calls this file."""
        return output.relative_to(self.plan.root).as_posix()

    def inputs(self, output: Path | None = None) -> list[Path]:
        """The results that an output is made from, which must be current."""
        paths = self.plan.recipes[self.key(output or self.output)]["inputs"]
        for path in paths:
            if (state := self.plan.ledger.state(path)) is not State.CURRENT:
                raise InputError(f"{path} {state.value}; run again")
        return [self.plan.root / path for path in paths]

    def log(self, message: str) -> None:
        with self.log_file.open("a", encoding="utf-8") as file:
            print(message, file=file)

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)
        self.log(message)

    def now_and_then(self, message: str, seconds_between: float) -> None:
        if self.elapsed - self._reported > seconds_between:
            self.stop_if_superseded()
            self._reported = self.elapsed
            self.say(message)

    def progress(self, share: float) -> None:
        left = self.elapsed * (1 / share - 1)
        message = f"progress: {share:.0%} of the {self.name}, about {left:.0f} s to go"
        self.now_and_then(message, _SECONDS_BETWEEN_REPORTS)


@contextmanager
def running(kind: type[Job] = Job) -> Iterator[Job]:
    job = kind()
    try:
        yield job
        for path in job.plan.recipes.keys() & map(job.key, job.outputs):
            job.plan.ledger.stamp(path, versions())
    except (InputError, OSError) as error:
        job.say(f"error: {job.name}: {error}")
        sys.exit(1)
    except Exception as error:
        job.log(traceback.format_exc())
        job.say(f"error: {job.name}: {type(error).__name__}: {error}; see {job.log_file}")
        sys.exit(1)
    job.log(f"finished in {job.elapsed:.2f} s")
    gc.freeze()  # spares the exit a search of all that was imported
