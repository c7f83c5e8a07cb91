# The studies of this run, validated before any job starts, and what the rules ask about them.
import os
import re
import shlex
import sys
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from resetting import InputError
from resetting.observables import OBSERVABLES, PICTURES
from resetting.paper.contents import CURVE_TABLES, NUMBERED, PAPER, PUBLISHED_TABLES
from resetting.pipeline import server
from resetting.pipeline.graph import Graph, Target
from resetting.pipeline.home import HOME, PACKAGE
from resetting.pipeline.launching import ADDRESS
from resetting.pipeline.planning import FIGURE_FORMATS
from resetting.pipeline.project import Project
from resetting.pipeline.tidying import write_specification
from resetting.report import manuscript
from resetting.report.hooks import Hooks
from resetting.report.page import is_up_to_date, page_in, write_page
from resetting.report.results import groups_in

# As a module, this workflow leaves the parent's environment and default target alone.
IS_MAIN = Path(workflow.basedir).resolve() in (HOME, HOME / "workflow")
if IS_MAIN:
    # Keeps a user's own random.py from shadowing the real one, in all that is started from here.
    os.environ.update(PYTHONSAFEPATH="1")

if "studies" not in config and Path("config/config.yaml").is_file():

    configfile: "config/config.yaml"


def or_exit(compute, *arguments):
    try:
        return compute(*arguments)
    except InputError as error:
        logger.error(f"error: {error}")
        sys.exit(2)


PROJECT = or_exit(Project, config)
OWN_STUDIES = [name for name in PROJECT.paths if "/" not in name]
TARGETS = {
    "all": [group for group in PROJECT.groups if group not in PROJECT.literature],
    "paper": [group for group in PROJECT.groups if group == PAPER],
    "studies": [name for name in OWN_STUDIES if name not in PROJECT.literature],
    "literature": list(PROJECT.literature),
}
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
PYTHON = "python" if USES_CONDA else sys.executable

# A job shorter than this gains less from threads than other jobs do from its cores.
SECONDS_WORTH_THREADS = 3


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    study=one_of(PROJECT.paths),
    group=one_of(PROJECT.groups),
    observable=one_of(name for name in OBSERVABLES if name not in PICTURES),
    digest="[0-9a-f]{16}",


def filled(paths, wildcards):
    return [path.format_map(dict(wildcards.items())) for path in paths]


def targets(paths, wildcards):
    return [or_exit(GRAPH.target, path) for path in filled(paths, wildcards)]


def insist_on(path):
    """Snakemake makes a missing input only for a job that has another reason to run."""
    if workflow.is_main_process:
        workflow.dag.forcefiles.add(str(ROOT / path))


def specification_of(*outputs):
    """An input: the file that says how to make these outputs, named by a digest of just that."""

    def specification(wildcards):
        files = targets(outputs, wildcards)
        specification = Target(files[0].plan, files[0].specification_file)
        if any(file.needs_specification() for file in files):
            insist_on(specification.path)
        elif specification.is_from_the_future:
            return []
        return [specification.path]

    return specification


def behind(*outputs):
    """An input: the parts or tables that the plan lists for these outputs."""
    return lambda w: list(dict.fromkeys(p for file in targets(outputs, w) for p in file.inputs()))


def command(wildcards, output):
    """A param: what starts the output's script. It takes `output`, so Snakemake does not track it."""
    file = GRAPH.target(Path(output[0]).relative_to(ROOT).as_posix())
    words = [PYTHON, "-P", f"{PACKAGE}/pipeline", file.plan.scripts[file.path]]
    if workflow.is_main_process and not (workflow.non_local_exec or USES_CONDA):
        words = ["env", f"{ADDRESS}={server.address()}", *words]
    return shlex.join([*words, str(ROOT / file.specification_file)])


# A job that is killed cannot say so itself.
JOB = (
    "{params.command} {log:q} {threads} {output:q} "
    '|| {{ status=$?; echo "status: $status" >> {log:q}; exit $status; }}'
)


def on_each_try(amount):
    """A resource that grows with --retries."""
    return lambda wildcards, attempt: amount * attempt


def reported(path, item, caption, category):
    """An output that is entered in Snakemake's own report, which stops at one that is out of date."""

    def labels(wildcards):
        or_exit(targets([path], wildcards)[0].require_verified)
        return {"item": filled([item], wildcards)[0]}

    return report(path, caption=f"../report/{caption}.rst", category=category, labels=labels)


def paper_tables(names):
    return [f"results/{PAPER}/{name}.csv" for name in names]


def paper_figures(names, kinds=FIGURE_FORMATS):
    return [f"figures/{PAPER}/{name}.{kind}" for name in names for kind in kinds]


def reported_figures(names):
    pictures = zip(paper_figures(names, ["png"]), names)
    entered = [reported(*picture, "paper_figure", "The paper") for picture in pictures]
    return [*paper_figures(names, ["pdf"]), *entered]


def record(group, specification_file, log):
    try:
        notes = write_specification(GRAPH.plan(group), Path(specification_file))
    except (InputError, OSError) as error:
        Path(log).write_text(f"error: {error}\n", encoding="utf-8")
        raise
    tell(notes, log)


def tell(notes, log):
    notes = list(notes)
    Path(log).write_text("".join(f"note: {note}\n" for note in notes), encoding="utf-8")
    for note in notes:
        logger.warning(f"note: {note}")


def seconds(part, wildcards):
    return GRAPH.plan(wildcards.group).seconds(*filled([part], wildcards))


def minutes(part):
    """Ten times the estimate, and a margin for the start."""
    return lambda w, attempt: attempt * (10 + int(10 * seconds(part, w) / 60))


def shard_megabytes(wildcards, attempt):
    """On a cluster, two Snakemake processes of 250 MB share the job's memory."""
    return attempt * (2500 if "data" in GRAPH.plan(wildcards.group).record else 1500)


def finished(target):
    """An input: every file of a target's groups, their verdicts, and the page."""

    def files(wildcards):
        ASKED.extend(TARGETS[target])
        plans = [or_exit(GRAPH.plan, group) for group in TARGETS[target]]
        return [*(path for plan in plans for path in plan.specifications), PAGE]

    return files


def described(wildcards):
    """An input: the verdicts of the studies that a manuscript describes."""
    if workflow.is_main_process and not manuscript.is_current(ROOT, TARGETS["studies"]):
        insist_on(manuscript.GENERATED[0])
    return [f"results/{study}/passed" for study in TARGETS["studies"]]


def shown(wildcards):
    """An input: what the page shows of the groups that were asked for."""
    if not workflow.is_main_process:
        return []
    if not is_up_to_date(ROOT):
        insist_on(PAGE)
    files = []
    for group in ASKED or TARGETS["all"]:
        files += specification_of(f"results/{group}/settings.json")(wildcards)
        files += behind(f"results/{group}/passed")(wildcards)
    return files
