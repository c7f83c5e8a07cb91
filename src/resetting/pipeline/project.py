"""All the studies of one run, and the pipeline's own settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field, field_validator

from resetting.errors import InputError
from resetting.paper.contents import (
    FIGURES,
    PAPER,
    WITH_APPROXIMATIONS,
    PaperFigure,
    published_files,
)
from resetting.paper.models import departures
from resetting.pipeline.code import fingerprint
from resetting.pipeline.costs import Workload, load_workload
from resetting.pipeline.home import HOME
from resetting.pipeline.plugins import load_plugins, plugins_behind
from resetting.pipeline.provenance import digest, file_digest
from resetting.study.files import documents_of, files_in, named_studies, portable
from resetting.study.settings import Study
from resetting.validation import Block, Count, Positive, SettingError, validate

T = TypeVar("T")


class Config(Block):
    paper_folder: Path = Path("config/paper")
    studies_folder: Path = Path("config/studies")
    literature_folder: Path = Path("config/literature")
    published_data: Path | None = None
    # Set by `resetting run`: these study files alone, or if empty the paper alone.
    studies: list[str] | None = None
    plugins: list[Path] = Field(default_factory=list)
    shard_cycles: Positive = 1e9
    threads: Annotated[Count, Field(ge=1)] = 4

    @field_validator(
        "paper_folder", "studies_folder", "literature_folder", "published_data", mode="before"
    )
    @classmethod
    def _folder(cls, given: Any) -> Path | None:
        return None if given in (None, "") else Path(str(given)).expanduser()

    @field_validator("plugins", mode="before")
    @classmethod
    def _files(cls, given: Any) -> list[Path]:
        names = given if isinstance(given, list | tuple) else [given] if given else []
        return [portable(Path(str(name)).expanduser()) for name in names]

    def folder(self, key: str) -> Path:
        """In the working folder, or else in the workflow's."""
        path = getattr(self, key)
        if not (found := [place for place in (path, HOME / path) if place.is_dir()]):
            raise InputError(f"config: {key}: no folder {path}; create it or name another")
        return found[0]


class _OnDemand(dict[str, T]):
    def __init__(self, load: Callable[[str], T]) -> None:
        self._load = load

    def __missing__(self, name: str) -> T:
        return self.setdefault(name, self._load(name))


@dataclass(frozen=True)
class Project:
    """A family is what shares one checks.csv: a user's study, or all the paper's (paper/NAME)."""

    config: Config
    files: dict[str, Path]
    literature: list[str]  # these are read only if they are asked for
    _resolved: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def load(cls, settings: Mapping[str, Any]) -> "Project":
        """Of the files in `studies`, or if that is empty the paper; by default, of both folders."""
        try:
            config = validate(Config, settings)
        except SettingError as error:
            raise InputError(f"config/config.yaml or --config: {error}") from None
        load_plugins(config.plugins)
        named = config.studies
        files = {}
        if not named:
            paper = named_studies(files_in(config.folder("paper_folder")))
            files = {f"{PAPER}/{name}": path for name, path in paper.items()}
        files |= named_studies(
            files_in(config.folder("studies_folder")) if named is None else map(Path, named)
        )
        published = named_studies(files_in(config.folder("literature_folder")))
        project = cls(
            config,
            files | {k: v for k, v in published.items() if k not in files},
            [name for name in published if name not in files],
        )
        for name in files:
            project.workloads[name] = load_workload(files[name])
        if not named:
            project._require_the_papers_tables()
        if config.published_data is not None:
            published_files(config.published_data)
        return project

    def require_names_for_a_cluster(self) -> None:
        """Snakemake quotes a name for a job script as Python would, and splits it at commas."""
        for name, path in self.files.items():
            if "'" in name or "," in name:
                problem = "a cluster job cannot have an apostrophe or a comma in its name"
                raise InputError(f"{path}: {problem}; rename the file")

    def _require_the_papers_tables(self) -> None:
        for table in (table for figure in FIGURES.values() for table in figure.study_tables):
            name, observable = table.split("/")
            key = f"{PAPER}/{name}"
            if key not in self.files or observable not in self.studies[key].observables:
                path = self.config.paper_folder / f"{name}.yaml"
                raise InputError(
                    f"{path}: the paper needs this file, observing {observable}; restore it"
                )
        for name in WITH_APPROXIMATIONS:
            if keys := [
                key for point in self.studies[name].points for key in departures(point.model)
            ]:
                raise InputError(
                    f"{self.files[name]}: model.{keys[0]}: the paper's approximations hold "
                    "only for free diffusion with exponential reset times and refractory periods. "
                    "For the same figures of another model, use `resetting new FOLDER --paper`"
                )

    @cached_property
    def workloads(self) -> dict[str, Workload]:
        return _OnDemand(lambda name: load_workload(self.files[name]))

    @cached_property
    def studies(self) -> dict[str, Study]:
        return _OnDemand(lambda name: self.workloads[name].study)

    @property
    def families(self) -> list[str]:
        return list(dict.fromkeys(name.split("/")[0] for name in self.files))

    @property
    def own_studies(self) -> list[str]:
        return [name for name in self.files if "/" not in name]

    def members(self, family: str) -> list[str]:
        return [name for name in self.files if name.split("/")[0] == family]

    @property
    def paper_figures(self) -> dict[str, PaperFigure]:
        given = self.config.published_data is not None
        return {name: figure for name, figure in FIGURES.items() if given or name != "published"}

    def resolved(self, name: str) -> dict[str, Any]:
        if name not in self._resolved:
            self._resolved[name] = self.studies[name].resolved()
        return self._resolved[name]

    def plugins(self, name: str) -> dict[str, str]:
        """Those that the study depends on, each with its digest."""
        if not self.config.plugins:
            return {}
        settings = {key: self.resolved(name)[key] for key in ("model", "sweep", "observe")}
        return plugins_behind(settings, self.config.plugins)

    def model_files(self, name: str) -> list[Path]:
        """What its model reads: data, and the user's own code."""
        return [*self.studies[name].data_files(), *map(Path, self.plugins(name))]

    def model_digest(self, name: str) -> str:
        """Of what is in those files, and of all that a fit depends on."""
        if fit := self.studies[name].fit:
            settings = {key: self.resolved(name)[key] for key in ("model", "sweep")}
            wanted = fit.model_dump(mode="json", exclude={"data": {"file", "passages"}})
            behind = [self._files_digest(name), file_digest(fit.data.path), fingerprint("fit")]
            observed = self.resolved(name)["observe"] if fit.data.file else None
            return digest([settings, wanted, behind, observed])
        return self._files_digest(name)

    def _files_digest(self, name: str) -> str:
        data = self.studies[name].data_digest()
        plugins = self.plugins(name)
        return digest([data, *plugins.values()]) if plugins else data

    def sources(self, name: str) -> list[Path]:
        """The study's file, and all that it reads."""
        study = self.studies[name]
        compared = [each.path for key in study.observables for each in study.data_sets(key)]
        compared += [study.fit.data.path] if study.fit else []
        written = [portable(document.path) for document in documents_of(self.files[name])]
        return [*written, *self.model_files(name), *compared]
