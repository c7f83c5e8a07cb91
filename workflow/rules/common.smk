# The studies of this run, validated before any job starts, and what the rules ask about them.
import json
import os
import re
import shlex
import sys
from functools import cache
from pathlib import Path

from resetting import InputError, cost
from resetting.provenance import fingerprint
from resetting.study.observables import OBSERVABLES
from resetting.project import PAPER, Project

HOME = Path(workflow.basedir)
# `resetting run` names its study files here, which a cluster's jobs inherit.
NAMED = json.loads(os.environ.get("RESETTING_STUDIES", "null"))
OWN_CONFIG = NAMED is None and Path("config/config.yaml").is_file()


configfile: "config/config.yaml" if OWN_CONFIG else HOME / "config" / "config.yaml"


try:
    PROJECT = Project.load(config, HOME, NAMED)
except InputError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)

FAMILIES = [PAPER] * bool(PROJECT.members(PAPER)) + PROJECT.own_studies
FORMATS = ("pdf", "png")
PUBLISHED = PROJECT.config.published_data

# Snakemake hands the interpreter's path to the shell unquoted.
if os.path.exists(sys.executable):
    sys.executable = shlex.quote(sys.executable)

# No job multiplies large matrices, and a sum's last bit must not depend on the machine's cores.
shell.prefix("set -euo pipefail; export OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1; ")


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    study=one_of(PROJECT.studies),
    family=one_of(FAMILIES),
    observable=one_of(name for name in OBSERVABLES if name != "trajectory"),
    shard=r"\d+",


@cache
def code(script):
    """A parameter that changes with the library code behind a script, so that its jobs rerun."""
    return fingerprint(HOME / "scripts" / f"{script}.py")


def settings(study, observable=None, drawn=True):
    return json.dumps(PROJECT.settings(study, observable, drawn=drawn))


def shard_of(wildcards):
    return PROJECT.shards[wildcards.study, wildcards.observable][int(wildcards.shard)]


def shard_files(wildcards):
    shards = PROJECT.shards[wildcards.study, wildcards.observable]
    folder = f"results/{wildcards.study}/parts"
    return [f"{folder}/{wildcards.observable}.shard{k}.json" for k in range(len(shards))]


def records():
    """The settings of each family that this run is about, even if only about one of its files."""
    folders = {Path(file).parts[1] for job in workflow.dag.jobs for file in job.output}
    return {family: PROJECT.record(family) for family in FAMILIES if family in folders}


def shard_threads(wildcards):
    """A job of a second or so gains less from threads than other jobs do from its cores."""
    return PROJECT.config.threads if cost.seconds(shard_of(wildcards).cycles) > 3 else 1


def shard_minutes(wildcards):
    return 10 + int(10 * cost.seconds(shard_of(wildcards).cycles) / 60)


def theory_minutes(wildcards):
    return 10 + len(PROJECT.studies[wildcards.study].points) // 10


def tables(family):
    return [
        f"results/{study}/{observable}.csv"
        for study in PROJECT.members(family)
        for observable in PROJECT.studies[study].observables
    ]


def paper_tables(*names):
    return [f"results/{PAPER}/{name}.csv" for name in names]


def figures(family):
    names = PROJECT.paper_figures if family == PAPER else PROJECT.studies[family].observables
    return [f"figures/{family}/{name}.{kind}" for name in names for kind in FORMATS]


def verdicts(family):
    names = ["checks", "claims"] if family == PAPER else ["checks"]
    return [f"results/{family}/{name}.csv" for name in names]


def products(family):
    return [*tables(family), *figures(family), *verdicts(family)]


def finished(families):
    return [file for family in families for file in (*products(family), f"results/{family}/passed")]
