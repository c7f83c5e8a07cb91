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
from resetting.pipeline.graph import Graph
from resetting.pipeline.home import HOME, PACKAGE
from resetting.pipeline.planning import FIGURE_FORMATS
from resetting.pipeline.project import Project
from resetting.pipeline.tidying import write_recipe
from resetting.report.hooks import Hooks
from resetting.report.methods import write_methods
from resetting.report.page import is_up_to_date, page_in, write_page
from resetting.report.results import families_in

# As a module, this workflow leaves the parent's environment and default target alone.
IS_MAIN = Path(workflow.main_snakefile).resolve().parent in (HOME, HOME / "workflow")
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


PROJECT = or_exit(Project.load, config)
TARGETS = {
    "all": [family for family in PROJECT.families if family not in PROJECT.literature],
    "paper": [family for family in PROJECT.families if family == PAPER],
    "studies": [name for name in PROJECT.own_studies if name not in PROJECT.literature],
    "literature": PROJECT.literature,
}
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
PYTHON = "python" if USES_CONDA else sys.executable


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    study=one_of(PROJECT.files),
    family=one_of(PROJECT.families),
    observable=one_of(name for name in OBSERVABLES if name not in PICTURES),
    digest="[0-9a-f]{16}",


def filled(paths, wildcards):
    return [path.format_map(dict(wildcards.items())) for path in paths]


def insist_on(path):
    """Snakemake makes a missing input only for a job that has another reason to run."""
    if workflow.is_main_process:
        workflow.dag.forcefiles.add(str(ROOT / path))


def recipe_of(*outputs):
    """An input: the file that says how to make these outputs, named by a digest of just that."""

    def recipe(wildcards):
        paths = filled(outputs, wildcards)
        files = or_exit(GRAPH.recipe, paths[0])
        if any(map(GRAPH.needs_recipe, paths)):
            files = [GRAPH.recipe_file(paths[0])]
            insist_on(files[0])
        return files

    return recipe


def behind(*outputs):
    """An input: the parts or tables that the plan lists for these outputs."""
    return lambda wildcards: or_exit(GRAPH.inputs, filled(outputs, wildcards))


def command(script):
    """A param: what starts scripts/SCRIPT.py. It takes `output`, so Snakemake does not track it."""

    def words(wildcards, output):
        recipe = ROOT / GRAPH.recipe_file(Path(output[0]).relative_to(ROOT).as_posix())
        return shlex.join([PYTHON, "-P", str(PACKAGE / "pipeline"), script, str(recipe)])

    return words


def on_each_try(amount):
    """A resource that grows with --retries."""
    return lambda wildcards, attempt: amount * attempt


def reported(path, item, caption, category):
    """An output that is entered in Snakemake's own report, which stops at one that is out of date."""

    def labels(wildcards):
        file, label = filled([path, item], wildcards)
        or_exit(GRAPH.require_verified, file)
        return {"item": label}

    return report(path, caption=f"../report/{caption}.rst", category=category, labels=labels)


def paper_tables(names):
    return [f"results/{PAPER}/{name}.csv" for name in names]


def paper_figures(names, kinds=FIGURE_FORMATS):
    return [f"figures/{PAPER}/{name}.{kind}" for name in names for kind in kinds]


def reported_figures(names):
    pictures = zip(paper_figures(names, ["png"]), names)
    entered = [reported(*picture, "paper_figure", "The paper") for picture in pictures]
    return [*paper_figures(names, ["pdf"]), *entered]


def record(family, recipe_file, log):
    notes = write_recipe(GRAPH.plan(family), Path(recipe_file))
    Path(log).write_text("".join(f"note: {note}\n" for note in notes), encoding="utf-8")
    for note in notes:
        logger.warning(f"note: {note}")


def minutes(part):
    return lambda w, attempt: attempt * GRAPH.minutes(*filled([part], w))


def shard_megabytes(wildcards, attempt):
    """On a cluster, two Snakemake processes of 250 MB share the job's memory."""
    return attempt * (2500 if "data" in GRAPH.plan(wildcards.family).record else 1500)


def finished(target):
    """An input: every file of a target's families, their verdicts, and the page."""

    def files(wildcards):
        ASKED.extend(TARGETS[target])
        plans = [or_exit(GRAPH.plan, family) for family in TARGETS[target]]
        return [*(path for plan in plans for path in plan.recipes), PAGE]

    return files


def shown(wildcards):
    """An input: what the page shows of the families that were asked for."""
    if not workflow.is_main_process:
        return []
    if not is_up_to_date(ROOT):
        insist_on(PAGE)
    files = []
    for family in ASKED or TARGETS["all"]:
        files += recipe_of(f"results/{family}/settings.json")(wildcards)
        files += behind(f"results/{family}/passed")(wildcards)
    return files
