"""The command `resetting`. Each subcommand imports its own needs, so that --help is instant."""

import argparse
import io
import os
import sys
from importlib import import_module
from typing import NoReturn

from resetting import __version__
from resetting.errors import InputError

# Each with the name of its value, and its meaning.
_ADVISE_OPTIONS = {
    "--column COLUMN": "the column of times, by name or from 1",
    "--start COLUMN": "with --end: the time is the difference of two timestamps",
    "--end COLUMN": "see --start",
    "--overhead TIME": "the mean cost of a restart, in the file's unit (default: 0)",
    "--events yes|no": "whether the times are of successive events, whose intervals to take",
    "--cutoff TIME": "runs that reached this time were cut off",
    "--completed COLUMN[=VALUE,…]": "these rows completed; the others were cut off or failed",
    "--censored COLUMN[=VALUE,…]": "these rows were cut off",
    "--failed COLUMN[=VALUE,…]": "these rows ended with no result, and have to be repeated",
    "--count COLUMN": "each row stands for this many runs",
    "--by COLUMN": "advice for each group, and one policy for all of them",
    "--decimal point|comma": "the decimal mark, where it is ambiguous",
    "--plot FILE": "draw it, as .png, .pdf or .svg",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}\nSee `{self.prog} --help`.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="resetting",
        description="Stochastic resetting with refractory periods: theory, simulation and advice.",
    )
    parser.add_argument("--version", action="version", version=f"resetting {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    run = commands.add_parser(
        "run",
        help="run studies, or reproduce the paper, into this folder",
        usage="resetting run [STUDY.yaml ... | literature] [Snakemake options]",
        description=(
            "Run the studies, or with none named the paper, into results/ and figures/ here."
        ),
        epilog=(
            "Common options: --cores N (default: all), --dry-run, --unlock, "
            "--profile slurm, --config published_data=DIR."
        ),
        allow_abbrev=False,
    )
    run.add_argument("--verbose", action="store_true", help="show Snakemake's full log")
    diff = commands.add_parser("diff", help="say whether two results folders agree")
    diff.add_argument("old", metavar="OLD", help="a results folder, or one study's folder in it")
    diff.add_argument("new", metavar="NEW")
    new = commands.add_parser("new", help="write a commented study to start from")
    new.add_argument("name", metavar="NAME", help="writes NAME.yaml, and overwrites nothing")
    new.add_argument(
        "--from", dest="example", metavar="EXAMPLE", help="copy an example or a literature study"
    )
    new.add_argument(
        "--paper", action="store_true", help="write a paper's project in the folder NAME"
    )
    commands.add_parser("schema", help="print the JSON Schema of a study file")
    check = commands.add_parser("check", help="validate studies and estimate their cost")
    check.add_argument("studies", metavar="STUDY", nargs="+")
    for command in (run, check):
        meaning = "a Python file with your own laws or motions; repeatable"
        command.add_argument("--plugin", metavar="FILE", action="append", default=[], help=meaning)
    advise = commands.add_parser(
        "advise", help="say whether and when to restart, from measured times"
    )
    advise.add_argument(
        "file", metavar="FILE", help="run times without restarts: text, CSV, JSON, …"
    )
    for usage, meaning in _ADVISE_OPTIONS.items():
        option, metavar = usage.split()
        advise.add_argument(option, metavar=metavar, help=meaning)
    advise.add_argument(
        "--where", metavar="COLUMN=VALUE", action="append", help="use only these rows; repeatable"
    )
    advise.add_argument("--json", action="store_true", help="print the answer as JSON")
    return parser


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII terminal is no reason to fail
        sys.stdout.reconfigure(errors="backslashreplace")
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
