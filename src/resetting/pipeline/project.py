"""All the studies of one run, and the pipeline's own settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from resetting.errors import InputError
from resetting.paper.contents import FIGURES, PAPER, PaperFigure, published_files
from resetting.pipeline.costs import Workload, load_workload
from resetting.pipeline.home import HOME
from resetting.study.files import files_in, named_studies, portable
from resetting.study.settings import Study
from resetting.validation import Block, Count, Positive, SettingError, validate


class Config(Block):
    paper_folder: Path = Path("config/paper")
    studies_folder: Path = Path("config/studies")
    published_data: Path | None = None
    shard_cycles: Positive = 1e9
    threads: Annotated[Count, Field(ge=1)] = 4

    @field_validator("paper_folder", "studies_folder", "published_data", mode="before")
    @classmethod
    def _folder(cls, given: Any) -> Path | None:
        return None if given in (None, "") else Path(str(given)).expanduser()

    def folder(self, key: str) -> Path:
        """In the working folder, or else in the workflow's."""
        path = getattr(self, key)
        if not (found := [place for place in (path, HOME / path) if place.is_dir()]):
            raise InputError(f"config: {key}: no folder {path}; create it or name another")
        return found[0]


@dataclass(frozen=True)
class Project:
    """A family is what shares one checks.csv: a user's study, or all the paper's (paper/NAME)."""

    config: Config
    files: dict[str, Path]
    workloads: dict[str, Workload]
    _resolved: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def load(cls, settings: Mapping[str, Any], named: list[str] | None = None) -> "Project":
        """Of the `named` study files, or with none named the paper; by default, of both folders."""
        try:
            config = validate(Config, settings)
        except SettingError as error:
            raise InputError(f"config/config.yaml or --config: {error}") from None
        files = {}
        if not named:
            paper = named_studies(files_in(config.folder("paper_folder")))
            files = {f"{PAPER}/{name}": path for name, path in paper.items()}
        files |= named_studies(
            files_in(config.folder("studies_folder")) if named is None else map(Path, named)
        )
        project = cls(config, files, {name: load_workload(path) for name, path in files.items()})
        if not named:
            project._require_the_papers_tables()
        if config.published_data is not None:
            published_files(config.published_data)
        return project

    def _require_the_papers_tables(self) -> None:
        for table in (table for figure in FIGURES.values() for table in figure.study_tables):
            name, observable = table.split("/")
            study = self.studies.get(f"{PAPER}/{name}")
            if study is None or observable not in study.observables:
                path = self.config.paper_folder / f"{name}.yaml"
                raise InputError(
                    f"{path}: the paper needs this file, observing {observable}; restore it"
                )

    @cached_property
    def studies(self) -> dict[str, Study]:
        return {name: workload.study for name, workload in self.workloads.items()}

    @property
    def families(self) -> list[str]:
        return list(dict.fromkeys(name.split("/")[0] for name in self.studies))

    @property
    def own_studies(self) -> list[str]:
        return [name for name in self.studies if "/" not in name]

    def members(self, family: str) -> list[str]:
        return [name for name in self.studies if name.split("/")[0] == family]

    @property
    def paper_figures(self) -> dict[str, PaperFigure]:
        given = self.config.published_data is not None
        return {name: figure for name, figure in FIGURES.items() if given or name != "published"}

    def resolved(self, name: str) -> dict[str, Any]:
        if name not in self._resolved:
            self._resolved[name] = self.studies[name].resolved()
        return self._resolved[name]

    def sources(self, name: str) -> list[Path]:
        """The study's file, and the data that it reads."""
        return [portable(self.files[name]), *self.studies[name].data_files()]
