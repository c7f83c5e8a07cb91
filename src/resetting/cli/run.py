"""`resetting run`: become Snakemake, on the workflow that came with this package."""

import json
import os
import sys
from argparse import Namespace
from itertools import takewhile
from pathlib import Path

from resetting.errors import InputError

_TARGETS = ("all", "paper", "studies")
_TAKES_YAML = ("--configfile", "--configfiles", "--profile", "--workflow-profile")


def workflow_home() -> Path:
    """A wheel carries the workflow inside the package; a checkout has it at its root."""
    package = Path(__file__).resolve().parent.parent
    return (
        package / "pipeline"
        if (package / "pipeline" / "Snakefile").is_file()
        else package.parent.parent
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
        else:
            rest.append(word)
    return studies, rest


def main(arguments: Namespace) -> int:
    home, (studies, options) = workflow_home(), split_arguments(arguments.others)
    if not os.access(".", os.W_OK) and not {"-d", "--directory"} & set(options):
        raise InputError(f"{Path.cwd()} is not writable; run from a folder that is")
    profiles = home / "workflow" / "profiles"
    if "--profile" in options[:-1] and options[place := options.index("--profile") + 1] == "slurm":
        options[place] = str(profiles / "slurm")
    elif not any(
        word.startswith(("-c", "--cores", "-j", "--jobs", "--profile")) for word in options
    ):
        options += ["--cores", "all"]
    own = ["--workflow-profile", str(profiles / "default"), "--snakefile", str(home / "Snakefile")]
    environment = os.environ | {"RESETTING_STUDIES": json.dumps([str(path) for path in studies])}
    # -P keeps a user's own random.py or numpy.py in this folder from shadowing the real one.
    os.execve(
        sys.executable, [sys.executable, "-P", "-m", "snakemake", *own, *options], environment
    )
