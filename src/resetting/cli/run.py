"""`resetting run`: Snakemake on the workflow that came with this package, with a quiet terminal."""

import gc
import json
import os
import re
import shlex
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import TextIO

from resetting.errors import InputError
from resetting.pipeline import lock
from resetting.pipeline.home import HOME

_TARGETS = ("all", "paper", "studies", "literature")
_TAKES_YAML = ("--configfile", "--configfiles", "--profile", "--workflow-profile")
_PROFILES = HOME / "workflow" / "profiles"
_LOG = Path("logs/run.log")
_MOST_MESSAGES = 8
# With these Snakemake runs no job, and what it prints is the answer.
_QUESTIONS = re.compile(
    r"-[a-z]*n[a-z]*$|-[hvlSD]$|--(dry|dag|d3dag|rulegraph|filegraph|lint|list|lt$|summary|detailed"
    r"|report$|unlock|clean|delete|version|help|archive|export|containerize|print-comp|generate)"
)


def split_arguments(words: list[str]) -> tuple[list[Path], list[str]]:
    """Study files, wherever they stand, and what is left for Snakemake."""
    leading = len(list(takewhile(lambda word: not word.startswith("-"), words)))
    studies, rest, option = [], [], ""
    for index, word in enumerate(words):
        option = word if word.startswith("-") else option
        is_yaml = (
            word.lower().endswith((".yaml", ".yml"))
            and word != option
            and option not in _TAKES_YAML
        )
        is_target = word in _TARGETS or word.startswith(("results/", "figures/"))
        if is_yaml or (index < leading and not is_target):
            studies.append(Path(word).absolute())
        elif word.startswith(("--profile=", "--directory=")):
            rest += word.split("=", 1)
        else:
            rest.append(word)
    return studies, rest


def _value_of(options: list[str], *names: str) -> int | None:
    """The place of an option's value."""
    return next((i + 1 for i, word in enumerate(options[:-1]) if word in names), None)


def snakemake_options(options: list[str]) -> list[str]:
    options = list(options)
    if (place := _value_of(options, "--profile")) is not None and options[place] == "slurm":
        if shlex.quote(sys.executable) != sys.executable:
            raise InputError(
                f"Snakemake cannot start {sys.executable} on a cluster; install into a folder "
                "whose path has no spaces or quotes"
            )
        options[place] = str(_PROFILES / "slurm")
    elif not any(
        word.startswith(("-c", "--cores", "-j", "--jobs", "--profile")) for word in options
    ):
        options += ["--cores", "all"]
    own = ["--workflow-profile", str(_PROFILES / "default"), "--snakefile", str(HOME / "Snakefile")]
    return own + options


def main(arguments: Namespace) -> int:
    studies, options = split_arguments(arguments.others)
    place = _value_of(options, "-d", "--directory")
    folder = Path("." if place is None else options[place]).absolute()
    if folder.exists() and not os.access(folder, os.W_OK):
        raise InputError(f"{folder} is not writable; run from a folder that is")
    # In a checkout these two targets include the studies in config/.
    in_checkout = {"all", "studies"} & set(options) and (folder / "config/studies").is_dir()
    if studies or not in_checkout:
        os.environ["RESETTING_STUDIES"] = json.dumps([str(path) for path in studies])
    # Keeps a user's own random.py in this folder from shadowing the real one, on a cluster too.
    os.environ["PYTHONSAFEPATH"] = "1"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(500_000)
    command = snakemake_options(options)
    if any(map(_QUESTIONS.match, options)):
        return _snakemake(command)
    if lock.take_over(folder):
        print("The last run here was killed; its lock is removed.", file=sys.stderr)
    status = _run(command, folder, arguments.verbose)
    gc.freeze()  # spares the exit a search of all that was imported
    return status


def _snakemake(command: list[str]) -> int:
    from snakemake.cli import main as snakemake

    try:
        snakemake(command)
    except SystemExit as exit:
        return exit.code if isinstance(exit.code, int) else 1
    return 0


@contextmanager
def _output_to(log: Path, verbose: bool) -> Iterator[TextIO]:
    """Send all that this process and its jobs print to the log, and give the real screen."""
    log.parent.mkdir(parents=True, exist_ok=True)
    kept = [os.dup(1), os.dup(2)]
    with log.open("wb") as file, open(kept[1], "w", closefd=False) as screen:
        for stream in () if verbose else (1, 2):
            os.dup2(file.fileno(), stream)
        try:
            yield screen
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
            for stream, original in enumerate(kept, 1):
                os.dup2(original, stream)


def _run(command: list[str], folder: Path, verbose: bool) -> int:
    from resetting.cli.progress import Progress
    from resetting.pipeline.plan import Plan
    from resetting.report.hooks import Hooks

    def plans() -> list[Plan] | None:
        hooks = Hooks.latest
        return (
            list(hooks.schedule.plans.values()) if hooks and hooks.started and not verbose else None
        )

    def interrupt(*_: object) -> None:
        interrupts.append(True)
        raise KeyboardInterrupt

    interrupts: list[bool] = []
    Hooks.taken_over, since, status = True, time.time(), 130
    signal.signal(signal.SIGINT, interrupt)
    try:
        with _output_to(folder / _LOG, verbose) as screen, Progress(plans, screen):
            status = _snakemake(command)
    except KeyboardInterrupt:
        pass
    os.chdir(folder)
    lock.release()
    hooks = Hooks.latest
    if interrupts and status:
        if hooks and hooks.started:
            hooks.closing_lines(finished=False)
        print("Stopped. Finished work is kept; run the same command to resume.", file=sys.stderr)
        return 130
    log = _LOG.read_text(encoding="utf-8", errors="replace")
    if hooks is None or (status and not hooks.started):
        print(_why_nothing_ran(log), end="", file=sys.stderr)
        return status
    lines, well = hooks.closing_lines(finished=status == 0)
    print(*([] if verbose else _messages(log, since)), *lines, sep="\n", file=sys.stderr)
    return status or int(not well)


def _why_nothing_ran(log: str) -> str:
    if usage := re.search(r"^(\S+): error: (.*)", log, re.MULTILINE):
        return f"error: {usage[2][:300]}\nSee `resetting run --help`, and `snakemake --help`.\n"
    lines = [
        line
        for line in log.splitlines()
        if line.strip() and not line.startswith(("Using ", "Building DAG", "host: ", "Assuming "))
    ]
    errors = [line for line in lines if line.startswith("error: ")]
    return "".join(f"{line}\n" for line in errors or lines[-_MOST_MESSAGES:])


def _messages(log: str, since: float) -> list[str]:
    """What this run's jobs had to say, and Snakemake's word on those that were killed."""
    files = [path for path in Path("logs").glob("*/**/*.log") if path.stat().st_mtime >= since]
    text = "\n".join(path.read_text(encoding="utf-8", errors="replace") for path in sorted(files))
    errors = re.findall(r"^error: .*", text, re.MULTILINE)
    if not errors:
        causes = re.findall(
            r"died with <Signals\.(\w+)|exit status (?!1\.)(\d+)|^(\w+Error: .*)", log, re.M
        )
        cause = "".join(causes[0]) if causes else "cause unknown"
        errors = [
            f"error: a job of the rule {rule} was stopped ({cause}); see {_LOG}"
            for rule in re.findall(r"^Error in rule (?!verdict)(\w+)", log, re.MULTILINE)
        ]
    if not errors and "Error in rule" not in log:
        errors = [
            f"error: {cause}"
            for cause in re.findall(r"^\w*(?:Error|Exception).*:\n(.*)", log, re.M)[:1]
        ]
    found = list(dict.fromkeys(errors + re.findall(r"^note: .*", text, re.MULTILINE)))
    if len(found) > _MOST_MESSAGES:
        found[_MOST_MESSAGES:] = [f"and {len(found) - _MOST_MESSAGES} more messages, in logs/"]
    return found
