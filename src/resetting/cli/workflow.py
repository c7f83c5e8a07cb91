"""Snakemake, started within this process. No other module of the library imports it."""

import os
import re
import shlex
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from pathlib import Path
from typing import NoReturn, TextIO

import yaml
from snakemake import cli
from snakemake.exceptions import CliException
from snakemake.logging import logger

from resetting.cli.run import with_config
from resetting.cli.watching import Watcher
from resetting.errors import InputError
from resetting.pipeline import lock
from resetting.pipeline.home import HOME
from resetting.pipeline.tidying import remove_records
from resetting.report.hooks import Hooks
from resetting.tables.files import own_file
from resetting.validation import Settings

_PROFILES = HOME / "workflow/profiles"
_LOG_HEADING = b"The log of `resetting run`, which the next run replaces.\n"
# With these of its arguments Snakemake runs no job, and what it prints is the answer.
_QUESTIONS = re.compile(
    r"dryrun|(d3)?dag|(rule|file)graph|lint|list.*|(detailed_)?summary|report(er)?|unlock|cleanup.*"
    r"|conda_cleanup_envs|delete_.*|archive|export_cwl|containerize|print_compilation|generate_.*"
    r"|touch"
)


def _in_one_line(objection: str) -> str:
    """Where Snakemake would print its whole usage."""
    return f"{objection[:300]}; see `resetting run --help`"


def _refuse(objection: str) -> NoReturn:
    raise InputError(_in_one_line(objection))


def parsed(options: list[str]) -> Settings:
    """The arguments that differ from their defaults, as Snakemake's own parser reads them."""
    if re.fullmatch(r"[^-]*(--cores (\d+|all))?", " ".join(options)) and not os.getenv(
        "SNAKEMAKE_PROFILE"
    ):  # building that parser takes 0.2 s
        return {"cores": True} if "--cores" in options else {}
    parser = cli.get_argument_parser()
    parser.error = _refuse
    try:
        given, unknown = parser.parse_known_args(options)
    except CliException as error:
        _refuse(str(error))
    for flag in (word for word in unknown if word.startswith("-")):
        near = get_close_matches(flag, re.findall(r"--[\w-]+", parser.format_help()), n=1)
        advice = f"did you mean {near[0]}?" if near else "see `resetting run --help`"
        raise InputError(f"unknown option {flag}; {advice}")
    return {k: v for k, v in vars(given).items() if v and v != parser.get_default(k)}


def _default_profile() -> list[str]:
    """As options, since for a profile Snakemake builds its slow parser a second time."""
    profile = yaml.safe_load((_PROFILES / "default/config.yaml").read_bytes())
    options = [f"--{key}={value}".removesuffix("=True") for key, value in profile.items()]
    return [*options, "--workflow-profile=none"]


def command_for(options: list[str], given: Settings) -> list[str]:
    if given.get("profile") == ["slurm"]:
        if shlex.quote(sys.executable) != sys.executable:
            raise InputError(
                f"Snakemake cannot start {sys.executable} on a cluster; install into a folder "
                "whose path has no spaces or quotes"
            )
        if cli.get_profile_dir("slurm") is None:  # the user's own comes first
            os.environ["SNAKEMAKE_PROFILE"] = ours = f"{_PROFILES}/slurm"
            pairs = zip(["", *options], options, strict=False)
            options = [ours if before == "--profile" else word for before, word in pairs]
    elif given.keys().isdisjoint({"cores", "jobs", "profile"}):
        options = [*options, "--cores", "all"]
    own = [] if "workflow_profile" in given else _default_profile()
    return [*own, f"--snakefile={HOME}/Snakefile", *options]


def run(studies: list[Path], options: list[str], verbose: bool) -> int:
    given = parsed(options)
    folder = Path(given.get("directory", "")).absolute()
    if folder.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{folder} is not a writable folder; run from one that is")
    # In a checkout these two targets include the studies in config/.
    if studies or not ({"all", "studies"} & set(options) and (folder / "config/studies").is_dir()):
        options = with_config(options, "studies", studies)
    command = command_for(options, given)
    if not any(map(_QUESTIONS.fullmatch, given)):
        return _run_quietly(command, folder, verbose)
    status = _snakemake(command)
    if "delete_all_output" in given and "dryrun" not in given and not status and Hooks.latest:
        for plan in Hooks.latest.graph.plans.values():
            remove_records(plan)
    return status


def _snakemake(command: list[str]) -> int:
    try:
        cli.main(command)
    except SystemExit as exit:
        return exit.code if isinstance(exit.code, int) else 1
    finally:
        for thread in threading.enumerate():  # Python would wait for any that are left
            if isinstance(thread, threading.Timer):
                thread.cancel()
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
            for stream, original in enumerate(kept, 1):
                os.dup2(original, stream)


def _is_our_log(text: bytes) -> bool:
    """Version 0.2 wrote no heading, but named our profile at the top."""
    return text.startswith(_LOG_HEADING) or b"workflow/profiles/default" in text.split(b"\n")[0]


def _why_nothing_ran(errors: list[str], log: Path) -> str:
    if errors and "Traceback" not in errors[0]:
        return errors[0]
    # Snakemake has objected to the command line.
    objection = "".join(errors[:1]) or log.read_text("utf-8", errors="replace").strip()
    cause = re.sub(r".*[Ee]rror: ", "", objection.splitlines()[-1])
    return f"error: {_in_one_line(cause)}"


def _run_quietly(command: list[str], folder: Path, verbose: bool) -> int:
    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    if lock.take_over(folder):
        print("The last run here was killed; its lock is removed.", file=sys.stderr)
    interrupted = threading.Event()
    signal.signal(signal.SIGINT, interrupt)
    Hooks.taken_over = True
    logger.addFilter(
        watcher := Watcher(lambda: Hooks.latest.graph.open_parts() if Hooks.latest else {})
    )
    log, status = own_file(folder / "logs/run.log", _is_our_log), 130
    with (
        suppress(KeyboardInterrupt),
        _output_to(log, verbose) as screen,
        watcher.shown_on(screen, is_hidden=verbose),
    ):
        status = _snakemake(command)
    os.chdir(folder)
    hooks = Hooks.latest
    if hooks and (hooks.ending or not status):
        lines, is_well = hooks.closing_lines(finished=not status)
        from_the_log = watcher.messages(log.relative_to(folder), not status)
        status = status or int(not is_well)
    else:
        lines, from_the_log = [], [_why_nothing_ran(watcher.errors, log)]
    if not verbose:
        lines = from_the_log + lines
    if interrupted.is_set() and status:
        lines, status = ["Stopped. Finished work is kept; run the same command to resume."], 130
    print(*lines, sep="\n", file=sys.stderr)
    return status
