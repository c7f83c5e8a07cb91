"""All the studies of one run, and the pipeline's own settings."""

from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from resetting.errors import InputError
from resetting.paper.contents import FIGURES, PAPER, WITH_APPROXIMATIONS, published_files
from resetting.paper.models import departures
from resetting.pipeline.home import HOME
from resetting.pipeline.plugins import load_plugins
from resetting.pipeline.study_file import StudyFile
from resetting.study.files import files_in, named_studies, portable
from resetting.validation import (
    Block,
    Count,
    Positive,
    Settings,
    as_list,
    prefixed,
    validate,
)


def _path(given: Any) -> Path | None:
    return None if given in (None, "") else Path(str(given)).expanduser()


Place = Annotated[Path, BeforeValidator(_path)]


class Config(Block):
    paper_folder: Place = Path("config/paper")
    studies_folder: Place = Path("config/studies")
    literature_folder: Place = Path("config/literature")
    published_data: Annotated[Path | None, BeforeValidator(_path)] = None
    # Set by `resetting run`: these study files alone, or if empty the paper alone.
    studies: list[Path] | None = None
    plugins: Annotated[tuple[Place, ...], BeforeValidator(as_list)] = ()
    shard_cycles: Positive = 1e9
    threads: Count = Field(default=4, ge=1)

    def studies_in(self, key: str) -> dict[str, Path]:
        """That folder lies in the working folder, or else in the workflow's."""
        path = getattr(self, key)
        for folder in filter(Path.is_dir, (path, HOME / path)):
            return named_studies(files_in(folder))
        raise InputError(f"config: {key}: no folder {path}; create it or name another")


class Project:
    """Of the files in `studies`, or if that is empty the paper; by default, of both folders.

    A group of studies shares one checks.csv: a user's study, or all the paper's (paper/NAME).
    """

    def __init__(self, settings: Settings) -> None:
        with prefixed("config/config.yaml or --config: "):
            self.config = config = validate(Config, settings)
        plugins = list(map(portable, config.plugins))
        load_plugins(plugins)
        paper = {} if config.studies else config.studies_in("paper_folder")
        paths = {f"{PAPER}/{name}": path for name, path in paper.items()}
        if config.studies is None:
            paths |= config.studies_in("studies_folder")
        paths |= named_studies(config.studies or [])
        # These are read only if they are asked for.
        self.literature = {
            name: path
            for name, path in config.studies_in("literature_folder").items()
            if name not in paths
        }
        self.paths = paths | self.literature
        self.file = cache(lambda name: StudyFile(name, self.paths[name], plugins))
        self.studies = {name: self.file(name).study for name in paths}
        self.groups = list(dict.fromkeys(name.split("/")[0] for name in self.paths))
        self.published = []
        if config.published_data:
            histogram, means = published_files(config.published_data)
            self.published = [histogram, *means.values()]
        self.paper_figures = [name for name in FIGURES if self.published or name != "published"]
        if not config.studies:
            self._require_the_paper()

    def members(self, group: str) -> list[StudyFile]:
        return [self.file(name) for name in self.paths if name.split("/")[0] == group]

    def require_names_for_a_cluster(self) -> None:
        """Snakemake quotes a name for a job script as Python would, and splits it at commas."""
        for name, path in self.paths.items():
            if "'" in name or "," in name:
                problem = "a cluster job cannot have an apostrophe or a comma in its name"
                raise InputError(f"{path}: {problem}; rename the file")

    def _require_the_paper(self) -> None:
        for table in (table for figure in FIGURES.values() for table in figure.study_tables):
            name, observable = table.split("/")
            study = self.studies.get(f"{PAPER}/{name}")
            if not study or observable not in study.observables:
                raise InputError(
                    f"{self.config.paper_folder / name}.yaml: "
                    f"the paper needs this file, observing {observable}; restore it"
                )
        for name in WITH_APPROXIMATIONS:
            for point in self.studies[name].points:
                for key in departures(point.model):
                    raise InputError(
                        f"{self.paths[name]}: model.{key}: the paper's approximations hold "
                        "only for free diffusion with exponential reset times and refractory "
                        "periods. For the same figures of another model, use "
                        "`resetting new FOLDER --paper`"
                    )
