"""Follow a run through the events of Snakemake's logger: how far it has come, and what failed."""

import logging
import re
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import Any, TextIO

from tqdm import tqdm

from resetting.cost import SECONDS_A_JOB, warning

# Without a terminal, a line after this many seconds, and then each time that has doubled.
_FIRST_LINE = 5.0
# The plan's estimate of the pace counts as much as the pace seen over this share of the run.
_TRUST_IN_THE_PLAN = 0.1
_MOST_MESSAGES = 8
_KILLED = re.compile(r"died with <Signals\.\w+: (\d+)|exit status (\d+)")
_SHELLS_MARK_OF_A_SIGNAL = 128


class Watcher(logging.Filter):
    """A filter sees each record once, whatever handlers the user has chosen.

    `open_parts` gives the estimated seconds of each part that the run may have to make.
    """

    def __init__(self, open_parts: Callable[[], dict[str, float]]) -> None:
        super().__init__()
        self._open_parts = open_parts
        self._seconds: dict[str, float] = {}
        self._started: dict[int, Any] = {}
        self._running: set[int] = set()
        self._failed: dict[int, Any] = {}
        self._done = 0.0
        self._total = 0.0
        self._most_at_once = 1
        self.errors: list[str] = []

    def filter(self, record: Any) -> bool:
        event = str(getattr(record, "event", ""))
        if event == "run_info" and not self._total:
            self._seconds = self._open_parts()
            self._total = sum(self._seconds.values()) + SECONDS_A_JOB * record.stats["total"]
        elif event == "job_info":
            self._started[record.jobid] = record
            self._running.add(record.jobid)
            self._most_at_once = max(self._most_at_once, len(self._running))
        elif event == "job_finished":
            self._running.discard(record.job_id)
            self._failed.pop(record.job_id, None)  # on a retry
            self._done += SECONDS_A_JOB + self._work(record.job_id)
        elif event == "job_error":
            # The same failure is announced again at the end, without its cause.
            self._failed.setdefault(record.jobid, record)
        elif record.levelno >= logging.ERROR:
            self.errors.append(str(record.msg))
        return True

    def _work(self, job: int) -> float:
        outputs = self._started[job].output if job in self._started else []
        return sum(self._seconds.get(str(path), 0.0) for path in outputs)

    def _said_by(self, job: int) -> str:
        with suppress(OSError, IndexError, KeyError):
            return Path(self._started[job].log[0]).read_text(encoding="utf-8", errors="replace")
        return ""

    def share_done(self) -> float:
        done = self._done
        for job in list(self._running):
            if reports := re.findall(r"(\d+)% done", self._said_by(job)):
                done += self._work(job) * int(reports[-1]) / 100
        return min(done / self._total, 1.0) if self._total else 0.0

    def seconds_left(self, share: float, elapsed: float) -> float:
        """The first jobs say little about the pace, so the plan has a say too."""
        planned = self._total / self._most_at_once
        return (1 - share) * (elapsed + _TRUST_IN_THE_PLAN * planned) / (share + _TRUST_IN_THE_PLAN)

    def warning(self) -> str:
        return warning(self._total)

    def _cause(self, failure: Any) -> str:
        """The scheduler's word if there is one, or else the signal or the exception."""
        said_of_it = " ".join([failure.rule_msg or "", *self.errors])
        if "CANCELLED" in said_of_it:  # one that never began has no log to say so
            return "Slurm cancelled it: CANCELLED"
        if said := (failure.rule_msg or "").strip():
            return said.splitlines()[0].strip().removesuffix(".")
        for error in self.errors:
            if (ending := _KILLED.search(error)) and str(failure.output[0]) in error:
                number = int(ending[1] or int(ending[2]) - _SHELLS_MARK_OF_A_SIGNAL)
                if number in list(signal.Signals):
                    return signal.Signals(number).name
        found = re.findall(r"^\w+Error in .*\n(.+)", "\n".join(self.errors), re.MULTILINE)
        return found[0] if found else "cause unknown"

    def _failures(self, log: Path) -> Iterator[str]:
        for job, failure in self._failed.items():
            said = self._said_by(job)
            if errors := re.findall(r"^error: .*", said, re.MULTILINE):
                yield from errors
            elif "FAILED" not in said:  # failed checks have closing lines of their own
                stopped = f"a job of the rule {failure.rule_name} was stopped"
                yield f"error: {stopped} ({self._cause(failure)}); see {log}"
        if self.errors and not self._failed:
            yield f"error: {self.errors[0].strip().splitlines()[-1]}"

    def messages(self, log: Path, finished: bool) -> list[str]:
        """What failed, and what this run's jobs had to say."""
        said = "\n".join(map(self._said_by, self._started))
        notes = re.findall(r"^note: .*", said, re.MULTILINE)
        found = list(dict.fromkeys([*([] if finished else self._failures(log)), *notes]))
        if len(found) > _MOST_MESSAGES:
            found[_MOST_MESSAGES:] = [f"and {len(found) - _MOST_MESSAGES} more messages, in logs/"]
        return found


class ProgressBar:
    def __init__(self, watcher: Watcher, screen: TextIO, is_hidden: bool) -> None:
        self._watcher = watcher
        self._is_hidden = is_hidden
        self._screen = screen
        self._stop = Event()
        self._thread = Thread(target=self._follow, daemon=True)

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def _follow(self) -> None:
        watcher = self._watcher
        while not watcher.share_done():
            if self._stop.wait(0.1):
                return
        if said := watcher.warning():
            print(said, file=self._screen, flush=True)
        if self._is_hidden:
            return
        began, next_line = time.monotonic(), _FIRST_LINE
        layout = "{percentage:3.0f}% |{bar}| {elapsed} elapsed, about {desc} left"
        options = {"file": self._screen, "leave": False, "smoothing": 0, "dynamic_ncols": True}
        with tqdm(total=1.0, bar_format=layout, disable=None, **options) as bar:
            while not self._stop.wait(0.25):
                share, elapsed = watcher.share_done(), time.monotonic() - began
                left = tqdm.format_interval(watcher.seconds_left(share, elapsed))
                if not bar.disable:
                    bar.n, bar.desc = share, left
                    bar.refresh()
                elif elapsed > next_line:
                    next_line = 2 * elapsed
                    print(f"{share:.0%} done, about {left} left", file=self._screen, flush=True)
