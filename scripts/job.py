"""What all the scripts share: the job's settings, its log, and errors without a traceback."""

import gc
import json
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from resetting.errors import InputError

_SECONDS_BETWEEN_REPORTS = 5

# Most of a job is its imports, which make many objects and no garbage.
gc.set_threshold(200_000)
# Ctrl-C needs no traceback, not even from within those imports.
sys.excepthook = lambda kind, *rest: (
    None if kind is KeyboardInterrupt else sys.__excepthook__(kind, *rest)
)


class Job:
    def __init__(self, snakemake: Any) -> None:
        self.input, self.output, self.params = snakemake.input, snakemake.output, snakemake.params
        self.wildcards, self.threads = snakemake.wildcards, snakemake.threads
        self._log = Path(snakemake.log[0])
        self._name = " ".join([snakemake.rule, *snakemake.wildcards])
        self._started = self._reported = time.monotonic()

    def study(self, settings: str | None = None) -> Any:
        from resetting.study.settings import Study

        return Study.from_dict(json.loads(settings or self.params.study))

    def log(self, message: str) -> None:
        with self._log.open("a", encoding="utf-8") as file:
            print(message, file=file)

    def say(self, message: str) -> None:
        """On the terminal as well."""
        print(f"{self._name}: {message}", file=sys.stderr, flush=True)
        self.log(message)

    def progress(self, done: int, total: int) -> None:
        if (now := time.monotonic()) - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = now
            self.say(
                f"{done / total:.0%} done, "
                f"about {(now - self._started) * (total / done - 1):.0f} s to go"
            )


@contextmanager
def running(script_globals: dict[str, Any]) -> Iterator[Job]:
    job, started = Job(script_globals["snakemake"]), time.monotonic()
    try:
        yield job
    except InputError as error:
        job.say(f"error: {error}")
        sys.exit(1)
    except Exception:
        job.log(traceback.format_exc())
        raise
    job.log(f"finished in {time.monotonic() - started:.2f} s")
    gc.freeze()  # spares the exit a search of all that was imported
