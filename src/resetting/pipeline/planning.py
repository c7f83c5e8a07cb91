"""From a project's studies to a family's plan: each file's recipe, and the tasks behind it."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from resetting import cost
from resetting.observables import PICTURES
from resetting.observables.own_formulas import KEYS as FORMULA_KEYS
from resetting.paper.contents import (
    CURVE_TABLES,
    FIGURES,
    NUMBERED,
    PAPER,
    PUBLISHED_TABLES,
    published_files,
)
from resetting.pipeline import shards
from resetting.pipeline.code import fingerprint, versions
from resetting.pipeline.home import HOME
from resetting.pipeline.plan import Plan, Task
from resetting.pipeline.project import Project
from resetting.pipeline.provenance import Recipe, digest, file_digest
from resetting.study.files import load_study
from resetting.study.observations import observations
from resetting.study.settings import FORMAT, Study
from resetting.study.smoothing import finer_study

FIGURE_FORMATS = ("pdf", "png")


def make_plan(project: Project, family: str, root: Path) -> Plan:
    book = _Recipes(project, family)
    book.add_all()
    sources = [path for name in project.members(family) for path in project.sources(name)]
    record: dict[str, Any] = {"format": FORMAT, "versions": versions()}
    record["studies"] = {name: project.resolved(name) for name in project.members(family)}
    if family != PAPER:
        study = project.studies[family]
        record["looks"] = {name: _look(study, name) for name in study.observables}
        if compared := [name for name in study.observables if study.data_sets(name)]:
            record["comparisons"] = {name: _comparison(study, name) for name in compared}
    members = project.members(family)
    if plugins := {k: v for name in members for k, v in project.plugins(name).items()}:
        record["plugins"] = plugins
    model_files = [path for name in members for path in project.model_files(name)]
    if family in project.literature:
        record["is_literature"] = True
    if family == PAPER:
        record["figures"] = list(project.paper_figures)
        record["looks"] = _paper_looks(project)
        sources += book.published
        model_files += book.published
        if book.published:
            record["published_data"] = str(project.config.published_data)
    elif data := project.studies[family].data_report():
        record["data"] = {"sha256": project.studies[family].data_digest(), "read": data}
    record["provenance"] = {
        "sources": {str(path): file_digest(path) for path in sources},
        "code": book.code,
        "files": book.recipes,
        "data_files": [str(path) for path in model_files],
    }
    return Plan(root, family, record, book.jobs, *_work(project, family))


def _look(study: Study, name: str) -> dict[str, Any]:
    """All that its figure has to know, beside the tables."""
    keys = study.keys_of(name)
    look = replace(
        study.observables[name].shown(),
        has_rest=not all(point.model.rest.is_zero for point in study.points),
    )
    named = [key for key in keys if isinstance(study.points[0].values[key], str)]
    start = study.points[0].model.start
    look = replace(look, start=start if isinstance(start, float) else 0.0)
    return asdict(look) | {"keys": keys, "named": named, "settings": study.figure_of(name)}


def _paper_looks(project: Project) -> dict[str, dict[str, Any]]:
    """Those of its numbered figures, each of which is the figure of one of its studies."""
    looks = {}
    for name in NUMBERED:
        observable = Path(FIGURES[name].study_tables[0]).name
        looks[name] = look = _look(project.studies[f"{PAPER}/{name}"], observable)
        if not look["settings"]:  # a copy of the folder from before its studies had `figure`
            shipped = load_study(HOME / "config" / PAPER / f"{name}.yaml")
            look["settings"] = shipped.figure_of(observable)
    return looks


def _comparison(study: Study, name: str) -> dict[str, Any]:
    sets = study.data_sets(name)
    return {
        "sets": [each.model_dump(mode="json", exclude_none=True) for each in sets],
        "read": [found.report for found in observations(study, name)],
        "checked": [each.name for each in sets if each.check],
    }


def _without_path(model: dict[str, Any]) -> dict[str, Any]:
    """Data count by their content, so that a folder can be moved."""
    return {
        key: _without_path(value)
        if key in ("motion", "potential", "D") and isinstance(value, dict)
        else value
        for key, value in model.items()
        if key != "file"
    }


@dataclass
class _Recipes:
    project: Project
    family: str
    recipes: dict[str, Recipe] = field(default_factory=dict)
    code: dict[str, str] = field(default_factory=dict)
    jobs: dict[str, list[str]] = field(default_factory=dict)

    @property
    def published(self) -> list[Path]:
        if (folder := self.project.config.published_data) is None:
            return []
        histogram, means = published_files(folder)
        return [histogram, *means.values()]

    def add(
        self,
        path: str,
        scripts: list[str],
        settings: Any,
        inputs: list[str],
        data: str = "",
        job: str = "",
    ) -> str:
        """Files that name the same `job` are made together."""
        self.jobs.setdefault(job or "-".join(Path(path).parts[2:]), []).append(path)
        code = {script: fingerprint(script) for script in scripts}
        self.code |= code
        self.recipes[path] = Recipe(
            settings=digest(settings), data=data, code=digest(code), inputs=inputs
        )
        return path

    def add_all(self) -> None:
        tables = [
            self._add_table(name, observable)
            for name in self.project.members(self.family)
            for observable in self.project.studies[name].observables
        ]
        if self.family == PAPER:
            self._add_paper(tables)
        else:
            self._add_study(tables)
        self.add(f"results/{self.family}/passed", ["verdict"], None, list(self.recipes))

    def _settings(self, name: str, observable: str, drawn: bool) -> dict[str, Any]:
        """A study cut down to what one table depends on."""
        whole = self.project.resolved(name)
        part = {"model": _without_path(whole["model"]), "sweep": whole["sweep"]}
        part["observe"] = {observable: whole["observe"][observable]}
        return part | {key: whole[key] for key in ("samples", "seed") if drawn}

    def _add_table(self, name: str, observable: str) -> str:
        study = self.project.studies[name]
        if observable in PICTURES:
            scripts = ["picture"]
        elif study.is_simulated(observable):
            scripts = ["theory", "simulate", "compare"]
        else:
            scripts = ["theory", "compare"]
        settings = self._settings(
            name, observable, drawn="simulate" in scripts or observable == "trajectory"
        )
        if study.is_simulated(observable):
            samplings = self.project.workloads[name].samplings[observable]
            settings["paths"] = [each.paths for each in samplings]
        job = "tables" if self.family == PAPER and observable not in PICTURES else ""
        path = f"results/{name}/{observable}.csv"
        return self.add(path, scripts, settings, [], self.project.model_digest(name), job)

    def _add_figure(
        self, name: str, script: str, settings: Any, tables: list[str], job: str
    ) -> None:
        for kind in FIGURE_FORMATS:
            self.add(f"figures/{self.family}/{name}.{kind}", [script], settings, tables, job=job)

    def _add_study(self, tables: list[str]) -> None:
        study = self.project.studies[self.family]
        compared = {
            name: self._add_data(name) for name in study.observables if study.data_sets(name)
        }
        checked = [
            path for name, path in compared.items() if any(e.check for e in study.data_sets(name))
        ]
        fitted = [self._add_fit(study)] if study.fit else []
        checks = self.add(
            f"results/{self.family}/checks.csv", ["check"], None, tables + checked + fitted
        )
        if study.quote:
            quotes = self.project.resolved(self.family)["quote"]
            self.add(
                f"results/{self.family}/numbers.tex", ["quote"], quotes, [checks, *tables, *fitted]
            )
        curves = {
            name: self._add_curve(name)
            for name in study.observables
            if finer_study(study, self.project.resolved(self.family), name)
        }
        for observable, table in zip(study.observables, tables, strict=True):
            drawn = [
                table,
                *(each[observable] for each in (compared, curves) if observable in each),
            ]
            figure = study.figure_of(observable)
            if over := figure.get("over"):
                drawn.append(curves.get(over, f"results/{self.family}/{over}.csv"))
            if "inset" in figure:
                drawn.append(self._add_inset(observable, figure["inset"]))
            self._add_figure(
                observable,
                "study_figure",
                [study.title or self.family, _look(study, observable)],
                drawn,
                job=f"{observable}-figure",
            )

    def _add_curve(self, observable: str) -> str:
        settings = self._settings(self.family, observable, drawn=False)
        path = f"results/{self.family}/curves/{observable}.csv"
        return self.add(path, ["smooth"], settings, [], self.project.model_digest(self.family))

    def _add_inset(self, observable: str, inset: dict[str, Any]) -> str:
        name, whole = inset["observable"], self.project.resolved(self.family)
        settings = self._settings(self.family, observable, drawn=False)
        settings |= {"observe": {name: whole["observe"].get(name)}, "along": inset.get("sweep")}
        path = f"results/{self.family}/curves/{observable}.inset.csv"
        return self.add(path, ["smooth"], settings, [], self.project.model_digest(self.family))

    def _add_fit(self, study: Study) -> str:
        made_from = self.project.model_digest(self.family)
        tables = [
            self.add(
                f"results/{self.family}/{name}",
                ["fit"],
                "optimum" in study.observe,
                [],
                made_from,
                "fit",
            )
            for name in ("fit.csv", "curves/fit.csv")
        ]
        self._add_figure("fit", "fit_figure", study.title, tables, job="fit-figure")
        return tables[0]

    def _add_data(self, observable: str) -> str:
        sets = self.project.studies[self.family].data_sets(observable)
        settings = self._settings(self.family, observable, drawn=False)
        settings["data"] = [each.model_dump(mode="json") for each in sets]
        files = [self.project.model_digest(self.family), *(file_digest(e.path) for e in sets)]
        path = f"results/{self.family}/{observable}.data.csv"
        return self.add(path, ["data"], settings, [], digest(files))

    def _add_paper(self, tables: list[str]) -> None:
        def table(name: str) -> str:
            return f"results/{PAPER}/{name}.csv"

        for name, (study, observable) in CURVE_TABLES.items():
            settings = self._settings(f"{PAPER}/{study}", observable, drawn=False)
            self.add(table(name), ["asymptotics"], settings, [], job="asymptotics")
        tails = [table("tails/tail_density")]
        checked = [*tables, self.add(table("transition"), ["transition"], None, tails)]
        if self.published:
            ours = [table("figure3/density"), table("figure4/first_passage")]
            data = digest([file_digest(path) for path in self.published])
            checked += [
                self.add(table(n), ["published"], None, ours, data, job="published")
                for n in PUBLISHED_TABLES
            ]
        checks = self.add(table("checks"), ["check_paper"], None, checked)
        self.add(table("claims"), ["claims"], None, [checks])
        looks = _paper_looks(self.project)
        for name, figure in self.project.paper_figures.items():
            job = "figures" if name in NUMBERED else "companions"
            tables = [*map(table, figure.tables)]
            self._add_figure(name, "paper_figure", looks.get(name), tables, job)


def _work(
    project: Project, family: str
) -> tuple[dict[str, list[Task]], dict[str, list[tuple[int, str]]]]:
    """A task's key leaves out the sweep and the sample size, and so outlives changes to them."""
    shard_cycles = project.config.shard_cycles
    members = {name: project.studies[name] for name in project.members(family)}
    workloads = [project.workloads[name] for name in members]
    total = sum(each.cycles(name) for each in workloads for name in each.samplings)
    seconds = shards.shard_seconds(cost.seconds(total), shard_cycles)
    theory: list[Task] = []
    drawn: list[Task] = []
    trials: list[Task] = []
    for name, study in members.items():
        for observable, wanted in project.resolved(name)["observe"].items():
            if observable in PICTURES:
                continue
            # A formula that is edited costs no new theory and no new paths.
            wanted = {key: value for key, value in wanted.items() if key not in FORMULA_KEYS}
            models = _model_digests(study, observable, project.model_digest(name))
            simulated = study.is_simulated(observable)
            keys = _keys(models, fingerprint("theory"), observable, wanted, simulated)
            theory += (exact := list(shards.theory_tasks(name, study, observable, keys)))
            if not simulated:
                continue
            follows_theory = study.observables[observable].follows_theory
            sources = keys if follows_theory else models
            keys = _keys(sources, fingerprint("simulate"), observable, wanted, study.seed)
            samplings = zip(keys, project.workloads[name].samplings[observable], strict=True)
            tasks = shards.simulation_tasks(name, observable, list(samplings), seconds)
            if follows_theory:
                for task in tasks:
                    task["after"] = exact[task["point"]]["id"]
                    trials.append(task)
            else:
                drawn += tasks
    parts = shards.share_out(theory, family, "theory", shard_cycles)
    for tasks_of_a_kind in (drawn, trials):  # apart, so that only these last wait for the theory
        parts |= shards.share_out(tasks_of_a_kind, family, "simulate", shard_cycles)
    pieces: dict[str, list[tuple[int, str]]] = {}
    for task in theory + drawn + trials:
        table = f"results/{task['study']}/{task['observable']}.csv"
        pieces.setdefault(table, []).append((task["point"], task["id"]))
    return dict(sorted(parts.items())), pieces


def _model_digests(study: Study, observable: str, data: str) -> list[str]:
    relevant = study.observables[observable].relevant
    return [digest([_without_path(relevant(p.model).to_dict()), data]) for p in study.points]


def _keys(models: list[str], *common: Any) -> list[str]:
    shared = digest(common)
    return [digest([shared, model])[:24] for model in models]
