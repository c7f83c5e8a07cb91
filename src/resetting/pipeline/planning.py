"""From a group of studies to its plan: each file's job specification, and the tasks behind it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from resetting import cost
from resetting.observables import PICTURES
from resetting.paper.contents import CURVE_TABLES, FIGURES, NUMBERED, PAPER, PUBLISHED_TABLES
from resetting.pipeline.code import fingerprints
from resetting.pipeline.home import HOME
from resetting.pipeline.plan import Plan
from resetting.pipeline.project import Project
from resetting.pipeline.provenance import digest, file_digest, versions
from resetting.pipeline.study_file import StudyFile, without_files
from resetting.pipeline.tasks import shard_seconds, share_out, tasks_of
from resetting.study.files import load_study
from resetting.study.observations import observations
from resetting.study.settings import FORMAT, Study
from resetting.study.smoothing import finer_study
from resetting.tables.files import drawn_from
from resetting.validation import Settings

FIGURE_FORMATS = ("pdf", "png")


def make_plan(project: Project, group: str, root: Path) -> Plan:
    members = project.members(group)
    published = project.published if group == PAPER else []
    sources = [path for file in members for path in file.sources] + published
    data_files = [path for file in members for path in file.model_files] + published
    record = {
        "format": FORMAT,
        "versions": versions(),
        "studies": {file.name: file.resolved for file in members},
        "looks": {},
        "comparisons": {},
        "plugins": {path: code for file in members for path, code in file.plugins.items()},
        "is_literature": group in project.literature,
        "provenance": {
            "sources": {str(path): file_digest(path) for path in sources},
            "code": fingerprints(),
            "data": digest([file.digest for file in members]),
            "files": {},
            "data_files": list(map(str, data_files)),
        },
    }
    plan = Plan(root, group, record)
    cycles = sum(file.workload.cycles() for file in members)
    seconds = shard_seconds(cost.seconds(cycles), project.config.shard_cycles)
    for file in members:
        _add_tables(plan, file, seconds)
    share_out(plan, project.config.shard_cycles)
    if group == PAPER:
        _add_paper(plan, project)
    else:
        _add_checks(plan, *members)
        _add_figures(plan, *members)
    plan.add(f"results/{group}/passed", "verdict", None, list(plan.specifications))
    return plan


def _add_tables(plan: Plan, file: StudyFile, seconds: float) -> None:
    for name in file.study.observables:
        path, settings = f"results/{file.name}/{name}.csv", file.behind(name)
        if name in PICTURES:
            seed = file.study.seed if name == "trajectory" else None
            plan.add(path, "picture", [settings, seed])
            continue
        if samplings := file.workload.samplings.get(name):
            settings += [file.study.seed, file.study.samples, [each.paths for each in samplings]]
        plan.add(path, "compare", settings, job="tables" * (plan.group == PAPER))
        plan.tasks[path] = list(tasks_of(file, name, seconds))


def _add_figure(
    plan: Plan, name: str, script: str, settings: Any, tables: list[str], job: str = ""
) -> None:
    for kind in FIGURE_FORMATS:
        path = f"figures/{plan.group}/{name}.{kind}"
        plan.add(path, script, settings, tables, job=job or f"{name}-figure")


def _add_checks(plan: Plan, file: StudyFile) -> None:
    """With the user's data and the fit, which may be checked too, and the quoted numbers."""
    study, folder, checked = file.study, f"results/{plan.group}", list(plan.specifications)
    if read := study.first_model.data_report():
        plan.record["data"] = {"sha256": study.first_model.motion.data_digest(), "read": read}
    for name, observable in study.observables.items():
        if sets := observable.data:
            plan.record["comparisons"][name] = comparison = {
                "sets": [each.model_dump(mode="json", exclude_none=True) for each in sets],
                "read": [found.report for found in observations(study, name)],
                "checked": [each.name for each in sets if each.check],
            }
            settings = file.behind(name), comparison["sets"], [file_digest(e.path) for e in sets]
            table = plan.add(f"{folder}/{name}.data.csv", "data", settings)
            checked += [table] if comparison["checked"] else []
    if study.fit:
        for table in (plan.fit_table, f"{folder}/curves/fit.csv"):
            plan.add(table, "fit", "optimum" in study.observe, job="fit")
        checked.append(plan.fit_table)
    checks = plan.add(f"{folder}/checks.csv", "check", None, checked)
    if study.quote:
        plan.add(f"{folder}/numbers.tex", "quote", file.resolved["quote"], [checks, *checked])


def _add_figures(plan: Plan, file: StudyFile) -> None:
    study, folder = file.study, f"results/{plan.group}"
    for name in study.observables:
        if finer_study(study, name):
            plan.add(f"{folder}/curves/{name}.csv", "smooth", file.behind(name))
    for name in study.observables:
        plan.record["looks"][name] = plot = _plot_specification(study, name)
        if inset := plot["settings"].get("inset"):
            settings = file.behind(inset["observable"]), inset["observable"], inset.get("sweep")
            plan.add(f"{folder}/curves/{name}.inset.csv", "smooth", settings)
        tables = (f"{folder}/{each}" for each in drawn_from(name, plot))
        drawn = [path for path in tables if path in plan.specifications]
        _add_figure(plan, name, "study_figure", [study.title, plot], drawn)
    if study.fit:
        _add_figure(
            plan, "fit", "study_figure", [study.title, plan.record["looks"]], plan.jobs["fit"]
        )


def _plot_specification(study: Study, name: str) -> Settings:
    """All that its figure has to know, beside the tables."""
    keys, start = study.keys_of(name), study.first_model.start
    return asdict(study.observables[name].shown()) | {
        "has_rest": not all(point.model.delay.is_zero for point in study.points),
        "start": start if isinstance(start, float) else 0.0,
        "keys": keys,
        "model": without_files(study.resolved()["model"]),
        "named": [key for key in keys if isinstance(study.points[0].values[key], str)],
        "settings": study.figure_of(name),
    }


def _add_paper(plan: Plan, project: Project) -> None:
    def tables(*names: str) -> list[str]:
        return [f"results/{PAPER}/{name}.csv" for name in names]

    plan.add(f"results/{PAPER}/transition.csv", "transition", None, tables("tails/tail_density"))
    if project.published:
        plan.record["published_data"] = str(project.config.published_data)
        ours = tables("figure3/density", "figure4/first_passage")
        for table in tables(*PUBLISHED_TABLES):
            plan.add(
                table, "published", list(map(file_digest, project.published)), ours, job="published"
            )
    checks = plan.add(f"results/{PAPER}/checks.csv", "check_paper", None, list(plan.specifications))
    plan.add(f"results/{PAPER}/claims.csv", "claims", None, [checks])
    for table, (study, name) in zip(tables(*CURVE_TABLES), CURVE_TABLES.values(), strict=True):
        settings = project.file(f"{PAPER}/{study}").behind(name)
        plan.add(table, "asymptotics", settings, job="asymptotics")
    plan.record["figures"] = project.paper_figures
    for name in project.paper_figures:
        plot, drawn = None, tables(*FIGURES[name].tables)
        if name in NUMBERED:  # the figure of one of its studies
            observable = Path(drawn[0]).stem
            plan.record["looks"][name] = plot = _plot_specification(
                project.studies[f"{PAPER}/{name}"], observable
            )
            if not plot["settings"]:  # a copy of the folder from before its studies had `figure`
                shipped = load_study(HOME / f"config/{PAPER}/{name}.yaml")
                plot["settings"] = shipped.figure_of(observable)
        _add_figure(plan, name, "paper_figure", plot, drawn, "figures" if plot else "companions")
