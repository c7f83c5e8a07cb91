"""`resetting run`: Snakemake on the workflow that came with this package, with a quiet terminal."""

import gc
import io
import json
import os
import re
import shlex
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from difflib import get_close_matches
from itertools import takewhile
from pathlib import Path
from typing import TextIO

from resetting.errors import InputError
from resetting.pipeline import lock
from resetting.pipeline.home import HOME
from resetting.pipeline.launching import warm_start
from resetting.tables.files import own_file

_TARGETS = ("all", "paper", "studies", "literature")
_TAKES_YAML = ("--configfile", "--configfiles", "--profile", "--workflow-profile")
_PROFILES = HOME / "workflow" / "profiles"
_LOG = Path("logs/run.log")
_LOG_HEADING = b"The log of `resetting run`, which the next run replaces.\n"
# With these, jobs may run elsewhere or under another Python.
_NOT_PLAIN = (
    "--profile",
    "--executor",
    "-e",
    "--sdm",
    "--software-deployment",
    "--deployment",
    "--use-",
)
# With these of its arguments Snakemake runs no job, and what it prints is the answer.
_QUESTIONS = re.compile(
    r"dryrun|(d3)?dag|(rule|file)graph|lint|list.*|(detailed_)?summary|report(er)?|unlock|cleanup.*"
    r"|conda_cleanup_envs|delete_.*|archive|export_cwl|containerize|print_compilation|generate_.*"
    r"|touch"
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


def _has(options: list[str], *starts: str) -> bool:
    return any(word.startswith(starts) for word in options)


def snakemake_options(options: list[str]) -> list[str]:
    from snakemake.cli import get_profile_dir

    options = list(options)
    if "SNAKEMAKE_PROFILE" in os.environ and not _has(options, "--profile"):
        options += ["--profile", os.environ["SNAKEMAKE_PROFILE"]]
    if (place := _value_of(options, "--profile")) is not None and options[place] == "slurm":
        if shlex.quote(sys.executable) != sys.executable:
            raise InputError(
                f"Snakemake cannot start {sys.executable} on a cluster; install into a folder "
                "whose path has no spaces or quotes"
            )
        if get_profile_dir("slurm") is None:  # the user's own comes first
            options[place] = str(_PROFILES / "slurm")
    elif not _has(options, "-c", "--cores", "-j", "--jobs", "--profile"):
        options += ["--cores", "all"]
    own = ["--workflow-profile", str(_PROFILES / "default"), "--snakefile", str(HOME / "Snakefile")]
    return own + options


def _with_config(options: list[str], key: str, paths: list[Path]) -> list[str]:
    """Snakemake hands its configuration on to every job, under any executor."""
    entry = f"{key}={json.dumps([str(path) for path in paths], ensure_ascii=False)}"
    places = [index for index, word in enumerate(options) if word in ("--config", "-C")]
    if not places:
        return [*options, "--config", entry]
    return [*options[: places[-1] + 1], entry, *options[places[-1] + 1 :]]


def _require_known(options: list[str]) -> None:
    """One line where Snakemake would print its whole usage."""
    from snakemake.cli import get_argument_parser

    flags = [word.partition("=")[0] for word in options if word.startswith("--") and word != "--"]
    if set(flags) <= {"--cores", "--config"}:
        return
    known = list(get_argument_parser()._option_string_actions)
    for flag in flags:
        if not any(each.startswith(flag) for each in known):
            near = get_close_matches(flag, known, n=1)
            advice = f"did you mean {near[0]}?" if near else "see `resetting run --help`"
            raise InputError(f"unknown option {flag}; {advice}")


def _asked_by(options: list[str]) -> set[str]:
    """The arguments that differ from their defaults, as Snakemake's own parser reads them."""
    if {word for word in options if word.startswith("-")} <= {"--cores", "--config"}:
        return set()
    from snakemake.cli import get_argument_parser

    parser = get_argument_parser()
    try:
        with redirect_stderr(io.StringIO()):
            given = vars(parser.parse_args(options))
    except SystemExit as ending:
        if not ending.code:  # it has printed its help or its version
            raise
        return set()  # the run then reports what Snakemake objects to
    return {name for name, value in given.items() if value and value != parser.get_default(name)}


def _answer(command: list[str], deletes: bool) -> int:
    from resetting.pipeline.tidying import remove_records
    from resetting.report.hooks import Hooks

    status = _snakemake(command)
    if deletes and not status and Hooks.latest:
        for plan in Hooks.latest.graph.plans.values():
            remove_records(plan)
    return status


def main(arguments: Namespace) -> int:
    studies, options = split_arguments(arguments.others)
    place = _value_of(options, "-d", "--directory")
    folder = Path("." if place is None else options[place]).absolute()
    if folder.exists() and not os.access(folder, os.W_OK):
        raise InputError(f"{folder} is not writable; run from a folder that is")
    # In a checkout these two targets include the studies in config/.
    in_checkout = {"all", "studies"} & set(options) and (folder / "config/studies").is_dir()
    if studies or not in_checkout:
        options = _with_config(options, "studies", studies)
    if arguments.plugin:
        options = _with_config(options, "plugins", [Path(p).absolute() for p in arguments.plugin])
    # Keeps a user's own random.py in this folder from shadowing the real one, on a cluster too.
    os.environ["PYTHONSAFEPATH"] = "1"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(500_000)
    with ExitStack() as stack:
        is_plain = not _has(options, *_NOT_PLAIN) and "SNAKEMAKE_PROFILE" not in os.environ
        if is_plain and sys.platform == "linux":
            stack.enter_context(warm_start())
        _require_known(options)
        command = snakemake_options(options)
        asked = _asked_by(options)
        if any(map(_QUESTIONS.fullmatch, asked)):
            return _answer(command, deletes="delete_all_output" in asked and "dryrun" not in asked)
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
    log.write_bytes(_LOG_HEADING)
    kept = [os.dup(1), os.dup(2)]
    with log.open("ab") as file, open(kept[1], "w", closefd=False) as screen:
        for stream in () if verbose else (1, 2):
            os.dup2(file.fileno(), stream)
        try:
            yield screen
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
            for stream, original in enumerate(kept, 1):
                os.dup2(original, stream)


def _is_our_log(text: bytes) -> bool:
    """Version 0.2 wrote no heading, but named our profile at the top."""
    return text.startswith(_LOG_HEADING) or b"workflow/profiles/default" in text.split(b"\n")[0]


def _run(command: list[str], folder: Path, verbose: bool) -> int:
    from snakemake.logging import logger

    from resetting.cli.watching import ProgressBar, Watcher
    from resetting.report.hooks import Hooks

    def interrupt(*_: object) -> None:
        interrupts.append(True)
        raise KeyboardInterrupt

    interrupts: list[bool] = []
    Hooks.taken_over = True
    signal.signal(signal.SIGINT, interrupt)
    watcher = Watcher(lambda: Hooks.latest.graph.open_parts() if Hooks.latest else {})
    logger.addFilter(watcher)
    log, status = own_file(folder / _LOG, _is_our_log), 130
    with (
        suppress(KeyboardInterrupt),
        _output_to(log, verbose) as screen,
        ProgressBar(watcher, screen, is_hidden=verbose),
    ):
        status = _snakemake(command)
    os.chdir(folder)
    hooks = Hooks.latest
    if interrupts and status:
        if hooks and hooks.started:
            hooks.closing_lines(finished=False)
        print("Stopped. Finished work is kept; run the same command to resume.", file=sys.stderr)
        return 130
    if hooks is None or (status and not hooks.started):
        if not verbose:
            print(_why_nothing_ran(watcher.errors, log), file=sys.stderr)
        return status
    lines, well = hooks.closing_lines(finished=status == 0)
    messages = [] if verbose else watcher.messages(log.relative_to(folder), status == 0)
    print(*messages, *lines, sep="\n", file=sys.stderr)
    return status or int(not well)


def _why_nothing_ran(errors: list[str], log: Path) -> str:
    if errors:
        return errors[0].strip()
    # Before its logger starts, Snakemake can only have objected to the command line.
    objection = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()[-1]
    return f"error: {objection.rpartition('error: ')[2][:300]}; see `resetting run --help`"
