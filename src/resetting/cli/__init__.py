"""The command `resetting`. Each subcommand imports its own needs, so that --help is instant."""

import argparse
import io
import os
import sys
import warnings
from importlib import import_module
from typing import Any, NoReturn

from resetting import __version__
from resetting.errors import InputError

# Arguments, each with the name of its value and its meaning. Three dots allow several values.
_PLUGIN = {"--plugin FILE...": "a Python file with your own distributions or motions; repeatable"}
_OF_DIFF = {"old OLD": "a results folder, or one study's folder in it", "new NEW": ""}
_OF_NEW = {
    "name NAME": "writes NAME.yaml, and overwrites nothing",
    "--from EXAMPLE": "copy an example or a literature study",
    "--paper": "write a paper's project in the folder NAME",
}
_OF_ADVISE = {
    "file FILE": "run times without restarts: text, CSV, JSON, …",
    "--column COLUMN": "the column of times, by name or from 1",
    "--start COLUMN": "with --end: the time is the difference of two timestamps",
    "--end COLUMN": "see --start",
    "--overhead TIME": "the mean cost of a restart, in the file's unit (default: 0)",
    "--events yes|no": "whether the times are of successive events, whose intervals to take",
    "--cutoff TIME": "runs that reached this time were cut off",
    "--completed COLUMN[=VALUE,…]": "these rows completed; the others were cut off or failed",
    "--censored COLUMN[=VALUE,…]": "these rows were cut off",
    "--failed COLUMN[=VALUE,…]": "these rows ended with no result, and have to be repeated",
    "--count COLUMN": "each row stands for this many runs; none says that no column does",
    "--by COLUMN": "advice for each group, and one policy for all of them",
    "--decimal point|comma": "the decimal mark, where it is ambiguous",
    "--plot FILE": "draw it, as .png, .pdf or .svg",
    "--where COLUMN=VALUE...": "use only these rows; repeatable",
    "--json": "print the answer as JSON",
}


class _CommandParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}\nSee `{self.prog} --help`.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _CommandParser(
        prog="resetting",
        description="Stochastic resetting with refractory periods: theory, simulation and advice.",
    )
    parser.add_argument("--version", action="version", version=f"resetting {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(command: str, purpose: str, arguments: dict[str, str], **more: Any) -> None:
        add_argument = commands.add_parser(command, help=purpose, **more).add_argument
        for usage, meaning in arguments.items():
            name, _, value = usage.partition(" ")
            how: dict = {"metavar": value.rstrip(".")} if value else {"action": "store_true"}
            if value.endswith("..."):
                how |= {"action": "append", "default": []} if "--" in name else {"nargs": "+"}
            add_argument(name, help=meaning, **how)

    add(
        "run",
        "run studies, or reproduce the paper, into this folder",
        {"--verbose": "show Snakemake's full log"} | _PLUGIN,
        usage="resetting run [STUDY.yaml ... | literature] [Snakemake options]",
        description="Run the studies, or with none named the paper, into results/ and figures/.",
        epilog="Common options: --cores N (default: all), --dry-run, --unlock, "
        "--profile slurm, --config published_data=DIR.",
        allow_abbrev=False,
    )
    add("diff", "say whether two results folders agree", _OF_DIFF)
    add("new", "write a commented study to start from", _OF_NEW)
    add("schema", "print the JSON Schema of a study file", {})
    add("check", "validate studies and estimate their cost", {"studies STUDY...": ""} | _PLUGIN)
    add("advise", "say whether and when to restart, from measured times", _OF_ADVISE)
    commands.choices["advise"].set_defaults(overhead="0")
    return parser


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII terminal is no reason to fail
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_: f"warning: {message}\n"
    parser = _parser()
    arguments, others = parser.parse_known_args(argv)
    arguments.others = others
    if others and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    try:
        status = import_module(f"resetting.cli.{arguments.command}").main(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
