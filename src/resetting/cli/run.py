"""`resetting run`: Snakemake on the workflow that came with this package, with a quiet terminal."""

import gc
import json
from argparse import Namespace
from importlib import import_module
from pathlib import Path

from resetting.pipeline import server
from resetting.pipeline.launching import set_up

_TARGETS = ("all", "paper", "studies", "literature")
_TAKES_YAML = ("--configfile", "--configfiles", "--profile", "--workflow-profile")


def split_arguments(words: list[str]) -> tuple[list[Path], list[str]]:
    """Study files, wherever they stand, and what is left for Snakemake."""
    studies, rest, option = [], [], ""
    for word in words:
        option = word if word.startswith("-") else option
        is_yaml = word.lower().endswith((".yaml", ".yml")) and option not in (word, *_TAKES_YAML)
        is_target = word in _TARGETS or word.startswith(("results/", "figures/"))
        if is_yaml or not (option or is_target):
            studies.append(Path(word).absolute())
        else:
            rest += word.split("=", 1) if word.startswith("--profile=") else [word]
    return studies, rest


def with_config(options: list[str], key: str, paths: list[Path]) -> list[str]:
    """Snakemake hands its configuration on to every job, under any executor."""
    entry = f"{key}={json.dumps(list(map(str, paths)), ensure_ascii=False)}"
    places = [index for index, word in enumerate(options, 1) if word in ("--config", "-C")]
    if not places:
        return [*options, "--config", entry]
    return [*options[: places[-1]], entry, *options[places[-1] :]]


def main(arguments: Namespace) -> int:
    studies, options = split_arguments(arguments.others)
    if arguments.plugin:
        options = with_config(options, "plugins", [Path(p).absolute() for p in arguments.plugin])
    set_up()
    server.address()  # before Snakemake is imported, so that the server's imports run beside that
    status = import_module("resetting.cli.workflow").run(studies, options, arguments.verbose)
    gc.freeze()  # spares the exit a search of all that was imported
    return status
